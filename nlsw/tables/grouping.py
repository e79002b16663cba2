"""Which rows of a sheet are cases, and which of them belong to one series."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from nlsw.errors import InputError, quoted
from nlsw.tables import names
from nlsw.tables.cells import Cell, looks_like_rates
from nlsw.tables.columns import Column, filled_down
from nlsw.verdict.order import Array


def case_rows(
    columns: list[Column], axes: dict[str, Column]
) -> tuple[list[Column], dict[str, Column], list[int]]:
    """The columns without the rows that have no step, and the lines that are left out.

    Rates that stand on rows of their own become columns.
    """
    if not axes:
        raise InputError("found no step that runs along the errors; name it with --step")
    lead = max(reversed(axes.values()), key=lambda column: np.isfinite(column.values).sum())
    count = len(lead.cells)
    rows = [k for k in range(count) if lead.cells[k].is_value]
    others = [column for column in columns if column.numeric and column not in axes.values()]
    side = [k for k in range(count) if not lead.cells[k].is_value]
    side = [k for k in side if any(column.cells[k].is_value for column in others)]
    for k in side:
        cell = lead.cells[k]
        rates = all(looks_like_rates([c.cells[k]]) for c in others if c.cells[k].is_value)
        damaged = re.search(r"^[-+\d]|[.,/]\d|^.{0,2}\d\d", cell.text)
        summary = cell.is_word and not damaged
        if not (summary or (rates and cell.is_gap)):
            raise InputError(
                f"line {cell.line}: {quoted(cell.text)} in {quoted(lead.name)} is no step; "
                "correct it, or remove the line"
            )
    between = side if 2 * len(side) >= len(rows) and len(side) > 1 and side[0] < rows[-1] else []
    kept = {column: column.with_rows(rows) for column in columns}
    for column in axes.values():
        kept[column] = replace(column, cells=filled_down(kept[column].cells))
    result = []
    for column in columns:
        result.append(kept[column])
        if any(column.cells[k].is_value for k in between) and column in others:
            cells = [column.cells[k + 1] if k + 1 in between else Cell() for k in rows]
            result.append(replace(column, heads=[*column.heads, Cell("(rate)")], cells=cells))
    skipped = [lead.cells[k].line for k in side if k not in between]
    return result, {axis: kept[column] for axis, column in axes.items()}, skipped


def label_columns(columns: Sequence[Column], at: Mapping[str, Array]) -> dict[Column, list[Cell]]:
    """Those, such as a method or a degree, that part the rows into series."""
    count = len(columns[0].cells) if columns else 0
    keys = list(zip(*(values.tolist() for values in at.values()), strict=True))
    labels: dict[Column, list[Cell]] = {}

    def distinct(*more: list[Cell]) -> int:
        texts = ([cell.text for cell in cells] for cells in (*labels.values(), *more))
        return len(set(zip(keys, *texts, strict=True)))

    def certain(column: Column) -> bool:
        degree = column.kind == names.RATE and all(c.place == 1 for c in column.cells if c.text)
        worded = not column.numeric and column.kind not in (names.ERROR, names.RATE, names.OTHER)
        return column.noun == "section" or column.kind == names.PARAMETER or degree or worded

    for column in sorted(columns, key=lambda column: not certain(column)):
        cells = filled_down(column.cells)
        texts = [cell.text for cell in cells]
        values = len(set(texts))
        if values == 1 and column.kind == names.PARAMETER:
            labels[column] = cells
        if not 1 < values <= count / 2 or column.at:
            continue
        # Text beside single runs, such as a remark, parts nothing.
        even = all(texts.count(text) > 1 for text in set(texts)) and all(texts)
        measured = column.numeric and column.kind in (names.ERROR, names.RATE)
        separates = distinct(cells) > distinct() and (certain(column) or not measured)
        restarts = column.kind != names.RATE and _restarts(keys, texts)
        leading = column.numeric or column.kind == names.PARAMETER or column.number == 1
        if separates or (even and (restarts or (certain(column) and leading))):
            labels[column] = cells
    _refuse_unlabelled_series(columns, keys, labels)
    return labels


def _restarts(keys: list[tuple[float, ...]], texts: list[str]) -> bool:
    """Whether the steps keep their direction under each label, but not from one to the next."""
    pairs = list(zip(itertools.pairwise(keys), itertools.pairwise(texts), strict=True))
    within = {a < b for (a, b), (s, t) in pairs if s == t}
    return len(within) == 1 and any((a < b) not in within for (a, b), (s, t) in pairs if s != t)


def _refuse_unlabelled_series(
    columns: Sequence[Column], keys: list[tuple[float, ...]], labels: dict[Column, list[Cell]]
) -> None:
    if not columns or len(keys[0]) > 1 or labels or len(set(keys)) < len(keys):
        return
    falls = [a > b for a, b in itertools.pairwise(keys)]
    runs = [len(list(run)) for _, run in itertools.groupby(falls)]
    if len(runs) > 2 and min(runs[::2]) > 1 and max(runs[1::2]) == 1:
        raise InputError(
            f"line {columns[0].cells[runs[0] + 1].line}: the steps start again; add a column or a "
            "title that tells the series apart, or sort the rows if they are one series"
        )
