"""Makes columns of a sheet. One whose steps run across is turned first."""

from collections.abc import Iterator
from dataclasses import replace

from nlsw.errors import InputError
from nlsw.tables import names
from nlsw.tables.cells import Cell, assignments, with_base
from nlsw.tables.columns import Column, carried, filled_down, looks_like_steps
from nlsw.tables.request import Request
from nlsw.tables.sheets import Grid, Sheet


def _named(cell: Cell, name: str) -> Cell:
    if not cell.is_number or not name:
        return cell
    return replace(cell, name=name, text=f"{name} = {cell.text}")


def _value_places(row: list[Cell]) -> list[int]:
    return [k for k, cell in enumerate(with_base(row, [])[0]) if cell.is_value]


def _lift_values(sheet: Sheet, request: Request) -> Sheet:
    """Make headings of a first row that holds the values of a parameter."""
    top, below = sheet.body[0], sheet.body[1:]
    places = _value_places(top)
    if len(places) < 2 or not places[0] or not below:
        return sheet
    over = {row[k].text for row in sheet.heads for k in places} - {""}
    label = top[places[0] - 1].text or top[0].text
    label = label or next((row[0].text for row in sheet.heads[::-1] if row[0].text), "")
    own, pair = next((top[k].name for k in places if top[k].name), ""), names.corner(label)
    across = own or (pair[1] if pair else "")
    if len(over) == 1 and names.kind(*over) in (*names.STEPS, names.EPS):
        across = across or next(iter(over))
    known = across or names.kind(label) in (*names.STEPS, names.EPS)
    if len(over) > 1 or not (known or (len(places) > 2 and looks_like_steps(top[places[0] :]))):
        return sheet
    down, side = pair[0] if pair else label, [row[places[0] - 1] for row in below]
    if not across and not all(cell.is_number for cell in side):
        if names.kind(label) != names.EPS or not any(cell.is_value for cell in side):
            across, down = label or " ", ""
    elif not across and names.kind(label) != names.EPS:
        if request.step is None:
            raise InputError(
                f"line {top[0].line}: both the first row and the first column hold values "
                "of a parameter; say which way the step runs, with --step across or --step down"
            )
        is_step = names.kind(label) in names.STEPS
        other = "ε" if "eps" in request.claims else label * (not is_step) or "value"
        step = label if is_step else "step"
        across, down = (step, other) if request.step == "across" else (other, step)
    head = [_named(cell, across or "step") for cell in top]
    head[places[0] - 1] = Cell(down, top[0].line)
    return Sheet([head], below, sheet.sections[1:], sheet.titles)


def _steps_across(sheet: Sheet, request: Request) -> bool:
    """Whether it is simpler to read the sheet with rows for columns."""
    first = [row[0] for row in sheet.body]
    for row in sheet.heads[-1:]:
        places = _value_places(row)
        if len(places) > 1 and places[-1] - places[0] == len(places) - 1 and places[0]:
            name = next((row[k].name for k in places if row[k].name), "")
            if names.kind(name) in names.STEPS or names.key(name) in ("k", "k0", ""):
                halves = not all(row[k].value % 1 == 0 for k in places)
                if names.key(name) != "k" or halves:
                    return True
            if name and request.step and names.key(request.step) == names.key(name):
                return True
            if not any(cell.is_value for cell in first) and not _heads_a_step(sheet):
                return True
    labels = (cell.text for cell in first if cell.is_word)
    named = any(names.kind(label) in names.STEPS for label in labels)
    return request.step == "across" or (named and not _heads_a_step(sheet))


def _heads_a_step(sheet: Sheet) -> bool:
    return any(names.kind(c.text) in names.STEPS for row in sheet.heads for c in row if c.is_word)


def _turned(sheet: Sheet) -> list[Column]:
    head = sheet.heads[-1] if sheet.heads else []
    places = _value_places(head)
    valued = len(places) > 1
    bare = not head and not any(row[0].is_word for row in sheet.body)
    start = max(places[0], 1) if valued else int(not bare)
    labels: Grid = []
    for k in range(start):
        heading = next((row[k].text for row in sheet.heads[::-1] if row[k].text), "")
        heading = (names.corner(heading) or [heading])[0]
        symbol = next((row[k].name for row in sheet.body if row[k].name), heading)
        cells = [_named(row[k], symbol) for row in sheet.body]
        labels.append(filled_down(cells) if k < start - 1 else cells)
    if len(set(sheet.sections)) > 1:
        labels.insert(0, [_section_cell(title) for title in sheet.sections])
    # Headings over the steps may name several series that stand side by side.
    upper = [filled_down(row[start:]) for row in sheet.heads[:-1]]
    columns = [Column([], cells, 0, "row") for cells in upper if len({c.text for c in cells}) > 1]
    if valued:
        cells = [replace(cell, name=cell.name.strip()) for cell in head[start:]]
        columns.append(Column([], cells, 1, "row"))
    for k, row in enumerate(sheet.body):
        heads = [cells[k] for cells in labels if cells[k].text]
        columns.append(Column(heads, row[start:], k + 1 + valued, "row"))
    return columns


def _section_cell(title: str) -> Cell:
    named = [cell for cell in assignments(title) if names.kind(cell.name) in names.AXES]
    return named[0] if len(named) == 1 and title.count("=") == 1 else Cell(title)


def _upright(sheet: Sheet) -> list[Column]:
    heads = [[row[0], *carried(row[1:])] for row in sheet.heads[:-1]] + sheet.heads[-1:]
    columns = []
    for k, cells in enumerate(zip(*sheet.body, strict=True)):
        own = [row[k] for row in heads if row[k].text]
        if k == 0 and own and any(cell.is_value for cell in heads[-1]):
            own[-1] = Cell((names.corner(own[-1].text) or [own[-1].text])[0])
        columns.append(Column(own, list(cells), k + 1))
    if len(columns) > 1 and columns[0].counts_rows and columns[1].whole and not columns[1].heads:
        # deal.II puts one heading over the cycle and the count.
        columns[:2] = replace(columns[0], heads=[]), replace(columns[1], heads=columns[0].heads)
    if len(set(sheet.sections)) > 1:
        cells = tuple(map(_section_cell, sheet.sections))
        if not all(cell.is_value for cell in cells):
            cells = tuple(map(Cell, sheet.sections))
        columns.insert(0, Column([], list(cells), 0, "section"))
    return columns


def _with_asides(columns: list[Column]) -> Iterator[Column]:
    for column in columns:
        yield column
        if any(cell.aside for cell in column.cells):
            cells = [cell.aside or Cell("", cell.line) for cell in column.cells]
            yield replace(column, heads=[*column.heads, Cell("(rate)")], cells=cells)


def _read_headings(columns: list[Column], titles: list[str]) -> Iterator[str]:
    """Find the parameters whose values head several columns. Yields the bases that are unknown."""
    symbols = {cell.name for column in columns for cell in column.heads if cell.name}
    for kind in (*names.STEPS, names.EPS):
        own = {names.key(symbol) for symbol in symbols if names.kind(symbol) == kind}
        found = {
            column: cell
            for column in columns
            for cell in column.heads
            if names.key(cell.name or cell.text) in own and (cell.name or not _is_step(column))
        }
        cells, base = with_base(list(found.values()), titles)
        if len({cell.value for cell in cells if cell.is_value}) > 1:
            yield base
            for column, cell in zip(found, cells, strict=True):
                if cell.is_value:
                    column.at[kind] = cell
                    column.heads = [cell if c is found[column] else c for c in column.heads]


def _is_step(column: Column) -> bool:
    return column.noun == "column" and column.number == 1


def read_columns(sheet: Sheet, request: Request) -> tuple[list[Column], list[str]]:
    """The columns, and the symbols such as τ₀ whose value the table does not give."""
    sheet = _lift_values(sheet, request)
    columns = _turned(sheet) if _steps_across(sheet, request) else _upright(sheet)
    bases = []
    for k, column in enumerate(columns):
        cells, base = with_base(column.cells, sheet.titles)
        columns[k] = replace(column, cells=cells)
        bases.append(base)
    columns = list(_with_asides(columns))
    bases += _read_headings(columns, sheet.titles)
    return columns, list(filter(None, bases))
