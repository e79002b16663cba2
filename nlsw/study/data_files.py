"""Initial data from .npy, .mat and text files. Nothing is ever unpickled."""

import contextlib
import io
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from nlsw import limits
from nlsw.errors import InputError, quoted, suggest
from nlsw.solver.grid import Array, Domain
from nlsw.solver.samples import Samples
from nlsw.study.model import DataFileKeys
from nlsw.text.decoding import decode

SUFFIXES = (".npy", ".mat", ".txt", ".csv", ".tsv", ".dat")
# A damaged value must never pass for a comment or a heading, which would shift every sample.
_COMMENT = re.compile(r"#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?)|(?<!\d)%")
_BAD_NUMBER = re.compile(r"[-+.(]*\d(?!D\b)|#|(?i:n/?a|null)\b")


def read_samples(path: Path, keys: DataFileKeys, domain: Domain, sine: bool) -> Samples:
    name, endpoint = quoted(keys.file), keys.endpoint
    values: Array
    try:
        if not path.is_file():
            raise InputError(f"{name} is not a file; give its path from the study file's folder")
        if path.stat().st_size > limits.DATA_FILE_BYTES:
            raise InputError(f"{name} is over {limits.DATA_FILE_BYTES >> 30} GiB; use fewer points")
        suffix = Path(keys.file).suffix.lower()
        if suffix == ".npy":
            # Mapping checks the header against the file's size, and cannot hold objects.
            values = np.lib.format.open_memmap(path, mode="r")
        elif suffix == ".mat":
            values = _read_mat(path, name, keys.variable)
        else:
            values = _read_table(decode(path.read_bytes()), name)
    except InputError:
        raise
    except Exception as error:  # each reader has its own errors for a damaged file
        raise InputError(
            f"{name} cannot be read ({error}); save it again as a plain array of numbers"
        ) from None
    values = Samples(np.squeeze(values), name).values
    if len(domain) == 1 and values.ndim == 2 and suffix not in (".npy", ".mat"):
        values, from_x = _from_columns(values, name, *domain[0])
        endpoint = endpoint if from_x is None else from_x
    for axis in range(min(values.ndim, len(domain))):
        if _includes_end(values, axis, name) if endpoint is None else endpoint:
            if sine and np.abs(values.take(-1, axis)).max() > 1e-10 * np.abs(values).max():
                raise InputError(f"{name} must vanish at the right end for a Dirichlet problem")
            values = np.delete(values, -1, axis)
    return Samples(values, name)


def _read_mat(path: Path, name: str, variable: str | None) -> Array:
    from scipy.io import loadmat, whosmat

    try:
        shapes = {entry[0]: entry[1] for entry in whosmat(str(path), appendmat=False)}
    except NotImplementedError:
        raise InputError(f"{name} is in MATLAB's 7.3 format; save it with -v7") from None
    if variable is None and len(shapes) != 1:
        raise InputError(
            f"{name} holds {', '.join(shapes) or 'nothing'}; choose with "
            "{file: ..., variable: ...}"
        )
    variable = variable or next(iter(shapes))
    if variable not in shapes:
        raise InputError(f"{name} has no {quoted(variable)}; {suggest(variable, shapes)}")
    if math.prod(shapes[variable]) > limits.GRID_POINTS:
        raise InputError(f"{name} has more than {limits.GRID_POINTS:,} points; use fewer")
    return loadmat(str(path), appendmat=False, variable_names=[variable])[variable]


def _cell(text: str) -> complex | None:
    plain = re.sub(r"i(?=\)?$)", "j", text.lower().replace("−", "-").replace("d", "e"))
    # NumPy brackets complex numbers; a spreadsheet's bracket round a real one means minus.
    if "(" not in plain or "j" in plain:
        with contextlib.suppress(ValueError):
            return complex(plain)
    return None


def _read_table(text: str, name: str) -> Array:
    rows: list[list[Any]] = []
    for line_number, line in enumerate(io.StringIO(text), 1):
        line = _COMMENT.split(line)[0].replace('"', "").strip()
        cells = re.split(r"\s*[,;]\s*|\s+", line.rstrip(",; \t"))
        place, row = f"{name}, line {line_number}", [_cell(cell) for cell in cells]
        is_heading = not rows and row.count(None) > len(row) / 2 and not _BAD_NUMBER.match(line)
        if not line.strip(",; \t") or is_heading:
            continue
        if re.search(r"\d,\d", line) and re.search(r"[;\s]", line) and "." not in line:
            raise InputError(f"{place} seems to have decimal commas; use decimal points")
        if None in row:
            raise InputError(f"{place}: {quoted(cells[row.index(None)])} is not a plain number")
        rows.append(row)
        if len(row) != len(rows[0]):
            raise InputError(f"{place} has {len(row)} columns and the first row {len(rows[0])}")
        if not np.isfinite(rows[-1]).all():
            raise InputError(f"{place} is not finite; correct that value")
    if rows and len(rows[0]) == 2 and "." not in text and re.search(r"\d,\d{3}", text):
        raise InputError(f"{name} seems to have decimal commas; use decimal points")
    return np.array(rows)


def _from_columns(table: Array, name: str, left: float, right: float) -> tuple[Array, bool | None]:
    """The values, and whether a column of x shows that the right end is included."""
    first, endpoint = table[:, 0].real, None
    gaps = np.diff(first)
    if table.shape[1] == 3 or (gaps.min() > 0 and len(first) > 2):
        for included in False, True:
            points = np.linspace(left, right, len(first), endpoint=included)
            if np.abs(first - points).max() < 0.05 * (points[1] - points[0]):
                endpoint = included
        if endpoint is None:
            raise InputError(
                f"the first column of {name} is taken for x, but does not go from {left:g} to "
                f"{right:g} in equal steps; resample the data, or correct the domain"
            )
        table = table[:, 1:]
    if table.shape[1] > 2:
        raise InputError(f"{name} has too many columns; give [x,] real part[, imaginary part]")
    return table[:, 0] + (1j * table[:, 1] if table.shape[1] == 2 else 0), endpoint


def _includes_end(values: Array, axis: int, name: str) -> bool:
    if values.shape[axis] < 4:
        return False
    first, second, last = (values.take(k, axis) for k in (0, 1, -1))
    noise = 1e-10 * np.abs(values).max()
    if np.abs(last - first).max() > noise:
        return False
    if np.abs(second - first).max() > 100 * noise or np.abs(np.diff(values, axis=axis)).max() == 0:
        return True
    raise InputError(
        f"{name} is flat at both ends, so it does not show whether the right end is included; "
        "write {file: ..., endpoint: true} or endpoint: false"
    )
