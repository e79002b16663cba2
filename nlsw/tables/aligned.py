"""Finds the columns of text in which only spaces part the cells."""

import itertools
import re
from collections.abc import Sequence

from nlsw.errors import InputError
from nlsw.tables import names
from nlsw.tables.cells import Cell, looks_like_rates, read_cell
from nlsw.tables.rows import Row

Span = tuple[int, int]
_MOST_WORDS = 14
_CONTINUES = re.compile(r"(?i)err(?:or|\.)?|norm|time|size|steps?|[(\[].*")


def joined(row: Row, only: re.Pattern[str] | None = None) -> Row:
    """Words that one space parts become one cell; or `only` these join the word before them."""
    cells, spans = row.cells[:1], row.spans[:1]
    for cell, (start, end) in zip(row.cells[1:], row.spans[1:], strict=True):
        close = start - spans[-1][1] == 1 and cell.is_word and cells[-1].is_word
        follows_step = names.kind(cells[-1].text) in names.STEPS
        if close and (not only or (only.fullmatch(cell.text) and not follows_step)):
            cells[-1] = read_cell(f"{cells[-1].text} {cell.text}", row.line)
            spans[-1] = spans[-1][0], end
        else:
            cells.append(cell)
            spans.append((start, end))
    return Row(row.line, cells, spans, row.comment)


def _stripes(body: list[Row]) -> list[Span]:
    """The stretches of the line that any row writes in."""
    stripes: list[Span] = []
    for start, end in sorted(span for row in body for span in row.spans):
        if stripes and start <= stripes[-1][1]:
            stripes[-1] = stripes[-1][0], max(end, stripes[-1][1])
        else:
            stripes.append((start, end))
    return stripes


class Columns:
    """Those of a table's longest rows; or, if every row has a blank, those that line up."""

    def __init__(self, body: list[Row], name: str) -> None:
        self.name, self.width = name, max(len(row.cells) for row in body)
        self.full = [row for row in body if len(row.cells) == self.width]
        self.extents, self.aligned = _stripes(body), True
        self.striped = len(self.extents) > self.width and all(
            self._by_position(row, flush=False) for row in body
        )
        if self.striped:
            self.width, self.not_rates = len(self.extents), list[int]()
            return
        self.extents = [
            (min(span[0] for span in spans), max(span[1] for span in spans))
            for spans in zip(*(row.spans for row in self.full), strict=True)
        ]
        self.aligned = all(a[1] <= b[0] for a, b in itertools.pairwise(self.extents))
        columns = enumerate(zip(*(row.cells for row in self.full), strict=True))
        self.not_rates = [k for k, cells in columns if not (k and looks_like_rates(cells))]

    def _placed(self, row: Row, places: Sequence[int]) -> list[Cell]:
        cells = dict(zip(places, row.cells, strict=True))
        return [cells.get(k, Cell("", row.line)) for k in range(self.width)]

    def _under(self, span: Span) -> list[int]:
        return [k for k, (a, b) in enumerate(self.extents) if a < span[1] and span[0] < b]

    def _by_position(self, row: Row, *, flush: bool) -> list[int] | None:
        places = []
        for cell, span in zip(row.cells, row.spans, strict=True):
            under = self._under(span)
            if not self.aligned or len(under) != 1:
                return None
            edges = (other.spans[under[0]] for other in self.full)
            if flush and cell.is_number and not any(a == span[0] or b == span[1] for a, b in edges):
                return None
            places += under
        return places if len(set(places)) == len(places) else None

    def values(self, row: Row) -> list[Cell]:
        count = len(row.cells)
        if count == self.width:
            return row.cells
        places = self._by_position(row, flush=not self.striped)
        labelled = not row.cells[0].is_number
        if places is None and not labelled and count == len(self.not_rates):
            places = self.not_rates
        if places is None and labelled and looks_like_rates(row.cells[1:]):
            places = [0, *range(self.width - count + 1, self.width)]
        if places is None and not any(cell.is_value for cell in row.cells[1:]):
            places = list(range(count))
        if places is None:
            raise InputError(
                f"{self.name}, line {row.line} has {count} cells where line {self.full[0].line} "
                f"has {self.width}, and they do not line up; put a dash in each empty place"
            )
        return self._placed(row, places)

    def headings(self, row: Row) -> list[Cell] | None:
        """The line next to the values; None if its words cannot be matched with the columns."""
        readings = [joined(row), joined(row, _CONTINUES), row]
        for reading in readings:
            if len(reading.cells) == self.width:
                return reading.cells
            # No heading over the rows' labels, as R and pandas print
            if self._by_position(reading, flush=False) == [*range(1, self.width)]:
                return self._placed(reading, range(1, self.width))
        for reading in readings:
            if len(reading.cells) == len(self.not_rates):
                return self._placed(reading, self.not_rates)
        for reading in readings:
            if found := self._by_position(reading, flush=False):
                return self._placed(reading, found)
        return self._by_meaning(row) or (self._nearest(row) if self._is_under(row) else None)

    def _is_under(self, row: Row) -> bool:
        """Whether the values line up with a heading, and not only with each other."""
        return self.aligned and any(b[0] - a[1] > 1 for a, b in itertools.pairwise(row.spans))

    def _by_meaning(self, row: Row) -> list[Cell] | None:
        """Cut `mesh size error in L2 rate` so that each part names what its column holds."""
        words = [cell.text for cell in row.cells]
        if not self.width < len(words) <= _MOST_WORDS:
            return None
        plausible = []
        for cuts in itertools.combinations(range(1, len(words)), self.width - 1):
            parts = [words[a:b] for a, b in itertools.pairwise([0, *cuts, len(words)])]
            kinds = [names.kind(" ".join(part)) for part in parts]
            if kinds[0] in names.STEPS and all(
                kind
                and (kind == names.RATE) != (k in self.not_rates)
                and (kind in names.STEPS or not {names.TAU, names.H} & {*map(names.kind, part)})
                for k, (kind, part) in enumerate(zip(kinds, parts, strict=True))
            ):
                plausible.append(parts)
        if not plausible:
            return None
        parts = min(plausible, key=lambda own: (-len(own[0]), max(map(len, own))))
        return [Cell(" ".join(part), row.line) for part in parts]

    def _nearest(self, row: Row) -> list[Cell]:
        words: list[list[str]] = [[] for _ in self.extents]
        for cell, (start, end) in zip(row.cells, row.spans, strict=True):
            gaps = [max(a - end, start - b) for a, b in self.extents]
            words[(self._under((start, end)) or [gaps.index(min(gaps))])[0]].append(cell.text)
        return [read_cell(" ".join(own), row.line) for own in words]

    def upper_headings(self, row: Row, lower: list[Cell]) -> list[Cell] | None:
        """Each over the first of its columns."""
        texts = [cell.text for cell in lower]
        repeated = next((text for text in texts if text and texts.count(text) > 1), None)
        starts = [k for k, text in enumerate(texts) if text == repeated]
        for reading in joined(row), joined(row, _CONTINUES), row:
            extra = len(reading.cells) - len(starts)
            if starts and 0 <= extra <= starts[0]:
                return self._placed(reading, [*range(extra), *starts])
        found = self._by_position(joined(row), flush=False)
        return self._placed(joined(row), found) if found else None
