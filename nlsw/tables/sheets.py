"""Rows to sheets: headed columns, with titles and sections told apart from values."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from nlsw.errors import InputError, quoted
from nlsw.tables import aligned, limits, names
from nlsw.tables.cells import Cell
from nlsw.tables.rows import Row

Grid = list[list[Cell]]
# Data frames print a line of these under their headings.
_TYPE = re.compile(r"(?:Float|Int|[fi])(?:32|64)\??|String\d*\??|Any|str|<(?:dbl|int|chr)>|-*")


@dataclass
class Sheet:
    """A rectangle of cells."""

    heads: Grid
    body: Grid
    sections: list[str]
    """For each row of the body, the title under which it stands."""
    titles: list[str]


@dataclass
class _Block:
    heads: list[Row]
    titles: list[str]
    body: list[Row] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)


def _is_heading(row: Row) -> bool:
    filled = [k for k, cell in enumerate(row.cells) if cell.text]
    return len(filled) > 1 or (filled[0] > 0 and not row.spans)


def _names_a_step(row: Row) -> bool:
    return any(names.kind(cell.name or cell.text) in names.STEPS for cell in row.cells)


def _heads(texts: list[Row], first: Row, earlier: list[Row]) -> list[Row]:
    """Those of the lines of text before the row `first` that are headings."""
    if earlier and (again := [row for row in texts if row.text in {r.text for r in earlier}]):
        return again
    # In `#Dof  h  error` the mark makes no comment.
    marked = [r for r in texts[-1:] if _names_a_step(r) and not any(c.is_value for c in r.cells)]
    texts = [row for row in texts if not row.comment or row in marked] or texts
    if first.spans:
        # A sentence has several words too, but no wide gaps.
        def fits(row: Row) -> bool:
            if any(b[0] - a[1] > 1 for a, b in itertools.pairwise(row.spans)):
                return not row.cells[-1].is_number
            if len(row.cells) < 2 or row is not texts[-1] or row.text[-1] in ":.":
                return False
            stepped = _names_a_step(row)
            valued = sum(cell.is_value for cell in row.cells)
            return (stepped and valued > 1) or (not valued and (stepped or not earlier))

        return list(itertools.takewhile(fits, texts[:-4:-1]))[::-1]
    if earlier and not any(sum(bool(cell.text) for cell in row.cells) > 1 for row in texts):
        return []
    while texts and not _is_heading(texts[-1]):  # the title of the first section
        texts = texts[:-1]
    heads = list(itertools.takewhile(_is_heading, texts[:-5:-1]))[::-1]
    return [row for row in heads if row is heads[-1] or len(row.cells) >= len(heads[-1].cells) - 1]


def _blocks(rows: list[Row], unread: list[int]) -> Iterator[_Block]:
    block: _Block | None = None
    texts: list[Row] = []
    section = ""
    rows = [row for row in rows if not all(_TYPE.fullmatch(cell.text) for cell in row.cells)]
    joined = [aligned.joined(row) if row.spans else row for row in rows]
    data = [False, *(row.holds_data for row in joined), False]
    for k, (row, values) in enumerate(zip(rows, joined, strict=True)):
        # A title may start with a number, as a failed run's row does.
        alone = not (data[k] or data[k + 2]) and all(cell.is_word for cell in values.cells[1:])
        if alone or not data[k + 1]:
            texts.append(row)
            continue
        if texts or not block:
            heads = _heads(texts, values, block.heads if block else [])
            if not block and not heads:
                heads = _heads([text for text in texts if text.comment], values, [])
            titles = [text.text for text in texts if text not in heads]
            unread += [text.line for text in texts if text not in heads]
            if not block or (heads and [r.text for r in heads] != [r.text for r in block.heads]):
                if block:
                    yield block
                block, section = _Block(heads, titles), titles[-1] if titles else ""
            elif heads or not all(text.comment and _is_old_row(text) for text in texts):
                section = titles[-1] if titles else f"from line {row.line}"
            texts = []
        block.body.append(values)
        block.sections.append(section)
    unread += [text.line for text in texts]
    if block:
        yield block


def _is_old_row(comment: Row) -> bool:
    return bool(comment.cells) and comment.cells[0].is_number


def _drop_summary(block: _Block) -> list[int]:
    """Remove lines such as `mean order 2.01` from the end, where they fit no column."""
    worded = [row.cells[0].is_word for row in block.body]
    end = len(worded) - len(list(itertools.takewhile(bool, reversed(worded))))
    if end < 2 or any(worded[1:end]) or not block.body[0].spans:
        return []
    width = max(len(row.cells) for row in block.body[:end])
    odd = [row for row in block.body[end:] if len(row.cells) != width]
    block.body = [row for row in block.body if row not in odd]
    del block.sections[len(block.body) :]
    return [row.line for row in odd]


def _aligned(block: _Block, name: str) -> tuple[Grid, Grid]:
    columns = aligned.Columns(block.body, name)
    body = [columns.values(row) for row in block.body]
    if not block.heads:
        return [], body
    lowest = columns.headings(block.heads[-1])
    if lowest is None and not _names_a_step(block.heads[-1]):
        return [], body  # a title
    if lowest is None:
        raise InputError(
            f"{name}, line {block.heads[-1].line}: cannot tell which column "
            f"each word of {quoted(block.heads[-1].text)} heads; part the headings with two spaces"
        )
    upper = [columns.upper_headings(row, lowest) for row in block.heads[:-1]]
    return [*filter(None, upper), lowest], body


def _delimited(block: _Block, name: str) -> tuple[Grid, Grid]:
    def filled(row: Row) -> int:
        return max(k for k, cell in enumerate(row.cells, 1) if cell.text)

    width = max(map(filled, [*block.heads, *block.body]))
    headed = max((len(row.cells) for row in block.heads), default=width)
    if longer := [row for row in block.body if filled(row) > headed]:
        raise InputError(
            f"{name}, line {longer[0].line} has {filled(longer[0])} cells, but the heading has "
            f"{headed}; give each column a heading, and quote numbers that have decimal commas"
        )
    kept = [
        k
        for k in range(width)
        if any(row.cells[k:] and row.cells[k].text for row in [*block.heads, *block.body])
    ]

    def padded(row: Row) -> list[Cell]:
        return [row.cells[k] if k < len(row.cells) else Cell("", row.line) for k in kept]

    return list(map(padded, block.heads)), list(map(padded, block.body))


def sheets(rows: list[Row], name: str, unread: list[int]) -> Iterator[Sheet]:
    """The numbers of the lines that belong to no sheet are added to `unread`."""
    for block in _blocks(rows, unread):
        unread += _drop_summary(block)
        if len(block.body) + bool(block.heads) < 2:
            unread += [row.line for row in block.body]
            continue
        limits.require(max(len(row.cells) for row in block.body), limits.COLUMNS, "columns", name)
        heads, body = (_aligned if block.body[0].spans else _delimited)(block, name)
        yield Sheet(heads, body, block.sections, block.titles)
