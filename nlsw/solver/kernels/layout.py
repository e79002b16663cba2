"""Arranges states and tables as arrays of shape (blocks, rows, modes per block)."""

from concurrent.futures import Future, ThreadPoolExecutor
from functools import reduce

import numpy as np

from nlsw.solver.grid import Array, Grid
from nlsw.solver.kernels import Kernel, plans
from nlsw.solver.kernels.plans import BLOCK


class LibraryLayout:
    """One mode to a block, in the grid's order.

    Coefficients are computed for `mu2` alone. It has each |μ|² once, which keeps the table of a
    3D grid small enough for the cache.
    """

    example = 14  # the points of a small periodic grid that has this layout

    def __init__(self, grid: Grid) -> None:
        self.grid, self.shape, self.round_trip = grid, grid.shape, grid.size * grid.multiplicity
        self.mu2, index = np.unique(grid.mu2.ravel(), return_inverse=True)
        self.table_index = index.astype(np.uint32)

    def prepare(self, job: plans.Job, threads: int) -> None:
        self.plan = plans.library_plan(self.grid, job, threads, self.table_index)

    def points(self, values: Array) -> Array:
        """Real values on the grid, in the order in which a term meets the points."""
        return values.ravel()

    def spread(self, values: Array) -> Array:
        """Values for `mu2`, along the last axis, as values for every mode."""
        return values[..., self.table_index.reshape(self.shape)]

    def pack(self, rows: list[Array]) -> Array:
        return np.stack([row.ravel() for row in rows], axis=1, dtype=complex)[..., None]

    table = pack

    def unpack(self, state: Array) -> Array:
        return state[..., 0].T.copy().reshape(-1, *self.shape)

    def row(self, states: Array, row: int) -> Array:
        """One row of each of a stack of states, as new arrays in the grid's order."""
        return states[:, :, row].copy().reshape(-1, *self.shape)

    def run(self, loop: Kernel, state: Array, table: Array, steps: int) -> tuple[Array, float]:
        return state, loop(self.plan, state, table, steps)


class VectorLayout:
    """Sixteen modes to a block, in the order in which the transform leaves them.

    The order does not depend on the processor, so a checkpoint can move between machines. A grid
    smaller than a block is repeated to fill it, which puts exact zeros between its modes.
    `mu2` has one line of modes along the last axis for each distinct sum over the other axes.
    """

    example = 16

    def __init__(self, grid: Grid) -> None:
        self.grid, self.shape, self.round_trip = grid, grid.shape, max(grid.size, BLOCK)
        *lines, blocks = plans.block_shape(grid)
        *others, last = (mu**2 for mu in grid.wave_numbers)
        sums, index = np.unique(reduce(np.add.outer, others, np.zeros(())), return_inverse=True)
        self.mu2, self.line_index = np.add.outer(sums, last), index.reshape(lines)
        self.repeats = max(BLOCK // len(last), 1)
        self.within_line = plans.digit_reversed(blocks)[:, None] + np.arange(0, len(last), blocks)
        numbered = np.arange(index.size).reshape(lines)
        self.line_order = numbered[np.ix_(*map(plans.digit_reversed, lines))].ravel()
        table_index = np.add.outer(blocks * index.ravel()[self.line_order], np.arange(blocks))
        self._aligned: Array | None = None
        self._first_row: Array | None = None
        self.table_index = table_index.ravel().astype(np.uint32)

    def prepare(self, job: plans.Job, threads: int) -> None:
        self.plans = plans.vector_plans(self.grid, job, threads, self.table_index)

    def points(self, values: Array) -> Array:
        """Real values on the grid, in the order in which a term meets the points."""
        return np.tile(values.ravel(), self.repeats) if self.repeats > 1 else values.ravel()

    def spread(self, values: Array) -> Array:
        """Values for `mu2`, along the last two axes, as values for every mode."""
        return values[..., self.line_index, :]

    def _blocks(self, rows: list[Array], lines: Array) -> Array:
        order = (self.shape[-1] * lines[:, None, None] + self.within_line).reshape(
            -1, self.within_line.shape[1]
        )
        result = plans.aligned_empty((len(order), len(rows), BLOCK))
        result[...] = 0
        real, imaginary = np.split(result.view(float)[..., :: self.repeats], 2, axis=-1)
        for k, row in enumerate(rows):
            ordered = row.ravel()[order]
            real[:, k], imaginary[:, k] = ordered.real, ordered.imag
        return result

    def table(self, rows: list[Array]) -> Array:
        return self._blocks(rows, np.arange(len(self.mu2)))

    def pack(self, rows: list[Array]) -> Array:
        return self._blocks(rows, self.line_order)

    def unpack(self, state: Array) -> Array:
        rows = np.empty((state.shape[1], len(self.line_order), self.shape[-1]), complex)
        parts = state.view(float)[..., :: self.repeats].swapaxes(0, 1)
        parts = parts.reshape(len(rows), len(self.line_order), len(self.within_line), 2, -1)
        modes = (slice(None), self.line_order[:, None, None], self.within_line)
        rows.real[modes], rows.imag[modes] = parts[..., 0, :], parts[..., 1, :]
        return rows.reshape(-1, *self.shape)

    def _places(self, rows: int) -> Array:
        """Where the real and the imaginary part of each mode lie in a state's first row."""
        blocks, modes = len(self.within_line), np.arange(self.shape[-1])
        within = np.argsort(self.within_line[:, 0])[modes % blocks]
        lanes = self.repeats * (modes // blocks)[:, None] + np.array([0, BLOCK])
        lines = blocks * np.argsort(self.line_order)
        gap = 2 * BLOCK * rows
        return np.add.outer(gap * lines, gap * within[:, None] + lanes).ravel()

    def row(self, states: Array, row: int) -> Array:
        """One row of each of a stack of states, as new arrays in the grid's order."""
        if self._first_row is None:
            self._first_row = self._places(states.shape[2])
        doubles = states.view(float).reshape(len(states), -1)
        parts = doubles.take(self._first_row + 2 * BLOCK * row, axis=1)
        return parts.view(complex).reshape(-1, *self.shape)

    def run(self, loop: Kernel, state: Array, table: Array, steps: int) -> tuple[Array, float]:
        if state is not self._aligned:
            if state.ctypes.data % plans.CACHE_LINE:
                state, unaligned = plans.aligned_empty(state.shape), state
                state[...] = unaligned
            self._aligned = state
        if len(self.plans) == 1:
            return state, loop(self.plans[0], state, table, steps)
        # The threads wait for each other inside the loop, so all must enter it or none.
        gate: Future[None] = Future()

        def share(plan: plans.VectorPlan) -> float:
            gate.result()
            return loop(plan, state, table, steps)

        with ThreadPoolExecutor(len(self.plans)) as pool:
            try:
                peaks = pool.map(share, self.plans)
                gate.set_result(None)
            finally:
                gate.cancel()
            return state, max(peaks)


def layout_class(grid: Grid) -> type[LibraryLayout | VectorLayout]:
    return VectorLayout if plans.is_vectorised(grid) else LibraryLayout
