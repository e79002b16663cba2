"""What the tables say."""

import math
from collections.abc import Iterator
from typing import Any

from nlsw.notation import SYMBOLS, order_text, value_text
from nlsw.report.content import Table
from nlsw.verdict.exclusions import NOT_RUN

Rows = list[dict[str, Any]]


def error_text(value: float | None) -> str:
    return "–" if value is None or not math.isfinite(value) else f"{value:.2e}"


def error_cell(error: float, used: bool, status: str) -> str:
    if status == "ok":
        return error_text(error) + "†" * (not used)
    return "" if status == NOT_RUN else status


def name_text(value: str | float | None) -> str:
    return "none" if value is None else value if isinstance(value, str) else value_text(value)


def labelled(
    name: str, caption: str, rows: Rows, keys: list[str], columns: dict[str, Any], note: str = ""
) -> Iterator[Table]:
    """A table that names its rows by those `keys` that tell them apart."""
    if rows:
        keys = [key for key in keys if len({row[key] for row in rows}) > 1 or key == "beta"]
        header = [SYMBOLS.get(key, key) for key in keys] + list(columns)
        body = [
            [name_text(row[key]) for key in keys] + [cell(row) for cell in columns.values()]
            for row in rows
        ]
        yield Table(name, caption, header, body, len(keys), note)


def _interval(row: dict[str, Any]) -> str:
    return order_text(row["fitted"], row["low"], row["high"])


VERDICT_COLUMNS: dict[str, Any] = {
    "order in": lambda row: SYMBOLS[row["axis"]],
    "claimed": lambda row: "spectral" if row["expected"] is None else f"{row['expected']:g}",
    "fitted": _interval,
    "verdict": lambda row: row["verdict"],
}


def finding_tables(found: dict[str, Any]) -> Iterator[Table]:
    keys = ["sweep", "method", "alpha", "p", "beta"]
    yield from labelled(
        "verdicts", "Fitted orders and verdicts.", found["checks"], keys, VERDICT_COLUMNS
    )
    columns: dict[str, Any] = {
        "C₁": lambda row: error_text(row["C1"]),
        "in h": lambda row: (
            f"σ = {order_text(row['rate'])}" if "rate" in row else order_text(row["h_order"])
        ),
        "C₂": lambda row: error_text(row["C2"]),
        "a": lambda row: order_text(row["eps_order"]),
        "b": lambda row: order_text(row["tau_order"]),
        "largest misfit": lambda row: f"{row['largest_misfit']:.0%}",
    }
    caption = "Joint fits of C₁ h^q + C₂ ε^a τ^b, with exp(−σ/h) in place of h^q for smooth data."
    note = "A term that leads in fewer than two cases is not determined, and is left blank."
    yield from labelled("joint-fits", caption, found["joint_fits"], keys, columns, note)
    caption = "The order in τ of the worst error over α."
    others = ["sweep", "method", "p", "beta", "eps"]
    yield from labelled(
        "worst-over-alpha", caption, found["worst_over_alpha"], others, {"fitted": _interval}
    )
    columns = {
        "tolerance": lambda row: f"{row['tolerance']:.3g}",
        "method": lambda row: name_text(row["method"]),
        "h": lambda row: name_text(row.get("h", "–")),
        "τ": lambda row: name_text(row.get("tau", "–")),
        "error": lambda row: error_text(row.get("error")),
        "seconds": lambda row: error_text(row.get("seconds")),
    }
    caption = "The case that met each tolerance in the least time."
    note = "Errors shared with the reference, such as that of a common grid, are not counted."
    others = ["sweep", "alpha", "p", "beta", "eps"]
    yield from labelled("cheapest", caption, found["cheapest"], others, columns, note)
