"""Text to rows of cells, whatever parts them."""

import re
from dataclasses import dataclass, field

from nlsw.errors import InputError
from nlsw.tables import limits
from nlsw.tables.cells import TIMES_TEN, Cell, raised_as_powers, read_cell, shows_decimal_comma
from nlsw.tables.markup import is_latex, latex_rows
from nlsw.text.table import SPACES, AmbiguousCommas, read_table, split

_BARS = str.maketrans("│┃║┆", "||||")
_RULE = re.compile(r"[-=_+|:~*#\s\u2500-\u257f]*|\s*(?:```|~~~).*")
_BARRED = "| "
_SAMPLE = 40
_NUMBERS_ALONE = re.compile(r"\s*\d[-+\d.eE/]*[\s,;|]+\d[-+\d.eE\s,;|]*")
_PAIR = re.compile(
    r"(?<!\w)((?:[^\W\d]|‖)[^=:,;|]{0,40}?) ?[=:]\s*([-+]?[\d.][^\s,;|]*|nan|-+)", re.IGNORECASE
)
# One cell of aligned text: spaces end it, but not those within $...$ or around = and ×.
_TOKEN = re.compile(
    r""""[^"]*" | (?:
        \$[^$]*\$ | \([^()]*\) | \#[ ](?=[^\W\d])
      | [ ]?=[ ]* | [ ]?[×·][ ]? | [ ]\\[ ] | (?<=\d)[ ][x*][ ](?=\d) | (?<=\d)[ ](?=[(%])
      | \S )+""",
    re.VERBOSE,
)


@dataclass
class Row:
    line: int
    cells: list[Cell]
    spans: list[tuple[int, int]] = field(default_factory=list)
    """Where each cell stands in the line, if only spaces part them."""
    comment: bool = False

    @property
    def text(self) -> str:
        return " ".join(cell.text for cell in self.cells if cell.text)

    @property
    def holds_data(self) -> bool:
        numbers = sum(cell.is_number for cell in self.cells)
        words = sum(cell.is_word for cell in self.cells)
        filled = sum(bool(cell.text) for cell in self.cells)
        if self.comment or len(self.cells) < 2:
            return False
        if self.cells[0].is_number or filled < 2:
            return self.cells[0].is_number
        if not numbers:  # a run that is missing altogether
            return words + sum(cell.is_value for cell in self.cells) == 1 and filled > 2
        return not self.spans or numbers > words or (numbers > 1 and self.cells[-1].is_number)


def text_rows(text: str, name: str) -> list[Row]:
    lines = text.split("\n")
    limits.require(
        len(re.findall(r"\d[\d.,]*(?:[eE][-+]?\d+)?", text)), 2 * limits.CELLS, "numbers", name
    )
    if re.search(r"(?m)^ *1\.0e[-+]\d+ \*$", text):
        raise InputError(
            f"{name} is printed with a common factor, which hides digits; use `format short e`"
        )
    if is_latex(text):
        limits.require(text.count("&"), limits.CELLS, "cells", name)
        return cell_rows(list(latex_rows(text)), name)
    if records := _records(lines):
        return cell_rows(records, name)
    lines = ["" if _RULE.fullmatch(line) else line.translate(_BARS) for line in lines]
    text = "\n".join(lines)
    delimiter = _delimiter(lines)
    if delimiter == ",":
        try:
            read_table(text, name)
        except AmbiguousCommas as error:
            raise InputError(f"{error}; part the columns with semicolons or spaces") from None
    table = read_table(text, name, delimiter=delimiter[-1], decimal_comma=False)
    comments = {row.line for row in table.comments}
    kept = sorted([*table.rows, *table.comments])
    if delimiter[-1] != SPACES:
        cut = [(row.line, _split(row.text if delimiter == "|" else "", row.cells)) for row in kept]
        rows = cell_rows(cut, name)
    else:
        found = {}
        for row in kept:
            line = lines[row.line - 1].replace("\xa0", " ").expandtabs()
            start = len(line) - len(line.lstrip())
            content = row.text
            if row.line in comments:
                start = len(line.rstrip()) - len(content.expandtabs())
            if "\t" in content:
                content, start = line if row.line not in comments else content.expandtabs(), 0
            line = " " * start + (content.replace("|", " ") if delimiter == _BARRED else content)
            found[row.line] = list(_TOKEN.finditer(line))
        rows = cell_rows([(k, [t[0].strip('"') for t in own]) for k, own in found.items()], name)
        for one in rows:
            one.spans = [token.span() for token in found[one.line]]
    for one in rows:
        one.comment = one.line in comments
    return rows


def _split(barred: str, cells: list[str]) -> list[str]:
    """The bars of a norm part no cells."""
    if not barred:
        return cells
    hidden = re.sub(r"\$[^$]*\$", lambda m: m[0].replace(r"\|", "‖").replace("|", "¦"), barred)
    hidden = re.sub(r"\|\|(?=[^\s|])([^|]*[^\s|])\|\|", r"‖\1‖", hidden.replace(r"\|", "¦"))
    return [cell.replace("¦¦", "‖").replace("¦", "|") for cell in split(hidden, "|")]


def cell_rows(texts: list[tuple[int, list[str]]], name: str) -> list[Row]:
    limits.require(sum(len(cells) for _, cells in texts), limits.CELLS, "cells", name)
    comma = any("," in cell and shows_decimal_comma(cell) for _, cells in texts for cell in cells)
    rows = [Row(line, [read_cell(cell, line, comma) for cell in cells]) for line, cells in texts]
    return [row for row in rows if row.text]


def _delimiter(lines: list[str]) -> str:
    """The one that makes numbers of the most digits. Of equals, the more explicit."""
    numeric = [line for line in lines if len(re.findall(r"\d", line)) > 2]
    numeric = [line for line in numeric if re.search(r"\d[.,eE/(]|\d\D+\d{3}", line)] or numeric
    sample = numeric[:: len(numeric) // _SAMPLE + 1]

    def merit(delimiter: str) -> int:
        count = 0
        for line in sample:
            if delimiter[-1] == SPACES:
                cells = _TOKEN.findall(line.replace("|", " ") if delimiter == _BARRED else line)
            else:
                cells = split(line, delimiter)
            read = [c for c in cells[:60] if read_cell(c, 0, "," in c and "." not in c).is_value]
            count += sum(map(str.isdigit, "".join(read))) * (len(cells) > 1)
        return count

    present = [d for d in "|;\t," if 2 * sum(d in line for line in sample) >= len(sample) > 0]
    declared = re.fullmatch(r'"?sep=([,;|\t])"?[,;\s]*', lines[0])
    if declared:
        return declared[1]
    # A program that lines its columns up with tabs prints more in some rows than in others.
    widths = {line.count("\t") for line in sample}
    if "\t" in present and len(widths) > 1 and any("\t\t" in line.strip() for line in lines):
        present.remove("\t")
    return max([*present, *[_BARRED] * ("|" in present), SPACES], key=merit)


def _records(lines: list[str]) -> list[tuple[int, list[str]]]:
    """A log with lines such as `h=0.125 E=3.25E-02 r=1.83`, as a table."""
    found = {}
    for number, line in enumerate(lines, 1):
        if "=" in line or ":" in line:
            line = TIMES_TEN.sub(r"e\1\2", raised_as_powers(line) if "10⁻" in line else line)
            pairs = [
                (name.strip(), value) for name, value in _PAIR.findall(line.replace("||", "‖"))
            ]
            if len(dict(pairs)) == len(pairs) > 1 or (len(pairs) > 2 and len(dict(pairs)) > 2):
                found[number] = pairs
    others = sum(
        len(re.findall(r"(?<![\w.])\d[\d.]*", line)) > 1
        for number, line in enumerate(lines, 1)
        if number not in found
    )
    tabulated = sum(bool(_NUMBERS_ALONE.fullmatch(line)) for line in lines)
    if len(found) < 2 or others >= len(found) or tabulated > 2:
        return []
    records = {
        number: {
            (name, sum(n == name for n, _ in pairs[:k])): v for k, (name, v) in enumerate(pairs)
        }
        for number, pairs in found.items()
    }
    keys = max((list(own) for own in records.values()), key=len)
    records = {number: own for number, own in records.items() if keys[0] in own}
    first = min(records)
    rows = [(first, [name for name, _ in keys])]
    for number, line in enumerate(lines, 1):
        if number in records:
            rows.append((number, [records[number].get(key, "") for key in keys]))
        elif line.strip():
            rows.insert(len(rows) - (number < first), (number, [line]))
    return rows
