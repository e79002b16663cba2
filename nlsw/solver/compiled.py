"""The base of integrators whose whole time loop is compiled."""

import math
from typing import ClassVar

import numpy as np

from nlsw.solver.grid import Array
from nlsw.solver.kernels import Kernel
from nlsw.solver.kernels.layout import Layout
from nlsw.solver.method import Method
from nlsw.solver.system import System, Waves


class CompiledMethod(Method):
    """A subclass gives its per-mode coefficients, its loop, and the rows of its state."""

    loop: ClassVar[Kernel]
    """loop(plan, state, table, steps) advances in place and returns the largest |ψ|²."""

    def __init__(self, system: System, tau: float) -> None:
        super().__init__(system, tau)
        self.layout = Layout(system)
        self.waves = Waves(self.layout.distinct_mu2, system.alpha)
        self.z = 1j * tau * self.waves.frequency
        self.table = self.layout.table(self.coefficients())

    def coefficients(self) -> list[Array]:
        """The rows of the loop's table, each with one value per distinct |μ|²."""
        raise NotImplementedError

    def rows(self, amplitudes: Array, psi: Array, psi_t: Array) -> list[Array]:
        """The rows of the state, from (W⁺, W⁻) and the values on the grid."""
        raise NotImplementedError

    def amplitudes(self, rows: Array) -> Array:
        """(W⁺, W⁻), from a copy of the rows of the state."""
        raise NotImplementedError

    def start(self, psi: Array, psi_t: Array) -> Array:
        return self.layout.pack(self.rows(super().start(psi, psi_t), psi, psi_t))

    def fields(self, state: Array) -> tuple[Array, Array]:
        return super().fields(self.amplitudes(self.layout.unpack(state)))

    def advance(self, state: Array, steps: int) -> tuple[Array, float]:
        state = self.layout.aligned(np.asarray(state))
        return state, math.sqrt(self.loop(self.layout.plan, state, self.table, steps))
