"""What a compiled loop needs to know of its grid, for the library and for the vector path."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nlsw.solver.grid import Array, Grid
from nlsw.solver.kernels.terms import Term

BLOCK = 16
CACHE_LINE = 64
# With fewer points each, threads spend longer waiting than they save.
_POINTS_PER_THREAD = 2**14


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


def is_vectorised(grid: Grid) -> bool:
    fills_blocks = len(grid.shape) == 1 or grid.shape[-1] >= BLOCK
    return fills_blocks and not grid.sine and grid.size.bit_count() == 1


def useful_threads(grid: Grid) -> int:
    # The library threads its transforms alone, and starts to gain much later.
    share = _POINTS_PER_THREAD * (1 if is_vectorised(grid) else 16)
    return max(1, grid.size // share)


def library_plan(grid: Grid, job: Job, threads: int, table_index: Array) -> LibraryPlan:
    extra = 3 - len(grid.shape)
    work = np.zeros(grid.size, complex)
    unknowns = work.reshape(grid.shape)[grid.interior][(None,) * extra]
    return LibraryPlan(
        first=0,
        last=grid.size,
        table_index=table_index,
        work=work,
        **job._asdict(),
        threads=min(threads, useful_threads(grid)),
        unknowns=unknowns,
        parts=unknowns[..., None].view(float),
        axes=np.arange(extra, 3),
        sine=grid.sine,
    )


def vector_plans(grid: Grid, job: Job, threads: int, table_index: Array) -> list[VectorPlan]:
    """One plan for each thread. They share every array."""
    blocks, threads = len(table_index), min(threads, useful_threads(grid))
    work = aligned_empty((blocks, 1, BLOCK))
    (passes, twiddles), arrivals = _passes(grid), np.zeros(1, np.int64)
    shared = (table_index, work, *job, threads, passes, twiddles, arrivals)
    edges = [4 * (rank * blocks // (4 * threads)) for rank in range(threads)] + [blocks]
    return [VectorPlan(first, last, *shared) for first, last in itertools.pairwise(edges)]


def block_shape(grid: Grid) -> tuple[int, ...]:
    return (*grid.shape[:-1], max(grid.shape[-1] // BLOCK, 1))


def _radices(count: int) -> list[int]:
    fours, twos = divmod(count.bit_length() - 1, 2)
    return [2] * twos + [4] * fours


def digit_reversed(count: int) -> Array:
    """The order in which the passes leave the modes of an axis."""
    return np.arange(count).reshape(_radices(count)[::-1]).T.ravel()


def _passes(grid: Grid) -> tuple[Array, Array]:
    """The passes between blocks and their twiddles, after those of the pass within blocks."""
    shape, powers = block_shape(grid), np.arange(1, 4)[:, None]
    passes, turns = [], [np.tile(np.outer(range(4), range(4)).ravel() / BLOCK, (1, 3, 1))]
    for axis, span in enumerate(shape):
        stride = math.prod(shape[axis + 1 :])
        lanes = np.arange(BLOCK) / BLOCK * (axis == len(shape) - 1)
        for radix in _radices(span):
            span //= radix
            passes.append((radix, span * stride, sum(map(len, turns)), stride.bit_length() - 1))
            turns.append((np.arange(span)[:, None, None] + lanes) * powers / (radix * span))
    # Reduce to the nearest quarter turn, so that the angle's rounding stays below the result's.
    angles = np.concatenate(turns)
    quarters = np.rint(4 * angles)
    exact = np.array([1, -1j, -1, 1j])[quarters.astype(int) % 4]
    twiddles = exact * np.exp(-2j * np.pi * (angles - quarters / 4))
    return np.array(passes or [(1, 1, 0, 0)]), split_parts(twiddles)


def aligned_empty(shape: Sequence[int]) -> Array:
    size = 16 * math.prod(shape)
    memory = np.empty(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + size].view(complex).reshape(shape)


def split_parts(blocks: Array) -> Array:
    """The same blocks, each rewritten as 16 real parts and then 16 imaginary parts."""
    result = aligned_empty(blocks.shape)
    np.concatenate([blocks.real, blocks.imag], axis=-1, out=result.view(float))
    return result
