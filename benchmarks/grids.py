"""What a step costs between walls and at sizes other than 2^k, and what the library would give."""

import math
from unittest import mock

import nlsw
from benchmarks.reporting import at_most, table
from benchmarks.timing import nlsw_peer, seconds_per_step
from nlsw.solver import layouts

# shape, boundary, and the target of its cost per point over that of the next periodic 2^k
GRIDS = [
    ((128,), "dirichlet", 2.5),
    ((1024,), "dirichlet", 2.5),
    ((128, 128), "dirichlet", 3),
    *(((m,), "periodic", 2) for m in (96, 200, 384, 1000)),
    ((96, 96), "periodic", 2),
    ((48, 48, 48), "periodic", 2),
    # The worst kinds: five of eight lanes in use, and three odd extensions.
    ((250,), "periodic", math.inf),
    ((100, 100), "periodic", math.inf),
    ((32, 32, 32), "dirichlet", math.inf),
]


def peer(shape, boundary):
    data = "*".join(f"sin({axis})/(2 + cos({axis}))" for axis in "xyz"[: len(shape)])
    problem = nlsw.Problem([(0, "2pi")] * len(shape), data, f"i*{data}", boundary=boundary)
    return nlsw_peer(problem, shape, eps=0.5)


def on_the_library(run):
    """The same compiled loop on pocketfft, through rocket-fft."""
    return mock.patch.object(layouts, "layout_class", lambda _: layouts.LibraryLayout)(run)


def main():
    rows = []
    for shape, boundary, target in GRIDS:
        own, power = peer(shape, boundary), tuple(1 << (m - 1).bit_length() for m in shape)
        seconds = seconds_per_step([own, on_the_library(own)], [peer(power, "periodic")])
        ours, library, best = 1e9 * seconds / [*[math.prod(shape)] * 2, math.prod(power)]
        name = " × ".join(map(str, shape)) + ", Dirichlet" * (boundary == "dirichlet")
        aim = f"≤ {target}" if target < math.inf else ""
        rows.append([name, ours, best, at_most(ours / best, target), aim, library / best])
    header = ["Grid", "nlsw", "Next periodic 2^k", "Ratio", "Target", "Ratio with pocketfft"]
    table("An ewi-fp step on other grids, ns per point on one thread", header, rows)


if __name__ == "__main__":
    main()
