"""Orders whose constant is only bounded: that in ε, and that of the worst error over α.

Such a constant oscillates, with the end time or with τ/α, and need not settle. So the slope is
fitted over a range, and its interval allows the constant to wander.
"""

import math
from collections.abc import Iterable

import numpy as np

from nlsw.verdict.exclusions import PRE_ASYMPTOTIC
from nlsw.verdict.order import Array, OrderFit, finished_fit, usable_points


def fit_wandering(
    values: Array, errors: Array, excluded: Iterable[str], power: float = 2
) -> OrderFit:
    reasons = list(excluded)
    kept = usable_points(values, errors, reasons)
    if len(kept) < 2:
        return finished_fit(values, errors, reasons, math.nan, -math.inf, math.inf)
    # Try dropping large values, while three points and half of all remain.
    starts = range(max(min(len(kept) - 3, len(kept) // 2), 0) + 1)
    trials = [(*_slope(values[kept[start:]], errors[kept[start:]]), start) for start in starts]
    half_width, order, start = min(trials)
    for k in kept[:start]:
        reasons[k] = PRE_ASYMPTOTIC
    if len(kept) == 2:
        half_width = math.inf
    return finished_fit(values, errors, reasons, order, order - half_width, order + half_width)


def _slope(values: Array, errors: Array) -> tuple[float, float]:
    """The half-width of the interval, and the slope."""
    x, y = np.log(values), np.log(errors)
    slope = np.polyfit(x, y, 1)[0]
    seen = np.ptp(y - slope * x)
    # What may hide in the slope: 25 % from oscillation, and more while the values are not small.
    hidden = math.log(1.25 + 0.6 * values[0] ** 2)
    return float((seen + hidden) / np.ptp(x)), float(slope)
