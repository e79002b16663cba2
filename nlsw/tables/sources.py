"""A file, standard input, a DataFrame or a Dataset, as a study's errors or as sheets."""

import math
import os
import re
import sys
from pathlib import Path
from typing import Any

from nlsw.errors import InputError
from nlsw.tables import limits
from nlsw.tables.cells import Cell, read_cell
from nlsw.tables.rows import text_rows
from nlsw.tables.sheets import Sheet, sheets
from nlsw.tables.study_errors import SIGNATURE, StudyErrors
from nlsw.text.decoding import decode
from nlsw.text.table import read_table

STANDARD_INPUT = "-"
_COLOURS = re.compile(r"\x1b\[[\d;]*[mK]")


def source_name(table: Any) -> str:
    if isinstance(table, str | os.PathLike):
        return "standard input" if table == STANDARD_INPUT else str(table)[:200]
    return f"the {type(table).__name__}"


def load(table: Any, unread: list[int]) -> StudyErrors | list[Sheet]:
    """The numbers of lines that belong to no table are added to `unread`."""
    name = source_name(table)
    if isinstance(table, str | os.PathLike):
        return _from_text(_COLOURS.sub("", decode(_content(table, name))), name, unread)
    if hasattr(table, "to_dataset") and hasattr(table, "children"):  # a node of a DataTree
        table = table.to_dataset()
    if hasattr(table, "to_dataframe"):
        return _from_frame(_long_frame(table, name), name)
    if hasattr(table, "reset_index"):
        return _from_frame(
            table if table.ndim == 2 else table.to_frame(table.name or "error"), name
        )
    raise InputError(f"give a path, a pandas DataFrame or an xarray Dataset, not {name}")


def _content(path: Any, name: str) -> bytes:
    try:
        if path == STANDARD_INPUT:
            content = sys.stdin.buffer.read(limits.STUDY_BYTES + 1)
        else:
            with Path(path).open("rb") as file:
                content = file.read(limits.STUDY_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {name}: {reason}; give the path of a text file") from None
    study = b"tau_used" in content[:2000].replace(b"\0", b"")
    limits.require(len(content), limits.STUDY_BYTES if study else limits.BYTES, "bytes", name)
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"%PDF-")):
        raise InputError(
            f"{name} is not plain text; save the table as CSV, or paste it into a file"
        )
    return content


def _from_text(text: str, name: str, unread: list[int]) -> StudyErrors | list[Sheet]:
    limits.require(
        text.count("\n"), limits.STUDY_LINES if "tau_used" in text else limits.LINES, "lines", name
    )
    longest = max(map(len, text.split("\n")))
    limits.require(longest, limits.LINE_LENGTH, "characters in a line", name)
    if any(set(re.split(r"\W+", line)) >= SIGNATURE for line in text.split("\n", 9)[:9]):
        table = read_table(text, name)
        start = next((k for k, row in enumerate(table.rows) if set(row.cells) >= SIGNATURE), None)
        if start is not None:
            header = table.rows[start].cells
            rows = [row for row in table.rows[start + 1 :] if row.cells != header]
            for row in rows:
                if len(row.cells) != len(header):
                    raise InputError(
                        f"{table.place(row)} has {len(row.cells)} cells, but the heading has "
                        f"{len(header)}; correct or remove it"
                    )
            cells = {key: [row.cells[k] for row in rows] for k, key in enumerate(header)}
            return StudyErrors(cells, [row.line for row in rows])
    limits.require(len(text), limits.BYTES, "bytes", name)
    return list(sheets(text_rows(text, name), name, unread))


def _long_frame(data: Any, name: str) -> Any:
    """One row for each point of a Dataset or DataArray."""
    if not hasattr(data, "data_vars"):
        data = data.to_dataset(name=data.name or "error")
    limits.require(math.prod(data.sizes.values()), limits.STUDY_LINES, "points", name)
    if not data.sizes:
        raise InputError(f"{name} has no dimension; it needs one along which the step varies")
    frame = data.to_dataframe().reset_index()
    frame = frame.drop(columns=[dim for dim in data.dims if dim not in data.coords])
    if set(frame.columns) | {"beta"} >= SIGNATURE:
        for key in "method", "alpha", "p", "beta", "measure", "norm":
            if key in data.attrs and key not in frame:
                frame[key] = data.attrs[key]
    return frame


def _text(value: Any) -> str:
    if isinstance(value, float) and math.isfinite(value):
        return repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value)


def _from_frame(frame: Any, name: str) -> StudyErrors | list[Sheet]:
    limits.require(len(frame), limits.STUDY_LINES, "rows", name)
    limits.require(frame.shape[1], limits.COLUMNS, "columns", name)
    across, index = frame.columns.names[-1], frame.index
    # An unnamed index of whole numbers only counts the rows, unless they grow as counts do.
    numbers = index.dtype.kind in "iu" and (
        len(index) < 2 or index.min() < 2 * len(index) > index.max() / 2
    )
    heads = [list(head) if isinstance(head, tuple) else [head] for head in frame.columns]
    columns = [list(map(_text, frame.iloc[:, k].to_numpy())) for k in range(frame.shape[1])]
    if any(index.names) or not numbers:
        levels = range(index.nlevels)
        columns[:0] = [list(map(_text, index.get_level_values(k))) for k in levels]
        heads[:0] = [[""] * (frame.columns.nlevels - 1) + [index.names[k]] for k in levels]
    lines = range(1, len(frame) + 1)
    named = {_text(head[-1]): cells for head, cells in zip(heads, columns, strict=True)}
    if set(named) >= SIGNATURE:
        return StudyErrors(named, lines)
    limits.require(frame.size, limits.CELLS, "cells", name)
    if not frame.size:
        return []

    def heading(value: Any, level: Any) -> Cell:
        if isinstance(value, int) and not level and list(frame.columns) == [*range(frame.shape[1])]:
            return Cell()
        cell = read_cell(_text(value))
        return read_cell(f"{level} = {cell.text}") if level and cell.is_number else cell

    top = [
        [heading(head[k], level) for head in heads] for k, level in enumerate(frame.columns.names)
    ]
    body = [[read_cell(cells[k], line) for cells in columns] for k, line in enumerate(lines)]
    if not across and sum(cell.is_number for cell in top[-1]) > 1:
        body.insert(0, top.pop())  # values of a parameter, as in the first line of a file
    return [Sheet(top, body, [""] * len(body), [])]
