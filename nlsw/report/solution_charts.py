"""What the figures of solutions, drifts and error growth show."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from nlsw.measure.settings import SweepSetting
from nlsw.report.content import Chart, Curve, Image, Plot
from nlsw.report.curves import MOST_CHARTS, curve, label, some
from nlsw.report.error_charts import file_name, title
from nlsw.report.wording import error_name
from nlsw.solver.grid import Array, Grid
from nlsw.solver.problem import amplitude, sample
from nlsw.store.results import ResultsReader

_MOST_PIXELS = 256


def _drifts(setting: SweepSetting) -> dict[str, str]:
    return dict(zip(("mass_drift", "energy_drift"), setting.equation.invariant_names, strict=True))


def _own_eps(setting: SweepSetting) -> list[tuple[int, float]]:
    """The positions and values of ε for which this setting has cases."""
    return [(i, eps) for i, eps in enumerate(setting.axis("eps")) if setting.present[i].any()]


def _grid(setting: SweepSetting, i: int) -> Grid:
    return setting.sweep.grids[setting.finest_case(i)["h"]]


def _psi(
    results: ResultsReader, kind: str, setting: SweepSetting, i: int, keep: int, **at: int
) -> Array:
    """ψ of the finest case along the first `keep` axes, cut through the middle of the others."""
    grid = _grid(setting, i)
    middle = {axis: len(points) // 2 for axis, points in list(grid.points.items())[keep:]}
    name = f"{kind}/{setting.sweep.name}/{grid.label}/psi"
    return results.read(name, **setting.finest_case(i), **middle, **at)


def _cut(setting: SweepSetting, keep: int) -> str:
    others = list(setting.sweep.finest_grid.points)[keep:]
    return f", cut through the middle of {' and '.join(others)}" if others else ""


def _picture(name: str, y_label: str, values: Array, extent: tuple[float, ...]) -> Plot:
    rows, columns = (-(-size // _MOST_PIXELS) for size in values.shape)
    image = Image(np.abs(values[::rows, ::columns]).tolist(), list(extent))
    return Plot(name, "x", y_label, logarithmic="", image=image)


def _trace(eps: float, x: Array, y: Array) -> Curve:
    return Curve(label("eps", eps), x.tolist(), y.tolist(), markers=False)


def data_chart(setting: SweepSetting) -> Chart:
    """The initial data as the solver sees them."""
    problem, (i, eps) = setting.problem, _own_eps(setting)[0]
    grid, plots = _grid(setting, i), []
    middle: Any = (..., *(m // 2 for m in grid.shape[2:]))
    for key, name in ("psi0", "ψ"), ("psi1", "∂ψ/∂t"):
        if getattr(problem, key) is None:
            continue
        values = amplitude(problem, eps) * sample(problem, key, grid, eps)
        if len(grid.shape) == 1:
            x, parts = (
                grid.points["x"].tolist(),
                (("real", values.real), ("imaginary", values.imag)),
            )
            curves = [Curve(f"{part} part", x, y.tolist(), markers=False) for part, y in parts]
            plots.append(Plot("", "x", name, curves, ""))
        else:
            extent = (*grid.domain[0], *grid.domain[1])
            plots.append(_picture(f"|{name}|", "y", values[middle].T, extent))
    where = f"M = {grid.label[1:]} and {label('eps', eps)}"
    return Chart("initial-data", "data", f"The initial data for {where}{_cut(setting, 2)}.", plots)


def state_chart(settings: list[SweepSetting], results: ResultsReader) -> Chart:
    setting = max(settings, key=lambda candidate: candidate.beta)
    sweep, domain = setting.sweep, setting.problem.domain
    chosen = some(_own_eps(setting)) if len(domain) == 1 else some(_own_eps(setting), 2)
    states = [(i, eps, _psi(results, "states", setting, i, 2)) for i, eps in chosen]
    plots = []
    if len(domain) == 1:
        for name, part in ("|ψ|", np.abs), ("Re ψ", np.real):
            curves = [_trace(e, _grid(setting, i).points["x"], part(psi)) for i, e, psi in states]
            plots.append(Plot("", "x", name, curves, ""))
    else:
        extent = (*domain[0], *domain[1])
        plots = [_picture(f"|ψ| at {label('eps', e)}", "y", psi.T, extent) for _, e, psi in states]
    caption = f"Sweep {sweep.name}, {title(setting)}: the finest cases' final states"
    return Chart(f"{sweep.name}-states", "states", f"{caption}{_cut(setting, 2)}.", plots)


def drift_charts(settings: list[SweepSetting]) -> Iterator[Chart]:
    setting = max(settings, key=lambda candidate: candidate.beta)
    if "tau" in setting.axes:
        plots = []
        for variable, name in _drifts(setting).items():
            drifts = setting.temporal(setting.data[variable])
            curves = [
                curve(label("eps", eps), setting.tau_lines[i].values, drifts[i])
                for i, eps in some(_own_eps(setting))
            ]
            plots.append(Plot(name, "τ", "relative drift", curves))
        caption = f"Sweep {setting.sweep.name}, {title(setting)}: the invariants' drift at the end."
        yield Chart(f"{setting.sweep.name}-drift", "drift", caption, plots)


def snapshot_charts(settings: list[SweepSetting], results: ResultsReader) -> Iterator[Chart]:
    sweep, count = settings[0].sweep, settings[0].sweep.snapshots
    share = np.arange(1, count + 1) / count
    for setting in some(settings, MOST_CHARTS) if count > 1 else ():
        where, plots = f"Sweep {sweep.name}, {title(setting)}", []
        for variable, name in ({f"error_{setting.norm}": "error"} | _drifts(setting)).items():
            series = partial(results.read, f"snapshots/{sweep.name}/{variable}")
            curves = [
                _trace(eps, share, series(**setting.finest_case(i)))
                for i, eps in some(_own_eps(setting))
            ]
            y_label = error_name(setting) if name == "error" else "relative drift"
            plots.append(Plot(name, "t / end time", y_label, curves, "y"))
        caption = f"{where}: the drift of the invariants in time, in the finest cases."
        yield Chart(file_name(setting, "drift"), "drift", caption, plots[1:])
        i, eps = min(_own_eps(setting), key=lambda entry: entry[1])
        # One snapshot at a time, as each is read with its whole grid.
        shown = some(range(count), _MOST_PIXELS)
        rows = np.array([_psi(results, "snapshots", setting, i, 1, snapshot=k) for k in shown])
        interval = np.nanmax(setting.data["t_end"][i]) / count
        extent = (*sweep.finest_grid.domain[0], interval / 2, interval * (count + 1 / 2))
        carpet = _picture(f"|ψ| at {label('eps', eps)}", "t", rows, extent)
        caption = (
            f"{where}: (a) the growth of the error in the finest cases, and (b) |ψ| over space "
            f"and time{_cut(setting, 1)}."
        )
        yield Chart(file_name(setting, "growth"), "states", caption, [plots[0], carpet])
