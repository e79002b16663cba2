"""Fifty seeded rounds of the fault test. Any lost or changed bit stops it."""

import itertools
from collections import Counter

from benchmarks.reporting import at_most, table
from benchmarks.running import scratch
from tests import faults

ROUNDS = 50


def main():
    with scratch() as folder:
        expected, seconds = faults.undisturbed(folder)
    passed, waits = Counter(), []
    for seed, fault in zip(range(100, 100 + ROUNDS), itertools.cycle(faults.FAULTS), strict=False):
        with scratch() as folder:
            waits += filter(None, [faults.play(fault, folder, seed, expected, seconds)])
        passed[fault.__name__.replace("_", " ")] += 1
    rows = [
        *map(list, passed.items()),
        ["Longest wait after Ctrl-C, ≤ 5 s", at_most(max(waits), 5)],
    ]
    table("Faults", ["Fault", "Rounds that ended with the same bits"], rows)


if __name__ == "__main__":
    main()
