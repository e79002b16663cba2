"""Check error bounds of solvers for the nonlinear Schrödinger equation with wave operator.

The names in `__all__` are the public interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nlsw._version import __version__
from nlsw.errors import InputError, RunError

if TYPE_CHECKING:
    from nlsw.api import open_results, run_study, snakefile
    from nlsw.solver.method import Method
    from nlsw.solver.problem import Problem
    from nlsw.solver.solve import solve
    from nlsw.tables.check import check_table
    from nlsw.verdict.order import fit_order

__all__ = [
    "InputError",
    "Method",
    "Problem",
    "RunError",
    "__version__",
    "check_table",
    "fit_order",
    "open_results",
    "run_study",
    "snakefile",
    "solve",
]

# Loaded on first use: every workflow step imports this package and needs only a part of it.
_HOMES = {
    "Method": "nlsw.solver.method",
    "Problem": "nlsw.solver.problem",
    "check_table": "nlsw.tables.check",
    "fit_order": "nlsw.verdict.order",
    "open_results": "nlsw.api",
    "run_study": "nlsw.api",
    "snakefile": "nlsw.api",
    "solve": "nlsw.solver.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'nlsw' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
