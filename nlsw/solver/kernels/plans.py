"""Which of three paths a grid takes, and what a compiled loop needs to know on each.

Stored restarts rest on the choice: only those of the library path can be converted.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from nlsw.solver.grid import Array, Grid
from nlsw.solver.kernels.terms import Term

BLOCK, NARROW = 16, 8  # the lanes of a block on the vector path and on the mixed path
CACHE_LINE = 64
# With fewer points each, threads spend longer waiting than they save.
_POINTS_PER_THREAD = 2**14
# A large grid whose last axis is very short would waste memory on unused lanes.
_LARGE_GRID, _MOST_PADDING = 2**16, 1.8


class Job(NamedTuple):
    """What a method adds to its grid's plan."""

    term: Term
    waves: int
    constants: Array  # rows of numbers that are the same for every mode


class LibraryPlan(NamedTuple):
    first: int
    last: int
    table_index: Array
    work: Array
    term: Any
    waves: int
    constants: Array
    threads: int
    unknowns: Array  # `work` as a 3D array, without a Dirichlet grid's boundary
    parts: Array  # the same with real and imaginary parts along a fourth axis
    axes: Array
    sine: bool


class VectorPlan(NamedTuple):
    first: int  # one thread's share of the blocks
    last: int
    table_index: Array
    work: Array
    term: Any
    waves: int
    constants: Array
    threads: int
    passes: Array  # outermost first: radix, span, first twiddle, log2 of blocks per twiddle
    twiddles: Array
    arrivals: Array  # counts the threads that have reached a barrier


class MixedPlan(NamedTuple):
    first: int
    last: int
    table_index: Array
    work: Array
    term: Any
    waves: int
    constants: Array
    threads: int
    rank: int
    line: Array  # this thread's scratch space
    other_line: Array
    arrivals: Array
    lines: int  # along the last axis
    lanes: int  # in use
    sine: bool
    axes: Array  # a row for each axis, with the columns below
    passes: Array  # radix, span, first twiddle
    twiddles: Array
    places: Array  # where a transform leaves mode k (FORWARD) and mode −k (BACKWARD), in doubles
    matrix: Array  # the transform across lanes, if they are fewer than eight
    lane_turns: Array  # the twiddles between that and the transform across blocks


# Blocks along the axis, blocks in its transform, blocks between neighbours, and the first rows
BLOCKS, LENGTH, STRIDE, FIRST_PASS, FIRST_PLACE = range(5)
FORWARD, BACKWARD = range(2)


def mixed_radices(count: int) -> list[int]:
    """The largest last, as the last pass needs no twiddles."""
    radices = []
    for radix in 8, 5, 4, 3, 2:
        while count % radix == 0:
            radices.append(radix)
            count //= radix
    return radices[::-1]


@lru_cache(maxsize=1024)
def is_smooth(count: int) -> bool:
    return count > 0 and math.prod(mixed_radices(count)) == count


def mixed_line(grid: Grid) -> tuple[int, int, int]:
    """Of the last axis: the lanes in use, the blocks of a period, and how many of them are kept."""
    period = grid.shape[-1] * (1 + grid.sine)
    lanes = max(n for n in range(1, NARROW + 1) if period % n == 0)
    length = period // lanes
    return lanes, length, length // 2 + 1 if grid.sine else length


def padding(grid: Grid) -> float:
    """The mixed path's lanes for each point."""
    return NARROW * mixed_line(grid)[2] / grid.shape[-1]


def is_vectorised(grid: Grid) -> bool:
    fills_blocks = len(grid.shape) == 1 or grid.shape[-1] >= BLOCK
    return fills_blocks and not grid.sine and grid.size.bit_count() == 1


def is_mixed(grid: Grid) -> bool:
    if is_vectorised(grid) or not is_smooth(grid.size):
        return False
    return grid.size <= _LARGE_GRID or padding(grid) <= _MOST_PADDING


def useful_threads(grid: Grid) -> int:
    most = grid.size // _POINTS_PER_THREAD
    if most and is_mixed(grid):
        most = min(most, grid.size // grid.shape[-1])  # they share out whole lines
    elif not is_vectorised(grid):
        most //= 16  # the library threads its transforms alone, and starts to gain much later
    return max(1, most)


def digit_reversed(radices: list[int]) -> Array:
    """The order in which passes of these radices leave the modes of an axis."""
    return np.arange(math.prod(radices)).reshape(radices[::-1]).T.ravel()


def roots(numerators: Array, denominator: int) -> Array:
    """exp(−2πi × numerators/denominator)."""
    # Reduce to the nearest quarter turn, so that the angle's rounding stays below the result's.
    quarters = np.rint(4 * numerators / denominator)
    exact = np.array([1, -1j, -1, 1j])[quarters.astype(int) % 4]
    return exact * np.exp(-2j * np.pi * ((numerators - quarters * denominator / 4) / denominator))


def aligned_empty(shape: Sequence[int]) -> Array:
    size = 16 * math.prod(shape)
    memory = np.empty(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + size].view(complex).reshape(shape)


def split_parts(blocks: Array) -> Array:
    """The same blocks, each rewritten as its real parts and then its imaginary parts."""
    result = aligned_empty(blocks.shape)
    np.concatenate([blocks.real, blocks.imag], axis=-1, out=result.view(float))
    return result
