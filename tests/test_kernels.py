from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nlsw
from nlsw.solver.kernels import plans
from nlsw.solver.problem import grid_of
from nlsw.solver.registry import BUILT_IN, misfit
from nlsw.solver.trajectory import March, Restart, Trajectory
from tests.support import finish, marched

SPECTRAL = st.sampled_from(["ewi-fp", "strang", "etdrk4"])
SHAPES = st.sampled_from(
    [(2**k,) for k in range(1, 13)] + [(2, 16), (8, 32), (32, 128), (4, 2, 16), (8, 16, 64)]
)


def random_problem(shape, seed, **options):
    random = np.random.default_rng(seed)
    psi0, psi1 = 0.3 * (random.normal(size=(2, *shape)) + 1j * random.normal(size=(2, *shape)))
    psi1 = None if options.get("equation") == "nls" else psi1
    return nlsw.Problem([(0, 3), (-1, 1), (2, 7)][: len(shape)], psi0, psi1, **options)


def suited(method, shape):
    return random_problem(shape, 1, equation="nls" if "lri" in method else "nlsw")


@settings(max_examples=120)
@given(SHAPES, SPECTRAL, st.integers(1, 4), st.floats(0.01, 3), st.booleans(), st.integers(0, 99))
def test_the_vector_path_agrees_with_the_library_path(shape, method, p, alpha, focusing, seed):
    problem = random_problem(shape, seed, alpha=alpha, p=p, focusing=focusing)
    run = {"eps": 0.7, "M": shape, "tau": 0.01, "t_end": 0.2, "method": method}
    assert plans.is_vectorised(grid_of(problem, shape))
    vector = nlsw.solve(problem, **run)
    with mock.patch.object(plans, "is_vectorised", return_value=False):
        library = nlsw.solve(problem, **run)
    for name in "psi", "psi_t":
        assert abs(vector[name] - library[name]).max() <= 1e-12 * abs(library[name]).max()
    assert vector.max_abs == pytest.approx(library.max_abs, rel=1e-12)


@settings(max_examples=60)
@given(st.sampled_from(list(BUILT_IN)), st.sampled_from([8, 12, 128]), st.sets(st.integers(0, 39)))
def test_pausing_observing_and_restarting_change_no_bit(method, m, pauses):
    problem = suited(method, (m,))
    path = Trajectory(problem, 0.5, grid_of(problem, (m,)), 0.05, method)
    march = March(path)
    for step in [*sorted(pauses), 40]:
        march.observe(Fraction(1, 3))
        march = March(path, Restart(march.step, march.state.copy(), march.vitals))
        finish(march, step)
    (psi, psi_t, vitals), (whole, whole_t, its_vitals) = (
        march.observe(),
        marched(path, 40).observe(),
    )
    assert (psi.tobytes(), psi_t.tobytes()) == (whole.tobytes(), whole_t.tobytes())
    assert (vitals.max_abs, vitals.energy) == (its_vitals.max_abs, its_vitals.energy)


@pytest.mark.parametrize("shape", [(256, 256), (32, 32, 64), (96, 96, 60)])
@pytest.mark.parametrize("method", ["ewi-fp", "etdrk4"])
def test_threads_change_no_bit(shape, method):
    problem = random_problem(shape, 0)
    assert plans.useful_threads(grid_of(problem, shape)) > 1
    one, three = (
        nlsw.solve(problem, eps=1, M=shape, tau=0.01, t_end=0.02, method=method, threads=n)
        for n in (1, 3)
    )
    assert one.psi.values.tobytes() == three.psi.values.tobytes()
    assert one.max_abs == three.max_abs


@pytest.mark.parametrize("shape", [(4,), (14,), (128,), (8, 32), (6, 10), (4, 8, 64)])
@pytest.mark.parametrize("method", BUILT_IN)
def test_sampled_modes_are_those_of_the_fields_and_change_no_bit(shape, method):
    problem, steps = suited(method, shape), [0, 1, 4, 4, 9]
    if misfit(method, problem):
        return
    path = Trajectory(problem, 0.5, grid_of(problem, shape), 0.01, method)
    march, plain = March(path), March(path)
    for step, modes in zip(steps, march.modes_at(steps), strict=True):
        finish(plain, step)
        assert modes.tobytes() == plain.modes().tobytes()
        for beyond in Fraction(0), Fraction(1, 3):
            assert (
                abs(plain.modes(beyond) - path.grid.forward(plain.observe(beyond)[0])).max() < 1e-14
            )
    assert (march.state.tobytes(), march.step) == (plain.state.tobytes(), 9)
    assert march.vitals.max_abs == plain.vitals.max_abs


@pytest.mark.parametrize("shape", [(8,), (14,), (4, 16)])
@pytest.mark.parametrize("method", ["ewi-fp", "strang", "etdrk4"])
@pytest.mark.parametrize("equation", ["nlsw", "nls"])
def test_a_sample_between_steps_is_a_step_of_etdrk4_whatever_its_company(shape, method, equation):
    problem = random_problem(shape, 2, equation=equation, potential="cos(x)")
    path = Trajectory(problem, 0.9, grid_of(problem, shape), 0.01, method)
    positions, single = [0.5, 1, 1.25, 1.75, 3.001, 6.999, 7], March(path)
    for position, modes in zip(positions, March(path).modes_at(positions), strict=True):
        assert modes.tobytes() == single.modes_at([position]).tobytes()
        side = BUILT_IN["etdrk4"](single.system, position % 1 * path.tau)
        psi, _ = side.fields(side.advance(side.start(*single.observe()[:2]), 1)[0])
        assert abs(modes - path.grid.forward(psi)).max() < 1e-14
