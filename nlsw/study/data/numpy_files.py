"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import zipfile
from functools import partial
from pathlib import Path

import numpy as np

from nlsw.solver.grid import Array
from nlsw.study.data.request import UNNAMED, Variable


def read_npy(path: Path) -> dict[str, Variable]:
    # Mapping checks the header against the file's size, and cannot hold objects.
    array = np.lib.format.open_memmap(path, mode="r")
    if array.dtype.names:
        return {name: Variable.of(array[name]) for name in array.dtype.names}
    return {UNNAMED: Variable.of(array)}


def read_npz(path: Path) -> dict[str, Variable]:
    variables = {}
    with zipfile.ZipFile(path) as archive:
        for member in filter(lambda name: name.endswith(".npy"), archive.namelist()):
            with archive.open(member) as file:
                short = np.lib.format.read_magic(file) == (1, 0)
                form = np.lib.format
                read = form.read_array_header_1_0 if short else form.read_array_header_2_0
                shape, _, dtype = read(file)
            if dtype.kind in "iufc":
                variables[member.removesuffix(".npy")] = Variable(
                    shape, partial(_load, path, member)
                )
    return variables


def _load(path: Path, member: str) -> Array:
    with zipfile.ZipFile(path) as archive, archive.open(member) as file:
        return np.lib.format.read_array(file, allow_pickle=False)
