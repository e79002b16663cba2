"""The terms of `terms`, on lanes of any width. Every path calls them between its transforms."""

from typing import Any

from nlsw.solver.kernels.lanes import (
    conjugate,
    density,
    fetch,
    fetch_real,
    larger,
    put,
    scaled,
    times_i,
)
from nlsw.solver.kernels.options import implements, inlined
from nlsw.solver.kernels.sincos import turn_minus_one
from nlsw.solver.kernels.terms import Hold, Power, Product, Rotation


def evaluate(term: Any, psi: Any, point: int, peak: Any, weight: float, cubic: bool) -> Any:
    """The term at the points from number `point` on, and the running largest |ψ|²."""


def is_cubic(term: Any) -> Any:
    """Whether `evaluate` may skip powers and the potential. Pass that on as a constant."""


@inlined
def _factor(term: Any, square: Any, point: int, strength: float, size: float, cubic: bool) -> Any:
    factor = scaled(square, strength)
    if not cubic:
        for _ in range(term.p - 1):
            factor = scaled(factor, square)
        if len(term.potential):
            factor = factor + scaled(fetch_real(term.potential, point, square), size)
    return factor


@implements(evaluate, Power)
def _power(term: Power, psi: Any, point: int, peak: Any, weight: float, cubic: bool) -> Any:
    square = density(psi)
    factor = _factor(term, square, point, weight * term.strength, weight * term.scale, cubic)
    return scaled(psi, factor), larger(peak, square)


@implements(evaluate, Rotation)
def _rotation(term: Rotation, psi: Any, point: int, peak: Any, weight: float, cubic: bool) -> Any:
    square, time = density(psi), -weight * term.tau
    phase = _factor(term, square, point, time * term.coupling, time, cubic)
    return turn_minus_one(phase) * scaled(psi, term.scale), larger(peak, square)


@implements(evaluate, Product)
def _product(term: Product, psi: Any, point: int, peak: Any, weight: float, cubic: bool) -> Any:
    u = fetch(term.held, 2 * point, psi)
    square = density(u)
    quintic = scaled(u, scaled(scaled(square, square), weight * term.angle / 2))
    return scaled(times_i(u * u * conjugate(psi)) + quintic, -term.angle * term.scale), peak


@implements(evaluate, Hold)
def _hold(term: Hold, psi: Any, point: int, peak: Any, weight: float, cubic: bool) -> Any:
    put(term.held, 2 * point, psi)
    return psi, larger(peak, density(psi))


@implements(is_cubic, Power)
def _is_cubic(term: Power) -> bool:
    return term.p == 1 and len(term.potential) == 0


for _other in Rotation, Product, Hold:
    implements(is_cubic, _other)(lambda term: False)
