"""One verdict for each setting and axis, with its reason in words."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

from nlsw.notation import SYMBOLS, order_text, power_text, value_text
from nlsw.verdict.exclusions import NOT_RUN
from nlsw.verdict.remedies import depends_on_grid, misses_fast_wave, remedy
from nlsw.verdict.setting import Line, Setting
from nlsw.verdict.verdicts import HOLDS, INCONCLUSIVE, SHARP, TOLERANCE, VIOLATED, judge

_SETTLED_WIDTH, _LOOSE_WIDTH = 0.5, 0.6


@dataclass(frozen=True)
class Check:
    setting: Setting
    axis: str
    lines: list[Line]
    verdicts: list[str]
    deciding: int
    """The position of the line that gives the verdict."""

    @property
    def verdict(self) -> str:
        return self.verdicts[self.deciding]

    @property
    def needs_confirming(self) -> bool:
        """Whether it is decided, but further points could well overturn it."""
        fit = self.lines[self.deciding].fit
        is_loose = self.axis == "eps" and fit.high - fit.low > _LOOSE_WIDTH
        return self.verdict == VIOLATED or (is_loose and self.verdict != INCONCLUSIVE)


def check(setting: Setting, axis: str) -> Check:
    lines, expected = setting.lines(axis), setting.claimed(axis)
    verdicts = [_verdict(setting, line, expected) for line in lines]

    def severity(k: int) -> tuple[int, float]:
        """The bound must hold for every ε, so the worst line decides."""
        # An unclear line casts doubt if it leans towards a violation, and otherwise abstains.
        unclear = 1 if casts_doubt(lines[k], expected) else 4
        order = lines[k].fit.order
        rank = {VIOLATED: 0, INCONCLUSIVE: unclear, SHARP: 2, HOLDS: 3}[verdicts[k]]
        return rank, order if math.isfinite(order) else math.inf

    return Check(setting, axis, lines, verdicts, min(range(len(lines)), key=severity))


def casts_doubt(line: Line, expected: float | None) -> bool:
    if depends_on_grid(line):
        return True
    fit = line.fit
    return bool(
        expected and math.isfinite(fit.high) and fit.order < expected - TOLERANCE[line.axis]
    )


def _verdict(setting: Setting, line: Line, expected: float | None) -> str:
    fit = line.fit
    if expected is None:
        if line.rate is not None:
            return HOLDS
        # Smooth data promise every order, so one that has settled refutes the promise.
        settled = fit.high - fit.low <= _SETTLED_WIDTH and fit.used.sum() >= 4
        return VIOLATED if settled else INCONCLUSIVE
    verdict = judge(fit, expected, line.axis)
    doubtful = misses_fast_wave(setting, line) if verdict == VIOLATED else depends_on_grid(line)
    return INCONCLUSIVE if doubtful else verdict


def _grid_finding(line: Line) -> str:
    if math.isinf(line.grid_growth):
        return "but the same case on a second grid, which was to show that h plays no part, blew up"
    return (
        f"but its constant depends on h: on a finer grid the same temporal error is "
        f"{line.grid_growth:.2f} times as large, so this order is an artefact of the grid"
    )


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
        found = f"Only {fit.used.sum()} of {line.present.sum()} points can be used"
    else:
        found = f"No point shows the error falling with {symbol}"
    if verdict == INCONCLUSIVE:
        undecided = f"which does not decide the claim ({claim})"
        lack = _grid_finding(line) if depends_on_grid(line) else undecided
        return f"{found}, {lack}; {remedy(setting, line).advice}."
    if expected is None:
        advice = f"; the data seem to have `regularity: {fit.order + setting.derivatives:.1f}`"
        return f"{found}." if verdict == HOLDS else f"{found}, which is not spectral{advice}."
    relation = {SHARP: "matches", HOLDS: "is better than", VIOLATED: "falls short of"}[verdict]
    return f"{found}, which {relation} the claimed {claim}."


def _left_out(lines: list[Line]) -> str:
    counts = Counter(reason for line in lines for reason in line.fit.reasons if reason)
    del counts[NOT_RUN]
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
            if reason != NOT_RUN
        ],
    }


def describe(found: Check) -> dict[str, Any]:
    """The check's entry in verdict.json."""
    setting, axis, lines, verdicts = found.setting, found.axis, found.lines, found.verdicts
    line, verdict, expected = lines[found.deciding], found.verdict, setting.claimed(axis)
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
                f"and varies like {power_text('ε', round(constant['trend'], 2))}."
            )
    if line.rate is not None:
        details["rate"] = line.rate
    if not math.isnan(line.grid_growth):
        details["second_grid_growth"] = line.grid_growth
    described = [
        describe_line(one) | {"verdict": v} for one, v in zip(lines, verdicts, strict=True)
    ]
    return {
        **setting.identity,
        "axis": axis,
        "measure": setting.measure,
        "norm": setting.norm,
        "expected": expected,
        "fitted": line.fit.order,
        "low": line.fit.low,
        "high": line.fit.high,
        "verdict": verdict,
        "reason": reason + _left_out(lines),
        **details,
        "lines": described,
    }
