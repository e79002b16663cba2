"""Adds further products of lists to a sweep."""

import math
from dataclasses import replace
from typing import Any

from nlsw.solver.grid import Grid
from nlsw.study.cases import Sweep

Lists = dict[str, list[Any]]
"""Values by axis; along h they are grids."""


def _size(value: Any) -> Any:
    return value.h if isinstance(value, Grid) else value


def _position(values: list[Any], value: Any) -> int | None:
    if not isinstance(value, float):
        return values.index(value) if value in values else None
    return next((k for k, v in enumerate(values) if math.isclose(v, value, rel_tol=1e-12)), None)


def extended(sweep: Sweep, extra: Lists) -> Sweep:
    """With the sweep's own product again, in which `extra` replaces some of the lists."""
    axes = sweep.axes | {"h": sweep.grids}
    blocks = [dict(block) for block in sweep.blocks]
    for axis, values in extra.items():
        old = axes[axis]
        if new := [value for value in values if _position(old, value) is None]:
            axes[axis] = sorted(old + new, key=_size, reverse=_size(old[0]) >= _size(old[-1]))
            places = {value: k for k, value in enumerate(axes[axis])}
            for block in blocks:
                block[axis] = [places[old[k]] for k in block[axis]]
    added: Lists = {axis: [_position(axes[axis], v) for v in extra[axis]] for axis in extra}
    typed = dict(zip(sweep.grids, sweep.axes["h"], strict=True))
    spacings = [typed.get(grid, grid.h) for grid in axes["h"]]
    return replace(
        sweep, axes=axes | {"h": spacings}, grids=axes["h"], blocks=[*blocks, blocks[0] | added]
    )
