"""The tables of a study's own measurements: its errors, and the drift of its invariants."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nlsw.measure.settings import SweepSetting
from nlsw.notation import SYMBOLS, assignments, order_text
from nlsw.report import printed_errors as paper
from nlsw.report.content import Table
from nlsw.report.tables import error_cell, error_text, labelled, name_text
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
    """With the axis of refinement across, and the pairwise orders beneath."""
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
            cells = map(error_cell, errors[i, j], fit.used, status[i, j])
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


def conservation_table(settings: Sequence[SweepSetting], found: dict[str, Any]) -> Iterator[Table]:
    names, bounds = ("mass_drift", "energy_drift", "max_abs"), found["linf_bounds"]
    rows = [
        setting.identity | {k: np.fmax.reduce(setting.data[k], axis=None) for k in names} | bound
        for setting, bound in zip(settings, bounds or [{}] * len(settings), strict=True)
    ]
    mass, energy = settings[0].equation.invariant_names
    columns: dict[str, Any] = {
        mass: lambda row: error_text(row["mass_drift"]),
        energy: lambda row: error_text(row["energy_drift"]),
        "max |ψⁿ|": lambda row: error_text(row["max_abs"]),
    }
    if bounds:
        columns["1 + M₁"] = lambda row: error_text(row["bound"])
        columns["within"] = lambda row: {True: "yes", False: "no", None: "–"}[row["holds"]]
    size = "bound on the size" if bounds else "size"
    caption = f"The largest relative drifts, and the {size} of the solution."
    yield from labelled(
        "conservation", caption, rows, ["sweep", "method", "alpha", "p", "beta"], columns
    )
