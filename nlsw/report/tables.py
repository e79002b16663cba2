"""What the tables say."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from nlsw.notation import SYMBOLS, assignments, order_text, value_text
from nlsw.report import printed_errors as paper
from nlsw.report.content import Table
from nlsw.verdict.lines import Setting
from nlsw.verdict.order import fit_remaining

Rows = list[dict[str, Any]]


def _error(value: float | None) -> str:
    return "–" if value is None or not math.isfinite(value) else f"{value:.2e}"


def _name(value: str | float | None) -> str:
    return "none" if value is None else value if isinstance(value, str) else value_text(value)


def _labelled(
    name: str, caption: str, rows: Rows, keys: list[str], columns: dict[str, Any], note: str = ""
) -> Iterator[Table]:
    """A table that names its rows by those `keys` that tell them apart."""
    if rows:
        keys = [key for key in keys if len({row[key] for row in rows}) > 1 or key == "beta"]
        header = [SYMBOLS.get(key, key) for key in keys] + list(columns)
        body = [
            [_name(row[key]) for key in keys] + [cell(row) for cell in columns.values()]
            for row in rows
        ]
        yield Table(name, caption, header, body, len(keys), note)


def _interval(row: dict[str, Any]) -> str:
    return order_text(row["fitted"], row["low"], row["high"])


def finding_tables(found: dict[str, Any]) -> Iterator[Table]:
    keys = ["sweep", "method", "alpha", "p", "beta"]
    columns: dict[str, Any] = {
        "order in": lambda row: SYMBOLS[row["axis"]],
        "claimed": lambda row: "spectral" if row["expected"] is None else f"{row['expected']:g}",
        "fitted": _interval,
        "verdict": lambda row: row["verdict"],
    }
    yield from _labelled("verdicts", "Fitted orders and verdicts.", found["checks"], keys, columns)
    columns = {
        "C₁": lambda row: _error(row["C1"]),
        "in h": lambda row: (
            f"σ = {order_text(row['rate'])}" if "rate" in row else order_text(row["h_order"])
        ),
        "C₂": lambda row: _error(row["C2"]),
        "a": lambda row: order_text(row["eps_order"]),
        "b": lambda row: order_text(row["tau_order"]),
        "largest misfit": lambda row: f"{row['largest_misfit']:.0%}",
    }
    caption = "Joint fits of C₁ h^q + C₂ ε^a τ^b, with exp(−σ/h) in place of h^q for smooth data."
    note = "A term that leads in fewer than two cases is not determined, and is left blank."
    yield from _labelled("joint-fits", caption, found["joint_fits"], keys, columns, note)
    caption = "The order in τ of the worst error over α."
    others = ["sweep", "method", "p", "beta", "eps"]
    yield from _labelled(
        "worst-over-alpha", caption, found["worst_over_alpha"], others, {"fitted": _interval}
    )
    columns = {
        "tolerance": lambda row: f"{row['tolerance']:.3g}",
        "method": lambda row: _name(row["method"]),
        "h": lambda row: _name(row.get("h", "–")),
        "τ": lambda row: _name(row.get("tau", "–")),
        "error": lambda row: _error(row.get("error")),
        "seconds": lambda row: _error(row.get("seconds")),
    }
    caption = "The case that met each H¹ tolerance in the least time."
    note = "Errors shared with the reference, such as that of a common grid, are not counted."
    others = ["sweep", "alpha", "p", "beta", "eps"]
    yield from _labelled("cheapest", caption, found["cheapest"], others, columns, note)


def conservation_table(settings: list[Setting], found: dict[str, Any]) -> Iterator[Table]:
    rows = [
        bound
        | {k: np.fmax.reduce(setting.data[k], axis=None) for k in ("mass_drift", "energy_drift")}
        for setting, bound in zip(settings, found["linf_bounds"], strict=True)
    ]
    columns: dict[str, Any] = {
        "mass": lambda row: _error(row["mass_drift"]),
        "energy": lambda row: _error(row["energy_drift"]),
        "max |ψⁿ|": lambda row: _error(row["max_abs"]),
        "1 + M₁": lambda row: _error(row["bound"]),
        "within": lambda row: {True: "yes", False: "no", None: "–"}[row["holds"]],
    }
    caption = "The largest relative drifts, and the bound on the size of the solution."
    yield from _labelled(
        "conservation", caption, rows, ["sweep", "method", "alpha", "p", "beta"], columns
    )


def error_table(settings: list[Setting]) -> Table:
    """One sweep's errors, with the axis of refinement across and the pairwise orders beneath."""
    sweep = settings[0].sweep
    across, other = ("h", "tau") if len(sweep.axes["tau"]) == 1 else ("tau", "h")
    keys = [*sweep.listed, "beta", "eps", *[other] * (len(sweep.axes[other]) > 1)]
    rows, has_printed = [], False
    for setting in settings:
        data = setting.data | {"spoiled": setting.spoiled(by_grid=across == "tau")}
        if across == "h":
            data = {name: values.swapaxes(1, 2) for name, values in data.items()}
        for i, j in np.ndindex(data["error_h1"].shape[:2]):
            errors, eps = data["error_h1"][i, j], sweep.axes["eps"][i]
            if j == setting.finest(other):
                fit = setting.lines(across)[i].fit
            else:
                fit = fit_remaining(data["tau_used"][i, j], errors, data["spoiled"][i, j])
            at = setting.identity | {"eps": eps, other: sweep.axes[other][j]}
            cells = [
                _error(error) + "†" * (not used) if status == "ok" else status
                for error, used, status in zip(errors, fit.used, data["status"][i, j], strict=True)
            ]
            rows.append([*(_name(at[key]) for key in keys), "error", *cells])
            blank = [""] * len(keys)
            if any(printed := paper.printed_errors(setting, eps)):
                rows.append([*blank, "printed", *map(_error, printed)])
                has_printed = True
            if len(errors) > 1:
                rows.append([*blank, "order", *map(order_text, fit.pairwise)])
    header = [SYMBOLS.get(key, key) for key in keys] + [""]
    header += [assignments({across: value}, [across]) for value in sweep.axes[across]]
    fixed = "" if other in keys else f" with {assignments({other: sweep.axes[other][0]}, [other])}"
    notes = ["† Left out of the fit."] * any("†" in cell for row in rows for cell in row)
    caption = f"Sweep {sweep.name}: H¹ errors at t = T/ε^β{fixed}."
    note = " ".join(notes + [paper.NOTE] * has_printed)
    return Table(sweep.name, caption, header, rows, len(keys) + 1, note)
