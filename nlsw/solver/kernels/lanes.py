"""Short complex vectors for numba, as pairs of LLVM vectors of real and imaginary parts.

LLVM maps them to whatever the processor has, down to scalar code. Every operation works lane by
lane, so the result does not depend on the width of the registers.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, overload, register_model

from nlsw.solver.kernels import primitives
from nlsw.solver.kernels.options import INLINED
from nlsw.solver.kernels.plans import BLOCK

Pair = tuple[Any, Any]
# The lanes of a butterfly, which must fit in the registers
WIDTH = 8 if "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2] else 4


class Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Lanes({width})")


def _vector(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.ArrayType(_vector(lanes.width), 2))


def operation(emit: Callable[..., Pair]) -> Any:
    """Decorator: an intrinsic from a function of an IR builder and (real, imaginary) pairs."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = [
            cgutils.unpack_tuple(builder, value, 2) if isinstance(kind, Lanes) else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return cgutils.pack_array(builder, emit(builder, *pairs))

    # numba reads the number of arguments from the signature.
    return intrinsic(
        [
            lambda context, a: (a(a), generate),
            lambda context, a, b: (a(a, b), generate),
            lambda context, a, b, c: (a(a, b, c), generate),
        ][emit.__code__.co_argcount - 2]
    )


def call(builder: Any, name: str, *arguments: Any) -> Any:
    """One of LLVM's functions of doubles, or of vectors of them."""
    kind = arguments[0].type
    suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
    signature = ir.FunctionType(kind, [kind] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments)


def fused(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return call(builder, "fmuladd", a, b, c)


def shuffle(builder: Any, a: Any, b: Any, order: Iterable[int]) -> Any:
    lanes = list(order)
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def _splat(builder: Any, value: Any, width: int) -> Any:
    single = builder.insert_element(_vector(1)(ir.Undefined), value, ir.IntType(32)(0))
    return shuffle(builder, single, single, [0] * width)


@operation
def _add(builder: Any, a: Pair, b: Pair) -> Pair:
    return builder.fadd(a[0], b[0]), builder.fadd(a[1], b[1])


@operation
def _subtract(builder: Any, a: Pair, b: Pair) -> Pair:
    return builder.fsub(a[0], b[0]), builder.fsub(a[1], b[1])


def product(builder: Any, a: Pair, b: Pair) -> Pair:
    return (
        fused(builder, builder.fneg(a[1]), b[1], builder.fmul(a[0], b[0])),
        fused(builder, a[1], b[0], builder.fmul(a[0], b[1])),
    )


_multiply = operation(product)


@operation
def _mul_add(builder: Any, a: Pair, b: Pair, c: Pair) -> Pair:
    return (
        fused(builder, builder.fneg(a[1]), b[1], fused(builder, a[0], b[0], c[0])),
        fused(builder, a[1], b[0], fused(builder, a[0], b[1], c[1])),
    )


@operation
def times_i(builder: Any, a: Pair) -> Pair:
    return builder.fneg(a[1]), a[0]


@operation
def conjugate(builder: Any, a: Pair) -> Pair:
    return a[0], builder.fneg(a[1])


@operation
def density(builder: Any, a: Pair) -> Pair:
    """|a|² in both parts, ready for `scaled`."""
    if a[0].type.count == 1:  # the library path's stored results are those of unfused arithmetic
        square = builder.fadd(builder.fmul(a[0], a[0]), builder.fmul(a[1], a[1]))
    else:
        square = fused(builder, a[1], a[1], builder.fmul(a[0], a[0]))
    return square, square


@operation
def scaled(builder: Any, a: Pair, by: Any) -> Pair:
    """`a` times a float, or times the real parts of other lanes."""
    factor = by[0] if isinstance(by, list) else _splat(builder, by, a[0].type.count)
    return builder.fmul(a[0], factor), builder.fmul(a[1], factor)


@operation
def larger(builder: Any, a: Pair, b: Pair) -> Pair:
    """The larger real part, lane by lane."""
    result = builder.select(builder.fcmp_ordered(">", b[0], a[0]), b[0], a[0])
    return result, result


def _quartets(sign: int) -> Any:
    @operation
    def transform(builder: Any, a: Pair) -> Pair:
        """Σ_j (`sign` × i)^(jk) row_j of a block read as a 4 × 4 matrix, two rows at a time."""
        halves = [[shuffle(builder, p, p, range(k, k + 8)) for k in (0, 8)] for p in a]
        sums = [builder.fadd(*part) for part in halves]
        differences = [builder.fsub(*part) for part in halves]
        result = []
        for part, flip in enumerate((-sign, sign)):
            first = shuffle(builder, sums[part], differences[part], [0, 1, 2, 3, 8, 9, 10, 11])
            second = shuffle(
                builder, sums[part], differences[1 - part], [4, 5, 6, 7, 12, 13, 14, 15]
            )
            signs = (_vector(8)([1.0 * s] * 4 + [1.0 * s * flip] * 4) for s in (1, -1))
            upper, lower = (fused(builder, second, factor, first) for factor in signs)
            result.append(shuffle(builder, upper, lower, range(BLOCK)))
        return result[0], result[1]

    return transform


columns_forward, columns_backward = _quartets(-1), _quartets(1)


@operation
def transposed(builder: Any, a: Pair) -> Pair:
    lanes = [4 * (k % 4) + k // 4 for k in range(BLOCK)]
    return shuffle(builder, a[0], a[0], lanes), shuffle(builder, a[1], a[1], lanes)


@intrinsic
def largest(typing: Any, a: Any) -> Any:
    """The largest real part of all lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts, width = builder.extract_value(values[0], 0), a.width
        while width := width // 2:
            low, high = (shuffle(builder, parts, parts, range(k, k + width)) for k in (0, width))
            parts = builder.select(builder.fcmp_ordered(">", high, low), high, low)
        return builder.extract_element(parts, ir.IntType(32)(0))

    return types.float64(a), generate


def addresses(context: Any, builder: Any, kind: Any, values: Any, width: int, gap: int) -> Any:
    data = context.make_array(kind)(context, builder, values[0]).data
    doubles = builder.bitcast(data, ir.DoubleType().as_pointer())
    real = builder.gep(doubles, [values[1]], inbounds=True)
    imaginary = builder.gep(real, [ir.IntType(64)(gap)], inbounds=True)
    return [builder.bitcast(part, _vector(width).as_pointer()) for part in (real, imaginary)]


def _reading(array: Any, width: int, gap: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = addresses(context, builder, array, values, width, gap)
        return cgutils.pack_array(builder, [builder.load(at, align=8) for at in parts])

    return generate


def _writing(array: Any, width: int, gap: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for part, at in enumerate(addresses(context, builder, array, values, width, gap)):
            builder.store(builder.extract_value(values[2], part), at, align=8)
        return context.get_dummy_value()

    return generate


def reader(width: int, gap: int) -> Any:
    """read(array, offset): real parts from `offset` doubles in, imaginary parts `gap` later."""
    return intrinsic(
        lambda typing, array, at: (Lanes(width)(array, types.int64), _reading(array, width, gap))
    )


def writer(gap: int) -> Any:
    """write(array, offset, lanes), in the arrangement of `reader`."""
    return intrinsic(
        lambda typing, array, at, value: (
            types.none(array, types.int64, value),
            _writing(array, value.width, gap),
        )
    )


@intrinsic
def fetch_real(typing: Any, array: Any, offset: Any, like: Any) -> Any:
    """As many lanes as `like` has, from a real array, in both parts."""
    return like(array, types.int64, like), _reading(array, like.width, 0)


@intrinsic
def put(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """Write the real parts and, right after them, the imaginary parts."""
    return types.none(array, types.int64, value), _writing(array, value.width, value.width)


@intrinsic
def fetch(typing: Any, array: Any, offset: Any, like: Any) -> Any:
    """What `put` wrote there."""
    return like(array, types.int64, like), _reading(array, like.width, like.width)


def _register_operator(symbol: Any, operation: Any) -> None:
    overload(symbol, jit_options=INLINED)(
        lambda a, b: (lambda a, b: operation(a, b)) if isinstance(a, Lanes) else None
    )


_register_operator(operator.add, _add)
_register_operator(operator.sub, _subtract)
_register_operator(operator.mul, _multiply)
overload(primitives.mul_add, jit_options=INLINED)(
    lambda a, b, c: (lambda a, b, c: _mul_add(a, b, c)) if isinstance(a, Lanes) else None
)
