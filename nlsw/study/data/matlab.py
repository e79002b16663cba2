"""MATLAB's .mat up to -v7. Fields and cells are named as in MATLAB: `runs(2).u`, `c{3}`."""

import io
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nlsw.solver.grid import Array
from nlsw.study.data.request import Variable

_CONTAINERS = ("struct", "cell")
_NO_NUMBERS = ("char", "function", "object", "opaque", "unknown")


def read_mat(path: Path) -> dict[str, Variable]:
    from scipy.io import matlab  # slow to import

    with path.open("rb") as file:
        if matlab.matfile_version(file)[0] == 0:
            parts = [io.BytesIO(path.read_bytes())]
        else:
            # Each by itself: scipy cannot list a file that holds a string, a table or a date.
            parts = [
                part for name, part in matlab.varmats_from_mat(file) if name not in ("None", "")
            ]
    variables: dict[str, Variable] = {}
    for part in parts:
        for name, shape, kind in matlab.whosmat(part):
            if kind in _CONTAINERS:
                variables.update(_members(name, _load(part, name)))
            elif kind not in _NO_NUMBERS:
                variables[name] = Variable(shape, partial(_load, part, name))
    return variables


def _load(part: io.BytesIO, name: str) -> Array:
    from scipy.io import loadmat

    with warnings.catch_warnings():
        warnings.simplefilter("error")  # scipy only warns of a variable that it cannot read
        value = loadmat(part, variable_names=[name])[name]
    return value.toarray() if hasattr(value, "toarray") else value


def _members(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
    if type(value) is not np.ndarray:  # objects and function handles
        return
    if value.dtype.kind in "iufc":
        yield name, Variable.of(value)
    elif value.dtype.names:
        for k, record in enumerate(value.ravel("F"), 1):
            for key in value.dtype.names:
                yield from _members(
                    f"{name}({k}).{key}" if value.size > 1 else f"{name}.{key}", record[key]
                )
    elif value.dtype.kind == "O":
        for k, cell in enumerate(value.ravel("F"), 1):
            yield from _members(f"{name}{{{k}}}", cell)
