"""Small Fourier transforms, written straight into LLVM's language so that they compile quickly."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from nlsw.solver.kernels.lanes import Lanes, Pair, addresses, fused, operation, product, shuffle
from nlsw.solver.kernels.plans import NARROW, roots

_INDEX = ir.IntType(64)
# cos and sin of 2πj/n, correctly rounded
_ROOTS = {
    3: [(-0.5, 0.8660254037844386)],
    5: [(0.30901699437494745, 0.9510565162951535), (-0.8090169943749475, 0.5877852522924731)],
}


@dataclass
class _Value:
    """Complex lanes, whose arithmetic emits code."""

    builder: Any
    real: Any
    imag: Any

    def __add__(self, other: "_Value") -> "_Value":
        add = self.builder.fadd
        return _Value(self.builder, add(self.real, other.real), add(self.imag, other.imag))

    def __sub__(self, other: "_Value") -> "_Value":
        subtract = self.builder.fsub
        return _Value(
            self.builder, subtract(self.real, other.real), subtract(self.imag, other.imag)
        )

    def times_i(self) -> "_Value":
        return _Value(self.builder, self.builder.fneg(self.imag), self.real)

    def scaled(self, factor: Any, plus: "_Value | None" = None) -> "_Value":
        """`factor` × self + `plus`, for a real number or real lanes."""
        builder, kind = self.builder, self.real.type
        by = kind([factor] * kind.count) if isinstance(factor, float) else factor
        if plus is None:
            return _Value(builder, builder.fmul(self.real, by), builder.fmul(self.imag, by))
        real, imag = (
            fused(builder, self.real, by, plus.real),
            fused(builder, self.imag, by, plus.imag),
        )
        return _Value(builder, real, imag)


def _transformed(x: list[_Value]) -> list[_Value]:
    """Σ_j x_j e^(−2πijk/n), for n = 1, 2, 3, 4, 5 or 8."""
    n = len(x)
    if n % 2:
        return _transformed_odd(x)
    lower, upper = [], []
    for k, (even, odd) in enumerate(zip(_transformed(x[::2]), _transformed(x[1::2]), strict=True)):
        eighths = 8 * k // n
        if eighths >= 2:
            odd = odd.times_i()  # e^(−iθ) = −i e^(−i(θ − π/2)); the sign is applied below
        if eighths % 2:
            odd = odd - odd.times_i()
            both = odd.scaled(math.sqrt(0.5), even), odd.scaled(-math.sqrt(0.5), even)
        else:
            both = even + odd, even - odd
        lower.append(both[eighths >= 2])
        upper.append(both[eighths < 2])
    return lower + upper


def _transformed_odd(x: list[_Value]) -> list[_Value]:
    n, pairs = len(x), range(1, (len(x) + 1) // 2)
    sums, differences = [x[j] + x[-j] for j in pairs], [x[j] - x[-j] for j in pairs]
    result = [sum(sums, x[0])] * n
    for k in pairs:
        cosines, sines = x[0], None
        for j, total, difference in zip(pairs, sums, differences, strict=True):
            cosine, sine = _ROOTS[n][min(j * k % n, -j * k % n) - 1]
            cosines = total.scaled(cosine, cosines)
            sines = difference.scaled(sine if j * k % n < n / 2 else -sine, sines)
        assert sines
        result[k], result[-k] = cosines - sines.times_i(), cosines + sines.times_i()
    return result


def butterfly(radix: int, width: int, *, twiddled: bool) -> Any:
    """f(array, at, gap, twiddles, first): transform `radix` runs of lanes in place.

    They start `at` doubles in, `gap` apart. If `twiddled`, all but the first are then multiplied
    by the complex numbers from `twiddles[first]` on.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, at, gap, twiddles, first = values
        starts = [builder.add(at, builder.mul(gap, _INDEX(leg))) for leg in range(radix)]
        legs = [
            addresses(context, builder, signature.args[0], [array, s], width, NARROW)
            for s in starts
        ]
        x = [_Value(builder, *(builder.load(part, align=8) for part in leg)) for leg in legs]
        for k, (leg, value) in enumerate(zip(legs, _transformed(x), strict=True)):
            parts = value.real, value.imag
            if twiddled and k:
                place = [twiddles, builder.shl(builder.add(first, _INDEX(k - 1)), _INDEX(1))]
                turn = addresses(context, builder, signature.args[3], place, 1, 1)
                real, imag = (shuffle(builder, v, v, [0] * width) for v in map(builder.load, turn))
                parts = product(builder, parts, (real, imag))
            for part, address in zip(parts, leg, strict=True):
                builder.store(part, address, align=8)
        return context.get_dummy_value()

    index = types.int64
    return intrinsic(
        lambda typing, array, at, gap, twiddles, first: (
            types.none(array, index, index, twiddles, index),
            generate,
        )
    )


@operation
def across_eight(builder: Any, x: Pair) -> Pair:
    """Σ_l x_l e^(2πi lq/8) in each lane q, by three passes that keep the natural order."""
    for n in 2, 4, 8:
        k, residue = np.divmod(np.arange(NARROW), NARROW // n)
        lanes = k % (n // 2) * (2 * NARROW // n) + residue
        even, odd = (
            _Value(builder, *(shuffle(builder, p, p, (lanes + shift).tolist()) for p in x))
            for shift in (0, NARROW // n)
        )
        turns, vector = roots(-k, n), even.real.type
        total = odd.scaled(vector(turns.real.tolist()), even)
        if n > 2:
            total = odd.times_i().scaled(vector(turns.imag.tolist()), total)
        x = total.real, total.imag
    return x


@operation
def mirrored(builder: Any, x: Pair) -> Pair:
    """Lane −q in each lane q."""
    lanes = [-q % NARROW for q in range(NARROW)]
    return shuffle(builder, x[0], x[0], lanes), shuffle(builder, x[1], x[1], lanes)


@intrinsic
def across_fewer(typing: Any, x: Any, matrix: Any) -> Any:
    """Σ_l x_l m_l and Σ_l x_l conj(m_l) over six lanes l, where m_l is block l of `matrix`."""
    result = types.UniTuple(Lanes(NARROW), 2)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = cgutils.unpack_tuple(builder, values[0], 2)
        totals: list[Any] = [None, None]
        for lane in range(6):
            value = _Value(builder, *(shuffle(builder, p, p, [lane] * NARROW) for p in parts))
            place = [values[1], _INDEX(2 * NARROW * lane)]
            for k, row in enumerate(addresses(context, builder, matrix, place, NARROW, NARROW)):
                totals[k] = value.scaled(builder.load(row, align=8), totals[k])
        both = totals[0] + totals[1].times_i(), totals[0] - totals[1].times_i()
        pairs = [cgutils.pack_array(builder, [total.real, total.imag]) for total in both]
        return context.make_tuple(builder, result, pairs)

    return result(x, matrix), generate
