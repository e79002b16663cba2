"""Low-regularity integrators for the periodic cubic Schrödinger equation.

With E = exp(iτκΔ) and the φ functions at −2iτκΔ:

    lri1 (Ostermann and Schratz):  u ← E[u − iτg u² φ₁ū]
    lri2 (Bruned and Schratz):     u ← E[u − iτg u² φ₂ū − (τg)²/2 |u|⁴u] − iτg (Eu)² (φ₁ − φ₂)Eū

A multiplier m that is even in μ has m ū = conj(m̄ u), so the table holds the conjugates.
"""

from typing import Any

import numpy as np

from nlsw.solver.compiled import CompiledMethod
from nlsw.solver.grid import Array
from nlsw.solver.kernels import Kernel, coefficient, force, give, hold, load, mul_add, store, take
from nlsw.solver.kernels.terms import Product, Term
from nlsw.solver.phi import expm1, phi
from nlsw.solver.problem import Problem
from nlsw.solver.waves import Waves

U = 0
TURN, INSIDE, OUTSIDE = range(3)


@Kernel
def _loop(plan: Any, state: Array, table: Array, steps: int) -> float:
    second_order, peak = table.shape[1] > OUTSIDE, 0.0
    for _ in range(steps):
        # The product inside E comes first; lri2 then adds the one outside, kept in row U + 1.
        for product in range(1 + second_order):
            for i in range(plan.first, plan.last):
                give(plan, i, load(plan, state, i, U + product))
            largest = hold(plan)
            peak = peak if product else max(peak, largest)
            for i in range(plan.first, plan.last):
                u = load(plan, state, i, U + product)
                give(plan, i, coefficient(plan, table, i, INSIDE + product) * u)
            force(plan, 1.0 if second_order and product == 0 else 0.0)
            for i in range(plan.first, plan.last):
                before, turn = load(plan, state, i, U), coefficient(plan, table, i, TURN)
                u = before + take(plan, i)
                if product == 0:
                    u = mul_add(turn, u, u)
                    if second_order:
                        store(plan, state, i, U + 1, mul_add(turn, before, before))
                store(plan, state, i, U, u)
    return peak


class Lri1(CompiledMethod):
    order = 1
    transforms = 3
    loop = _loop
    smooth = False

    @classmethod
    def objection(cls, problem: Problem) -> str:
        needs = {
            "the equation nls": problem.equation == "nls",
            "p = 1": problem.p == 1,
            "a periodic boundary": problem.boundary == "periodic",
            "a problem without a potential": problem.potential is None,
        }
        missing = [need for need, met in needs.items() if not met]
        return f"needs {' and '.join(missing)}" if missing else ""

    def term(self) -> Term:
        return Product.of(self.system, self.layout, self.tau)

    def coefficients(self, waves: Waves) -> list[Array]:
        return [*expm1(self.z(waves)), *phi(1, 2 * self.z(waves))]

    def rows(self, amplitudes: list[Array], psi: Array, psi_t: Array) -> list[Array]:
        return amplitudes


class Lri2(Lri1):
    order = 2
    transforms = 6

    def coefficients(self, waves: Waves) -> list[Array]:
        z = self.z(waves)[0]
        # The last row acts on Eu, and conj(Eū) = E⁻²(Eu).
        return [expm1(z), phi(2, 2 * z), (phi(1, 2 * z) - phi(2, 2 * z)) * np.exp(-2 * z)]

    def rows(self, amplitudes: list[Array], psi: Array, psi_t: Array) -> list[Array]:
        return [*amplitudes, np.zeros(psi.shape)]
