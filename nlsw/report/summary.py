"""The verdict in a few plain lines, for the terminal and the top of the report."""

import itertools
from collections import Counter
from typing import Any

from nlsw.notation import SYMBOLS, assignments, order_text

Findings = dict[str, Any]
_MOST_LINES = 40


def headline(found: Findings) -> str:
    checks = found["checks"]
    count = Counter(check["verdict"] for check in checks)
    if not checks:
        return "Nothing could be checked: give a sweep at least three values of τ, ε or h."
    if count["violated"]:
        start = "The claimed bound is violated"
    elif count["inconclusive"] == len(checks):
        start = "These cases do not decide the claimed bound"
    elif count["inconclusive"]:
        start = "The claimed bound holds wherever these cases decide it"
    else:
        sharp = {check["axis"] for check in checks if check["verdict"] == "sharp"}
        sharp -= {check["axis"] for check in checks if check["verdict"] != "sharp"}
        axes = " and ".join(symbol for axis, symbol in SYMBOLS.items() if axis in sharp)
        start = "The claimed bound holds" + (f", and it is sharp in {axes}" if axes else "")
    tally = ", ".join(f"{n} {verdict}" for verdict, n in count.most_common())
    return f"{start} ({len(checks)} check{'s' * (len(checks) > 1)}: {tally})."


def subjects(checks: list[dict[str, Any]]) -> list[str]:
    """Each check's sweep, and whatever else tells it from the others."""
    axes = [axis for axis in ("method", "alpha", "p") if len({c[axis] for c in checks}) > 1]
    return [f"{check['sweep']}, {assignments(check, [*axes, 'beta'])}" for check in checks]


def cautions(found: Findings) -> list[str]:
    setting = ["method", "alpha", "p", "beta"]
    lines = [
        f"{case['sweep']}: the case {assignments(case, [*setting, 'eps', 'h', 'tau'])} "
        f"{case['status']}, and is left out of the fits."
        for case in found["unfinished"]
    ]
    lines += [
        f"{bound['sweep']}: for {assignments(bound, setting)} some case exceeds the "
        "theorem's bound 1 + M₁ on the size of the solution."
        for bound in found["linf_bounds"]
        if bound["holds"] is False
    ]
    return found["notes"] + lines


def uniform_orders(found: Findings) -> list[str]:
    return [
        f"{line['sweep']}, {assignments(line, ['method', 'p', 'beta', 'eps'])}: the worst error "
        f"over α has order {order_text(line['fitted'], line['low'], line['high'])} in τ."
        for line in found["worst_over_alpha"]
    ]


def deciding(found: Findings) -> list[str]:
    """What `--decide` came to, or what it could do. A table alone has no such entry."""
    if found.get("deciding", []) is not None:
        return found.get("deciding", [])
    verdicts = {check["verdict"] for check in found["checks"]}
    aims = {"inconclusive": "decide what is inconclusive", "violated": "confirm what is violated"}
    aim = " and ".join(words for verdict, words in aims.items() if verdict in verdicts)
    return [f"`nlsw run --decide MINUTES` adds cases to {aim}."] if aim else []


def check_lines(names: list[str], checks: list[dict[str, Any]]) -> list[str]:
    lines = []
    for name, check in zip(names, checks, strict=True):
        claimed = "spectral" if check["expected"] is None else f"{check['expected']:g}"
        fitted = order_text(check["fitted"], check["low"], check["high"])
        lines.append(
            f"  {name:{max(map(len, names))}}  order in {SYMBOLS[check['axis']]}: {fitted:20} "
            f"claimed {claimed:8}  {check['verdict']}"
        )
        if check["verdict"] in ("violated", "inconclusive"):
            lines[-1] += f"\n      {check['reason']}"
    return lines


def terminal_summary(found: Findings) -> str:
    lines = check_lines(subjects(found["checks"]), found["checks"])
    lines += [f"  {line}" for line in uniform_orders(found)]
    remarks = [f"  Note: {line}" for line in cautions(found)]
    advice = [f"  {line}" for line in deciding(found)]
    parts = _first(lines, _MOST_LINES), _first(remarks, 8), _first(advice, 12)
    return "\n".join([*itertools.chain(*parts), headline(found)])


def _first(lines: list[str], most: int) -> list[str]:
    rest = [f"  ... and {len(lines) - most} more in report.html"] * (len(lines) > most)
    return lines[:most] + rest
