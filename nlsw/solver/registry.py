"""The integrators by name: the built-in ones, and those of installed packages."""

import hashlib
import inspect
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

from nlsw.errors import InputError, quoted, suggest
from nlsw.formula import Formula
from nlsw.solver.method import Method
from nlsw.solver.methods.cnfd import Cnfd
from nlsw.solver.methods.etdrk4 import Etdrk4
from nlsw.solver.methods.ewi_fp import EwiFp
from nlsw.solver.methods.strang import Strang

ENTRY_POINT_GROUP = "nlsw.methods"
CLAIM_VARIABLES = ("p", "beta")

BUILT_IN: dict[str, type[Method]] = {
    "ewi-fp": EwiFp,
    "strang": Strang,
    "etdrk4": Etdrk4,
    "cnfd": Cnfd,
}


@cache
def _installed() -> dict[str, metadata.EntryPoint]:
    return {entry.name: entry for entry in metadata.entry_points(group=ENTRY_POINT_GROUP)}


def registered_name(typed: str) -> str:
    """The name under which a method is registered, whatever the letter case."""
    wanted = typed.lower().replace("_", "-")
    if wanted in BUILT_IN:
        return wanted
    for name in _installed():
        if name.lower().replace("_", "-") == wanted:
            return name
    raise InputError(f"unknown method {quoted(typed)}; {suggest(typed, BUILT_IN | _installed())}")


@cache
def method_class(typed: str) -> type[Method]:
    name = registered_name(typed)
    if name in BUILT_IN:
        return BUILT_IN[name]
    entry = _installed()[name]
    try:
        method = entry.load()
        if not issubclass(method, Method) or not method.order > 0:
            raise TypeError("it must be a subclass of nlsw.Method with a positive order")
        Formula.parse(method.eps_order, CLAIM_VARIABLES)
    except Exception as error:
        raise InputError(
            f"method {name!r} ({entry.value}) cannot be loaded; repair its package. "
            f"{type(error).__name__}: {error}"
        ) from None
    return method


def require_dimension(name: str, dimension: int) -> None:
    supported = method_class(name).dimensions
    if dimension not in supported:
        raise InputError(
            f"{name} works in {' and '.join(f'{d}D' for d in supported)} only, and the domain "
            f"is {dimension}D; choose another method"
        )


@cache
def revision(name: str) -> str:
    """Changes whenever the method's results may: for an installed one, with its source."""
    method = method_class(name)
    if name in BUILT_IN:
        return str(method.revision)
    digest = hashlib.sha256()
    packages = {ancestor.__module__.partition(".")[0] for ancestor in method.__mro__}
    for package in sorted(packages - {"nlsw"} - sys.stdlib_module_names):
        module = sys.modules[package]
        folders = getattr(module, "__path__", [])
        sources = [path for folder in folders for path in sorted(Path(folder).rglob("*.py"))]
        for path in sources or [Path(inspect.getfile(module))]:
            digest.update(path.read_bytes())
    return f"{method.revision}+{digest.hexdigest()[:16]}"
