"""What the figures of solutions, drifts and error growth show."""

from collections.abc import Iterator

import numpy as np

from nlsw.report.content import Chart, Curve, Image, Plot
from nlsw.report.error_charts import ERROR, MOST_CHARTS, curve, file_name, label, some, title
from nlsw.solver.grid import Array
from nlsw.store.results import ResultsReader
from nlsw.verdict.lines import Setting

_MOST_PIXELS = 256
_DRIFTS = {"mass_drift": "mass", "energy_drift": "energy"}


def _psi(results: ResultsReader, kind: str, setting: Setting, keep: int, **at: int) -> Array:
    """ψ of the finest case along the first `keep` axes, cut through the middle of the others."""
    grid = setting.sweep.finest_grid
    middle = {axis: len(points) // 2 for axis, points in list(grid.points.items())[keep:]}
    name = f"{kind}/{setting.sweep.name}/{grid.label}/psi"
    return results.read(name, **setting.finest_case, **middle, **at)


def _cut(setting: Setting, keep: int) -> str:
    others = list(setting.sweep.finest_grid.points)[keep:]
    return f", cut through the middle of {' and '.join(others)}" if others else ""


def _picture(name: str, y_label: str, values: Array, extent: tuple[float, ...]) -> Plot:
    rows, columns = (-(-size // _MOST_PIXELS) for size in values.shape)
    image = Image(np.abs(values[::rows, ::columns]).tolist(), list(extent))
    return Plot(f"|ψ| at {name}", "x", y_label, logarithmic="", image=image)


def _trace(eps: float, x: Array, y: Array) -> Curve:
    return Curve(label("eps", eps), x.tolist(), y.tolist(), markers=False)


def state_chart(settings: list[Setting], results: ResultsReader) -> Chart:
    setting = max(settings, key=lambda candidate: candidate.beta)
    sweep, grid = setting.sweep, setting.sweep.finest_grid
    every = list(enumerate(setting.axis("eps")))
    chosen = some(every) if len(grid.shape) == 1 else some(every, 2)
    states = {eps: _psi(results, "states", setting, 2, eps=i) for i, eps in chosen}
    if len(grid.shape) == 1:
        x = grid.points["x"]
        plots = [
            Plot("", "x", name, [_trace(eps, x, part(psi)) for eps, psi in states.items()], "")
            for name, part in (("|ψ|", abs), ("Re ψ", np.real))
        ]
    else:
        extent = (*grid.domain[0], *grid.domain[1])
        plots = [_picture(label("eps", eps), "y", psi.T, extent) for eps, psi in states.items()]
    caption = f"Sweep {sweep.name}, {title(setting)}: the finest cases' final states"
    return Chart(f"{sweep.name}-states", "states", f"{caption}{_cut(setting, 2)}.", plots)


def drift_charts(settings: list[Setting]) -> Iterator[Chart]:
    setting = max(settings, key=lambda candidate: candidate.beta)
    if "tau" in setting.axes:
        j, data, plots = setting.finest("h"), setting.data, []
        for variable, name in _DRIFTS.items():
            curves = [
                curve(label("eps", eps), data["tau_used"][i, j], data[variable][i, j])
                for i, eps in some(enumerate(setting.axis("eps")))
            ]
            plots.append(Plot(name, "τ", "relative drift", curves))
        caption = f"Sweep {setting.sweep.name}, {title(setting)}: the invariants' drift at the end."
        yield Chart(f"{setting.sweep.name}-drift", "drift", caption, plots)


def snapshot_charts(settings: list[Setting], results: ResultsReader) -> Iterator[Chart]:
    sweep, count = settings[0].sweep, settings[0].sweep.snapshots
    share = np.arange(1, count + 1) / count
    for setting in some(settings, MOST_CHARTS) if count > 1 else ():
        where, plots = f"Sweep {sweep.name}, {title(setting)}", []
        for variable, name in ({"error_h1": "error"} | _DRIFTS).items():
            series = results.read(f"snapshots/{sweep.name}/{variable}", **setting.finest_case)
            curves = [_trace(e, share, series[i]) for i, e in some(enumerate(setting.axis("eps")))]
            y_label = ERROR if name == "error" else "relative drift"
            plots.append(Plot(name, "t / end time", y_label, curves, "y"))
        caption = f"{where}: the drift of the invariants in time, in the finest cases."
        yield Chart(file_name(setting, "drift"), "drift", caption, plots[1:])
        i = setting.finest("eps")
        # One snapshot at a time, as each is read with its whole grid.
        shown = some(range(count), _MOST_PIXELS)
        rows = np.array([_psi(results, "snapshots", setting, 1, eps=i, snapshot=k) for k in shown])
        interval = setting.data["t_end"][i, 0, 0] / count
        extent = (*sweep.finest_grid.domain[0], interval / 2, interval * (count + 1 / 2))
        carpet = _picture(label("eps", setting.axis("eps")[i]), "t", rows, extent)
        caption = (
            f"{where}: (a) the growth of the error in the finest cases, and (b) |ψ| over space "
            f"and time{_cut(setting, 1)}."
        )
        yield Chart(file_name(setting, "growth"), "states", caption, [plots[0], carpet])
