"""Orders whose constant is only bounded: that in ε, and that of the worst error over α.

Such a constant oscillates, with the end time or with τ/α, and need not settle. So the slope is
fitted over a range, and its interval allows the constant to wander.
"""

import math
from collections.abc import Iterable

import numpy as np

from nlsw.verdict.exclusions import PRE_ASYMPTOTIC
from nlsw.verdict.order import Array, OrderFit, finished_fit, usable_points


def fit_settling(
    eps: Array, errors: Array, excluded: Iterable[str], power: float, times: Array, wobble: float
) -> OrderFit:
    """The order in ε of errors at the end `times`, whose constant is off its limit.

    It is off by a multiple of ε^`power`, and by `wobble`. If the times grow as ε falls, it also
    moves for as long as the bounded part of the error competes with the part that grows. The
    weights are calibrated: benchmarks/calibration.py shows what they achieve.
    """
    reasons = list(excluded)
    kept = usable_points(eps, errors, reasons)
    if len(kept) < 2:
        return finished_fit(eps, errors, reasons, math.nan, -math.inf, math.inf)
    x, y, grows = np.log(eps[kept]), np.log(errors[kept]), times[kept[-1]] > times[kept[0]]
    doubt = wobble + 0.25 * np.exp(np.minimum(power * x, 5))
    doubt += grows * (0.04 + 0.2 / np.sqrt(1 + times[kept]))
    weights = doubt**-2.0
    x_off, y_off = (values - np.average(values, weights=weights) for values in (x, y))
    leverage = weights @ x_off**2
    order = weights @ (x_off * y_off) / leverage
    if len(kept) == 2:
        return finished_fit(eps, errors, reasons, order, -math.inf, math.inf)
    misfit = weights @ (y_off - order * x_off) ** 2
    half_width = 1.3 * math.sqrt((2 + misfit) / len(kept) / leverage)
    half_width += grows * 4.2 * eps[kept[-1]] ** 1.72
    # Where the last pair differs from the fit, the constant may be going on that way.
    drift = 1.25 * ((y[-1] - y[-2]) / (x[-1] - x[-2]) - order)
    low, high = order - half_width + min(drift, 0), order + half_width + max(drift, 0)
    return finished_fit(eps, errors, reasons, order, low, high)


def fit_wandering(values: Array, errors: Array, excluded: Iterable[str]) -> OrderFit:
    """The order of an envelope, whose constant oscillates for ever."""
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
    # The worst of a few α falls short of the worst of all, by a factor that may hide in the slope.
    hidden = math.log(1.5)
    return float((seen + hidden) / np.ptp(x)), float(slope)
