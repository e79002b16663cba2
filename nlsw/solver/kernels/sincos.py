"""e^(iθ) − 1 on lanes, accurate to round-off for any θ."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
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
_SMALL = 0.5  # most kicks turn by less, and need no reduction
# Terms of each Taylor series, for round-off up to that angle and up to π/2
_FEW_TERMS, _TERMS = 7, 11


def _constant(like: Any, value: float) -> Any:
    return like.type([value] * like.type.count)


def _series(builder: Any, angle: Any, terms: int) -> Pair:
    """sin and cos − 1."""
    square, sums = builder.fmul(angle, angle), []
    for powers in range(3, 2 * terms, 2), range(2, 2 * terms + 1, 2):
        total, *others = (
            _constant(angle, (-1) ** (n // 2) / math.factorial(n)) for n in powers[::-1]
        )
        for coefficient in others:
            total = fused(builder, total, square, coefficient)
        sums.append(total)
    return fused(builder, builder.fmul(angle, square), sums[0], angle), builder.fmul(
        square, sums[1]
    )


def _reduced(builder: Any, angle: Any) -> Pair:
    """The sine and cosine of `angle`, up to a common sign."""
    rounder = _constant(angle, _ROUNDER)
    turns = builder.fsub(fused(builder, angle, _constant(angle, 1 / math.pi), rounder), rounder)
    for part in _PI:
        angle = fused(builder, turns, _constant(angle, -part), angle)
    sine, below_one = _series(builder, angle, _TERMS)
    return sine, builder.fadd(below_one, _constant(angle, 1.0))


@contextmanager
def _if_any_above(builder: Any, angle: Any, limit: float) -> Iterator[Any]:
    """A rare branch, which gets the mask of those lanes."""
    above = builder.fcmp_ordered(">", call(builder, "fabs", angle), _constant(angle, limit))
    lanes = builder.bitcast(above, ir.IntType(angle.type.count))
    with builder.if_then(builder.icmp_unsigned("!=", lanes, lanes.type(0)), likely=False):
        yield above


def _from_library(builder: Any, angle: Any, huge: Any, results: list[Any]) -> None:
    """Replace the `huge` lanes of the sine and cosine at `results`."""
    with (
        cgutils.for_range(builder, ir.IntType(32)(angle.type.count)) as lane,
        builder.if_then(builder.extract_element(huge, lane.index)),
    ):
        for name, result in zip(("sin", "cos"), results, strict=True):
            value = call(builder, name, builder.extract_element(angle, lane.index))
            builder.store(builder.insert_element(builder.load(result), value, lane.index), result)


def _any_angle(builder: Any, theta: Any) -> Pair:
    """sin θ = 2 sin(θ/2) cos(θ/2) and cos θ − 1 = −2 sin²(θ/2)."""
    half = builder.fmul(theta, _constant(theta, 0.5))
    results = [cgutils.alloca_once_value(builder, part) for part in _reduced(builder, half)]
    with _if_any_above(builder, half, _LARGEST_REDUCED) as huge:
        _from_library(builder, half, huge, results)
    sine, cosine = map(builder.load, results)
    twice = builder.fadd(sine, sine)
    return builder.fmul(twice, cosine), builder.fneg(builder.fmul(twice, sine))


@operation
def turn_minus_one(builder: Any, theta: Pair) -> Pair:
    """For the real parts θ. No lane's result depends on its neighbours."""
    small = _series(builder, theta[0], _FEW_TERMS)
    results = [cgutils.alloca_once_value(builder, part) for part in small]
    with _if_any_above(builder, theta[0], _SMALL) as large:
        for result, own, other in zip(results, small, _any_angle(builder, theta[0]), strict=True):
            builder.store(builder.select(large, other, own), result)
    return builder.load(results[1]), builder.load(results[0])
