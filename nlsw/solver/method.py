"""What an integrator must provide."""

from typing import ClassVar

import numpy as np

from nlsw.solver.grid import Array
from nlsw.solver.problem import Problem
from nlsw.solver.system import System


class Method:
    """An integrator for one system and one step. Subclass it, set `order` and write `step`.

    The state is one complex array that holds all that is needed to go on, multistep history
    included. By default it is the pair of wave amplitudes (W⁺, W⁻) of `system.waves`.
    """

    order: ClassVar[float]
    """The claimed order in τ."""
    space_order: ClassVar[float | None] = None
    """The claimed order in h; None for a spectral method."""
    eps_order: ClassVar[str] = "2*p - beta"
    """The claimed order in ε of the temporal error at t = T/ε^β."""
    dimensions: ClassVar[tuple[int, ...]] = (1, 2, 3)
    transforms: ClassVar[float] = 4
    """The cost of a step, in transforms; it only guides scheduling."""
    revision: ClassVar[int] = 1
    """Raise it when results change, so that stored cases are computed again."""

    def __init__(self, system: System, tau: float) -> None:
        self.system, self.tau = system, tau

    @classmethod
    def objection(cls, problem: Problem) -> str:
        """Why it cannot solve `problem`, to follow its name: "needs p = 1". Empty if it can."""
        return ""

    def start(self, psi: Array, psi_t: Array) -> Array:
        """The state that belongs to these values on the grid."""
        grid = self.system.grid
        return self.system.waves.split(grid.forward(psi), grid.forward(psi_t))

    def step(self, state: Array) -> Array:
        """The state one step later."""
        raise NotImplementedError(f"{type(self).__name__} must define step(state)")

    def fields(self, state: Array) -> tuple[Array, Array]:
        """ψ and ψ_t on the grid."""
        system = self.system
        psi, psi_t = system.waves.join(state)
        psi = system.grid.backward(psi)  # rebinding frees one large array early
        return psi, system.driven(system.waves, psi, system.grid.backward(psi_t))

    def invariants(self, state: Array) -> tuple[float, float] | None:
        """The scheme's own discrete mass and energy, or None to use the equation's."""
        return None

    def advance(self, state: Array, steps: int) -> tuple[Array, float]:
        """The state `steps` later, and the largest |ψ| met. It may overwrite `state`."""
        peak = 0.0
        for _ in range(steps):
            state = self.step(state)
            peak = max(peak, float(np.abs(self.fields(state)[0]).max()))
        return state, peak
