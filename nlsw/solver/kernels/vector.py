"""The loop primitives for periodic grids of 2^k points, on explicit vectors.

The forward transform decimates in frequency and the backward one in time, and neither reorders
its output: the nonlinearity is pointwise and the tables are stored permuted. The outermost
passes are fused with the nonlinearity, and the last 16 points are transformed in registers on
their way to and from the method's update.
"""

from typing import Any

import numpy as np

from nlsw.solver.grid import Array
from nlsw.solver.kernels import primitives
from nlsw.solver.kernels.barrier import wait_for_all
from nlsw.solver.kernels.lanes import (
    WIDTH,
    columns_backward,
    columns_forward,
    conjugate,
    largest,
    reader,
    scaled,
    times_i,
    transposed,
    writer,
)
from nlsw.solver.kernels.options import implements, inlined, pasted
from nlsw.solver.kernels.plans import BLOCK, VectorPlan
from nlsw.solver.kernels.pointwise import evaluate, is_cubic
from nlsw.solver.kernels.terms import Hold

ROW = 2 * BLOCK  # doubles in a block
read, read_block, write = reader(WIDTH, BLOCK), reader(BLOCK, BLOCK), writer(BLOCK)


@inlined
def _butterfly(a: Any, b: Any, c: Any, d: Any) -> Any:
    even, odd, near, across = a + c, b + d, a - c, times_i(b - d)
    return even + odd, near - across, even - odd, near + across


@inlined
def _forward(x: Any, w: Any) -> Any:
    a, b, c, d = _butterfly(x[0], x[1], x[2], x[3])
    return a, b * w[0], c * w[1], d * w[2]


@inlined
def _backward(x: Any, w: Any) -> Any:
    a, d, c, b = _butterfly(
        x[0], x[1] * conjugate(w[0]), x[2] * conjugate(w[1]), x[3] * conjugate(w[2])
    )
    return a, b, c, d


@inlined
def _gather(work: Array, at: int, gap: int) -> Any:
    return read(work, at), read(work, at + gap), read(work, at + 2 * gap), read(work, at + 3 * gap)


@inlined
def _scatter(work: Array, at: int, gap: int, x: Any) -> None:
    write(work, at, x[0])
    write(work, at + gap, x[1])
    write(work, at + 2 * gap, x[2])
    write(work, at + 3 * gap, x[3])


@inlined
def _twiddles(plan: VectorPlan, at: int) -> Any:
    return read(plan.twiddles, at), read(plan.twiddles, at + ROW), read(plan.twiddles, at + 2 * ROW)


@inlined
def _geometry(plan: VectorPlan, number: int) -> Any:
    return plan.passes[number, 1], plan.passes[number, 2], plan.passes[number, 3]


@inlined
def _locate(geometry: Any, radix: int, butterfly: int) -> Any:
    """Where a butterfly starts, how far apart its legs are, and where its twiddles start."""
    span, twiddles, shift = geometry
    j = butterfly & (span - 1)
    return ROW * (radix * (butterfly - j) + j), ROW * span, 3 * ROW * (twiddles + (j >> shift))


@inlined
def _pass(plan: VectorPlan, number: int, forward: bool) -> None:
    work, geometry = plan.work, _geometry(plan, number)
    if plan.passes[number, 0] == 4:
        for butterfly in range(plan.first >> 2, plan.last >> 2):
            at, gap, twiddle = _locate(geometry, 4, butterfly)
            for lane in range(0, BLOCK, WIDTH):
                x, w = _gather(work, at + lane, gap), _twiddles(plan, twiddle + lane)
                _scatter(work, at + lane, gap, _forward(x, w) if forward else _backward(x, w))
    else:
        for butterfly in range(plan.first >> 1, plan.last >> 1):
            at, gap, twiddle = _locate(geometry, 2, butterfly)
            for lane in range(0, BLOCK, WIDTH):
                turn = read(plan.twiddles, twiddle + lane)
                a, b = read(work, at + lane), read(work, at + lane + gap)
                b = b if forward else b * conjugate(turn)
                write(work, at + lane, a + b)
                write(work, at + lane + gap, (a - b) * turn if forward else a - b)
    wait_for_all(plan.arrivals, plan.threads)


@inlined
def _through_space(plan: VectorPlan, term: Any, weight: float, cubic: Any) -> float:
    """The outermost backward pass, the term and the outermost forward pass."""
    work, radix = plan.work, plan.passes[0, 0]
    geometry, peak = _geometry(plan, 0), scaled(read(plan.twiddles, 0), 0.0)
    for butterfly in range(plan.first >> (radix >> 1), plan.last >> (radix >> 1)):
        start, gap, twiddle = _locate(geometry, radix, butterfly)
        for lane in range(0, BLOCK, WIDTH):
            at, point, apart = start + lane, (start >> 1) + lane, gap >> 1
            if radix == 4:
                w = _twiddles(plan, twiddle + lane)
                a, b, c, d = _backward(_gather(work, at, gap), w)
                a, peak = evaluate(term, a, point, peak, weight, cubic)
                b, peak = evaluate(term, b, point + apart, peak, weight, cubic)
                c, peak = evaluate(term, c, point + 2 * apart, peak, weight, cubic)
                d, peak = evaluate(term, d, point + 3 * apart, peak, weight, cubic)
                _scatter(work, at, gap, _forward((a, b, c, d), w))
            elif radix == 2:
                turn = read(plan.twiddles, twiddle + lane)
                even, odd = read(work, at), read(work, at + gap) * conjugate(turn)
                a, peak = evaluate(term, even + odd, point, peak, weight, cubic)
                b, peak = evaluate(term, even - odd, point + apart, peak, weight, cubic)
                write(work, at, a + b)
                write(work, at + gap, (a - b) * turn)
            else:
                a, peak = evaluate(term, read(work, at), point, peak, weight, cubic)
                write(work, at, a)
    wait_for_all(plan.arrivals, plan.threads)
    return largest(peak)


@pasted
def _inner_backward(plan: VectorPlan) -> None:
    wait_for_all(plan.arrivals, plan.threads)
    for number in range(len(plan.passes) - 1, 0, -1):
        _pass(plan, number, False)


@implements(primitives.force, VectorPlan)
def _force(plan: VectorPlan, weight: float) -> float:
    _inner_backward(plan)
    # The compiler drops what a constant makes needless; numba would type each literal anew.
    if is_cubic(plan.term):
        peak = _through_space(plan, plan.term, weight, np.bool_(True))
    else:
        peak = _through_space(plan, plan.term, weight, np.bool_(False))
    for number in range(1, len(plan.passes)):
        _pass(plan, number, True)
    return peak


@implements(primitives.hold, VectorPlan)
def _hold(plan: VectorPlan) -> float:
    _inner_backward(plan)
    return _through_space(plan, Hold(plan.term.held), 0.0, False)


@implements(primitives.take, VectorPlan)
def _take(plan: VectorPlan, i: int) -> Any:
    rows = columns_forward(read_block(plan.work, ROW * i)) * read_block(plan.twiddles, 0)
    return columns_forward(transposed(rows))


@implements(primitives.give, VectorPlan)
def _give(plan: VectorPlan, i: int, psi_hat: Any) -> None:
    rows = transposed(columns_backward(psi_hat)) * conjugate(read_block(plan.twiddles, 0))
    write(plan.work, ROW * i, columns_backward(rows))


@implements(primitives.coefficient, VectorPlan)
def _coefficient(plan: VectorPlan, table: Array, i: int, row: int) -> Any:
    return read_block(table, ROW * (plan.table_index[i] * table.shape[1] + row))


@implements(primitives.load, VectorPlan)
def _load(plan: VectorPlan, state: Array, i: int, row: int) -> Any:
    return read_block(state, ROW * (i * state.shape[1] + row))


@implements(primitives.store, VectorPlan)
def _store(plan: VectorPlan, state: Array, i: int, row: int, value: Any) -> None:
    write(state, ROW * (i * state.shape[1] + row), value)
