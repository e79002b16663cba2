"""The loop primitives for any grid, on rocket-fft's transforms."""

from typing import Any

import rocket_fft
from numba import types

from nlsw.solver.grid import Array
from nlsw.solver.kernels import primitives
from nlsw.solver.kernels.lanes import density, largest, reader, writer
from nlsw.solver.kernels.options import implements, inlined
from nlsw.solver.kernels.plans import LibraryPlan
from nlsw.solver.kernels.pointwise import evaluate, is_cubic
from nlsw.solver.kernels.terms import Hold

read, write = reader(1, 1), writer(1)


@implements(primitives.transform, LibraryPlan)
def _transform(plan: LibraryPlan, forward: bool) -> None:
    if plan.sine:
        rocket_fft.dst(plan.parts, plan.parts, plan.axes, 1, 1.0, False, plan.threads)
    else:
        rocket_fft.c2c(plan.unknowns, plan.unknowns, plan.axes, forward, 1.0, plan.threads)


@inlined
def _at_points(plan: LibraryPlan, term: Any, weight: float, cubic: bool) -> float:
    peak = density(read(plan.work, 0))
    for j in range(len(plan.work)):
        value, peak = evaluate(term, read(plan.work, 2 * j), j, peak, weight, cubic)
        write(plan.work, 2 * j, value)
    return largest(peak)


@implements(primitives.force, LibraryPlan)
def _force(plan: LibraryPlan, weight: float) -> float:
    primitives.transform(plan, False)
    peak = _at_points(plan, plan.term, weight, is_cubic(plan.term))
    primitives.transform(plan, True)
    return peak


@implements(primitives.hold, LibraryPlan)
def _hold(plan: LibraryPlan) -> float:
    primitives.transform(plan, False)
    return _at_points(plan, Hold(plan.term.held), 0.0, False)


@implements(primitives.give, LibraryPlan)
def _give(plan: LibraryPlan, i: int, psi_hat: complex) -> None:
    plan.work[i] = psi_hat


@implements(primitives.take, LibraryPlan)
def _take(plan: LibraryPlan, i: int) -> Any:
    return plan.work[i]


@implements(primitives.load, LibraryPlan)
def _load(plan: LibraryPlan, state: Array, i: int, row: int) -> Any:
    return state[i, row, 0]


@implements(primitives.store, LibraryPlan)
def _store(plan: LibraryPlan, state: Array, i: int, row: int, value: complex) -> None:
    state[i, row, 0] = value


@implements(primitives.coefficient, LibraryPlan)
def _coefficient(plan: LibraryPlan, table: Array, i: int, row: int) -> Any:
    return table[plan.table_index[i], row, 0]


@implements(primitives.mul_add, types.Complex)
def _mul_add(a: complex, b: complex, c: complex) -> complex:
    return a * b + c
