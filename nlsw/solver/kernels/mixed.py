"""The loop primitives for sizes with the factors 2, 3 and 5, periodic or between walls.

A block holds up to eight modes of the last axis. Every axis is transformed a line of blocks at a
time, in a scratch array that stays in the cache. The lanes are neighbouring lines; for the last
axis they are evenly spaced modes, which a transform in registers combines. Between walls the
scratch array holds the odd extension. It is rebuilt from one half each time, so no even part can
grow out of round-off.

There is one direction of transform, which leaves its output permuted. Tables say where to find
mode k, or mode −k for the way back.
"""

from typing import Any

import numpy as np

from nlsw.solver.grid import Array
from nlsw.solver.kernels import primitives
from nlsw.solver.kernels.barrier import wait_for_all
from nlsw.solver.kernels.butterflies import across_eight, across_fewer, butterfly, mirrored
from nlsw.solver.kernels.lanes import WIDTH, conjugate, largest, reader, scaled, writer
from nlsw.solver.kernels.options import called, implements, inlined, pasted
from nlsw.solver.kernels.plans import (
    BACKWARD,
    BLOCKS,
    FIRST_PASS,
    FIRST_PLACE,
    FORWARD,
    LENGTH,
    NARROW,
    STRIDE,
    MixedPlan,
)
from nlsw.solver.kernels.pointwise import evaluate, is_cubic
from nlsw.solver.kernels.terms import Hold

ROW = 2 * NARROW  # doubles in a block
read, write = reader(NARROW, NARROW), writer(NARROW)


def _pass_of(radix: int) -> Any:
    turned, plain = (butterfly(radix, WIDTH, twiddled=flag) for flag in (True, False))

    @inlined
    def run(line: Array, length: int, span: int, twiddles: Array, first: int) -> None:
        at, gap = 0, ROW * span
        while at < ROW * length:
            for lane in range(0, NARROW, WIDTH):
                plain(line, at + lane, gap, twiddles, 0)
            for j in range(1, span):
                for lane in range(0, NARROW, WIDTH):
                    turned(line, at + ROW * j + lane, gap, twiddles, first + (radix - 1) * j)
            at += radix * gap

    return run


_twos, _threes, _fours, _fives, _eights = map(_pass_of, (2, 3, 4, 5, 8))


@called
def _passes(line: Array, length: int, passes: Array, number: int, twiddles: Array) -> None:
    span = length
    while span > 1:
        radix, span, first = passes[number, 0], passes[number, 1], passes[number, 2]
        if radix == 8:
            _eights(line, length, span, twiddles, first)
        elif radix == 5:
            _fives(line, length, span, twiddles, first)
        elif radix == 4:
            _fours(line, length, span, twiddles, first)
        elif radix == 3:
            _threes(line, length, span, twiddles, first)
        else:
            _twos(line, length, span, twiddles, first)
        number += 1


@pasted
def _transform(plan: MixedPlan, line: Array, axis: int) -> None:
    _passes(line, plan.axes[axis, LENGTH], plan.passes, plan.axes[axis, FIRST_PASS], plan.twiddles)


@pasted
def _share(plan: MixedPlan, count: int) -> Any:
    if plan.threads == 1:
        return 0, count
    return plan.rank * count // plan.threads, (plan.rank + 1) * count // plan.threads


@called
def _along(plan: MixedPlan, axis: int, direction: int) -> None:
    """Transform along an axis other than the last."""
    work, line, places = plan.work, plan.line, plan.places
    points, length = plan.axes[axis, BLOCKS], plan.axes[axis, LENGTH]
    stride, first_place = plan.axes[axis, STRIDE], plan.axes[axis, FIRST_PLACE]
    first, last = _share(plan, len(work) // points)
    for column in range(first, last):
        start = ROW * (column + column // stride * stride * (points - 1))
        for j in range(points):
            value = read(work, start + ROW * stride * j)
            write(line, ROW * j, value)
            if plan.sine:  # both walls get the value of the left one, which is 0
                write(line, ROW * (length - j if j else points), scaled(value, -1.0))
        _transform(plan, line, axis)
        for k in range(np.int64(plan.sine), points):
            write(work, start + ROW * stride * k, read(line, places[first_place + k, direction]))
    wait_for_all(plan.arrivals, plan.threads)


@inlined
def _across_lanes(lanes: int, matrix: Array, x: Any) -> Any:
    """The backward and the forward transform of the lanes in use."""
    if lanes < NARROW:
        return across_fewer(x, matrix)
    backward = across_eight(x)
    return backward, mirrored(backward)


@inlined
def _through_space(plan: MixedPlan, term: Any, weight: float, back: bool) -> float:
    """Along each line of the last axis: to the points, the term, and `back` to the modes."""
    work, line, other, places = plan.work, plan.line, plan.other_line, plan.places
    axis, peak = len(plan.axes) - 1, scaled(read(plan.matrix, 0), 0.0)
    kept, length = plan.axes[axis, BLOCKS], plan.axes[axis, LENGTH]
    first_place, cubic = plan.axes[axis, FIRST_PLACE], is_cubic(term)
    first, last = _share(plan, plan.lines)
    for number in range(first, last):
        start = ROW * kept * number
        for r in range(kept):
            value, opposite = _across_lanes(plan.lanes, plan.matrix, read(work, start + ROW * r))
            turn = read(plan.lane_turns, ROW * r)
            value = value * turn
            if plan.sine:
                opposite = opposite * conjugate(turn)
                if r == 0 or 2 * r == length:
                    value = scaled(value - opposite, 0.5)
                else:
                    write(line, ROW * (length - r), scaled(opposite, -1.0))
            write(line, ROW * r, value)
        _transform(plan, line, axis)
        for j in range(length):
            psi, point = (
                read(line, places[first_place + j, BACKWARD]),
                NARROW * (length * number + j),
            )
            value, peak = evaluate(term, psi, point, peak, weight, cubic)
            write(other, ROW * j, value)
        if not back:
            continue
        _transform(plan, other, axis)
        for r in range(kept):
            turn = conjugate(read(plan.lane_turns, ROW * r))
            value = read(other, places[first_place + r, FORWARD]) * turn
            write(work, start + ROW * r, _across_lanes(plan.lanes, plan.matrix, value)[1])
    wait_for_all(plan.arrivals, plan.threads)
    return largest(peak)


@pasted
def _leading_backward(plan: MixedPlan) -> None:
    wait_for_all(plan.arrivals, plan.threads)
    for axis in range(len(plan.axes) - 1):
        _along(plan, axis, np.int64(BACKWARD))


@implements(primitives.force, MixedPlan)
def _force(plan: MixedPlan, weight: float) -> float:
    _leading_backward(plan)
    peak = _through_space(plan, plan.term, weight, True)
    for axis in range(len(plan.axes) - 2, -1, -1):
        _along(plan, axis, np.int64(FORWARD))
    return peak


@implements(primitives.hold, MixedPlan)
def _hold(plan: MixedPlan) -> float:
    _leading_backward(plan)
    return _through_space(plan, Hold(plan.term.held), 0.0, False)


@implements(primitives.take, MixedPlan)
def _take(plan: MixedPlan, i: int) -> Any:
    return read(plan.work, ROW * i)


@implements(primitives.give, MixedPlan)
def _give(plan: MixedPlan, i: int, psi_hat: Any) -> None:
    write(plan.work, ROW * i, psi_hat)


@implements(primitives.coefficient, MixedPlan)
def _coefficient(plan: MixedPlan, table: Array, i: int, row: int) -> Any:
    return read(table, ROW * (plan.table_index[i] * table.shape[1] + row))


@implements(primitives.load, MixedPlan)
def _load(plan: MixedPlan, state: Array, i: int, row: int) -> Any:
    return read(state, ROW * (i * state.shape[1] + row))


@implements(primitives.store, MixedPlan)
def _store(plan: MixedPlan, state: Array, i: int, row: int, value: Any) -> None:
    write(state, ROW * (i * state.shape[1] + row), value)
