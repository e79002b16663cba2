"""The loop primitives for any grid, on rocket-fft's transforms."""

from typing import Any

import rocket_fft
from numba import types

from nlsw.solver.grid import Array
from nlsw.solver.kernels import primitives
from nlsw.solver.kernels.options import implements
from nlsw.solver.kernels.plans import LibraryPlan


@implements(primitives.transform, LibraryPlan)
def _transform(plan: LibraryPlan, forward: bool) -> None:
    if plan.sine:
        rocket_fft.dst(plan.parts, plan.parts, plan.axes, 1, 1.0, False, plan.threads)
    else:
        rocket_fft.c2c(plan.unknowns, plan.unknowns, plan.axes, forward, 1.0, plan.threads)


@implements(primitives.force, LibraryPlan)
def _force(plan: LibraryPlan) -> float:
    primitives.transform(plan, False)
    peak = 0.0
    for j in range(len(plan.work)):
        psi = plan.work[j]
        density = psi.real * psi.real + psi.imag * psi.imag
        peak = max(peak, density)
        factor = plan.strength * density
        for _ in range(plan.p - 1):
            factor *= density
        plan.work[j] = complex(factor * psi.real, factor * psi.imag)
    primitives.transform(plan, True)
    return peak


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
