"""The φ functions of exponential integrators, free of cancellation."""

import math

import numpy as np

from nlsw.solver.grid import Array

_SERIES_TERMS = 18  # enough for round-off at |z| < 1


def expm1(z: Array) -> Array:
    """e^z − 1 for imaginary z."""
    return -2 * np.sin(z.imag / 2) ** 2 + 1j * np.sin(z.imag)


def phi(k: int, z: Array) -> Array:
    """φ_k(z) = Σ_j z^j/(j + k)! for imaginary z and k ≥ 1."""
    small = np.abs(z) < 1
    near, far = np.where(small, z, 0), np.where(small, 1j, z)
    series = np.zeros_like(z)
    for j in reversed(range(_SERIES_TERMS)):
        series = series * near + 1 / math.factorial(j + k)
    closed = expm1(far) / far
    for j in range(1, k):
        closed = (closed - 1 / math.factorial(j)) / far
    return np.where(small, series, closed)
