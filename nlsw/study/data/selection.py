"""Chooses among a file's named arrays, and cuts a slice out of the choice."""

import itertools
import math
import re

from nlsw.errors import InputError, quoted, suggest
from nlsw.solver.grid import AXES
from nlsw.study.data.headings import heading
from nlsw.study.data.request import UNNAMED, Request, Variable, with_key

Index = tuple[int | slice, ...]
_SLICED = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")


def choose(variables: dict[str, Variable], request: Request) -> tuple[str, Index]:
    given, dimensions = request.keys.variable, len(request.domain)
    if not variables:
        raise InputError(f"{request.name} holds no numbers; save a plain array of them")
    if given in variables:
        return given, ()
    if given:
        sliced = _SLICED.fullmatch(given)
        name = UNNAMED if UNNAMED in variables else sliced[1] if sliced else given
        if name in variables:
            return name, _index(sliced, variables[name].shape) if sliced else ()
        inside = [key for key in variables if re.match(rf"{re.escape(name)}[.({{]", key)]
        if not inside:
            hint = suggest(name, itertools.islice(variables, 20))
            raise InputError(f"{request.name} has no array {quoted(name)}; {hint}")
        variables = {key: variables[key] for key in inside}
    arrays = [key for key, own in variables.items() if math.prod(own.shape) > 1]
    fields = [key for key in arrays if axis_named(key, dimensions) is None]
    named = [k for k in fields if heading(_last(k), dimensions) == ("value", request.wanted)]
    for choice in list(variables), fields, named:
        if len(choice) == 1:
            return choice[0], ()
    raise InputError(
        f"{request.name} holds {', '.join(map(quoted, itertools.islice(variables, 20)))}; "
        f"choose with {with_key('variable: ...')}"
    )


def _last(key: str) -> str:
    return key.rpartition(".")[2]


def axis_named(key: str, dimensions: int) -> int | None:
    """The axis whose coordinates an array of this name would hold."""
    numbered = re.fullmatch("[xX]+_?([123])", _last(key)) if dimensions > 1 else None
    own = heading(AXES[int(numbered[1]) - 1] if numbered else _last(key), dimensions)
    return AXES.index(own.role) if own and own.role in AXES else None


def _index(sliced: re.Match[str], shape: tuple[int, ...]) -> Index:
    """MATLAB's `(:, 1)` counts from 1 and NumPy's `[:, 0]` from 0."""
    matlab = sliced[2] is not None
    parts = [part.strip() for part in sliced[2 if matlab else 3].split(",")]
    if not matlab:
        at = parts.index("...") if "..." in parts else len(parts)
        parts[at : at + 1] = [":"] * (len(shape) - len(parts) + ("..." in parts))
    if len(parts) != len(shape):
        raise InputError(f"{quoted(sliced[0])} needs one index for each axis of the shape {shape}")
    index: list[int | slice] = []
    for part, size in zip(parts, shape, strict=True):
        typed = str(size) if matlab and part == "end" else part
        number = int(typed) if re.fullmatch(r"-?\d{1,9}", typed) else None
        low, high = (1, size) if matlab else (-size, size - 1)
        if part != ":" and (number is None or not low <= number <= high):
            raise InputError(
                f"in {quoted(sliced[0])}: give : or a whole number from {int(matlab)} to {high} "
                f"in place of {quoted(part)}"
            )
        index.append(slice(None) if number is None else number - matlab)
    return tuple(index)


def slice_hint(name: str, shape: tuple[int, ...], extra: int) -> str:
    index = ", ".join("0" if k < extra else ":" for k in range(len(shape)))
    entry = f'variable: "{name}[{index}]"'
    return f", or choose a slice, as in {with_key(entry)}" if extra > 0 else ""
