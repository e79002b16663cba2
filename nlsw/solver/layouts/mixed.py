"""Sizes with the factors 2, 3 and 5, periodic or between walls: up to eight modes to a block."""

import math

import numpy as np

from nlsw.solver.grid import Array, Grid
from nlsw.solver.kernels.plans import (
    LENGTH,
    NARROW,
    Job,
    MixedPlan,
    aligned_empty,
    digit_reversed,
    mixed_line,
    mixed_radices,
    roots,
    split_parts,
)
from nlsw.solver.layouts.layout import LineLayout


class MixedLayout(LineLayout):
    """Lane l of block r holds mode r + l × `length` of the last axis, or of its odd extension.

    Between walls, block −r mirrors block r and is not kept.
    """

    example = 12

    def __init__(self, grid: Grid) -> None:
        self.lanes, length, kept = mixed_line(grid)
        period, lane = self.lanes * length, np.arange(NARROW)
        used = 1.0 * (lane < self.lanes)
        modes = (np.arange(kept)[:, None] + length * lane) % period
        signs = used * np.ones_like(modes)
        if grid.sine:
            signs *= np.sign(grid.shape[-1] - modes) * np.sign(modes)
            modes = np.minimum(modes, period - modes) % grid.shape[-1]
        super().__init__(grid, modes, signs, np.arange(math.prod(grid.shape[:-1])))
        self.round_trip = grid.size * grid.multiplicity
        lengths = [m * (1 + grid.sine) for m in grid.shape[:-1]]
        self.axes, *tables = _passes([*grid.shape[:-1], kept], [*lengths, length])
        matrix = roots(-np.outer(lane, lane), self.lanes) * np.outer(used, used)
        lane_turns = roots(-np.outer(range(kept), lane), period)
        self.tables = *tables, split_parts(matrix), split_parts(lane_turns)

    def plans(self, job: Job, threads: int) -> list[MixedPlan]:
        blocks, longest = len(self.table_index), self.axes[:, LENGTH].max()
        work, arrivals = aligned_empty((blocks, 1, NARROW)), np.zeros(1, np.int64)
        geometry = len(self.line_order), self.lanes, self.grid.sine, self.axes, *self.tables
        plans = []
        for rank in range(threads):
            share = rank * blocks // threads, (rank + 1) * blocks // threads
            own = rank, *aligned_empty((2, longest, NARROW))
            fields = *share, self.table_index, work, *job, threads, *own, arrivals, *geometry
            plans.append(MixedPlan._make(fields))
        return plans

    def points(self, values: Array) -> Array:
        if self.grid.sine:  # the even extension; ψ is 0 at the walls, whatever stands there
            values = np.concatenate([values, values[..., :1], values[..., :0:-1]], axis=-1)
        padded = np.zeros((values.size // self.lanes, NARROW))
        padded[:, : self.lanes] = values.reshape(-1, self.lanes)
        return padded.ravel()


def _passes(blocks: list[int], lengths: list[int]) -> tuple[Array, Array, Array, Array]:
    """The `axes`, `passes`, `twiddles` and `places` of a plan."""
    axes: list[tuple[int, ...]] = []
    passes: list[tuple[int, ...]] = []
    twiddles, places = [np.zeros(0, complex)], [np.zeros((0, 2), int)]
    for axis, length in enumerate(lengths):
        stride = math.prod(blocks[axis + 1 :])
        axes.append((blocks[axis], length, stride, len(passes), sum(map(len, places))))
        span = length
        for radix in mixed_radices(length):
            span //= radix
            passes.append((radix, span, sum(map(len, twiddles))))
            twiddles.append(roots(np.outer(range(span), range(1, radix)), radix * span).ravel())
        place = 2 * NARROW * np.argsort(digit_reversed(mixed_radices(length)))
        places.append(np.stack([place, place[-np.arange(length)]], axis=1))
    table = np.array(passes, int).reshape(-1, 3)
    return np.array(axes), table, np.concatenate(twiddles), np.concatenate(places)
