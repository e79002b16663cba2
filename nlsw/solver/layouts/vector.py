"""Periodic grids of 2^k points: sixteen modes to a block, as the transform leaves them."""

import itertools
import math

import numpy as np

from nlsw.solver.grid import Array, Grid
from nlsw.solver.kernels.plans import (
    BLOCK,
    Job,
    VectorPlan,
    aligned_empty,
    digit_reversed,
    roots,
    split_parts,
)
from nlsw.solver.layouts.layout import LineLayout


class VectorLayout(LineLayout):
    """A grid smaller than a block is repeated to fill it, which puts zeros between its modes."""

    example = 16

    def __init__(self, grid: Grid) -> None:
        *lines, points = grid.shape
        blocks, self.repeats = max(points // BLOCK, 1), max(BLOCK // points, 1)
        within = digit_reversed(_radices(blocks))[:, None] + blocks * np.arange(BLOCK)
        modes, between = np.divmod(within, self.repeats)
        numbered = np.arange(math.prod(lines)).reshape(lines)
        line_order = numbered[np.ix_(*(digit_reversed(_radices(m)) for m in lines))].ravel()
        super().__init__(grid, modes, 1.0 * (between == 0), line_order)
        self.round_trip = grid.size * self.repeats
        self.passes, self.twiddles = _passes((*lines, blocks))

    def plans(self, job: Job, threads: int) -> list[VectorPlan]:
        blocks = len(self.table_index)
        work, arrivals = aligned_empty((blocks, 1, BLOCK)), np.zeros(1, np.int64)
        shared = self.table_index, work, *job, threads, self.passes, self.twiddles, arrivals
        edges = [4 * (rank * blocks // (4 * threads)) for rank in range(threads)] + [blocks]
        return [VectorPlan(first, last, *shared) for first, last in itertools.pairwise(edges)]

    def points(self, values: Array) -> Array:
        return np.tile(values, self.repeats) if self.repeats > 1 else values.ravel()


def _radices(count: int) -> list[int]:
    fours, twos = divmod(count.bit_length() - 1, 2)
    return [2] * twos + [4] * fours


def _passes(shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The passes between blocks and their twiddles, after those of the pass within blocks."""
    powers = np.arange(1, 4)[:, None]
    passes, turns = [], [np.tile(roots(np.outer(range(4), range(4)).ravel(), BLOCK), (1, 3, 1))]
    for axis, span in enumerate(shape):
        stride = math.prod(shape[axis + 1 :])
        lanes = np.arange(BLOCK) / BLOCK * (axis == len(shape) - 1)
        for radix in _radices(span):
            span //= radix
            passes.append((radix, span * stride, sum(map(len, turns)), stride.bit_length() - 1))
            turns.append(roots((np.arange(span)[:, None, None] + lanes) * powers, radix * span))
    return np.array(passes or [(1, 1, 0, 0)]), split_parts(np.concatenate(turns))
