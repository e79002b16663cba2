"""States and tables are arrays of shape (blocks, rows, lanes); a layout maps modes to lanes."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, ClassVar

import numpy as np

from nlsw.solver.grid import SMALL_GRID, Array, Grid
from nlsw.solver.kernels.plans import Job, aligned_empty

PIECE = 2**16  # points; a larger array is worked on in pieces
RowsOf = Callable[[Array], Sequence[Array]]


def pieces(count: int, points: int) -> list[slice]:
    """Of `count` slabs with so many `points` in all, each small enough for temporaries."""
    step = math.ceil(count / math.ceil(points / PIECE))
    return [slice(first, first + step) for first in range(0, count, step)]


class Layout:
    """It never changes once built, so all methods on one grid can share it."""

    example: ClassVar[int]
    """The points of a small periodic grid that takes this path."""

    mu2: Array
    """The |μ|² that coefficients are computed for. Few repeats keep a table small."""
    table_modes: int
    """How many modes a table has a place for."""
    round_trip: int
    """The factor that a backward and a forward transform bring."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid

    def plans(self, job: Job, threads: int) -> list[Any]:
        """One plan for each thread that enters the loop, with fresh work space."""
        raise NotImplementedError

    def points(self, values: Array) -> Array:
        """Real values on the grid, in the order in which a term meets the points."""
        return values.ravel()

    def spread(self, values: Array) -> Array:
        """Values for `mu2`, along the last axes, as values for every mode."""
        raise NotImplementedError

    def table(self, rows_of: RowsOf) -> Array:
        """From a function that gives its rows for `mu2`, or for a part of that."""
        raise NotImplementedError

    def pack(self, rows: Sequence[Array]) -> Array:
        """A state, from rows of values for every mode."""
        raise NotImplementedError

    def unpack(self, states: Array, rows: range) -> Array:
        """These rows of a stack of states, as a new array of shape (rows, stack, *grid)."""
        raise NotImplementedError


class LineLayout(Layout):
    """Each line along the last axis fills whole blocks: real parts first, then imaginary parts.

    Lane l of a line's block b holds `signs[b, l]` times mode `modes[b, l]`, and the lines come
    in `line_order`. None of this depends on the processor, so a checkpoint can move between
    machines. `mu2` has a line for each distinct sum over the other axes, without negative modes.
    """

    def __init__(self, grid: Grid, modes: Array, signs: Array, line_order: Array) -> None:
        super().__init__(grid)
        *others, last = (mu**2 for mu in grid.wave_numbers)
        sums, index = np.unique(reduce(np.add.outer, others, np.zeros(())), return_inverse=True)
        # Narrow types, as in 1D each of these is as long as the grid
        self._fold = np.abs(grid.mode_numbers[-1]).astype(np.int32)
        self.line_index = index.reshape(grid.shape[:-1])
        self.mu2 = np.add.outer(sums, last[: self._fold.max() + 1])
        self.table_modes = len(sums) * len(last)
        self.modes, self.signs = modes.astype(np.int32), signs.astype(np.int8)
        self.line_order = line_order
        blocks = np.add.outer(len(modes) * index.ravel()[line_order], np.arange(len(modes)))
        self.table_index = blocks.ravel().astype(np.uint32)
        used, home = np.flatnonzero(signs), np.zeros(len(last), np.int32)
        home[modes.ravel()[used]] = used
        self._home, self._home_signs = home, self.signs.ravel()[home]
        self._line_place = np.argsort(line_order)
        self._known_places: dict[tuple[int, range], Array] = {}

    def spread(self, values: Array) -> Array:
        whole_lines = values if self.grid.sine else values.take(self._fold, -1)
        return whole_lines.take(self.line_index, -2)

    @staticmethod
    def _fill(
        blocks: Array, rows: Sequence[Array], lines: Array, modes: Array, signs: Array
    ) -> None:
        parts = blocks.view(float).reshape(len(lines), len(modes), len(rows), 2, modes.shape[1])
        for piece in pieces(len(lines), blocks.size // len(rows)):
            order = rows[0].shape[-1] * lines[piece, None, None] + modes
            for k, row in enumerate(rows):
                ordered = row.take(order)
                parts[piece, :, k, 0], parts[piece, :, k, 1] = ordered.real, ordered.imag
        if signs.min() < 1:
            parts *= signs[:, None, None]
            parts += 0.0  # no −0 in unused lanes

    def table(self, rows_of: RowsOf) -> Array:
        (blocks, lanes), table = self.modes.shape, None
        modes, signs = self._fold[self.modes], np.abs(self.signs)
        for piece in pieces(len(self.mu2), self.mu2.size):
            rows = rows_of(self.mu2[piece])
            if table is None:
                table = aligned_empty((len(self.mu2) * blocks, len(rows), lanes))
            own = table[blocks * piece.start : blocks * piece.stop]
            self._fill(own, rows, np.arange(len(rows[0])), modes, signs)
        assert table is not None
        return table

    def pack(self, rows: Sequence[Array]) -> Array:
        blocks, lanes = self.modes.shape
        state = aligned_empty((len(self.line_order) * blocks, len(rows), lanes))
        self._fill(state, rows, self.line_order, self.modes, self.signs)
        return state

    def _places(self, height: int, rows: range) -> Array:
        """Where in a line of a state the real and imaginary part of each row's modes lie."""
        if (places := self._known_places.get((height, rows))) is None:
            lanes = self.modes.shape[1]
            block, lane = np.divmod(self._home, np.intp(lanes))
            real = 2 * lanes * (height * block + np.array(rows)[:, None]) + lane
            places = (real[..., None] + (0, lanes)).reshape(len(rows), -1)
            if self.grid.size <= SMALL_GRID:
                self._known_places[height, rows] = places
        return places

    def unpack(self, states: Array, rows: range) -> Array:
        count, _, height, _ = states.shape
        lines = states.view(float).reshape(count, len(self.line_order), -1)
        result = np.empty((len(rows), count, len(self.line_order), self.grid.shape[-1]), complex)
        for places, out in zip(self._places(height, rows), result.view(float), strict=True):
            if len(self.line_order) == 1:
                lines.take(places, 2, out, "clip")
            else:
                lines.take(places, 2).take(self._line_place, 1, out, "clip")
        if self.grid.sine:
            result *= self._home_signs
        return result.reshape(len(rows), count, *self.grid.shape)
