"""One verdict for each setting and axis, with its reason in words."""

import math
from collections import Counter
from typing import Any

import numpy as np

from nlsw.notation import SYMBOLS, order_text, value_text
from nlsw.verdict.lines import (
    ROUND_OFF,
    SPATIAL_FLOOR,
    TEMPORAL_FLOOR,
    WEAK_REFERENCE,
    Line,
    Setting,
)
from nlsw.verdict.order import FLOOR
from nlsw.verdict.verdicts import HOLDS, INCONCLUSIVE, SHARP, TOLERANCE, VIOLATED, judge

_SETTLED_WIDTH = 0.5


def _verdict(setting: Setting, line: Line, expected: float | None) -> str:
    fit = line.fit
    if expected is None:
        if line.rate is not None:
            return HOLDS
        # Smooth data promise every order, so one that has settled refutes the promise.
        settled = fit.high - fit.low <= _SETTLED_WIDTH and fit.used.sum() >= 4
        return VIOLATED if settled else INCONCLUSIVE
    verdict = judge(fit, expected, line.axis)
    return INCONCLUSIVE if verdict == VIOLATED and _misses_fast_wave(setting, line) else verdict


def _misses_fast_wave(setting: Setting, line: Line) -> bool:
    """The bound is for τ small at a fixed α, so steps beyond α cannot refute it."""
    if line.axis != "tau" or not line.fit.used.any():
        return False
    return bool(np.sort(line.values[line.fit.used])[:3].max() > setting.alpha)


def _advice(setting: Setting, line: Line) -> str:
    """What to add to the sweep."""
    symbol, reasons = SYMBOLS[line.axis], Counter(line.fit.reasons)
    other = "h" if line.axis != "h" else "τ"
    if reasons[WEAK_REFERENCE]:
        return "use a finer reference, or `reference: auto`"
    if reasons["diverged"] or reasons["no-reference"] or reasons["failed"]:
        return "get the cases and their reference to finish: try smaller τ or a shorter T"
    if _misses_fast_wave(setting, line):
        return f"add steps below α = {value_text(setting.alpha)}, which resolve the fast wave"
    if reasons[ROUND_OFF]:
        return f"add larger values of {symbol}, whose errors stand above round-off"
    if reasons[SPATIAL_FLOOR] or reasons[TEMPORAL_FLOOR] or reasons[FLOOR]:
        return f"use a smaller {other} to lower the floor, or add larger values of {symbol}"
    if line.fit.used.sum() < 3:
        return f"add values of {symbol} to have at least three, and better five"
    return f"add smaller values of {symbol}"


def _finding(setting: Setting, line: Line, expected: float | None, verdict: str) -> str:
    fit, symbol = line.fit, SYMBOLS[line.axis]
    claim = "spectral convergence" if expected is None else f"{expected:g}"
    if line.rate is not None:
        found = (
            f"The error falls like exp(−{line.rate:.2f}/h), faster than any power of h: "
            f"its order has reached {fit.order:.1f}"
        )
    elif math.isfinite(fit.high):
        found = f"The order in {symbol} is {order_text(fit.order, fit.low, fit.high)}"
    elif fit.used.any():
        found = f"Only {fit.used.sum()} of {len(fit.used)} points can be used"
    else:
        found = f"No point shows the error falling with {symbol}"
    if verdict == INCONCLUSIVE:
        return f"{found}, which does not decide the claim ({claim}); {_advice(setting, line)}."
    if expected is None:
        advice = f"; the data seem to have `regularity: {fit.order + 1:.1f}`"
        return f"{found}." if verdict == HOLDS else f"{found}, which is not spectral{advice}."
    relation = {SHARP: "matches", HOLDS: "is better than", VIOLATED: "falls short of"}[verdict]
    return f"{found}, which {relation} the claimed {claim}."


def _deciding(lines: list[Line], verdicts: list[str], expected: float | None, axis: str) -> int:
    """The bound must hold for every ε, so the worst line decides."""

    def severity(k: int) -> tuple[int, float]:
        fit = lines[k].fit
        # An unclear line casts doubt if it leans towards a violation, and otherwise abstains.
        doubtful = expected and math.isfinite(fit.high) and fit.order < expected - TOLERANCE[axis]
        rank = {VIOLATED: 0, INCONCLUSIVE: 1 if doubtful else 4, SHARP: 2, HOLDS: 3}[verdicts[k]]
        return rank, fit.order if math.isfinite(fit.order) else math.inf

    return min(range(len(lines)), key=severity)


def _left_out(lines: list[Line]) -> str:
    counts = Counter(reason for line in lines for reason in line.fit.reasons if reason)
    listed = ", ".join(f"{count} {reason}" for reason, count in counts.items())
    return f" Points left out: {listed}." if counts else ""


def _constant(setting: Setting, trend: float) -> dict[str, float]:
    values = setting.constants[setting.temporal_reasons == ""]
    low, high = (values.min(), values.max()) if values.size else (math.nan, math.nan)
    return {"low": low, "high": high, "trend": trend}


def describe_line(line: Line) -> dict[str, Any]:
    fit = line.fit
    points = zip(line.values, line.errors, fit.pairwise, fit.reasons, strict=True)
    return line.at | {
        "fitted": fit.order,
        "low": fit.low,
        "high": fit.high,
        "points": [
            {line.axis: value, "error": error, "pairwise": order, "excluded": reason or None}
            for value, error, order, reason in points
        ],
    }


def check(setting: Setting, axis: str) -> dict[str, Any]:
    lines, expected = setting.lines(axis), setting.claimed(axis)
    verdicts = [_verdict(setting, line, expected) for line in lines]
    worst = _deciding(lines, verdicts, expected, axis)
    line, verdict = lines[worst], verdicts[worst]
    reason = _finding(setting, line, expected, verdict)
    if len(lines) > 1:
        reason += f" That is at ε = {value_text(line.at['eps'])}, the worst of {len(lines)} values"
        unclear = verdicts.count(INCONCLUSIVE) * (verdict != INCONCLUSIVE)
        reason += f", {unclear} of which decide nothing." if unclear else "."
    details: dict[str, Any] = {}
    if axis == "eps" and expected is not None:
        details["constant"] = constant = _constant(setting, line.fit.order - expected)
        if math.isfinite(constant["trend"]):
            reason += (
                f" The bound's constant lies in [{constant['low']:.3g}, {constant['high']:.3g}] "
                f"and varies like ε^{constant['trend']:.2f}."
            )
    if line.rate is not None:
        details["rate"] = line.rate
    described = [
        describe_line(one) | {"verdict": v} for one, v in zip(lines, verdicts, strict=True)
    ]
    return {
        **setting.identity,
        "axis": axis,
        "expected": expected,
        "fitted": line.fit.order,
        "low": line.fit.low,
        "high": line.fit.high,
        "verdict": verdict,
        "reason": reason + _left_out(lines),
        **details,
        "lines": described,
    }
