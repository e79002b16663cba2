"""The ways in which a table's author may have computed a rate."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from nlsw.errors import quoted
from nlsw.notation import SYMBOLS
from nlsw.tables import names
from nlsw.tables.cells import rounding
from nlsw.tables.columns import Column
from nlsw.tables.series import held_axes
from nlsw.tables.steps import Step
from nlsw.verdict.order import Array


class Way(NamedTuple):
    """How a rate may have been computed from two errors."""

    before: Array
    """For each row, the row of the other error, or -1."""
    span: Array | None
    """The logarithm of the ratio of their steps. None for a plain ratio of errors."""
    blur: Array | float = 0
    words: str = ""
    fair: bool = True
    """False if such a rate is not what it seems."""
    source: Column | None = None
    """The column of the other error, if that is another."""


def ways_down(
    steps: Mapping[str, Step], others: Sequence[Column], groups: Sequence[object]
) -> Iterator[Way]:
    """Between two rows of one series, the likeliest first."""
    at = {axis: step.sizes for axis, step in steps.items()}
    for axis, step in steps.items():
        held = (at[other].tolist() for other in held_axes(at, axis, groups))
        before = _previous_rows(list(zip(groups, *held, strict=True)))
        if (before < 0).all():
            continue
        span = np.log(step.sizes[before] / step.sizes)
        words = "orders in ε" if axis == "eps" and len(steps) > 1 else "orders"
        yield Way(before, span, step.blur + step.blur[before], words)
        for column in step.column, *(other for other in others if other.kind in names.STEPS):
            if not ((column.values > 0) & np.isfinite(column.values)).all():
                continue
            own = np.abs(np.log(column.values[before] / column.values)) * np.sign(span)
            named = f"orders in {quoted(column.name)}"
            if column.kind in names.COUNTS or (column is step.column and step.dimension):
                for d in 1, 2, 3:
                    yield Way(before, own / d, 0, named + f"^(1/{d})" * (d > 1))
            elif column is step.column:  # from the steps as they are printed
                yield Way(before, own, 0, words)
            else:
                blur = rounding(column.cells) / column.values
                yield Way(before, own, blur + blur[before], named)
        # A mesh's unknowns grow by nearly the factor that its cells do.
        nearly = step.column.kind == names.UNKNOWNS
        yield Way(before, np.sign(span) * math.log(2), 0, "orders for halved steps", nearly)
        yield Way(before, None, 0, "ratios of errors")


def ways_across(
    headed: Mapping[str, Mapping[Column, float]], columns: Sequence[Column]
) -> dict[Column, list[Way]]:
    """For each column whose heading gives a step or ε: from the one like it on its left."""
    ways = defaultdict(list)
    for axis, sizes in headed.items():
        last: dict[str, Column] = {}
        for column in (column for column in columns if column in sizes):
            if (source := last.get(column.stem)) and sizes[source] != sizes[column]:
                rows = np.arange(len(column.cells))
                span = np.full(len(rows), math.log(sizes[source] / sizes[column]))
                ways[column].append(Way(rows, span, 0, f"orders in {SYMBOLS[axis]}", source=source))
            last[column.stem] = column
    return ways


def _previous_rows(keys: Sequence[object]) -> Array:
    """For each row, the last one before it with the same key, or -1."""
    last: dict[object, int] = {}
    before = []
    for k, key in enumerate(keys):
        before.append(last.get(key, -1))
        last[key] = k
    return np.array(before)
