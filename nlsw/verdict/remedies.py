"""What would decide an undecided line: in words, and as a move that can be made."""

from collections import Counter
from typing import Literal, NamedTuple

import numpy as np

from nlsw.notation import SYMBOLS, value_text
from nlsw.verdict import exclusions as why
from nlsw.verdict.setting import Line, Setting

# How far an error may change with the grid and still be called independent of it
_GRID_TOLERANCE = 1.06


class Move(NamedTuple):
    """A value to add along an axis. If that is not the line's own, the line is run again there."""

    axis: str
    way: Literal["smaller", "larger", "between"]


class Remedy(NamedTuple):
    advice: str
    moves: tuple[Move, ...] = ()
    """In order of preference."""


def depends_on_grid(line: Line) -> bool:
    return line.grid_growth > _GRID_TOLERANCE or line.grid_growth < 1 / _GRID_TOLERANCE


def misses_fast_wave(setting: Setting, line: Line) -> bool:
    """The bound is for small τ at fixed parameters, so steps beyond a period cannot refute it."""
    if line.axis != "tau" or not line.fit.used.any():
        return False
    return bool(np.sort(line.values[line.fit.used])[:3].max() > setting.resolving_step[1])


def remedy(setting: Setting, line: Line) -> Remedy:
    axis, symbol = line.axis, SYMBOLS[line.axis]
    smaller, larger, between = (Move(axis, way) for way in ("smaller", "larger", "between"))
    other = "h" if axis != "h" else "tau"
    reasons = Counter(line.fit.reasons)
    # What ended the line tells more than what kept its start out.
    last = line.fit.reasons[int(np.argmin(np.where(line.present, line.values, np.inf)))]
    if depends_on_grid(line):
        return Remedy("use a grid fine enough that a finer one changes nothing, or smoother data")
    if reasons[why.WEAK_REFERENCE]:
        return Remedy("use a finer reference, or `reference: auto`", (larger, between))
    if last in why.UNFINISHED or (last == why.SATURATED and axis == "eps"):
        advice = "get the cases and their reference to finish" if last != why.SATURATED else ""
        advice = (
            f"{advice or 'make the errors smaller than the solution'}: try smaller τ or a shorter T"
        )
        return Remedy(advice, (Move("tau", "smaller"),) * (last != "failed"))
    if misses_fast_wave(setting, line):
        name, step = setting.resolving_step
        advice = f"add steps below {name} = {value_text(step)}, which resolve the fast wave"
        return Remedy(advice, (smaller,))
    if last == why.ROUND_OFF:
        advice = f"add larger values of {symbol}, whose errors stand above round-off"
        return Remedy(advice, (larger, between) if axis == "tau" else (between, larger))
    if last in (why.SPATIAL_FLOOR, why.TEMPORAL_FLOOR, why.FLOOR):
        lower = f"use a smaller {SYMBOLS[other]} to lower" if other in setting.claims else "lower"
        advice = f"{lower} the floor, or add larger values of {symbol}"
        return Remedy(
            advice, (smaller, between) if last == why.FLOOR else (Move(other, "smaller"),)
        )
    if line.present.sum() < 3:
        return Remedy(f"add values of {symbol} to have at least three, and better five", (smaller,))
    return Remedy(f"add smaller values of {symbol}", (smaller,))
