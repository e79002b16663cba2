"""What an equation must provide."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nlsw.solver.grid import Array
from nlsw.solver.kernels.terms import Power, Rotation
from nlsw.solver.waves import Waves


@dataclass(frozen=True)
class Equation:
    """A linear equation, from which (V + g|ψ|^(2p)) ψ is subtracted, with its coefficients."""

    name: ClassVar[str]
    title: ClassVar[str]
    printed: ClassVar[str]
    """The linear terms. Each of {alpha}, {dispersion} and {mass_squared} becomes a factor."""
    keys: ClassVar[tuple[str, ...]]
    """Which of `psi1`, `alpha` and `mass_squared` it takes."""
    kick: ClassVar[type[Power | Rotation]]
    """The exact flow of W' = gain × F: `Power` if that leaves ψ alone, else `Rotation`."""
    invariant_names: ClassVar[tuple[str, str]] = ("mass", "energy")
    has_theorem: ClassVar[bool] = False
    """Whether the theorem of Feng, Guo and Yuan is about this equation."""
    eps_order: ClassVar[str] = "2*p - beta"
    """The order in ε of the temporal error at t = T/ε^β, for exact free waves and no potential."""
    resolving_step_text: ClassVar[str] = ""

    alpha: float
    dispersion: float
    mass_squared: float

    def stiffness(self, mu2: Array) -> Array:
        """The symbol of the terms without a time derivative, negated."""
        return self.dispersion * mu2 + self.mass_squared

    def waves(self, mu2: Array) -> Waves:
        """The free waves of the modes with |μ|² = `mu2`."""
        raise NotImplementedError

    def wave_pair(self, mu2: Array) -> Waves:
        """The same in exactly two rows, which is what users' methods are written for."""
        return self.waves(mu2)

    def mass(self, psi: Array, psi_t: Array) -> float:
        """The mean density of the first invariant."""
        raise NotImplementedError

    def kinetic_energy(self, psi_t: Array) -> float:
        """The mean density of the energy's part in ψ_t."""
        raise NotImplementedError

    @property
    def carrier(self) -> float:
        """The frequency with which even a constant oscillates."""
        return float(np.abs(self.waves(np.zeros(1)).frequency).max())

    @property
    def resolving_step(self) -> float:
        """Longer steps miss that oscillation, and need not show a method's order."""
        return 1 / self.carrier if self.carrier else math.inf

    @classmethod
    def parameters(cls) -> tuple[str, ...]:
        """The variables of formulas, apart from the coordinates."""
        return ("eps", "alpha", "p") if "alpha" in cls.keys else ("eps", "p")

    @classmethod
    def refusal(cls, key: str) -> str:
        """Why `key` may not be given, if it may not."""
        if key in cls.keys:
            return ""
        return f"the equation {cls.name} takes no {key}; remove it, or choose another equation"
