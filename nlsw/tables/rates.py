"""Printed rates: recognised by their values, and compared with the errors beside them."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nlsw.tables import names
from nlsw.tables.cells import looks_like_rates, rounding
from nlsw.tables.columns import Column
from nlsw.tables.rate_formulas import Way
from nlsw.verdict.order import Array

_NEAREST = 8


class Mismatch(NamedTuple):
    row: int
    line: int
    printed: str
    low: float
    high: float


@dataclass
class Rates:
    column: Column
    errors: Column
    way: Way
    low: Array
    high: Array
    """For each printed rate, the range that the rounded errors allow."""
    half: Array

    @cached_property
    def miss(self) -> Array:
        printed = self.column.values
        with np.errstate(invalid="ignore"):
            return np.maximum(self.low - printed, printed - self.high) - self.half - 1e-9

    @cached_property
    def agreeing(self) -> int:
        return int((self.miss <= 0).sum())

    @property
    def recognisable(self) -> bool:
        with np.errstate(invalid="ignore"):
            size = np.abs(self.low + self.high) / 2
            telling = np.isfinite(self.miss) & (size > 0.1) & (self.high - self.low < size)
        if self.way.span is None:
            telling &= np.abs(size - 1) > 0.1
        close = int((telling & (self.miss <= 0.02 * size)).sum())
        gap = not (np.abs(self.column.values) > 0).all()
        return close >= max(2 - gap, 0.6 * telling.sum())

    def mismatches(self) -> Iterator[Mismatch]:
        for k in np.flatnonzero((self.miss > 0) & np.isfinite(self.miss)):
            cell = self.column.cells[k]
            yield Mismatch(int(k), cell.line, cell.text, self.low[k], self.high[k])


class Auditor:
    def __init__(self, columns: list[Column], ways: list[Way], sideways: dict[Column, list[Way]]):
        """`columns` are those that hold errors, rates or something unknown."""
        self.columns, self.ways, self.sideways = columns, ways, sideways
        self.measured = {c for c in columns if c.kind != names.RATE and not _starts_late(c)}
        self.halves = {column: rounding(column.cells) for column in columns}

    def _readings(self, column: Column, errors: Column) -> Iterator[Rates]:
        for way in *self.ways, *self.sideways.get(errors, ()):
            if way.span is None and re.search(r"(?i)\bord|eoc", column.name):
                continue
            source, paired = way.source or errors, way.before >= 0
            first = np.where(paired, source.values[way.before], np.nan)
            slack, second = self.halves[source][way.before], errors.values
            ends = [
                np.log((first + s * slack) / (second - s * self.halves[errors])) for s in (-1, 1)
            ]
            if way.span is None:
                ranges = np.exp(ends), np.exp(np.negative(ends))
            else:
                orders = np.array(
                    [end / (way.span + s * way.blur) for end in ends for s in (-1, 1)]
                )
                ranges = orders, -orders
            for values in ranges:
                bounds = np.array([values.min(axis=0), values.max(axis=0)])
                yield Rates(column, errors, way, bounds[0], bounds[1], self.halves[column])
                if not way.source:  # printed beside the first of the two errors
                    early = np.full(bounds.shape, np.nan)
                    early[:, way.before[paired]] = bounds[:, paired]
                    yield Rates(column, errors, way, early[0], early[1], self.halves[column])

    def rates(self) -> list[Rates]:
        """Those columns that are rates, each with the errors that it belongs to."""
        suspects = [c for c in self.columns if c.kind == names.RATE or _has_size_of_rates(c)]
        found: list[Rates] = []
        with np.errstate(all="ignore"):
            for column in sorted(suspects, key=lambda c: not looks_like_rates(c.cells)):
                if rates := self._explained(column, found):
                    found.append(rates)
            return [self._like_the_others(rates, found) for rates in found]

    def _like_the_others(self, rates: Rates, found: list[Rates]) -> Rates:
        """A ratio of 2 is order 1. Under a heading that elsewhere has orders, it is a wrong 2."""
        orders = [r for r in found if r.way.span is not None]
        if rates.way.span is not None or any(r.errors is rates.errors for r in orders):
            return rates
        if any(r.column.name == rates.column.name for r in orders):
            return next(self._readings(rates.column, rates.errors))
        return rates

    def _explained(self, column: Column, found: list[Rates]) -> Rates | None:
        k, taken = self.columns.index(column), {rates.errors for rates in found}
        known = {rates.column for rates in found}
        if column in taken:
            return None

        def measured(other: Column) -> bool:
            return other in self.measured and other not in known

        before = [c for c in self.columns[:k][::-1] if measured(c)][:_NEAREST]
        after = [c for c in self.columns[k + 1 :] if measured(c)][:2]
        # Where errors and rates take turns, a rate belongs to its neighbour whatever its values.
        window = [measured(c) for c in self.columns[max(k - 2, 0) : k]]
        alternating = window in ([True], [False, True]) and self.columns[k + 1 : k + 2] == after[:1]
        alternating &= measured(self.columns[0])
        readings: list[Rates] = []
        for errors in [*sorted(before, key=lambda c: c in taken and not alternating), *after]:
            readings += self._readings(column, errors)
            if any(r.agreeing > 1 and r.way.fair and not (r.miss > 0).any() for r in readings):
                break
        stated = column.kind == names.RATE and not re.search(r"(?i)ratio|factor", column.name)
        if not any(r.recognisable for r in readings):
            # Large errors whose first run is missing are no rates.
            own_name = sum(other.name == column.name for other in self.columns) == 1
            if column.kind == names.ERROR and own_name:
                return None
            if not before or not (_starts_late(column) or (stated and np.ptp(column.values) != 0)):
                return None
            return readings[0] if readings else None
        fair = [r for r in readings if r.way.fair and (r.errors is before[0] if alternating else 1)]
        if not fair:
            return None
        best = max(fair, key=lambda r: (r.recognisable, r.agreeing))
        return best if best.recognisable else fair[0]


def _has_size_of_rates(column: Column) -> bool:
    sizes = np.abs(column.values[np.isfinite(column.values)])
    if not sizes.size:
        return False
    counts = column.whole and np.ptp(sizes) > 1
    return column.kind != names.OTHER and not counts and np.median(sizes) > 0.01


def _starts_late(column: Column) -> bool:
    """Like rates, of which the first row has none."""
    first = column.values[0]
    plausible = column.kind != names.OTHER and looks_like_rates(column.cells)
    return plausible and not 0 < abs(first) < math.inf
