"""The exponential wave integrator of Feng, Guo and Yuan, in one-step form.

With z = iβ^±τ and g = τ × gain, each wave amplitude moves by

    W ← e^z W + g (φ₁(z) Fⁿ + φ₂(z) (Fⁿ − Fⁿ⁻¹)),    F⁻¹ = F⁰ − τ dF/dt at t = 0.

The loop carries U = W − lag × Fⁿ⁻¹, with lag = g φ₂(z) e^(−z). That absorbs the history:

    U ← U + (e^z − 1) U + (g φ₁ + g φ₂ − lag) Fⁿ,    ψ̂ = U⁺ + U⁻ + (lag⁺ + lag⁻) Fⁿ.

Adding an increment, in place of multiplying by e^z, keeps round-off from building up.
"""

from typing import Any

import numpy as np

from nlsw.solver.compiled import CompiledMethod
from nlsw.solver.grid import Array
from nlsw.solver.kernels import Kernel, coefficient, force, give, load, mul_add, store, take
from nlsw.solver.norms import squared
from nlsw.solver.phi import expm1, phi

PLUS, MINUS, LAST_FORCE = range(3)
TURN, DRIVE, LAG = 0, 2, 4


@Kernel
def _loop(plan: Any, state: Array, table: Array, steps: int) -> float:
    for i in range(plan.first, plan.last):
        total = load(plan, state, i, PLUS) + load(plan, state, i, MINUS)
        f = load(plan, state, i, LAST_FORCE)
        give(plan, i, mul_add(coefficient(plan, table, i, LAG), f, total))
    peak = 0.0
    for step in range(steps):
        peak = max(peak, force(plan))
        for i in range(plan.first, plan.last):
            f = take(plan, i)
            if step == steps - 1:
                store(plan, state, i, LAST_FORCE, f)
            plus = load(plan, state, i, PLUS)
            driven = coefficient(plan, table, i, DRIVE + PLUS) * f
            plus = plus + mul_add(coefficient(plan, table, i, TURN + PLUS), plus, driven)
            store(plan, state, i, PLUS, plus)
            minus = load(plan, state, i, MINUS)
            driven = coefficient(plan, table, i, DRIVE + MINUS) * f
            minus = minus + mul_add(coefficient(plan, table, i, TURN + MINUS), minus, driven)
            store(plan, state, i, MINUS, minus)
            give(plan, i, mul_add(coefficient(plan, table, i, LAG), f, plus + minus))
    return peak


class EwiFp(CompiledMethod):
    order = 2
    transforms = 2
    loop = _loop
    lasting_rows = 3

    def coefficients(self) -> list[Array]:
        z, gain = self.z, self.tau * self.waves.gain
        turn, slope = expm1(z), gain * phi(2, z)
        self.lag = slope * np.exp(-z)
        return [*turn, *(gain * phi(1, z) + self.lag * turn), self.lag.sum(axis=0)]

    def rows(self, amplitudes: Array, psi: Array, psi_t: Array) -> list[Array]:
        p, density = self.system.p, squared(psi)
        # f(ψ) − τ d/dt f(ψ) for f(ψ) = |ψ|^(2p) ψ
        earlier = psi * (density - 2 * p * self.tau * (psi.conj() * psi_t).real)
        earlier -= self.tau * density * psi_t
        earlier *= self.system.coupling * density ** (p - 1)
        earlier = self.system.grid.forward(earlier)
        for wave in PLUS, MINUS:
            amplitudes[wave] -= self.layout.spread(self.lag[wave]) * earlier
        return [*amplitudes, earlier]

    def shares(self) -> list[Array | None]:
        return [None, None, self.lag.sum(axis=0)]

    def amplitudes(self, rows: Array) -> Array:
        for wave in PLUS, MINUS:
            rows[wave] += self.layout.spread(self.lag[wave]) * rows[LAST_FORCE]
        return rows[:LAST_FORCE]
