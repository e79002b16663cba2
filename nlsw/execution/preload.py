"""Imported by the process that local workers are forked from, so they start ready to step."""

import contextlib
import json
import os

from nlsw.execution.forking import WARM_UP
from nlsw.imports import quick_imports
from nlsw.solver.problem import Problem, grid_of
from nlsw.solver.trajectory import March, Trajectory

with quick_imports():
    from nlsw.execution import task  # noqa: F401  (it brings in dask)

    for method, shape in json.loads(os.environ.get(WARM_UP, "[]")):
        with contextlib.suppress(Exception):  # a case that meets the same error will report it
            problem = Problem([(0, 1)], "0")
            March(Trajectory(problem, 1.0, grid_of(problem, tuple(shape)), 1.0, method))
