"""e^(iθ) − 1 on lanes, accurate to round-off for any θ."""

import math
from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from nlsw.solver.kernels.lanes import Pair, call, fused, operation

# π in three parts. The first two have 30 bits, so their products with a whole number below 2^23
# are exact, with or without a fused multiply-add.
_PI = [
    float.fromhex(part)
    for part in ("0x1.921fb548p+1", "-0x1.de973dc8p-30", "-0x1.9d9cceba3f91fp-61")
]
_LARGEST_REDUCED = 2.0**24
_ROUNDER = 1.5 * 2.0**52  # adding and subtracting it rounds to a whole number
_TERMS = 11  # of each Taylor series, for round-off on [−π/2, π/2]


def _constant(like: Any, value: float) -> Any:
    return like.type([value] * like.type.count)


def _series(builder: Any, square: Any, coefficients: Iterable[float]) -> Any:
    last, *others = reversed([_constant(square, value) for value in coefficients])
    for coefficient in others:
        last = fused(builder, last, square, coefficient)
    return last


def _reduced(builder: Any, angle: Any) -> Pair:
    """The sine and cosine of `angle`, up to a common sign."""
    rounder = _constant(angle, _ROUNDER)
    turns = builder.fsub(fused(builder, angle, _constant(angle, 1 / math.pi), rounder), rounder)
    for part in _PI:
        angle = fused(builder, turns, _constant(angle, -part), angle)
    square = builder.fmul(angle, angle)
    odd = _series(
        builder, square, ((-1) ** k / math.factorial(2 * k + 1) for k in range(1, _TERMS))
    )
    even = _series(builder, square, ((-1) ** k / math.factorial(2 * k) for k in range(_TERMS)))
    return fused(builder, builder.fmul(angle, square), odd, angle), even


def _from_library(builder: Any, angle: Any, huge: Any, results: list[Any]) -> None:
    """Replace the `huge` lanes of the sine and cosine at `results`."""
    with (
        cgutils.for_range(builder, ir.IntType(32)(angle.type.count)) as lane,
        builder.if_then(builder.extract_element(huge, lane.index)),
    ):
        for name, result in zip(("sin", "cos"), results, strict=True):
            value = call(builder, name, builder.extract_element(angle, lane.index))
            builder.store(builder.insert_element(builder.load(result), value, lane.index), result)


@operation()
def turn_minus_one(builder: Any, theta: Pair) -> Pair:
    """e^(iθ) − 1 = 2 sin(θ/2) (−sin(θ/2) + i cos(θ/2)), for the real parts θ."""
    half = builder.fmul(theta[0], _constant(theta[0], 0.5))
    results = [cgutils.alloca_once_value(builder, part) for part in _reduced(builder, half)]
    huge = builder.fcmp_ordered(">", call(builder, "fabs", half), _constant(half, _LARGEST_REDUCED))
    lanes = builder.bitcast(huge, ir.IntType(half.type.count))
    with builder.if_then(builder.icmp_unsigned("!=", lanes, lanes.type(0)), likely=False):
        _from_library(builder, half, huge, results)
    sine, cosine = map(builder.load, results)
    twice = builder.fadd(sine, sine)
    return builder.fneg(builder.fmul(twice, sine)), builder.fmul(twice, cosine)
