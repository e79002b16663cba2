"""Strang splitting: half a free step, a kick W ← W + τ × gain × F, half a free step.

The kick is exact, as it leaves ψ unchanged. The loop carries e^(z/2) W, which joins the
half steps of neighbouring steps.
"""

from typing import Any

import numpy as np

from nlsw.solver.compiled import CompiledMethod
from nlsw.solver.grid import Array
from nlsw.solver.kernels import Kernel, coefficient, force, give, load, mul_add, store, take
from nlsw.solver.phi import expm1

PLUS, MINUS = range(2)
TURN, KICK = 0, 2


@Kernel
def _loop(plan: Any, state: Array, table: Array, steps: int) -> float:
    for i in range(plan.first, plan.last):
        give(plan, i, load(plan, state, i, PLUS) + load(plan, state, i, MINUS))
    peak = 0.0
    for _ in range(steps):
        peak = max(peak, force(plan))
        for i in range(plan.first, plan.last):
            kick = coefficient(plan, table, i, KICK) * take(plan, i)
            plus, minus = load(plan, state, i, PLUS) + kick, load(plan, state, i, MINUS) - kick
            plus = mul_add(coefficient(plan, table, i, TURN + PLUS), plus, plus)
            minus = mul_add(coefficient(plan, table, i, TURN + MINUS), minus, minus)
            store(plan, state, i, PLUS, plus)
            store(plan, state, i, MINUS, minus)
            give(plan, i, plus + minus)
    return peak


class Strang(CompiledMethod):
    order = 2
    transforms = 2
    loop = _loop

    def coefficients(self) -> list[Array]:
        return [*expm1(self.z), self.tau * self.waves.gain[PLUS]]

    def rows(self, amplitudes: Array, psi: Array, psi_t: Array) -> list[Array]:
        return list(amplitudes * self.layout.spread(np.exp(self.z / 2)))

    def shares(self) -> list[Array | None]:
        return list(np.exp(-self.z / 2))

    def amplitudes(self, rows: Array) -> Array:
        return rows * self.layout.spread(np.exp(-self.z / 2))
