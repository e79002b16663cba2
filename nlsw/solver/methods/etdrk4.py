"""The fourth-order exponential Runge–Kutta method of Cox and Matthews.

With z = iτ × frequency, g = τ × gain and Q = g φ₁(z/2)/2:

    a = e^(z/2) W + Q F(W),    b = e^(z/2) W + Q F(a),    c = e^(z/2) a + Q (2 F(b) − F(W)),
    W ← e^z W + g [(φ₁ − 3φ₂ + 4φ₃) F(W) + (2φ₂ − 4φ₃) (F(a) + F(b)) + (4φ₃ − φ₂) F(c)].

F depends on the sum of the waves alone, so the loop forms only that sum of each stage.
"""

from typing import Any

import numpy as np

from nlsw.solver.compiled import CompiledMethod
from nlsw.solver.grid import Array
from nlsw.solver.kernels import Kernel, coefficient, force, give, load, mul_add, store, take
from nlsw.solver.phi import expm1, phi
from nlsw.solver.waves import Waves

PLUS, MINUS = range(2)
INTO_STAGE, CARRY, HALF, TURN, FIRST, MIDDLE, LAST = range(7)
NEXT = 5  # from a row of the table to the same row for the second wave


@Kernel
def _loop(plan: Any, state: Array, table: Array, steps: int) -> float:
    # The row `base` holds stage b without its force, and the next row stage c.
    two, base = plan.waves == 2, plan.waves
    for i in range(plan.first, plan.last):
        plus = load(plan, state, i, PLUS)
        give(plan, i, plus + load(plan, state, i, MINUS) if two else plus)
    peak = 0.0
    for _ in range(steps):
        for stage in range(4):
            largest = force(plan, 1.0)
            if stage == 0:
                peak = max(peak, largest)
                for i in range(plan.first, plan.last):
                    f, total = take(plan, i), load(plan, state, i, PLUS)
                    half = coefficient(plan, table, i, HALF) * total
                    driven = coefficient(plan, table, i, FIRST) * f
                    total = total + mul_add(coefficient(plan, table, i, TURN), total, driven)
                    store(plan, state, i, PLUS, total)
                    if two:
                        minus = load(plan, state, i, MINUS)
                        half = mul_add(coefficient(plan, table, i, HALF + NEXT), minus, half)
                        turn = coefficient(plan, table, i, TURN + NEXT)
                        driven = coefficient(plan, table, i, FIRST + NEXT) * f
                        minus = minus + mul_add(turn, minus, driven)
                        store(plan, state, i, MINUS, minus)
                        total = total + minus
                    give(plan, i, mul_add(coefficient(plan, table, i, INTO_STAGE), f, half))
                    store(plan, state, i, base, half)
                    whole = mul_add(coefficient(plan, table, i, CARRY), f, total)
                    store(plan, state, i, base + 1, whole)
                continue
            weight = MIDDLE if stage < 3 else LAST
            for i in range(plan.first, plan.last):
                f, total = take(plan, i), load(plan, state, i, PLUS)
                total = mul_add(coefficient(plan, table, i, weight), f, total)
                store(plan, state, i, PLUS, total)
                if two:
                    minus = load(plan, state, i, MINUS)
                    minus = mul_add(coefficient(plan, table, i, weight + NEXT), f, minus)
                    store(plan, state, i, MINUS, minus)
                    total = total + minus
                if stage < 3:
                    into = coefficient(plan, table, i, INTO_STAGE)
                    f = f + f if stage == 2 else f
                    total = mul_add(into, f, load(plan, state, i, base + stage - 1))
                give(plan, i, total)
    return peak


class Etdrk4(CompiledMethod):
    order = 4
    transforms = 8
    loop = _loop

    def coefficients(self, waves: Waves) -> list[Array]:
        z, gain = self.z(waves), self.tau * waves.gain
        phi1, phi2, phi3 = (gain * phi(k, z) for k in (1, 2, 3))
        first, q = phi1 - 3 * phi2 + 4 * phi3, gain * phi(1, z / 2) / 2
        into = q.sum(axis=0)
        # Stage c is built on the updated W, so the share of F(W) in that update is taken out.
        carry = (expm1(z / 2) * q - first).sum(axis=0)
        per_wave = [np.exp(z / 2), expm1(z), first, 2 * phi2 - 4 * phi3, 4 * phi3 - phi2]
        by_wave = (row for wave in zip(*per_wave, strict=True) for row in wave)
        return [into, carry, *by_wave]

    def rows(self, amplitudes: list[Array], psi: Array, psi_t: Array) -> list[Array]:
        empty = np.zeros(psi.shape)
        return [*amplitudes, empty, empty]
