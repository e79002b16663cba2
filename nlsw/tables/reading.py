"""Gives each column of a sheet its role, and says so. Stops where a role is not clear."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nlsw.errors import InputError, quoted
from nlsw.notation import SYMBOLS
from nlsw.tables import limits, names, steps
from nlsw.tables.cells import Cell, rounding
from nlsw.tables.columns import Column
from nlsw.tables.grouping import case_rows, label_columns
from nlsw.tables.rate_formulas import ways_across, ways_down
from nlsw.tables.rates import Auditor, Rates
from nlsw.tables.request import ANY_STEP, DIRECTIONS, Request, claimed_order
from nlsw.tables.series import Series, TableSetting
from nlsw.tables.steps import NotHere, listed


@dataclass
class Reading:
    settings: list[TableSetting] = field(default_factory=list)
    read: list[str] = field(default_factory=list)
    """What was taken for what."""
    notes: list[str] = field(default_factory=list)
    unread: list[int] = field(default_factory=list)


def side_by_side(columns: list[Column]) -> list[list[Column]]:
    """Tables that share their rows, each with a step of its own."""
    parts: list[list[Column]] = [[]]
    for k, column in enumerate(columns):
        kinds = [other.kind for other in parts[-1]]
        own = column.kind in (names.TAU, names.H) or column.kind in {*kinds} & {*names.STEPS}
        first = next((n for n, kind in enumerate(kinds) if kind in names.STEPS), len(kinds))
        measured, later = {names.ERROR, names.UNKNOWN}, {c.kind for c in columns[k + 1 : k + 3]}
        if own and measured & set(kinds[first:]) and measured & later:
            parts.append([])
        parts[-1].append(column)
    return parts


class Reader:
    def __init__(self, columns: list[Column], request: Request, title: str) -> None:
        self.request, self.title, self.result = request, title, Reading()
        headed = self._headed_axes(columns)
        chosen = steps.choose(columns, request, set(headed))
        self.columns, chosen, skipped = case_rows(columns, chosen)
        if skipped and columns[0].noun == "row":
            self.result.read.append(f"left out: {len(skipped)} columns that have no step")
        else:
            self.result.unread += skipped
        self.steps = {a: steps.measure(c, a, request, self.columns) for a, c in chosen.items()}
        self.across: dict[str, dict[Column, float]] = {}
        self.result.read += [step.words for step in self.steps.values()]
        for axis, kind in headed.items():
            own = [column for column in self.columns if kind in column.at]
            cells = [column.at[kind] for column in own]
            step = steps.measure(Column([Cell(cells[0].name)], cells, 0), axis, request)
            self.across[axis] = dict(zip(own, step.sizes.tolist(), strict=True))
            self.result.read.append(f"{step.words}, one for each {own[0].noun}")
        self.claims = self._claims()
        self.at = {axis: step.sizes for axis, step in self.steps.items()}
        rest = [column for column in self.columns if column not in chosen.values()]
        self.labels = label_columns(rest, self.at)
        self.rest = [column for column in rest if column not in self.labels]
        self.groups = [
            tuple(cells[k].text for cells in self.labels.values())
            for k in range(len(self.columns[0].cells))
        ]

    def _headed_axes(self, columns: list[Column]) -> dict[str, str]:
        kinds = dict.fromkeys(kind for column in columns for kind in column.at)
        down = {names.AXES.get(column.kind) for column in columns}
        free = next((axis for axis in self.request.step_axes if axis not in down), "h")
        return {names.AXES.get(kind, free): kind for kind in kinds}

    def _claims(self) -> dict[str, str]:
        request = self.request
        varying = [a for a, step in self.steps.items() if np.ptp(step.sizes)] + list(self.across)
        own = [axis for axis in varying if axis != "eps" and axis not in request.claims] or varying
        named = []
        if request.step and request.step not in DIRECTIONS:
            named = [a for a in self.across if names.AXES.get(names.kind(request.step)) == a]
            found = [] if named else steps.find(self.columns, request.step, "--step")
            named += [a for a in varying if a in self.steps and self.steps[a].column in found]
        if ANY_STEP in request.claims and len(own := named or own) != 1:
            if not own:
                raise NotHere("the step has a single value; an order needs at least three")
            order = request.claims[ANY_STEP]
            raise InputError(
                f"both τ and h vary; say which the claim is for, with --claim tau={order} or "
                f"--claim h={order}, or name the column with --step"
            )
        claims = request.claims_for(own[0] if own else "")
        if not set(claims) & set(varying):
            axis = next(iter(claims))
            raise NotHere(no_such_axis(axis, [s.column for s in self.steps.values()]))
        return claims

    def _errors(self, measured: list[Column], rates: list[Rates]) -> list[Column]:
        printed = {r.column for r in rates}
        if self.request.errors:
            errors = []
            for name in self.request.errors:
                found = steps.find(self.columns, name, "--error")
                own = [c for c in found if c in measured and c not in printed]
                own = own or [c for c in found if c in self.rest and c.numeric and c not in printed]
                if not own:
                    what = "printed rates" if printed & set(found) else "steps or labels"
                    raise InputError(f"--error {quoted(name)} holds {what}, not errors")
                errors += own
            return list(dict.fromkeys(errors))
        for column in self.rest:
            if column.kind == names.ERROR and not column.numeric:
                _require_errors(column)
        left = [c for c in measured if c not in printed and c.kind != names.RATE]
        rated = {r.errors for r in rates if r.recognisable}
        named = [c for c in left if c.kind == names.ERROR or (c.at and c.kind != names.OTHER)]
        unknown = [c for c in left if c not in named and c.kind != names.OTHER and not c.whole]
        falling = [c for c in unknown if self._falls(c)]
        unclear = [c for c in unknown if c not in falling and np.ptp(c.values) != 0]
        if (unclear and not named) or {*unclear} & rated:
            raise InputError(
                f"cannot tell whether {listed(unclear)} holds errors, as it does not fall with the "
                "step; name each column of errors with --error"
            )
        if not named and not falling:
            raise NotHere(f"found no errors among {listed(self.columns)}; name them with --error")
        return [column for column in left if column in named or column in falling]

    def _falls(self, column: Column) -> bool:
        sizes = self.at[min(self.at, key=lambda a: (a == "eps", a not in self.claims))]
        known = np.isfinite(column.values) & (column.values > 0)
        if known.sum() < 2 or not np.ptp(x := np.log(sizes[known])):
            return False
        return bool(np.polyfit(x, np.log(column.values[known]), 1)[0] > 0.25)

    def read(self) -> Reading:
        aside = (*names.STEPS, names.EPS, names.LEVEL)
        measured = [c for c in self.rest if c.numeric and c.kind not in aside]
        axes = sorted(self.steps, key=lambda a: (a == "eps", a not in self.claims))
        down = ways_down({axis: self.steps[axis] for axis in axes}, self.rest, self.groups)
        rates = Auditor(measured, list(down), ways_across(self.across, measured)).rates()
        errors = self._errors(measured, rates)
        self._say(errors, rates)
        for series in self._series(errors, [r for r in rates if r.errors in errors]):
            claims = {a: claimed_order(a, c, series.parameters) for a, c in self.claims.items()}
            for setting in series.settings(claims):
                self.result.settings.append(setting)
                axis = setting.axes[0]
                self.result.notes += [
                    f"{SYMBOLS[other]} changes along with {SYMBOLS[axis]}, so the order in "
                    f"{SYMBOLS[axis]} is that of refining both."
                    for other in series.at
                    if other not in setting.shown.values() and series.varies(other)
                ]
        return self.result

    def _say(self, errors: list[Column], rates: list[Rates]) -> None:
        read, noun = self.result.read, self.columns[-1].noun
        read.append(f"errors from the {noun}{'s' * (len(errors) > 1)} {listed(errors)}")
        if self.labels:
            read.append(f"separate checks for each value of {listed(list(self.labels))}")
        for words in dict.fromkeys(r.way.words for r in rates):
            own = [r.column for r in rates if r.way.words == words]
            read.append(f"printed {words}, left out of the fit: {listed(own)}")
        used = {*errors, *(r.column for r in rates)}
        if unused := [c for c in self.rest if c not in used and any(x.text for x in c.cells)]:
            read.append(f"not used: {listed(unused)}")
        if failed := [c for column in errors for c in column.cells if _failed(c)]:
            more = f" So are {len(failed) - 1} more." * (len(failed) > 1)
            self.result.notes.append(
                f"The run with {quoted(failed[0].text)} in line {failed[0].line} is left out, and "
                f"the verdict does not cover its step.{more}"
            )
        for step in self.steps.values():
            other = f"orders in {quoted(step.column.name)}"
            if step.dimension and any(r.way.words.startswith(other) for r in rates):
                self.result.notes.append(
                    f"The printed rates take another dimension than {step.dimension}, which is "
                    "used here; make sure of --dimension."
                )

    def _series(self, errors: list[Column], rates: list[Rates]) -> Iterator[Series]:
        families: dict[str, list[Column]] = defaultdict(list)
        for column in errors:
            _require_errors(column)
            for axis, sizes in self.across.items():
                # Without ε it is a series of its own, such as the largest error over ε.
                if column not in sizes and axis != "eps":
                    raise InputError(
                        f"{quoted(column.name)} has no value of {SYMBOLS[axis]} in its heading, "
                        "as the other errors have; choose among them with --error"
                    )
            name = column.stem
            if not column.at and sum(other.stem == name for other in errors) > 1:
                name += f" ({column.noun} {column.number})"
            families[name].append(column)
        rows = defaultdict(list)
        for k, group in enumerate(self.groups):
            rows[group].append(k)
        limits.require(len(families) * len(rows), limits.SERIES, "series of errors", "the table")
        for name, columns in families.items():
            halves = {column: rounding(column.cells) for column in columns}
            for own in rows.values():
                yield self._one_series(name, halves, own, rates)

    def _one_series(
        self, name: str, halves: dict[Column, Any], rows: list[int], rates: list[Rates]
    ) -> Series:
        columns, labels = list(halves), {c: cells[rows[0]] for c, cells in self.labels.items()}
        at = {axis: np.tile(sizes[rows], len(columns)) for axis, sizes in self.at.items()}
        for axis, sizes in self.across.items():
            if columns[0] in sizes:
                at[axis] = np.repeat([sizes[column] for column in columns], len(rows))
        errors = np.concatenate([column.values[rows] for column in columns])
        # A rounded step moves its point as an error of this share would, for orders up to 4.
        blur = np.tile(4 * sum(step.blur[rows] for step in self.steps.values()), len(columns))
        with np.errstate(invalid="ignore"):
            half = np.concatenate([halves[c][rows] for c in columns]) + blur * errors
        status = np.select([np.isnan(errors), np.isinf(errors)], ["not-run", "diverged"], "ok")
        words = [_label_text(column, cell) for column, cell in labels.items()]
        title = ", ".join(filter(None, [self.title, name, *words]))
        parameters = {
            names.key(column.name): cell.value if cell.is_value else cell.text
            for column, cell in labels.items()
        }
        given = (cell for cell in columns[0].heads if cell.name and not cell.relative)
        parameters |= {names.key(c.name): c.value for c in given if c not in columns[0].at.values()}
        setting = {key: parameters.get(key) for key in ("method", "alpha", "p", "beta")}
        mismatches = [
            {"line": m.line, "heading": r.column.name, "printed": m.printed}
            | {"step": self.steps[next(reversed(self.steps))].column.cells[m.row].text}
            | {"low": float(m.low), "high": float(m.high)}
            for r in rates
            if r.errors in halves
            for m in r.mismatches()
            if m.row in rows
        ]
        return Series(
            title,
            {"sweep": title, **setting, "column": name},
            at,
            {"error": errors, "status": status, "rounding": np.where(status == "ok", half, 0)},
            np.array([column.cells[k].line for column in columns for k in rows]),
            mismatches,
            parameters,
        )


def no_such_axis(axis: str, others: Sequence[Column] = ()) -> str:
    if axis == "eps":
        return "an order in ε is claimed, but no column or row headed eps or ε varies"
    hint = f"; if it is {listed(others[-1:])}, say so with --step" if others else ""
    return f"an order in {SYMBOLS[axis]} is claimed, but the table shows no such step{hint}"


def _failed(cell: Cell) -> bool:
    """Unlike a dash, which stands for a run that was not made."""
    return not math.isfinite(cell.value) and bool(re.search(r"[\w*]", cell.text))


def _label_text(column: Column, cell: Cell) -> str:
    return f"{column.name} = {cell.text}" if cell.is_number else cell.text


def _require_errors(column: Column) -> None:
    for cell in column.cells:
        place = f"line {cell.line}: {quoted(cell.text)} in {quoted(column.name)}"
        if cell.is_word and re.search(r"\d", cell.text):
            raise InputError(f"{place} is no number; correct it, or put a dash for a missing run")
        if cell.value < 0 or (cell.is_value and re.search(r"(?i)\b(log|ln|lg)", column.name)):
            raise InputError(
                f"{place} is no size of an error; give absolute values, not logarithms or signed "
                "errors, or choose other columns with --error"
            )
