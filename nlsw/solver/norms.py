"""Norms in the paper's convention: sums over coefficients, with no volume factor."""

from functools import reduce

import numpy as np

from nlsw.solver.grid import Array, Grid


def squared(values: Array) -> Array:
    return values.real**2 + values.imag**2


def l2_norm(grid: Grid, coefficients: Array) -> float:
    return float(np.sqrt(grid.multiplicity * squared(coefficients).sum()))


def h1_norm(grid: Grid, coefficients: Array) -> float:
    """(Σ (1 + |μ|²) |û|²)^½."""
    return float(np.sqrt(grid.multiplicity * ((1 + grid.mu2) * squared(coefficients)).sum()))


def tail_norm(grid: Grid, coefficients: Array, shape: tuple[float, ...]) -> float:
    """The H¹ norm of the modes that a grid of `shape` points cannot hold."""
    held = [
        n < m if grid.sine else (-m / 2 <= n) & (n < m / 2)
        for n, m in zip(grid.mode_numbers, shape, strict=True)
    ]
    return h1_norm(grid, np.where(reduce(np.logical_and.outer, held), 0, coefficients))


def resolution_error(grid: Grid, coefficients: Array) -> float:
    """An estimate in H¹ of what the grid misses of a function, from its spectrum's decay.

    The last octave's decay is continued for one more: right for algebraic decay, cautious for
    exponential decay. The factor 2 allows for aliasing.
    """
    half, quarter = (
        tail_norm(grid, coefficients, tuple(m / part for m in grid.shape)) for part in (2, 4)
    )
    return 2 * half * half / quarter if quarter else 0.0


def distances(grid: Grid, u: Array, other_grid: Grid, v: Array) -> tuple[float, float, float]:
    """The H¹, L² and maximum norms of u - v, given by coefficients, on the finer grid."""
    fine = grid if grid.size > other_grid.size else other_grid
    difference = grid.padded(u, fine) - other_grid.padded(v, fine)
    largest = float(np.abs(fine.backward(difference)).max())
    return h1_norm(fine, difference), l2_norm(fine, difference), largest
