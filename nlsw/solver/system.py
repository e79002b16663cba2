"""The equation on a grid, as the first-order system that the integrators advance."""

import math
from functools import cached_property

import numpy as np

from nlsw.solver.grid import Array, Grid
from nlsw.solver.norms import squared


class Waves:
    """The two free waves e^(iβ⁺t) and e^(iβ⁻t) of the modes with |μ|² = `mu2`.

    Their amplitudes W = (W⁺, W⁻) obey W' = i `frequency` W + `gain` F, where F is the transform
    of the nonlinear term. `frequency` and `gain` have the two waves along their first axis.
    """

    def __init__(self, mu2: Array, alpha: float) -> None:
        root = np.sqrt(1 + 4 * alpha * mu2)
        # The second root is written so that small α loses no digits.
        self.frequency = np.array([(1 + root) / (2 * alpha), -2 * mu2 / (1 + root)])
        self._root, self._alpha = root, alpha

    @property
    def gain(self) -> Array:
        return np.array([1j / self._root, -1j / self._root])

    def split(self, psi_hat: Array, psi_t_hat: Array) -> Array:
        amplitudes = self.frequency[::-1] * psi_hat
        amplitudes += 1j * psi_t_hat
        amplitudes *= self._alpha / self._root
        amplitudes[0] *= -1
        return amplitudes

    def join(self, amplitudes: Array) -> tuple[Array, Array]:
        rate = self.frequency[0] * amplitudes[0]
        rate += self.frequency[1] * amplitudes[1]
        rate *= 1j
        return amplitudes[0] + amplitudes[1], rate


class System:
    """i ψ_t − α ψ_tt + Δψ − `coupling` |ψ|^(2p) ψ = 0 on `grid`."""

    def __init__(self, grid: Grid, alpha: float, p: int, coupling: float, threads: int = 1) -> None:
        self.grid, self.alpha, self.p, self.coupling = grid, alpha, p, coupling
        self.threads = threads

    @cached_property
    def waves(self) -> Waves:
        return Waves(self.grid.mu2, self.alpha)

    def force(self, psi_hat: Array) -> Array:
        """F: the transform of the nonlinear term, coupling included."""
        psi = self.grid.backward(psi_hat)
        psi *= self.coupling * squared(psi) ** self.p
        return self.grid.forward(psi)

    def invariants(self, psi: Array, psi_t: Array) -> tuple[float, float]:
        """Mass ∫|ψ|² − 2α Im(ψ̄ ψ_t) and energy ∫α|ψ_t|² + |∇ψ|² + coupling |ψ|^(2p+2)/(p+1)."""
        grid, density = self.grid, squared(psi)
        mass = density.mean() - 2 * self.alpha * (psi.conj() * psi_t).imag.mean()
        gradient = grid.multiplicity * (grid.mu2 * squared(grid.forward(psi))).sum()
        potential = self.coupling * (density ** (self.p + 1)).mean() / (self.p + 1)
        energy = self.alpha * squared(psi_t).mean() + gradient + potential
        volume = math.prod(grid.lengths)
        return volume * float(mass), volume * float(energy)
