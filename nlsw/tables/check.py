"""From a table and a claim to verdicts."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator
from typing import Any

from nlsw.errors import InputError, quoted
from nlsw.tables import limits
from nlsw.tables.orientation import read_columns
from nlsw.tables.reading import Reader, Reading, no_such_axis, side_by_side
from nlsw.tables.request import Claim, Request, read_claims
from nlsw.tables.result import TableCheck
from nlsw.tables.series import AXES, TableSetting
from nlsw.tables.sheets import Sheet
from nlsw.tables.sources import load, source_name
from nlsw.tables.steps import NotHere
from nlsw.tables.study_errors import StudyErrors
from nlsw.verdict.findings import findings

_TIMINGS = re.compile(r"(?i)(?!.*err).*(?:cpu|timing|run ?time|wall).*")
_UNSEEN = (
    "A table alone cannot show how good its reference solution is, or whether the errors are the "
    "largest over time. The verdicts cover these steps, and allow for the rounding of the digits."
)


def check_table(
    table: Any,
    claim: Claim,
    *,
    step: str | int | None = None,
    error: str | int | Iterable[str | int] = (),
    dimension: int | None = None,
    out: str | os.PathLike[str] | None = None,
) -> TableCheck:
    """Judge the errors in a file, a pandas DataFrame or an xarray Dataset.

    `claim` is an order, or one for each axis, as in `{"tau": 2, "eps": 1}`. `step` and `error`
    name columns by heading or number, and `dimension` turns a count of cells or unknowns into h.
    Only `out` makes it write: verdict.json, figures and tables. The result is true if every
    check is sharp or holds, so it can be asserted. Raises `InputError` for an ambiguous table.
    """
    errors = [error] if isinstance(error, str | int) else error or ()
    named = None if step is None else str(step)
    request = Request(read_claims(claim), named, tuple(map(str, errors)), dimension)
    reading = read(table, request)
    checks = [_entry(s, check) for s in reading.settings for check in findings([s])["checks"]]
    names = [setting.name for setting in reading.settings for _ in setting.axes]
    notes = [*_mismatches(reading.settings), *reading.notes]
    result = TableCheck(
        checks, list(dict.fromkeys(reading.read)), list(dict.fromkeys(notes)), names
    )
    if out is not None:
        from nlsw.tables.output import write  # matplotlib is slow to import

        write(result, reading.settings, out)
    return result


def read(table: Any, request: Request) -> Reading:
    name, unread = source_name(table), list[int]()
    loaded = load(table, unread)
    try:
        if isinstance(loaded, StudyErrors):
            reading = loaded.read(request)
        else:
            reading = _read_sheets(loaded, request)
        checked = {axis for setting in reading.settings for axis in setting.axes}
        for axis in request.claims:
            if not (axis in checked if axis else checked):
                raise InputError(no_such_axis(axis or "tau"))
    except InputError as error:
        raise InputError(
            f"{name}{', ' if str(error).startswith('line') else ': '}{error}"
        ) from None
    if unread := sorted({*unread, *reading.unread}):
        reading.read.append(f"no errors in line{'s' * (len(unread) > 1)} {_ranges(unread)}")
    return reading


def _read_sheets(sheets: list[Sheet], request: Request) -> Reading:
    if not sheets:
        raise InputError("found no table; it needs a step and an error in each of several rows")
    limits.require(len(sheets), limits.TABLES, "tables", "the file")
    whole, parts, lacking = Reading(), [], []
    for sheet in sheets:
        columns, bases = read_columns(sheet, request)
        whole.notes += [f"{base} is not given, and is taken as 1." for base in bases]
        parts += [(part, sheet) for part in side_by_side(columns)]
    for k, (columns, sheet) in enumerate(parts, 1):
        title = f"table {k}" * (len(parts) > 1)
        try:
            if len(parts) > 1 and sheet.titles and _TIMINGS.fullmatch(sheet.titles[-1]):
                raise NotHere("its title says that it holds timings")
            own = Reader(columns, request, title).read()
        except NotHere as error:
            lacking.append(error)
            whole.notes.append(
                f"Table {k}, from line {sheet.body[0][0].line}, is left out: {error}."
            )
            continue
        whole.settings += own.settings
        whole.read += [f"{title}: {line}" if title else line for line in own.read]
        whole.notes += own.notes
        whole.unread += own.unread
    if len(lacking) == len(parts):
        raise lacking[0]
    whole.notes.append(_UNSEEN)
    return whole


def _ranges(numbers: list[int]) -> str:
    groups = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    runs = [[number for _, number in run] for _, run in groups]
    texts = [f"{run[0]}–{run[-1]}" if run[1:] else str(run[0]) for run in runs]
    return ", ".join(texts[:10]) + ", ..." * (len(texts) > 10)


def _entry(setting: TableSetting, check: dict[str, Any]) -> dict[str, Any]:
    """The check with null for the axes that the table lacks."""
    for line in check["lines"]:
        held = {axis: line.pop(axis) for axis in AXES if axis in line}
        line |= {axis: None for axis in AXES if axis != check["axis"]}
        line |= {setting.shown[a]: value for a, value in held.items() if a in setting.shown}
    return check | {"rate_mismatches": setting.mismatches}


def _mismatches(settings: list[TableSetting]) -> Iterator[str]:
    for setting in settings:
        for rate in setting.mismatches:
            low, high = f"{rate['low']:z.3f}", f"{rate['high']:z.3f}"
            yield (
                f"The printed rate {rate['printed']} in line {rate['line']} "
                f"({quoted(rate['heading'])}, at {rate['step']}) disagrees with its errors, which "
                f"give {low if low == high else f'{low} to {high}'}."
            )
