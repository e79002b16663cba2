"""How each path arranges a grid's modes for its compiled loop."""

from collections.abc import Callable
from functools import lru_cache

from nlsw.solver.grid import SMALL_GRID, Grid
from nlsw.solver.kernels.plans import is_mixed, is_vectorised
from nlsw.solver.layouts.layout import Layout
from nlsw.solver.layouts.library import LibraryLayout
from nlsw.solver.layouts.mixed import MixedLayout
from nlsw.solver.layouts.vector import VectorLayout


def layout_class(grid: Grid) -> type[Layout]:
    if is_vectorised(grid):
        return VectorLayout
    return MixedLayout if is_mixed(grid) else LibraryLayout


def layout_for(grid: Grid) -> Layout:
    return (_remembered if grid.size <= SMALL_GRID else _built)(layout_class(grid), grid)


def _built(kind: type[Layout], grid: Grid) -> Layout:
    return kind(grid)


_remembered: Callable[..., Layout] = lru_cache(maxsize=64)(_built)
