"""A column down which the steps run, and what its heading and values say of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nlsw.tables import names
from nlsw.tables.cells import Cell, digits, values_of
from nlsw.verdict.order import Array

_SQUARE = re.compile(r"(?:.*= ?)?(\d{1,9})(?:\^[23]|[²³]|(?: ?[x×] ?\d+){1,2})")


@dataclass(eq=False)
class Column:
    heads: list[Cell]
    """From the uppermost down."""
    cells: list[Cell]
    number: int
    noun: str = "column"
    """What it is in the user's table."""
    at: dict[str, Cell] = field(default_factory=dict)
    """The values of ε, h or τ that its heading gives, by their kind."""

    @property
    def name(self) -> str:
        words = " ".join(cell.text for cell in self.heads)
        return words or self.symbol or f"{self.noun} {self.number}"

    @property
    def stem(self) -> str:
        """Its name without the values of ε, h or τ."""
        if not self.at:
            return self.name
        return " ".join(cell.text for cell in self.heads if cell not in self.at.values()) or "error"

    @cached_property
    def symbol(self) -> str:
        """The name that its cells give themselves, as in `ε = 1/2`."""
        return next((cell.name for cell in self.cells if cell.name), "")

    @cached_property
    def values(self) -> Array:
        values = values_of(self.cells)
        if self.sides:
            values[~np.isnan(values)] = self.sides
        return values

    @cached_property
    def numeric(self) -> bool:
        words = sum(cell.is_word and any(map(str.isalnum, cell.text)) for cell in self.cells)
        return int((~np.isnan(self.values)).sum()) >= max(1, words)

    @cached_property
    def whole(self) -> bool:
        known = [cell for cell in self.cells if cell.is_value]
        return all(cell.value % 1 == 0 and cell.value >= 0 for cell in known)

    @cached_property
    def counts_rows(self) -> bool:
        values = np.unique(self.values[np.isfinite(self.values)])
        return self.whole and len(values) > 2 and bool((np.diff(values) == 1).all())

    @cached_property
    def kind(self) -> str:
        texts = [self.symbol, *(cell.text for cell in self.heads[::-1] if not cell.is_value)]
        text, kind = next(((t, names.kind(t)) for t in texts if names.kind(t)), ("", ""))
        if kind == names.PARAMETER and not self.whole and names.key(text) == "k":
            return names.TAU
        if kind == names.COUNT and not self.whole:
            return names.H if names.key(text) in ("mesh", "grid", "resolution") else names.UNKNOWN
        if kind in names.COUNTS and self.counts_rows and np.nanmin(self.values) < 2:
            return names.LEVEL
        if kind in (*names.COUNTS, names.H, names.UNKNOWN) and self.sides:
            return names.PER_SIDE
        if kind in (names.SIZE, names.TAU) and self.whole and "step" in names.key(text):
            return names.TIME_STEPS
        return kind

    @cached_property
    def sides(self) -> list[float]:
        """The 8 and 16 of meshes that are given as 8×8 and 16², if all are."""
        found = [_SQUARE.fullmatch(cell.text) for cell in self.cells if cell.is_value]
        sides = [float(match[1]) for match in found if match]
        return sides if all(found) and len(set(sides)) > 1 else []

    def is_called(self, name: str) -> bool:
        own = [self.name, self.symbol, self.symbol.rstrip("0_₀"), *(c.text for c in self.heads)]
        return names.key(name) in filter(None, map(names.key, own))

    def with_rows(self, rows: Sequence[int]) -> "Column":
        return replace(self, cells=[self.cells[k] for k in rows])


def is_monotone(values: Array) -> bool:
    changes = np.diff(values)
    return len(values) > 1 and bool((changes > 0).all() or (changes < 0).all())


def looks_like_steps(cells: Sequence[Cell]) -> bool:
    """Chosen values are short, or in a constant ratio. Measured ones are neither."""
    cells = list({cell.value: cell for cell in cells if cell.is_value}.values())
    values = values_of(cells)
    if not is_monotone(values) or not (np.isfinite(values) & (values > 0)).all():
        return False
    if all(value % 1 == 0 or round(1 / value, 9) % 1 == 0 for value in values.tolist()):
        return True
    ratios = values[1:] / values[:-1]
    slack = max(10.0 ** (1 - digits(cell)) if digits(cell) > 2 else 1e-9 for cell in cells)
    return len(ratios) > 1 and float(np.ptp(ratios) / ratios.mean()) <= slack / 2


def filled_down(cells: Sequence[Cell]) -> list[Cell]:
    """A label that is printed once for several rows, in each of them."""
    given = [k for k, cell in enumerate(cells) if cell.text]
    if not given:
        return list(cells)
    size, rest = divmod(len(cells), len(given))
    if given[0] and not rest and all(k // size == n for n, k in enumerate(given)):
        return [cells[given[k // size]] for k in range(len(cells))]  # centred beside its rows
    return carried(cells)


def carried(cells: Sequence[Cell]) -> list[Cell]:
    """Each empty cell replaced by the one before it."""
    filled = list(cells[:1])
    for cell in cells[1:]:
        filled.append(cell if cell.text else filled[-1])
    return filled
