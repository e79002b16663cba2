"""The content of verdict.json."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from nlsw.verdict.checks import check, describe, describe_line
from nlsw.verdict.comparisons import grouped, worst_over_alpha
from nlsw.verdict.setting import Setting

FORMAT = 2


def findings(settings: Sequence[Setting], **further: list[Any]) -> dict[str, Any]:
    """What the errors alone say, and any `further` entries."""
    uniform = [
        {k: v for k, v in group[0].identity.items() if k != "alpha"} | describe_line(line)
        for group in grouped(settings, "alpha")
        for _, line in worst_over_alpha(group)
    ]
    return _plain(
        {
            "nlsw_format": FORMAT,
            "checks": [describe(check(s, axis)) for s in settings for axis in s.axes],
            "worst_over_alpha": uniform,
            "unfinished": [case for setting in settings for case in _unfinished(setting)],
            **further,
        }
    )


def _unfinished(setting: Setting) -> Iterator[dict[str, Any]]:
    status = setting.data["status"]
    for index in np.argwhere((status == "diverged") | (status == "failed")):
        at = {
            axis: setting.axis(axis)[k] for axis, k in zip(("eps", "h", "tau"), index, strict=True)
        }
        yield setting.identity | at | {"status": status[tuple(index)]}


def _plain(value: Any) -> Any:
    """As strict JSON has it: Python's types, and null for what is not finite."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return _plain(value.item()) if isinstance(value, np.generic) else value
