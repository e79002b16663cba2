"""A sweep's errors, with the axis of refinement across and the pairwise orders beneath."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nlsw.measure.settings import SweepSetting
from nlsw.notation import SYMBOLS, assignments, order_text
from nlsw.report import printed_errors as paper
from nlsw.report.content import Table
from nlsw.report.tables import error_text, name_text
from nlsw.report.wording import error_name
from nlsw.verdict.exclusions import NOT_RUN
from nlsw.verdict.order import fit_remaining


def error_tables(settings: list[SweepSetting]) -> Iterator[Table]:
    """The judged errors. The paper's table comes first, as it was printed: H¹, at the end."""
    first, name = settings[0], settings[0].sweep.name
    printed = any(any(paper.printed_errors(s, eps)) for s in settings for eps in s.axis("eps"))
    if printed:
        final = [
            replace(s, data=s.data | {"error": s.data["error_h1"]}, measure="final", norm="h1")
            for s in settings
        ]
        yield _table(name, final, with_printed=True)
    if not printed or (first.measure, first.norm) != ("final", "h1"):
        yield _table(name + "-judged" * printed, settings, with_printed=False)


def _table(name: str, settings: list[SweepSetting], *, with_printed: bool) -> Table:
    first, sweep = settings[0], settings[0].sweep
    across, other = ("h", "tau") if len(sweep.blocks[0]["tau"]) == 1 else ("tau", "h")
    keys = [*sweep.listed, "beta", "eps", *[other] * (len(sweep.axes[other]) > 1)]
    rows, blank = [], [""] * len(keys)
    for setting in settings:
        spoiled = setting.spoiled(by_grid=across == "tau")
        steps = setting.steps if across == "tau" else setting.axis("h")[:, None] + 0 * setting.steps
        arrays = [setting.data["error"], setting.data["status"], spoiled, steps]
        errors, status, spoiled, steps = (a.swapaxes(1, 2) if across == "h" else a for a in arrays)
        for i, j in np.argwhere((status != NOT_RUN).any(axis=2)):
            eps = sweep.axes["eps"][i]
            if j == setting.held[other][i]:
                fit = (setting.tau_lines if across == "tau" else setting.h_lines)[i].fit
            else:
                fit = fit_remaining(steps[i, j], errors[i, j], spoiled[i, j])
            at = setting.identity | {"eps": eps, other: sweep.axes[other][j]}
            cells = map(_cell, errors[i, j], fit.used, status[i, j])
            rows.append([*(name_text(at[key]) for key in keys), "error", *cells])
            if with_printed and any(printed := paper.printed_errors(setting, eps)):
                rows.append([*blank, "printed", *map(error_text, printed)])
            if (status[i, j] != NOT_RUN).sum() > 1:
                rows.append([*blank, "order", *map(order_text, fit.pairwise)])
    header = [SYMBOLS.get(key, key) for key in keys] + [""]
    header += [assignments({across: value}, [across]) for value in sweep.axes[across]]
    fixed = "" if other in keys else f" with {assignments({other: sweep.axes[other][0]}, [other])}"
    notes = ["† Left out of the fit."] * any("†" in cell for row in rows for cell in row)
    what = f"{error_name(first)}s at t = T/ε^β"
    if first.measure == "max":
        what = f"the largest {error_name(first)}s up to t = T/ε^β"
    note = " ".join(notes + [paper.NOTE] * with_printed)
    return Table(name, f"Sweep {sweep.name}: {what}{fixed}.", header, rows, len(keys) + 1, note)


def _cell(error: float, used: bool, status: str) -> str:
    if status == "ok":
        return error_text(error) + "†" * (not used)
    return "" if status == NOT_RUN else status
