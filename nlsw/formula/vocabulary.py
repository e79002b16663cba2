"""Everything that a formula may contain. Nothing outside these tables is ever called."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nlsw import limits
from nlsw.errors import InputError


def _power(base: Any, exponent: Any) -> Any:
    # Real arithmetic is exact where people expect it (2^-4); go complex only when it must.
    if np.isrealobj(base) and np.isrealobj(exponent) and np.any((base < 0) & (exponent % 1 > 0)):
        base = base + 0j
    return np.power(base, exponent)


def _range(start: Any, step: Any, stop: Any) -> Any:
    if any(np.ndim(part) or np.iscomplexobj(part) for part in (start, step, stop)):
        raise InputError("the parts of a range must be real numbers, as in 0:4")
    intervals = (stop - start) / step
    if not 0 <= intervals < limits.CASES:
        raise InputError(
            f"the range is empty or has more than {limits.CASES:,} values; "
            "write first:last or first:step:last"
        )
    return start + step * np.arange(int(intervals + 1e-9) + 1)


CONSTANTS: dict[str, complex] = {"pi": np.pi, "e": np.e, "i": 1j}

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "sec": lambda u: 1 / np.cos(u),
    "csc": lambda u: 1 / np.sin(u),
    "cot": lambda u: 1 / np.tan(u),
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "sech": lambda u: 1 / np.cosh(u),
    "asin": np.emath.arcsin,
    "acos": np.emath.arccos,
    "atan": np.arctan,
    "exp": np.exp,
    "log": np.emath.log,
    "log2": np.emath.log2,
    "log10": np.emath.log10,
    "sqrt": np.emath.sqrt,
    "abs": np.abs,
    "sign": np.sign,
    "real": np.real,
    "imag": np.imag,
    "conj": np.conj,
}

# Each operation with the number of values that it takes from the stack.
OPERATIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    "+": (2, np.add),
    "-": (2, np.subtract),
    "*": (2, np.multiply),
    "/": (2, np.divide),
    "^": (2, _power),
    "negate": (1, np.negative),
    ":": (3, _range),
    **{name: (1, function) for name, function in FUNCTIONS.items()},
}

SYNONYMS = {
    "π": "pi",
    "j": "i",
    "ε": "eps",
    "ϵ": "eps",
    "epsilon": "eps",
    "α": "alpha",
    "β": "beta",
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "re": "real",
    "im": "imag",
}
