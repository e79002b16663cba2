"""One of a file's named arrays, oriented by the coordinates that lie beside it."""

import itertools
import math
from dataclasses import replace

import numpy as np

from nlsw import limits
from nlsw.errors import InputError, quoted
from nlsw.solver.grid import AXES, Array
from nlsw.study.data.columns import from_sheet
from nlsw.study.data.coordinates import (
    axis_order,
    equally_spaced,
    gathered,
    lists_points,
    order_text,
)
from nlsw.study.data.headings import heading
from nlsw.study.data.precision import precision_of
from nlsw.study.data.request import Field, Request, Sheet, Variable, with_key
from nlsw.study.data.selection import axis_named, choose, slice_hint


def from_variables(
    variables: dict[str, Variable], request: Request, *, printed: bool = False
) -> Field:
    """`printed` arrays are tables of text too, where two columns are a complex number's parts."""
    if not request.keys.variable and _are_columns(variables, request):
        columns = [_loaded(own, request).ravel().astype(complex) for own in variables.values()]
        return from_sheet(Sheet(np.column_stack(columns), list(variables)), request)
    name, index = choose(variables, request)
    shape, dimensions = variables[name].shape, len(request.domain)
    values = np.squeeze(_loaded(variables[name], request)[index])
    source = f"variable {quoted(request.keys.variable or name)}" if name or index else "one array"
    if values.dtype.kind not in "iufc" or values.size == 0:
        raise InputError(f"{request.name} holds no numbers there; give real or complex values")
    beside = _coordinates_beside(variables, name, values, dimensions)
    if request.keys.columns or (not beside and _is_table(values, request)):
        sheet = Sheet(values.reshape(len(values), -1).astype(complex))
        field = from_sheet(sheet, request, pairs_are_complex=printed)
        return replace(field, source=f"{source}, {field.source}")
    # A mesh of the whole array's shape is cut as the values are.
    arrays = {
        axis: _loaded(variables[key], request)[index if variables[key].shape == shape else ()]
        for axis, key in beside.items()
    }
    source += "".join(f", {AXES[axis]} from {quoted(key)}" for axis, key in beside.items())
    if values.ndim == 1 and [array.size for array in arrays.values()] == [values.size] * dimensions:
        values, points = gathered([array.ravel() for array in arrays.values()], values, request)
        return Field(values, precision_of(values), source, points)
    if values.ndim != dimensions:
        raise InputError(
            f"{request.name} has shape {values.shape}; give it one axis for each of the domain's "
            f"{dimensions} intervals" + slice_hint(name, shape, values.ndim - dimensions)
        )
    orders, points = _orientations(values.shape, arrays, request)
    assumed = len(orders) > 1 and request.keys.transpose is None
    if assumed:
        _refuse_nameless_meshes(variables, name, request)
    given = axis_order(request)
    order = given if given and given in orders else orders[0]
    source += f", {order_text(order, assumed)}" * (dimensions > 1)
    return Field(values.transpose(order), precision_of(values), source, points)


def _loaded(variable: Variable, request: Request) -> Array:
    if math.prod(variable.shape) > 2 * limits.GRID_POINTS:
        raise InputError(f"{request.name} has more than {limits.GRID_POINTS:,} points; use fewer")
    return variable.load()


def _are_columns(variables: dict[str, Variable], request: Request) -> bool:
    """Whether they are of one shape and hold the parts of complex values, as a record array may."""
    roles = {getattr(heading(name, len(request.domain)), "role", "") for name in variables}
    parted = roles >= {"real", "imag"} or roles >= {"abs", "phase"}
    return parted and len({own.shape for own in variables.values()}) == 1


def _is_table(values: Array, request: Request) -> bool:
    if values.ndim != 2:
        return False
    if len(request.domain) == 1:
        return min(values.shape) <= 3
    return lists_points(values, request) or lists_points(values.T, request)


def _coordinates_beside(
    variables: dict[str, Variable], name: str, values: Array, dimensions: int
) -> dict[int, str]:
    """For each axis, the array named for it: a mesh before a vector, and from the same struct."""
    sizes = {*values.shape, values.size, math.prod(variables[name].shape)}
    found = []
    for key, variable in variables.items():
        axis, parent = axis_named(key, dimensions), key[: key.rfind(".") + 1]
        near = name.startswith(parent) or axis_named(parent[:-1], 1) == 0  # as in grid.x
        if (
            axis is not None
            and key != name
            and near
            and (size := math.prod(variable.shape)) in sizes
        ):
            found.append((axis, size, len(parent), -len(key), key))
    return {axis: key for axis, *_, key in sorted(found)}


def _orientations(
    shape: tuple[int, ...], arrays: dict[int, Array], request: Request
) -> tuple[list[list[int]], dict[int, Array]]:
    """The orders of axes that the coordinates allow, and the points along x, y, z."""
    points, allowed = {}, {}
    vectors = {axis: array for axis, array in arrays.items() if array.size in array.shape}
    lying = {axis: array.shape.index(array.size) for axis, array in vectors.items()}
    # As from a sparse meshgrid, or a row of x and a column of y
    crossed = sorted(lying.values()) == list(range(len(shape)))
    for axis, array in arrays.items():
        if axis in vectors:
            points[axis] = array.ravel()
            fitting = [k for k, size in enumerate(shape) if size == array.size]
            allowed[axis] = [lying[axis]] if crossed and lying[axis] in fitting else fitting
        elif np.squeeze(array).shape == shape:
            along, points[axis] = _mesh_axis(np.squeeze(array), axis, request)
            allowed[axis] = [along]
        else:
            allowed[axis] = []
    orders = [
        list(order)
        for order in itertools.permutations(range(len(shape)))
        if all(order[axis] in own for axis, own in allowed.items())
    ]
    if not orders:
        raise InputError(
            f"the coordinates in {request.name} do not fit the shape {shape} of its values; "
            "save them together again"
        )
    return orders, points


def _mesh_axis(mesh: Array, axis: int, request: Request) -> tuple[int, Array]:
    changes = [np.abs(np.diff(mesh + 0.0, axis=k)).max() for k in range(mesh.ndim)]
    along = int(np.argmax(changes))
    if sorted(changes)[-2] > 0.01 * changes[along]:
        raise InputError(
            f"{AXES[axis]} in {request.name} changes along several axes; resample the data on a "
            "rectangular grid"
        )
    return along, np.moveaxis(mesh, along, -1)[(0,) * (mesh.ndim - 1)]


def _refuse_nameless_meshes(variables: dict[str, Variable], name: str, request: Request) -> None:
    shape, dimensions = variables[name].shape, len(request.domain)
    for key, variable in variables.items():
        nameless = key != name and axis_named(key, dimensions) is None
        if (
            nameless
            and variable.shape == shape
            and len(shape) == dimensions
            and _is_mesh(variable.load())
        ):
            raise InputError(
                f"{quoted(key)} in {request.name} looks like a coordinate, but not of which "
                f"axis; call it x or y, or write {with_key('transpose: false')} if x is the "
                "first index, or else transpose: true"
            )


def _is_mesh(array: Array) -> bool:
    along = (np.moveaxis(array, k, -1).reshape(-1, size) for k, size in enumerate(array.shape))
    return any(np.all(lines == lines[0]) and equally_spaced(lines[0]) for lines in along)
