"""Imported by the process that local workers are forked from, so they start ready to step."""

import contextlib
import json
import os

from nlsw.execution.forking import WARM_UP
from nlsw.imports import collect_rarely, quick_imports
from nlsw.solver.warm_up import load_loop

collect_rarely()
with quick_imports():
    from nlsw.execution import task  # noqa: F401  (it brings in dask)

    for loop in json.loads(os.environ.get(WARM_UP, "[]")):
        with contextlib.suppress(Exception):  # a case that meets the same error will report it
            load_loop(*loop)
