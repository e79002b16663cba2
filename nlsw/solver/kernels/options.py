"""How numba is asked to compile the pieces of a loop."""

from collections.abc import Callable
from typing import Any

from numba import njit
from numba.extending import overload

# Without numba's runtime a loop cannot allocate, and pays for no reference counts. There is no
# fastmath: a result must not depend on where a run was paused.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
# A callee would inherit `forceinline` from its caller.
CALLED = OPTIONS | {"no_cpython_wrapper": True, "forceinline": False}
INLINED = CALLED | {"forceinline": True}

inlined, called = njit(**INLINED), njit(**CALLED)
# For thin wrappers of much code, which numba would otherwise optimise once more for each.
pasted = njit(inline="always", **CALLED)


def implements(primitive: Callable[..., Any], first: type) -> Callable[..., Any]:
    """Decorator: the body of `primitive` when its first argument is a `first`."""

    def register(body: Callable[..., Any]) -> Callable[..., Any]:
        def choose(*arguments: Any) -> Callable[..., Any] | None:
            kind = getattr(arguments[0], "instance_class", type(arguments[0]))
            return body if kind is first else None

        overload(primitive, jit_options=INLINED, strict=False)(choose)
        return body

    return register
