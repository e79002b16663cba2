"""Everything that the fits say of a study: the content of verdict.json."""

import math
from typing import Any

import numpy as np

from nlsw.verdict.checks import check, describe_line
from nlsw.verdict.comparisons import cheapest, grouped, worst_over_alpha
from nlsw.verdict.joint import joint_fit
from nlsw.verdict.lines import Setting
from nlsw.verdict.theorem import linf_bound, notes, unfinished_cases

FORMAT = 1


def findings(settings: list[Setting]) -> dict[str, Any]:
    remarks = [f"{s.sweep.name}: {note}" for s in settings for note in notes(s)]
    remarks += [
        f"{s.sweep.name}: the claim in {axis} is not checked, as this sweep cannot show that order."
        for s in settings
        for axis in s.sweep.claim
        if axis not in s.axes
    ]
    uniform = [
        {k: v for k, v in group[0].identity.items() if k != "alpha"} | describe_line(line)
        for group in grouped(settings, "alpha")
        for _, line in worst_over_alpha(group)
    ]
    return _plain(
        {
            "nlsw_format": FORMAT,
            "checks": [check(setting, axis) for setting in settings for axis in setting.axes],
            "linf_bounds": [linf_bound(setting) for setting in settings],
            "joint_fits": [fit for setting in settings if (fit := joint_fit(setting))],
            "worst_over_alpha": uniform,
            "cheapest": [row for group in grouped(settings, "method") for row in cheapest(group)],
            "unfinished": [case for setting in settings for case in unfinished_cases(setting)],
            "notes": list(dict.fromkeys(remarks)),
        }
    )


def _plain(value: Any) -> Any:
    """As strict JSON has it: Python's types, and null for what is not finite."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
