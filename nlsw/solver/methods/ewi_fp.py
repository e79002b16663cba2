"""The exponential wave integrator of Feng, Guo and Yuan, in one-step form.

With z = iτ × frequency and g = τ × gain, each wave amplitude moves by

    W ← e^z W + g (φ₁(z) Fⁿ + φ₂(z) (Fⁿ − Fⁿ⁻¹)),    F⁻¹ = F⁰ − τ dF/dt at t = 0.

The loop carries U = W − lag × Fⁿ⁻¹, with lag = g φ₂(z) e^(−z). That absorbs the history:

    U ← U + (e^z − 1) U + (g φ₁ + g φ₂ − lag) Fⁿ,    ψ̂ = Σ (U + lag Fⁿ) over the waves.

Adding an increment, in place of multiplying by e^z, keeps round-off from building up.
"""

from functools import reduce
from typing import Any

import numpy as np

from nlsw.solver.compiled import SWAPPED_FROM, CompiledMethod
from nlsw.solver.grid import Array
from nlsw.solver.kernels import Kernel, coefficient, force, give, load, mul_add, store, take
from nlsw.solver.norms import squared
from nlsw.solver.phi import expm1, phi
from nlsw.solver.waves import Waves

PLUS, MINUS = range(2)
LAG, TURN, DRIVE = range(3)
NEXT = 2  # from a row of the table to the same row for the second wave


@Kernel
def _loop(plan: Any, state: Array, table: Array, steps: int) -> float:
    two, last_force = plan.waves == 2, plan.waves
    for i in range(plan.first, plan.last):
        total = load(plan, state, i, PLUS)
        if two:
            total = total + load(plan, state, i, MINUS)
        f = load(plan, state, i, last_force)
        give(plan, i, mul_add(coefficient(plan, table, i, LAG), f, total))
    peak = 0.0
    for step in range(steps):
        peak = max(peak, force(plan, 1.0))
        for i in range(plan.first, plan.last):
            f = take(plan, i)
            if step == steps - 1:
                store(plan, state, i, last_force, f)
            total = load(plan, state, i, PLUS)
            driven = coefficient(plan, table, i, DRIVE) * f
            total = total + mul_add(coefficient(plan, table, i, TURN), total, driven)
            store(plan, state, i, PLUS, total)
            if two:
                minus = load(plan, state, i, MINUS)
                driven = coefficient(plan, table, i, DRIVE + NEXT) * f
                minus = minus + mul_add(coefficient(plan, table, i, TURN + NEXT), minus, driven)
                store(plan, state, i, MINUS, minus)
                total = total + minus
            give(plan, i, mul_add(coefficient(plan, table, i, LAG), f, total))
    return peak


class EwiFp(CompiledMethod):
    order = 2
    transforms = 2
    loop = _loop
    history_rows = 1

    def _lags(self, waves: Waves) -> list[Array]:
        def compute() -> list[Array]:
            z = self.z(waves)
            slope, back = self.tau * waves.gain * phi(2, z), np.exp(-z)
            return list(back * slope if self.layout.table_modes >= SWAPPED_FROM else slope * back)

        return self.once("lags", compute) if waves is self._waves else compute()

    def _total_lag(self, waves: Waves) -> list[Array]:
        return [reduce(np.add, self._lags(waves))]

    def coefficients(self, waves: Waves) -> list[Array]:
        z, gain = self.z(waves), self.tau * waves.gain
        rows = self._total_lag(waves)
        for turn, first, lag in zip(expm1(z), gain * phi(1, z), self._lags(waves), strict=True):
            rows += [turn, first + lag * turn]
        return rows

    def rows(self, amplitudes: list[Array], psi: Array, psi_t: Array) -> list[Array]:
        p, density = self.system.p, squared(psi)
        # f(ψ) − τ d/dt f(ψ) for f(ψ) = |ψ|^(2p) ψ
        earlier = psi * (density - 2 * p * self.tau * (psi.conj() * psi_t).real)
        earlier -= self.tau * density * psi_t
        earlier *= self.system.coupling * density ** (p - 1)
        if self.system.potential is not None:
            earlier += self.system.potential * (psi - self.tau * psi_t)
        earlier = self.system.grid.forward(earlier)
        for wave, lag in enumerate(self.per_mode(self._lags)):
            amplitudes[wave] -= self.layout.spread(lag) * earlier
        return [*amplitudes, earlier]

    def shares(self) -> list[Array | None]:
        return [*[None] * self.wave_count, *self.per_mode(self._total_lag)]

    def amplitudes(self, rows: list[Array]) -> list[Array]:
        lags = self.per_mode(self._lags)
        for row in rows[:-1]:
            row += self.layout.spread(lags.pop(0)) * rows[-1]  # popping frees a large array
        return rows[:-1]
