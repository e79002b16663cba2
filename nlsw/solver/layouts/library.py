"""Any grid: one mode to a block, in the grid's order."""

from collections.abc import Sequence

import numpy as np

from nlsw.solver.grid import Array, Grid
from nlsw.solver.kernels.plans import Job, LibraryPlan
from nlsw.solver.layouts.layout import Layout, RowsOf


class LibraryLayout(Layout):
    example = 14

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.mu2, index = np.unique(grid.mu2.ravel(), return_inverse=True)
        self.table_modes = len(self.mu2)
        self.table_index, self.round_trip = index.astype(np.uint32), grid.size * grid.multiplicity

    def plans(self, job: Job, threads: int) -> list[LibraryPlan]:
        grid, extra = self.grid, 3 - len(self.grid.shape)
        work = np.zeros(grid.size, complex)
        unknowns = work.reshape(grid.shape)[grid.interior][(None,) * extra]
        parts, axes = unknowns[..., None].view(float), np.arange(extra, 3)
        shared = 0, grid.size, self.table_index, work, *job, threads
        return [LibraryPlan(*shared, unknowns, parts, axes, grid.sine)]

    def spread(self, values: Array) -> Array:
        return values[..., self.table_index.reshape(self.grid.shape)]

    def pack(self, rows: Sequence[Array]) -> Array:
        return np.stack([row.ravel() for row in rows], axis=1, dtype=complex)[..., None]

    def table(self, rows_of: RowsOf) -> Array:
        return self.pack(rows_of(self.mu2))

    def unpack(self, states: Array, rows: range) -> Array:
        chosen = states[:, :, rows.start : rows.stop, 0].transpose(2, 0, 1)
        return chosen.copy().reshape(len(rows), len(states), *self.grid.shape)
