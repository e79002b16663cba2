"""A table that is the array itself, perhaps with labels along its first row and column."""

import numpy as np

from nlsw.errors import InputError
from nlsw.solver.grid import Array
from nlsw.study.data.coordinates import axis_order, ends_of, equally_spaced, order_text
from nlsw.study.data.headings import heading
from nlsw.study.data.precision import precision_of
from nlsw.study.data.request import Field, Request, Sheet, with_key


def counts_rows(column: Array) -> bool:
    return column[0] in (0, 1) and np.array_equal(column, column[0] + np.arange(len(column)))


def from_matrix(sheet: Sheet, request: Request) -> Field:
    if len(request.domain) != 2:
        raise InputError(
            f"{request.name} is a matrix, and a 3D domain needs rows of x, y, z and the value"
        )
    down, across = _borders(sheet, request)
    values = sheet.cells[int(across) :, int(down) :]
    labels = {0: sheet.cells[int(across) :, 0]} if down else {}
    labels |= {1: sheet.cells[0, int(down) :]} if across else {}
    points = {
        k: own
        for k, own in labels.items()
        if not counts_rows(own) or any(ends_of(own, axis, request) for axis in (0, 1))
    }
    if sheet.names and not sheet.names[0] and 0 in points and counts_rows(points[0]):
        points = {}
    corner = (sheet.corner or (sheet.names or [""])[0] * down).lower()[:1]
    order = {"x": [0, 1], "y": [1, 0]}.get(corner) or axis_order(request)
    assumed = not order and not points
    order = order or _order_by_fit(points, request)
    values = values.transpose(order)
    coordinates = {order.index(k): own for k, own in points.items()}
    source = "a matrix" + " with labels" * (down or across) + f", {order_text(order, assumed)}"
    return Field(values, precision_of(values), source, coordinates)


def _borders(sheet: Sheet, request: Request) -> tuple[bool, bool]:
    """Whether the first column, and the first row, are labels."""
    cells, said = sheet.cells, request.keys.header
    if sheet.corner is not None:
        return True, True
    first = heading(sheet.names[0], 2) if sheet.names else None
    if first and first.role in ("index", "x", "y"):
        return True, False
    # A border is equally spaced whether or not the corner is part of it.
    down, across = (equally_spaced(lines[0, 1:]) for lines in (cells.T, cells))
    down, across = (
        border and not equally_spaced(lines[1, 1:])
        for border, lines in ((down, cells.T), (across, cells))
    )
    if said is False or not (down or across) or (said is None and min(cells.shape) < 6):
        return False, False
    if said or (down and across):
        return down, across
    raise InputError(
        f"the first {'column' if down else 'row'} of {request.name} rises in equal steps, and may "
        f"be labels or values; write {with_key('header: true')} or header: false"
    )


def _order_by_fit(points: dict[int, Array], request: Request) -> list[int]:
    fitting = [
        order
        for order in ([0, 1], [1, 0])
        if all(ends_of(own, order.index(k), request) for k, own in points.items())
    ]
    if points and len(fitting) == 2:
        raise InputError(
            f"{request.name} does not say whether x runs down or across; write "
            f"{with_key('transpose: false')} if each row is one x, or else transpose: true"
        )
    return fitting[0] if fitting else [0, 1]
