"""Compiled time loops. numba is imported when one first runs, which keeps planning quick."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from nlsw.solver.kernels.primitives import (
    coefficient,
    force,
    give,
    hold,
    load,
    mul_add,
    store,
    take,
    transform,
)

__all__ = [
    "Kernel",
    "coefficient",
    "force",
    "give",
    "hold",
    "load",
    "mul_add",
    "store",
    "take",
    "transform",
]


class Kernel:
    """Decorator: compile a function at its first call, cached on disk and free of the GIL."""

    def __init__(self, function: Callable[..., float]) -> None:
        self.function = function

    @cached_property
    def compiled(self) -> Callable[..., float]:
        from nlsw.solver.kernels.compiler import compile_cached

        return compile_cached(self.function)

    def __call__(self, *arguments: Any) -> float:
        return self.compiled(*arguments)
