"""The fourth-order exponential Runge–Kutta method of Cox and Matthews.

With z = iβ^±τ, g = τ × gain and Q = g φ₁(z/2)/2:

    a = e^(z/2) W + Q F(W),    b = e^(z/2) W + Q F(a),    c = e^(z/2) a + Q (2 F(b) − F(W)),
    W ← e^z W + g [(φ₁ − 3φ₂ + 4φ₃) F(W) + (2φ₂ − 4φ₃) (F(a) + F(b)) + (4φ₃ − φ₂) F(c)].

F depends on W⁺ + W⁻ alone, so the loop forms only that sum of each stage.
"""

from typing import Any

import numpy as np

from nlsw.solver.compiled import CompiledMethod
from nlsw.solver.grid import Array
from nlsw.solver.kernels import Kernel, coefficient, force, give, load, mul_add, store, take
from nlsw.solver.phi import expm1, phi

# BASE holds stage b without its force, and BASE + 1 stage c.
PLUS, MINUS, BASE = range(3)
HALF, TURN, FIRST, MIDDLE, LAST, INTO_STAGE, CARRY = 0, 2, 4, 6, 8, 10, 13


@Kernel
def _loop(plan: Any, state: Array, table: Array, steps: int) -> float:
    for i in range(plan.first, plan.last):
        give(plan, i, load(plan, state, i, PLUS) + load(plan, state, i, MINUS))
    peak = 0.0
    for _ in range(steps):
        peak = max(peak, force(plan))
        for i in range(plan.first, plan.last):
            f = take(plan, i)
            plus, minus = load(plan, state, i, PLUS), load(plan, state, i, MINUS)
            half = coefficient(plan, table, i, HALF + PLUS) * plus
            half = mul_add(coefficient(plan, table, i, HALF + MINUS), minus, half)
            give(plan, i, mul_add(coefficient(plan, table, i, INTO_STAGE), f, half))
            store(plan, state, i, BASE, half)
            driven = coefficient(plan, table, i, FIRST + PLUS) * f
            plus = plus + mul_add(coefficient(plan, table, i, TURN + PLUS), plus, driven)
            driven = coefficient(plan, table, i, FIRST + MINUS) * f
            minus = minus + mul_add(coefficient(plan, table, i, TURN + MINUS), minus, driven)
            store(plan, state, i, PLUS, plus)
            store(plan, state, i, MINUS, minus)
            whole = mul_add(coefficient(plan, table, i, CARRY), f, plus + minus)
            store(plan, state, i, BASE + 1, whole)
        for stage in range(3):
            force(plan)
            weight = MIDDLE if stage < 2 else LAST
            for i in range(plan.first, plan.last):
                f = take(plan, i)
                plus, minus = load(plan, state, i, PLUS), load(plan, state, i, MINUS)
                plus = mul_add(coefficient(plan, table, i, weight + PLUS), f, plus)
                minus = mul_add(coefficient(plan, table, i, weight + MINUS), f, minus)
                store(plan, state, i, PLUS, plus)
                store(plan, state, i, MINUS, minus)
                if stage < 2:
                    into = coefficient(plan, table, i, INTO_STAGE + 1 + stage)
                    psi_hat = mul_add(into, f, load(plan, state, i, BASE + stage))
                else:
                    psi_hat = plus + minus
                give(plan, i, psi_hat)
    return peak


class Etdrk4(CompiledMethod):
    order = 4
    transforms = 8
    loop = _loop

    def coefficients(self) -> list[Array]:
        z, gain = self.z, self.tau * self.waves.gain
        phi1, phi2, phi3 = (gain * phi(k, z) for k in (1, 2, 3))
        first, q = phi1 - 3 * phi2 + 4 * phi3, gain * phi(1, z / 2) / 2
        into = q.sum(axis=0)
        # Stage c is built on the updated W, so the share of F(W) in that update is taken out.
        carry = (expm1(z / 2) * q - first).sum(axis=0)
        per_wave = [np.exp(z / 2), expm1(z), first, 2 * phi2 - 4 * phi3, 4 * phi3 - phi2]
        return [*np.concatenate(per_wave), into, into, 2 * into, carry]

    def rows(self, amplitudes: Array, psi: Array, psi_t: Array) -> list[Array]:
        empty = np.zeros(psi.shape)
        return [*amplitudes, empty, empty]

    def amplitudes(self, rows: Array) -> Array:
        return rows
