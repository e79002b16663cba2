"""What `force` does to ψ at each point. `pointwise` implements these terms.

`scale` undoes the factor that a pair of transforms brings.
"""

from typing import Any, NamedTuple

import numpy as np

from nlsw.solver.grid import Array


def _potential(system: Any, layout: Any) -> Array:
    return np.zeros(0) if system.potential is None else layout.points(system.potential)


class Power(NamedTuple):
    """weight × (V + g|ψ|^(2p)) ψ."""

    p: int
    strength: float
    scale: float
    potential: Array  # empty for none

    @classmethod
    def of(cls, system: Any, layout: Any, tau: float) -> "Power":
        volume = layout.round_trip
        return cls(system.p, system.coupling / volume, 1 / volume, _potential(system, layout))


class Rotation(NamedTuple):
    """(exp(−i × weight × τ (V + g|ψ|^(2p))) − 1) ψ. An increment builds up less round-off."""

    p: int
    coupling: float
    tau: float
    scale: float
    potential: Array

    @classmethod
    def of(cls, system: Any, layout: Any, tau: float) -> "Rotation":
        scale = 1 / layout.round_trip
        return cls(system.p, system.coupling, tau, scale, _potential(system, layout))


class Product(NamedTuple):
    """−iτg u² ψ̄ − weight × (τg)²/2 |u|⁴ u, where u is what `hold` has kept."""

    angle: float
    scale: float
    held: Array

    @classmethod
    def of(cls, system: Any, layout: Any, tau: float) -> "Product":
        held = np.zeros(2 * len(layout.points(np.zeros(system.grid.shape))))
        return cls(tau * system.coupling, 1 / layout.round_trip, held)


class Hold(NamedTuple):
    """ψ itself, copied to `held`."""

    held: Array


Term = Power | Rotation | Product
