"""Columns of text: the titles, the header and the numbers below them."""

import itertools
import re

import numpy as np

from nlsw.errors import InputError, quoted
from nlsw.solver.grid import Array
from nlsw.study.data.header_line import column_names, counts_from_zero, starts_with_labels, trimmed
from nlsw.study.data.headings import Heading, heading
from nlsw.study.data.request import Request, Sheet, with_key
from nlsw.text.numerals import read_number
from nlsw.text.table import AmbiguousCommas, Row, TextTable, read_table

# A damaged value must never pass for a title, which would shift every sample.
_BAD_NUMBER = re.compile(r"[-+−.(\"]*\d(?!D\b)|#|(?i:n/?a|null|none|missing|indeterminate)\b")
_LIST_ON_A_LINE = re.compile(r"^ *[\[{]+([^\[\]{}\n]*\d[^\[\]{}\n]*)[\]}]+[,;]? *$", re.MULTILINE)
_CORNER = re.compile(r"|[xy](?: ?[\\/|] ?[xy])?", re.IGNORECASE)


def read_sheet(text: str, request: Request) -> Sheet:
    decimal = request.keys.decimal
    try:
        table = read_table(
            _LIST_ON_A_LINE.sub(r"\1", text),
            request.name,
            decimal_comma=decimal == "comma" if decimal else None,
        )
    except AmbiguousCommas as error:
        raise InputError(f"{error}; write {with_key('decimal: comma')} or decimal: point") from None
    rows = [row._replace(cells=trimmed(row.cells)) for row in table.rows]
    start = next((k for k, row in enumerate(rows) if not _is_title(table, row)), len(rows))
    if start == len(rows):
        raise InputError(f"{request.name} holds no numbers; give real or complex values")
    # A spreadsheet's table need not start in its first column.
    margin = min(next((k for k, cell in enumerate(row.cells) if cell), 0) for row in rows[start:])
    above, body = (
        [row._replace(cells=row.cells[margin * (not any(row.cells[:margin])) :]) for row in part]
        for part in (rows[:start], rows[start:])
    )
    if len(body) > 1 and len(body[0].cells) != len(body[1].cells) and _gives_size(body):
        body = body[1:]
    if request.keys.columns and not request.keys.transpose:
        body = _without_skipped(body, request.keys.columns)
    corner, *labels = body[0].cells
    if len(request.domain) == 2 and len(labels) > 2 and _CORNER.fullmatch(corner):
        body[0] = body[0]._replace(cells=["0", *labels])
        return Sheet(_numbers(table, body), corner=corner)
    cells = _numbers(table, body)
    above += [row for row in table.comments if row.line < body[0].line]
    names = column_names(table, sorted(above), cells, request)
    if not names and starts_with_labels(table, body, cells, request):
        return Sheet(cells[1:])
    return Sheet(cells, names)


def _is_title(table: TextTable, row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    if not cells or (_BAD_NUMBER.match(cells[0]) and row.cells[0]):
        return False
    numbers = [cell for cell in cells if table.number(cell) is not None]
    numbered = table.number(row.cells[0]) is None and counts_from_zero(numbers)
    return numbered or len(numbers) < len(cells) / 2


def _gives_size(body: list[Row]) -> bool:
    """Whether the first line only counts the lines or values below it."""
    first, rows, width = body[0].cells, len(body) - 1, len(body[1].cells)
    if len(first) > 3 or not all(cell.isdecimal() and len(cell) < 10 for cell in first):
        return False
    return np.prod([int(cell) for cell in first]) in (rows, rows * width)


def _without_skipped(body: list[Row], names: list[str]) -> list[Row]:
    """A column that is skipped may hold anything, or nothing."""
    skipped = [k for k, name in enumerate(names) if heading(name, 1) == Heading("skip")]
    if max(len(row.cells) for row in body) != len(names):
        return body
    rows = [row._replace(cells=row.cells + [""] * (len(names) - len(row.cells))) for row in body]
    for row, k in itertools.product(rows, skipped):
        row.cells[k] = "0"
    return rows


def _numbers(table: TextTable, body: list[Row]) -> Array:
    for row in table.comments if len(body[0].cells) == 1 else []:
        if body[0].line < row.line < body[-1].line and not row.text:  # a spreadsheet's #####
            raise InputError(f"{table.place(row)} may hide a value; correct or remove it")
    cells = np.empty((len(body), len(body[0].cells)), complex)
    for k, row in enumerate(body):
        numbers = list(map(table.number, row.cells))
        if None in numbers:
            cell = row.cells[numbers.index(None)]
            fault = f"{quoted(cell)} is not a plain number" if cell else "a value is missing"
            fix = "correct it, or start the line with #"
            if read_number(cell, decimal_comma=True) is not None:
                fix = "use one decimal mark throughout, and no mark for thousands"
            elif not k and len(numbers) > 1:
                fix += f", or skip its column, as in {with_key('columns: [x, value, skip]')}"
            raise InputError(f"{table.place(row)}: {fault}; {fix}")
        if len(numbers) != cells.shape[1]:
            raise InputError(
                f"{table.place(row)} has {len(numbers)} columns and the first row {cells.shape[1]}"
            )
        cells[k] = numbers
    for k in np.flatnonzero(~np.isfinite(cells).all(axis=1))[:1]:
        raise InputError(f"{table.place(body[k])} is not finite; correct that value")
    return cells
