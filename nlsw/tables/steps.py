"""Which columns hold τ, h and ε, and the sizes that their values stand for."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlsw.errors import InputError, quoted
from nlsw.notation import SYMBOLS
from nlsw.tables import names
from nlsw.tables.cells import Cell, digits
from nlsw.tables.columns import Column, looks_like_steps
from nlsw.tables.request import ANY_STEP, DIRECTIONS, Request
from nlsw.verdict.order import Array


class NotHere(InputError):
    """This table lacks what was asked for. Another in the same file may have it."""


@dataclass(frozen=True)
class Step:
    column: Column
    sizes: Array
    blur: Array
    """How far each size may be off through rounding, relative to it."""
    words: str
    dimension: int = 0
    """Set if the column holds counts."""


def find(columns: Sequence[Column], name: str, option: str) -> list[Column]:
    """By heading or number; or else by a synonym, as tau for dt, or a part of one heading."""
    found = [c for c in columns if c.name == name] or [c for c in columns if c.is_called(name)]
    found = found or [c for c in columns if name.isdecimal() and str(c.number) == name][:1]
    if not found and names.kind(name) in (names.TAU, names.H, names.EPS):
        found = [column for column in columns if column.kind == names.kind(name)]
    if not found and len(part := names.key(name)) > 1 and names.kind(name) not in names.STEPS:
        found = [c for c in columns if part in names.key(c.name) and c.kind != names.RATE]
        found = found if len({column.name for column in found}) == 1 else []
    if not found:
        raise NotHere(f"{option} {quoted(name)} names no heading; there are {listed(columns)}")
    return found


def listed(columns: Sequence[Column]) -> str:
    distinct = list(dict.fromkeys(quoted(column.name) for column in columns))
    return ", ".join(distinct[:12]) + ", ..." * (len(distinct) > 12)


def _distinct(column: Column) -> Array:
    return np.unique(column.values[np.isfinite(column.values)])


def _slope(one: Column, other: Column) -> float:
    """Of one against the other in logarithms, if they keep to a power law."""
    both = (one.values > 0) & (other.values > 0) & np.isfinite(one.values + other.values)
    x, y = np.log(other.values[both]), np.log(one.values[both])
    if len(x) < 2 or not np.ptp(x):
        return math.nan
    slope = float(np.cov(x, y)[0, 1] / np.var(x, ddof=1))
    return slope if np.ptp(y - slope * x) < 0.15 * np.ptp(y) else math.nan


def _alike(one: Column, other: Column) -> bool:
    return abs(abs(_slope(one, other)) - 1) < 0.02


def _by_values(columns: Sequence[Column]) -> Column:
    """The step of a table whose headings name none."""
    unnamed = [c for c in columns if c.kind == names.UNKNOWN and not c.at and not c.counts_rows]
    likely = [column for column in unnamed if looks_like_steps(column.cells)]
    if likely and likely[0] is unnamed[0]:
        first = likely[0]
        if all(
            (other.whole and _alike(first, other)) or not _rivals(first, other)
            for other in likely[1:]
        ):
            return first
    if levels := [c for c in columns if c.kind == names.LEVEL]:
        raise InputError(
            f"no heading names a step; if each {quoted(levels[0].name)} halves it, pass "
            f"--step {quoted(levels[0].name)}"
        )
    if not columns:
        raise NotHere("found no step that varies; an order needs errors for several steps")
    raise NotHere(
        f"cannot tell which of {listed(columns)} is the step; give its heading or number with "
        "--step, or --step across if the steps run along a row"
    )


def _rivals(first: Column, other: Column) -> bool:
    """Whether a later column, which is regular too, might as well be the step."""
    tidy, other_tidy = (all(map(_is_round, _distinct(column))) for column in (first, other))
    scientific = all(re.search("[eEdD×]", cell.text) for cell in other.cells if cell.is_value)
    if other.whole or (other_tidy and (first.whole or not scientific)):
        return True
    if tidy and not other_tidy:
        return False
    # Without headings, the step is the one that is written more simply, as 0.05 beside 2.50e-03.
    return not first.heads and digits(first.cells[0]) >= digits(other.cells[0])


def _best(columns: list[Column]) -> Column:
    first, *others = sorted(columns, key=lambda column: names.STEPS.index(column.kind))
    for other in others:
        if other.kind == first.kind and not _alike(first, other):
            raise InputError(f"both {listed([first, other])} may be the step; choose with --step")
    return first


def choose(columns: Sequence[Column], request: Request, headed: set[str]) -> dict[str, Column]:
    """The column of each axis. The values along the axes in `headed` stand in headings."""
    varying = [c for c in columns if c.numeric and len(_distinct(c)) > 1]
    epsilons = [c for c in columns if c.numeric and c.kind == names.EPS]
    chosen = {"eps": epsilons[0]} if epsilons and "eps" not in headed else {}
    wanted = [axis for axis in request.step_axes if axis not in headed]
    steps = [column for column in varying if column.kind in names.STEPS]
    in_headings = names.AXES.get(names.kind(request.step or "")) in headed
    if request.step and request.step not in DIRECTIONS and not in_headings:
        named = _named_step(columns, request, wanted)
        chosen = {a: c for a, c in chosen.items() if c not in named.values()} | named
        steps = [c for c in steps if c not in named.values() and c.kind in names.AXES]
        if ANY_STEP in request.claims:
            steps = [c for c in steps if not any(abs(_slope(c, n)) > 0 for n in named.values())]
    free = [column for column in steps if column.kind not in names.AXES]
    for axis in "tau", "h":
        own = [column for column in steps if names.AXES.get(column.kind) == axis]
        if own and axis not in {*chosen, *headed}:
            chosen[axis] = _best([*own, *(free if axis == "h" and "tau" not in wanted else [])])
    free = [c for c in free if c not in chosen.values()]
    have = [axis for axis in ("tau", "h") if axis in {*chosen, *headed}]
    lacking = [axis for axis in wanted if axis not in chosen]
    if free and have == ["tau"] and "tau" in chosen and not lacking:
        free = [column for column in free if not _alike(column, chosen["tau"])]
    if free and len(have) < 2 and (lacking or have != ["h"]):
        only_size = all(column.kind == names.SIZE for column in free) and not have
        chosen[(lacking or ["tau" if only_size else "h"])[0]] = _best(free)
    elif not have and (wanted or ("eps" not in chosen or chosen["eps"] not in varying)):
        chosen[(wanted or ["h"])[0]] = _by_values([c for c in varying if c not in epsilons])
    return chosen


def _named_step(
    columns: Sequence[Column], request: Request, wanted: list[str]
) -> dict[str, Column]:
    found = find(columns, request.step or "", "--step")
    if len(found) > 1 or not found[0].numeric:
        raise InputError(
            f"--step {quoted(request.step or '')} must name one column of numbers; give its number"
        )
    axis = names.AXES.get(found[0].kind)
    supplied = {names.AXES.get(column.kind) for column in columns}
    if list(request.claims) == ["eps"] and "eps" not in supplied:
        return {"eps": found[0]}
    if axis != "eps" and wanted and axis not in wanted and not (axis and wanted[0] in supplied):
        axis = next((a for a in wanted if a not in supplied), wanted[0])
    return {axis or "h": found[0]}


def measure(column: Column, axis: str, request: Request, beside: Sequence[Column] = ()) -> Step:
    values, symbol, name = column.values, SYMBOLS[axis], quoted(column.name)
    exact = np.zeros(len(values))
    levels = column.kind == names.LEVEL and column.whole and values.max() < 16
    if axis != "eps" and (levels or (column.counts_rows and column.kind == names.UNKNOWN)):
        words = f"{symbol} from {name}, taken to halve it at each level"
        return Step(column, 0.5**values, exact, words)
    for cell in column.cells:
        if not 1e-300 < cell.value < 1e300:
            raise InputError(f"line {cell.line}: {name} must be positive, not {quoted(cell.text)}")
    direct = axis == "eps" or column.kind in (names.TAU, names.H, names.SIZE)
    if column.kind in names.COUNTS or (not direct and column.whole):
        d = _dimension(column, axis, request, beside)
        words = f"{symbol} = 1/n" if d == 1 else f"{symbol} = n^(−1/{d})"
        return Step(column, values ** (-1 / d), exact, f"{words}, with the count n from {name}", d)
    if (halved := _halved(column.cells)) is not None:
        return Step(column, halved, exact, f"{symbol} from {name}, as rounded values that halve")
    blur = np.array([0 if _is_round(c.value) else c.place / 2 / c.value for c in column.cells])
    return Step(column, values, blur, f"{symbol} from {name}")


def _dimension(column: Column, axis: str, request: Request, beside: Sequence[Column]) -> int:
    if axis == "tau" or column.kind == names.PER_SIDE:
        return 1
    totals = (other for other in beside if other.kind in (names.CELLS, names.UNKNOWNS))
    if column.kind == names.COUNT and any(_slope(other, column) > 1.5 for other in totals):
        return 1
    if request.dimension:
        return request.dimension
    values = _distinct(column)
    if column.kind == names.COUNT and np.median(values[1:] / values[:-1]) < 2.9:
        return 1
    raise InputError(
        f"{quoted(column.name)} is a count, so the order in h depends on the dimension: pass "
        "--dimension 2 or 3 if it counts a whole mesh, and --dimension 1 if it counts along a side"
        + ". For a number of time steps, use --claim tau=..."
        * (column.kind not in names.AXES)
    )


def _is_round(value: float) -> bool:
    """Such as 0.3, 0.025 and 1/64, which were hardly rounded to get there."""
    mantissa = int(f"{value:.11e}".partition("e")[0].replace(".", ""))
    for factor in 2, 5:
        while mantissa % factor == 0:
            mantissa //= factor
    return mantissa in (1, 3)


def _halved(cells: Sequence[Cell]) -> Array | None:
    """The values behind such as 0.125, 0.063, 0.031, 0.016."""
    fixed = len({cell.place for cell in cells}) == 1 or len(set(map(digits, cells))) == 1
    values = np.array([cell.value for cell in cells])
    if not fixed or max(map(digits, cells)) < 2 or len(set(values)) < 3:
        return None
    halves = np.array([cell.place / 2 * (1 + 1e-9) for cell in cells])
    factors = 2.0 ** np.searchsorted(np.unique(-values), -values)
    low, high = ((values - halves) * factors).max(), ((values + halves) * factors).min()
    if low > high or np.ptp(values * factors) < 1e-12 * values.max():
        return None
    return (values.max() if low <= values.max() <= high else (low + high) / 2) / factors
