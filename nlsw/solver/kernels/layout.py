"""Chooses the library or the vector path for a grid, and arranges arrays for it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nlsw.solver.grid import Array, Grid
from nlsw.solver.system import System

BLOCK = 16
_CACHE_LINE = 64


class LibraryPlan(NamedTuple):
    work: Array
    unknowns: Array  # `work` as a 3D array, without a Dirichlet grid's boundary
    parts: Array  # the same with real and imaginary parts along a fourth axis
    axes: Array
    sine: bool
    threads: int
    table_index: Array
    blocks: int
    p: int
    strength: float


class VectorPlan(NamedTuple):
    work: Array
    twiddles: Array
    blocks: int
    p: int
    strength: float


def is_vectorised(grid: Grid) -> bool:
    return len(grid.shape) == 1 and not grid.sine and grid.size.bit_count() == 1


def library_plan(system: System, table_index: Array | None = None) -> LibraryPlan:
    grid = system.grid
    work = _empty((grid.size,))
    work[:] = 0
    extra = 3 - len(grid.shape)
    unknowns = work.reshape(grid.shape)[grid.interior][(None,) * extra]
    return LibraryPlan(
        work=work,
        unknowns=unknowns,
        parts=unknowns[..., None].view(float),
        axes=np.arange(extra, 3),
        sine=grid.sine,
        threads=system.threads,
        table_index=np.zeros(0, np.uint32) if table_index is None else table_index,
        blocks=grid.size,
        p=system.p,
        strength=system.coupling / (grid.size * grid.multiplicity),
    )


class Layout:
    """States and tables are arrays of shape (blocks, rows, modes per block).

    On the vector path a block holds 16 real parts and then 16 imaginary parts, and the modes are
    in the order in which the transform leaves them. That order does not depend on the processor,
    so a checkpoint can move between machines. A grid smaller than a block is repeated to fill it,
    which spreads out its modes with exact zeros between them.
    """

    def __init__(self, system: System) -> None:
        self.grid = grid = system.grid
        # Modes of equal |μ|² share coefficients, which keeps a 3D table in the cache.
        self.distinct_mu2, index = np.unique(grid.mu2.ravel(), return_inverse=True)
        self.table_index = index.astype(np.uint32)
        self.plan: LibraryPlan | VectorPlan
        if is_vectorised(grid):
            blocks, self.repeats = max(grid.size // BLOCK, 1), max(BLOCK // grid.size, 1)
            self.order = _block_order(blocks)[:, None] + blocks * np.arange(BLOCK // self.repeats)
            work, strength = _empty((blocks, 1, BLOCK)), system.coupling / (blocks * BLOCK)
            self.plan = VectorPlan(work, _twiddles(blocks), blocks, system.p, strength)
        else:
            self.plan = library_plan(system, self.table_index)

    def spread(self, per_distinct: Array) -> Array:
        """Values per distinct |μ|², along the last axis, as values per mode."""
        return per_distinct[..., self.table_index.reshape(self.grid.shape)]

    def table(self, rows: list[Array]) -> Array:
        if isinstance(self.plan, VectorPlan):
            return self.pack([self.spread(row) for row in rows])
        return _interleaved(rows)

    def pack(self, rows: list[Array]) -> Array:
        if isinstance(self.plan, VectorPlan):
            blocks = np.zeros((self.plan.blocks, len(rows), BLOCK), complex)
            blocks[..., :: self.repeats] = np.stack([row[self.order] for row in rows], axis=1)
            return _split_parts(blocks)
        return _interleaved(rows)

    def unpack(self, state: Array) -> Array:
        rows = np.empty((state.shape[1], self.grid.size), complex)
        if isinstance(self.plan, VectorPlan):
            parts = state.view(float).swapaxes(0, 1)[..., :: self.repeats]
            rows.real[:, self.order], rows.imag[:, self.order] = np.split(parts, 2, axis=-1)
        else:
            rows[:] = state[..., 0].T
        return rows.reshape(-1, *self.grid.shape)

    @staticmethod
    def aligned(state: Array) -> Array:
        """`state`, or a copy of it if vectors would straddle cache lines."""
        if state.ctypes.data % _CACHE_LINE == 0 or state.shape[-1] != BLOCK:
            return state
        copy = _empty(state.shape)
        copy[...] = state
        return copy


def _empty(shape: Sequence[int]) -> Array:
    size = 16 * int(np.prod(shape))
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(complex).reshape(shape)


def _interleaved(rows: list[Array]) -> Array:
    return np.stack([row.ravel() for row in rows], axis=1, dtype=complex)[..., None]


def _split_parts(blocks: Array) -> Array:
    result = _empty(blocks.shape)
    np.concatenate([blocks.real, blocks.imag], axis=-1, out=result.view(float))
    return result


def _radices(blocks: int) -> list[int]:
    """The passes between blocks, outermost first."""
    fours, twos = divmod(blocks.bit_length() - 1, 2)
    return [2] * twos + [4] * fours


def _block_order(blocks: int) -> Array:
    """The lowest mode in each block: the block's number with its digits reversed."""
    return np.arange(blocks).reshape(_radices(blocks)[::-1]).T.ravel()


def _twiddles(blocks: int) -> Array:
    """Block 0 serves the pass within blocks; a pass of span s reads blocks s to 2s − 1."""
    turns = np.zeros((blocks, 3, BLOCK))
    turns[0, 0] = np.outer(range(4), range(4)).ravel() / BLOCK
    span = blocks
    for radix in _radices(blocks):
        span //= radix
        position = np.arange(span * BLOCK).reshape(span, 1, BLOCK)
        turns[span : 2 * span] = position * np.arange(1, 4)[:, None] / (radix * span * BLOCK)
    # Reduce to the nearest quarter turn, so that the angle's rounding stays below the result's.
    quarters = np.rint(4 * turns)
    exact = np.array([1, -1j, -1, 1j])[quarters.astype(int) % 4]
    return _split_parts(exact * np.exp(-2j * np.pi * (turns - quarters / 4)))
