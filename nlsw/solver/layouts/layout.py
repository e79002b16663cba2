"""States and tables are arrays of shape (blocks, rows, lanes); a layout maps modes to lanes."""

from collections.abc import Sequence
from functools import reduce
from typing import Any, ClassVar

import numpy as np

from nlsw.solver.grid import SMALL_GRID, Array, Grid
from nlsw.solver.kernels.plans import Job, aligned_empty

PIECE = 2**16  # points; a larger array is worked on in pieces


def pieces(count: int, points: int) -> list[slice]:
    """Of `count` slabs with so many `points` in all, each small enough for temporaries."""
    step = max(1, count * PIECE // points)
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

    def table(self, rows: Sequence[Array]) -> Array:
        """From rows of values for `mu2`."""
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
        self._fold, self.line_index = np.abs(grid.mode_numbers[-1]), index.reshape(grid.shape[:-1])
        self.mu2 = np.add.outer(sums, last[: self._fold.max() + 1])
        self.table_modes = len(sums) * len(last)
        self.modes, self.signs, self.line_order = modes, signs, line_order
        blocks = np.add.outer(len(modes) * index.ravel()[line_order], np.arange(len(modes)))
        self.table_index = blocks.ravel().astype(np.uint32)
        used, home = np.flatnonzero(signs), np.zeros(len(last), int)
        home[modes.ravel()[used]] = used
        self._block, self._lane = np.divmod(home, modes.shape[1])
        self._home_signs, self._line_place = signs.ravel()[home], np.argsort(line_order)
        self._known_places: dict[tuple[int, range], Array] = {}

    def spread(self, values: Array) -> Array:
        return values.take(self._fold, -1).take(self.line_index, -2)

    def _blocks(self, rows: Sequence[Array], lines: Array, modes: Array, signs: Array) -> Array:
        blocks, lanes = modes.shape
        result = aligned_empty((len(lines) * blocks, len(rows), lanes))
        parts = result.view(float).reshape(len(lines), blocks, len(rows), 2, lanes)
        for piece in pieces(len(lines), result.size // len(rows)):
            order = rows[0].shape[-1] * lines[piece, None, None] + modes
            for k, row in enumerate(rows):
                ordered = row.take(order)
                parts[piece, :, k, 0], parts[piece, :, k, 1] = ordered.real, ordered.imag
        if signs.min() < 1:
            parts *= signs[:, None, None]
            parts += 0.0  # no −0 in unused lanes
        return result

    def table(self, rows: Sequence[Array]) -> Array:
        lines = np.arange(len(self.mu2))
        return self._blocks(rows, lines, self._fold[self.modes], np.abs(self.signs))

    def pack(self, rows: Sequence[Array]) -> Array:
        return self._blocks(rows, self.line_order, self.modes, self.signs)

    def _places(self, height: int, rows: range) -> Array:
        """Where in a line of a state the real and imaginary part of each row's modes lie."""
        if (places := self._known_places.get((height, rows))) is None:
            lanes = self.modes.shape[1]
            real = 2 * lanes * (height * self._block + np.array(rows)[:, None]) + self._lane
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
