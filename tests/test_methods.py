"""Every registered method, against what it claims."""

import numpy as np
import pytest
from pytest import approx

import nlsw
from nlsw.solver.registry import BUILT_IN, fitting_methods
from tests import independent
from tests.support import analyse, h1, orders, paper_problem, study_text, verdicts

FOR_NLSW = fitting_methods(paper_problem())


@pytest.mark.parametrize("method", FOR_NLSW)
@pytest.mark.parametrize("p", [1, 2])
def test_the_claimed_orders_are_measured_against_an_independent_solution(method, p):
    claims, truth = BUILT_IN[method], independent.runge_kutta(64, 1, 0.8, 0.5, p)

    def error(m, tau):
        state = nlsw.solve(
            paper_problem(alpha=0.5, p=p), eps=0.8, M=m, tau=tau, t_end=1, method=method
        )
        fields = state.psi.values, state.psi_t.values
        shared = min(m, 64)
        return [
            h1(u[:: m // shared] - v[:: 64 // shared]) for u, v in zip(fields, truth, strict=True)
        ]

    in_time = [error(8192 if claims.space_order else 64, tau) for tau in (0.01, 0.005)]
    assert orders(in_time) == approx(claims.order, abs=0.06)
    if claims.space_order:
        assert orders([error(m, 1e-4) for m in (256, 512)]) == approx(claims.space_order, abs=0.06)
    else:
        assert orders([error(m, 1e-4) for m in (16, 32)]).min() > 6


@pytest.mark.parametrize("method", FOR_NLSW)
def test_the_claimed_order_in_eps_is_met(method):
    sweep = f"method: {method}, eps: 2^-(2:6), beta: [0, 1], M: 32, tau: [0.04, 0.02, 0.01]"
    found, _ = analyse(study_text(sweep))
    assert verdicts(found, "eps") in (["sharp", "sharp"], ["sharp", "holds"])


@pytest.mark.parametrize(
    ("eps", "table"), [(1 / 4, (9.61e-4, 3.55e-5, 6.77e-8)), (1 / 16, (1.00e-3, 2.53e-6, 8.19e-8))]
)
def test_the_independently_computed_table_of_integrators(eps, table):
    def solve(method, tau):
        return nlsw.solve(
            paper_problem(), eps=eps, M=128, tau=tau, t_end=eps**-2, method=method
        ).psi.values

    truth = solve("etdrk4", 0.0025)
    errors = [h1(solve(method, 0.05) - truth) for method in ("ewi-fp", "strang", "etdrk4")]
    assert errors == approx(table, rel=0.01)


@pytest.mark.parametrize("options", [{}, {"p": 3, "alpha": 0.01}, {"focusing": True, "alpha": 0.1}])
def test_cnfd_conserves_its_discrete_mass_and_energy(options):
    problem, tau, eps = paper_problem(**options), 1 / 16, 0.5
    alpha, p, h, sign = problem.alpha, problem.p, np.pi / 16, -1 if problem.focusing else 1

    def invariants(step):
        now, after = (
            nlsw.solve(problem, eps=eps, M=32, tau=tau, t_end=n * tau, method="cnfd")
            for n in (step, step + 1)
        )
        a, b = now.psi.values, after.psi.values
        mass = (abs(a) ** 2 + abs(b) ** 2) / 2 - 2 * alpha / tau * (a.conj() * b).imag
        energy = alpha * abs((b - a) / tau) ** 2
        for u in a, b:
            potential = sign * eps ** (2 * p) * abs(u) ** (2 * p + 2) / (p + 1)
            energy += (abs((np.roll(u, -1) - u) / h) ** 2 + potential) / 2
        assert (now.mass, now.energy) == approx((h * mass.sum(), h * energy.sum()), rel=1e-12)
        return now.mass, now.energy

    assert invariants(500) == approx(invariants(0), rel=1e-12)
