"""Findings across settings: the worst error over α, and the cheapest method for a tolerance."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from nlsw.verdict.lines import Line, Setting
from nlsw.verdict.uniformity import fit_wandering


def grouped(settings: Iterable[Setting], across: str) -> list[list[Setting]]:
    """Groups whose members differ in `across` alone."""
    groups = defaultdict(list)
    for setting in settings:
        groups[tuple((setting.identity | {across: None}).values())].append(setting)
    return list(groups.values())


def worst_over_alpha(group: list[Setting]) -> Iterator[tuple[int, Line]]:
    """For each ε, by its index: max over α of the error, against τ, on the finest grid."""
    first = group[0]
    if len(group) < 2 or "tau" not in first.axes:
        return
    j, columns = first.finest("h"), np.arange(len(first.axis("tau")))
    errors = np.array([setting.data["error_h1"][:, j] for setting in group])
    reasons = np.array([setting.spoiled(by_grid=True)[:, j] for setting in group])
    # A small error against a weak reference may hide a large one.
    upper = errors + np.array([setting.data["reference_error"][:, j] for setting in group])
    for i, line in enumerate(first.tau_lines):
        worst = np.argmax(upper[:, i], axis=0)  # an unfinished case counts as the worst
        largest = errors[worst, i, columns]
        fit = fit_wandering(line.values, largest, reasons[worst, i, columns])
        yield i, Line("tau", line.at, line.values, largest, fit)


def compares_methods(group: list[Setting]) -> bool:
    return len(group) > 1 or bool(group[0].sweep.tolerances)


def cheapest(group: list[Setting]) -> Iterator[dict[str, Any]]:
    """For each ε and tolerance, the case that met it in the least time."""
    if not compares_methods(group):
        return
    first = group[0]
    errors, blur, seconds, steps = (
        np.array([setting.data[name] for setting in group])
        for name in ("error_h1", "reference_error", "seconds", "steps")
    )
    for i, eps in enumerate(first.axis("eps")):
        reached = errors[:, i] + blur[:, i]
        for tolerance in first.sweep.tolerances or _decades(reached):
            row = first.identity | {"eps": eps, "tolerance": tolerance, "method": None}
            costs = np.where(reached <= tolerance, seconds[:, i], np.inf)
            m, j, k = np.unravel_index(np.argmin(costs), costs.shape)
            if np.isfinite(costs[m, j, k]):
                row |= {
                    "method": group[m].method,
                    "h": first.axis("h")[j],
                    "tau": first.axis("tau")[k],
                }
                at = (m, i, j, k)
                row |= {"error": errors[at], "steps": steps[at], "seconds": seconds[at]}
            yield row


def _decades(errors: Any) -> list[float]:
    logs = np.log10(errors[np.isfinite(errors) & (errors > 0)])
    if not logs.size:
        return []
    return [10.0**k for k in range(math.ceil(logs.max()), math.ceil(logs.min()) - 1, -1)]
