"""The order of convergence of deterministic errors, with an interval for it.

Every run of three or four neighbouring points is explained in several ways: as the leading term
with higher-order terms, or with a floor. The run's interval covers the leading orders of all the
explanations that also account for the finer points, plus a margin that grows with the
corrections they need. The run with the narrowest interval wins. Erratic errors are left to `trend`.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nlsw.errors import InputError
from nlsw.verdict.exclusions import FLOOR, OUTLIER, PRE_ASYMPTOTIC, SPOILING_SHARE
from nlsw.verdict.trend import Array, Trend, erratic_trend

_LEAST_ORDER = 0.2
_TIGHT, _EXACT = 0.3, 0.08
_STEADY = 0.15
# Errors below this may be the round-off of a solution of size 1, however regular they look.
_MAY_BE_ROUND_OFF = 1e-12
# Trial floors, as shares of a run's smallest error. A weak reference gives a negative one.
_LEVELS = 1 - np.geomspace(2, 1e-3, 400)


@dataclass(frozen=True)
class OrderFit:
    """The result of `fit_order`. Arrays and `reasons` follow the order of the input."""

    order: float
    """NaN if the errors show no convergence."""
    low: float
    high: float
    """With fewer than three usable points the interval is (−inf, inf)."""
    used: Array
    pairwise: Array
    """The order between each point and the one with the next larger step."""
    reasons: tuple[str, ...]
    """Why each point is left out; empty for those that are used."""


class _Run(NamedTuple):
    first: int
    last: int
    order: float
    low: float
    high: float

    @property
    def doubt(self) -> float:
        # Three points can agree by accident, so they must do clearly better than four.
        return (self.high - self.low) * (1 if self.last - self.first == 3 else 2)


def fit_order(steps: ArrayLike, errors: ArrayLike, *, floor: ArrayLike = 0.0) -> OrderFit:
    """The q of errors ≈ C × steps^q as the step tends to 0.

    Steps may come in any order and with any ratios. Points that are pre-asymptotic, on a floor,
    zero or not finite are left out. `floor` is a known level of error, one value or one per
    point; points less than 20 times above it are left out too.
    """
    try:
        steps, errors = np.asarray(steps, float), np.asarray(errors, float)
        floors = np.broadcast_to(np.asarray(floor, float), errors.shape)
    except (TypeError, ValueError):
        raise InputError("steps, errors and floor must be real numbers, one per point") from None
    if steps.ndim != 1 or steps.shape != errors.shape:
        raise InputError(
            f"give two lists of one length, not shapes {steps.shape} and {errors.shape}"
        )
    if not np.all(np.isfinite(steps) & (steps > 0)) or np.any(errors < 0):
        raise InputError("steps must be positive and errors must not be negative")
    return fit_remaining(
        steps, errors, np.where(floors > SPOILING_SHARE * errors, FLOOR, "").tolist()
    )


def usable_points(steps: Array, errors: Array, reasons: list[str]) -> Array:
    """Indices from the largest step down. Adds to `reasons` for points that have no logarithm."""
    kept: list[int] = []
    for k in np.argsort(-steps, kind="stable"):
        if not reasons[k] and not 0 < errors[k] < math.inf:
            reasons[k] = "zero" if errors[k] == 0 else "not finite"
        if not reasons[k] and kept and math.isclose(steps[k], steps[kept[-1]], rel_tol=1e-9):
            reasons[k] = "repeats another step"
        if not reasons[k]:
            kept.append(k)
    return np.array(kept, int)


def finished_fit(
    steps: Array, errors: Array, reasons: list[str], order: float, low: float, high: float
) -> OrderFit:
    pairwise = np.full(len(steps), np.nan)
    points = usable_points(steps, errors, [""] * len(steps))
    pairwise[points[1:]] = np.diff(np.log(errors[points])) / np.diff(np.log(steps[points]))
    used = np.array([not reason for reason in reasons], bool)
    return OrderFit(float(order), float(low), float(high), used, pairwise, tuple(reasons))


def widened(fit: OrderFit, steps: Array, doubts: Array) -> OrderFit:
    """With room for errors that may be off by the shares `doubts`, as rounded ones are."""
    used = np.flatnonzero(fit.used)
    if len(used) < 2 or not np.isfinite(doubts[used]).all():
        return fit
    ends = used[[np.argmin(steps[used]), np.argmax(steps[used])]]
    room = float(-np.log1p(-np.minimum(doubts[ends], 0.9)).sum() / np.ptp(np.log(steps[ends])))
    return replace(fit, low=fit.low - room, high=fit.high + room)


def fit_remaining(steps: Array, errors: Array, excluded: Iterable[str]) -> OrderFit:
    """`fit_order` on the points that have no reason in `excluded` yet."""
    reasons = list(excluded)
    kept = usable_points(steps, errors, reasons)
    x, y = np.log(steps[kept]), np.log(errors[kept])
    slopes = np.diff(y) / np.diff(x)
    run, trend = _best_run(x, y, slopes), erratic_trend(x, y)
    if trend and trend.order > _LEAST_ORDER and not (run and _is_better(run, trend, x, y)):
        for position, k in enumerate(kept):
            reasons[k] = (
                FLOOR if position >= trend.falling else OUTLIER * int(trend.outliers[position])
            )
        low, high = trend.order - trend.half_width, trend.order + trend.half_width
        return finished_fit(steps, errors, reasons, trend.order, low, high)
    first, last = (run.first, run.last) if run else (0, len(kept) - 1 if len(kept) == 1 else -1)
    if run:
        deviation = np.abs(slopes - run.order)
        if last - first == 3 and max(deviation[first], deviation[last - 1]) > 0.25:
            # That point served only to show the size of the floor or of the next term.
            coarse_is_worse = deviation[first] > deviation[last - 1]
            first, last = (first + 1, last) if coarse_is_worse else (first, last - 1)
        near = deviation <= 0.1
        while first > 0 and near[first - 1]:
            first -= 1
        while last < len(slopes) and near[last]:
            last += 1
    for position, k in enumerate(kept):
        reasons[k] = PRE_ASYMPTOTIC if position < first else FLOOR if position > last else ""
    return finished_fit(steps, errors, reasons, *(run[2:] if run else (np.nan, -np.inf, np.inf)))


def _is_better(run: _Run, trend: Trend, x: Array, y: Array) -> bool:
    if trend.is_mild and (run.doubt < 3 * trend.half_width or trend.falling < len(x)):
        return True
    # A noisy floor zigzags too: after a clean run, and ever further above its line.
    excess = y[run.last :] - y[run.last] - run.order * (x[run.last :] - x[run.last])
    return run.doubt < _TIGHT and excess[-1] > 0.7 and excess[-1] == excess.max()


def _best_run(x: Array, y: Array, slopes: Array) -> _Run | None:
    falling = slopes > _LEAST_ORDER
    runs = [
        _explain(x, y, last - pairs, last)
        for last in range(len(slopes), 1, -1)
        for pairs in (3, 2)
        if last >= pairs and falling[last - pairs : last].all()
    ]
    if not runs:
        if not falling.any():
            return None
        k = int(np.argmax(slopes))
        return _Run(k, k + 1, slopes[k], -math.inf, math.inf)
    best, settling = runs[0], runs[0].last == len(slopes) and _is_settling(x, slopes)
    settling &= y[-1] > math.log(_MAY_BE_ROUND_OFF)
    for run in runs[1:]:
        # A coarser run may not contradict a finer one that shows an order of its own.
        agrees = run.low <= best.high and best.low <= run.high
        # Nor does it replace one that is as good as exact, whose points are surely no floor.
        if max(run.doubt, _EXACT) < best.doubt and (
            agrees or not (settling or best.doubt < _TIGHT)
        ):
            best = run
    return best


def _is_settling(x: Array, slopes: Array) -> bool:
    """Whether the last slopes level off above zero, which those of a floor never do."""
    if len(slopes) < 3:
        return False
    before, after = np.diff(slopes[-3:]) / (x[-4:-2] - x[-2:])
    if before * after <= 0 or abs(after) > 0.75 * abs(before):
        return False
    return slopes[-1] - abs(slopes[-1] - slopes[-2]) * after / (before - after) > 0.5


class _Story(NamedTuple):
    """One explanation of a run: log(e without its floor) = c + order × log s + corrections."""

    order: float
    correction: float
    """What the higher-order terms add to the run's last slope."""
    surprise: float
    """How far it misses the finer points, as a share of the run's last error."""
    floor: float
    """The floor's share in the run's last error."""


def _story(
    x: Array,
    errors: Array,
    size: int,
    powers: Sequence[float],
    level: float = 0,
    norm: int = 1,
    cut_off: float = 0,
) -> _Story:
    """Fit the first `size` points exactly, once `level` is taken from errors^norm."""
    basis = np.array([np.ones_like(x), x, *(np.exp(power * (x - x[0])) for power in powers)]).T
    clean = np.log(errors[:size] ** norm - level) / norm
    weights = np.linalg.lstsq(basis[:size], clean, rcond=None)[0]
    leading = np.exp(np.minimum(basis[size:] @ weights, 80))
    predicted = np.maximum(np.abs(leading**norm + level) ** (1 / norm), cut_off)
    last_slope = (clean[-1] - clean[-2]) / (x[size - 1] - x[size - 2])
    surprise = np.abs(predicted - errors[size:]).max(initial=0)
    return _Story(weights[1], abs(last_slope - weights[1]), surprise, abs(level))


def _floor_level(x: Array, errors: Array, power: float, norm: int) -> float:
    """The floor with which four points fit one higher-order term exactly."""
    basis = np.array([np.ones(4), x[:4], np.exp(power * (x[:4] - x[0]))])
    misfit = np.log(errors[:4] ** norm - _LEVELS[:, None]) @ np.linalg.svd(basis)[2][-1]
    crossings = np.flatnonzero(misfit[:-1] * misfit[1:] <= 0)
    if not len(crossings):
        return float(_LEVELS[np.argmin(np.abs(misfit))])
    k = crossings[np.argmin(np.abs(_LEVELS[crossings]))]
    return float(
        _LEVELS[k] + (_LEVELS[k + 1] - _LEVELS[k]) * misfit[k] / (misfit[k] - misfit[k + 1])
    )


def _families(x: Array, errors: Array, size: int) -> list[list[_Story]]:
    """The stories of a run, grouped by their kind of floor."""
    plain = [(1, 2)] if size == 4 else [(1,), (2,)]
    families = [[_story(x, errors, size, powers) for powers in plain]]
    if len(x) > size + 1:
        families.append([_story(x, errors, size, powers, cut_off=errors[-1]) for powers in plain])
    smallest = errors[:4].min()
    # A floor may add to the error, or to its square.
    for norm in (1, 2) if len(x) > 3 else ():
        families.append([])
        for power in 1, 2:
            level = _floor_level(x, errors / smallest, power, norm) * smallest**norm
            families[-1].append(_story(x, errors, size, [power], level, norm))
    return families


def _explain(x: Array, y: Array, first: int, last: int) -> _Run:
    size, alone = last - first + 1, len(x) == 3
    x, errors = x[first:] - x[last], np.exp(np.clip(y[first:] - y[last], -80, 80))
    families = _families(x, errors, size)
    best = min(itertools.chain(*families), key=lambda story: story.surprise)
    credible = [f for f in families if min(s.surprise for s in f) <= 4 * best.surprise + 1e-3]
    orders, corrections, _, floors = np.array(list(itertools.chain(*credible))).T
    # The weights are calibrated: benchmarks/synthetic_tables.py shows what they achieve.
    last_gap = x[size - 2]
    if size == 4:
        margin = 0.025 + 0.9 * corrections.max() + 2.2 * best.surprise / last_gap
    else:
        margin = (0.03 if alone else 0.19) + 1.3 * corrections.max() + 0.2 * floors.max() / last_gap
    order = best.order if len(x) > 4 else float(np.median(orders))
    if order < _LEAST_ORDER:
        # The run falls, so such a story has only mistaken a floor for a large correction.
        order = float(
            np.clip(np.log(errors[1] / errors[0]) / (x[1] - x[0]), order, orders.max() + margin)
        )
    run = _Run(first, last, order, orders.min() - margin, orders.max() + margin)
    return min([run, *_steady(x, np.log(errors), first, last)], key=lambda own: own.doubt)


def _steady(x: Array, y: Array, first: int, last: int) -> list[_Run]:
    """The finest four points as a plain power, if they are one but for a slight wobble.

    Exact fits would take the wobble of rounded or sampled errors for large corrections.
    """
    slopes = np.diff(y) / np.diff(x)
    if last - first != 3 or len(x) > 4 or np.ptp(slopes) > _STEADY:
        return []
    order, margin = float(np.polyfit(x, y, 1)[0]), 0.04 + 1.5 * float(np.ptp(slopes))
    return [_Run(first, last, order, order - margin, order + margin)]
