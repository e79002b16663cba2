"""The order of erratic errors, such as those of resonant steps or adaptive meshes.

No few of such points tell the order, but their trend does. x and y are the logarithms of the
steps and errors, from the largest step down.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Higher-order terms and floors make the pairwise orders rise or fall, but hardly zigzag this much.
_SLIGHT_DIP, _DIP, _PEAK = 0.04, 0.15, 0.6
_STEADY = 0.1


class Trend(NamedTuple):
    order: float
    half_width: float
    falling: int
    """The points after so many are on a floor."""
    outliers: Array
    is_mild: bool
    """Whether it zigzags so little that a few points may still tell the order better."""


def student_quantile(freedom: float) -> float:
    """The 97.5 % point of Student's t, to within 2 %. scipy is slow to import."""
    return 1.96 + 2.4 / freedom + 3 / freedom**2 + 5.3 / freedom**4


def robust_line(x: Array, y: Array) -> tuple[float, float]:
    """Theil and Sen's slope and intercept, which a few spikes do not move."""
    first, second = np.array(list(itertools.combinations(range(len(x)), 2))).T
    slope = float(np.median((y[first] - y[second]) / (x[first] - x[second])))
    return slope, float(np.median(y - slope * x))


def _before_floor(x: Array, y: Array) -> int:
    """How many points lead down to a level, if a level explains the last ones much better."""

    def misfit(count: int) -> float:
        residual = y[:count] - np.polyval(np.polyfit(x[:count], y[:count], 1), x[:count])
        return float(residual @ residual + ((y[count:] - y[count - 1 :].mean()) ** 2).sum())

    best = min(range(3, len(x)), key=misfit)
    before, after = ((y[a] - y[b]) / (x[a] - x[b]) for a, b in ((0, best - 1), (best - 1, -1)))
    return best if 2.5 * misfit(best) < misfit(len(x)) and after < before / 2 else len(x)


def erratic_trend(x: Array, y: Array) -> Trend | None:
    """None unless the pairwise orders zigzag."""
    if len(x) < 5:
        return None
    count = _before_floor(x, y)
    x, y = x[:count], y[:count]
    slopes = np.diff(y) / np.diff(x)
    dips = np.minimum(np.maximum.accumulate(slopes), np.maximum.accumulate(slopes[::-1])[::-1])
    peaks = slopes - np.maximum(
        np.minimum.accumulate(slopes), np.minimum.accumulate(slopes[::-1])[::-1]
    )
    dip, peak = (dips - slopes).max(), peaks.max()
    if count < 5 or (dip < _SLIGHT_DIP and peak < _PEAK):
        return None
    is_mild = bool((dip < _DIP and peak < _PEAK) or np.ptp(slopes[-3:]) < _STEADY)
    slope, intercept = robust_line(x, y)
    residual = np.abs(y - slope * x - intercept)
    outliers = residual > max(0.6, 12 * np.median(residual))
    outliers &= 3 * outliers.sum() <= count
    x, y = x[~outliers], y[~outliers]
    slope, intercept = np.polyfit(x, y, 1)
    freedom = len(x) - 2
    spread = np.sqrt(((y - slope * x - intercept) ** 2).sum() / freedom / (len(x) * x.var()))
    half_width = 0.03 + student_quantile(freedom) * float(spread)
    return Trend(float(slope), half_width, count, outliers, is_mild)
