"""Estimates of a trajectory's time and memory, fitted on the machine of docs/performance.md."""

import math

from nlsw.solver.grid import Grid
from nlsw.solver.kernels.plans import is_vectorised
from nlsw.solver.method import Method

BYTES_PER_POINT = 16
# Grid arrays alive at once: state, work space, set-up temporaries and what waits to be stored.
PEAK_ARRAYS = 18


def step_seconds(method: type[Method], grid: Grid) -> float:
    points = grid.size * grid.multiplicity
    work = points * math.log2(points)
    if method.advance is Method.advance:
        return (method.transforms + 2) * (1.2e-5 * len(grid.shape) + 1.5e-9 * work)
    if is_vectorised(grid) and method.space_order is None:
        return method.transforms * (1e-8 + 2e-10 * work)
    return method.transforms * (2e-7 + 7e-10 * work)


def stop_seconds(grid: Grid) -> float:
    """Starting a trajectory, or measuring and storing one state."""
    return 4e-4 + 3e-7 * grid.size


def peak_bytes(grid: Grid) -> int:
    return PEAK_ARRAYS * BYTES_PER_POINT * grid.size
