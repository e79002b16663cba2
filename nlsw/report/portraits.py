"""What the figures of solutions, drifts and error growth show."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from nlsw.analysis.lines import Setting
from nlsw.report.charts import ERROR, MOST_CHARTS, curve, file_name, label, some, title
from nlsw.report.exhibits import Chart, Curve, Image, Plot
from nlsw.solver.grid import Array

if TYPE_CHECKING:
    import xarray as xr

OpenGroup = Callable[[str], "xr.Dataset"]
_MOST_PIXELS = 256
_DRIFTS = {"mass_drift": "mass", "energy_drift": "energy"}


def _finest(dataset: "xr.Dataset", setting: Setting) -> "xr.Dataset":
    """The setting's cases with the smallest h and τ, each cut through the middle of z."""
    at = setting.identity | {axis: setting.axis(axis).min() for axis in ("h", "tau")}
    chosen = dataset.sel({axis: value for axis, value in at.items() if axis in dataset.dims})
    return chosen.isel(z=chosen.sizes["z"] // 2) if "z" in chosen.dims else chosen


def _image(modulus: Array, extent: tuple[float, float, float, float]) -> Image:
    rows, columns = (-(-size // _MOST_PIXELS) for size in modulus.shape)
    return Image(modulus[::rows, ::columns].tolist(), extent)


def _cut(setting: Setting, axes: str) -> str:
    named = axes[: max(0, len(setting.problem.domain) - 3 + len(axes))]
    return f", cut through the middle of {' and '.join(named)}" if named else ""


def state_chart(settings: list[Setting], open_group: OpenGroup) -> Chart:
    setting = max(settings, key=lambda candidate: candidate.beta)
    sweep, grid = setting.sweep, setting.sweep.finest_grid
    psi = _finest(open_group(f"states/{sweep.name}/{grid.label}"), setting).psi
    if len(grid.shape) == 1:
        plots = [Plot(title(setting), "x", name, [], "") for name in ("|ψ|", "Re ψ")]
        for eps in some(setting.axis("eps")):
            values = psi.sel(eps=eps).values
            for plot, part in zip(plots, (np.abs(values), values.real), strict=True):
                plot.curves.append(
                    Curve(label("eps", eps), psi.x.values.tolist(), part.tolist(), markers=False)
                )
    else:
        extent = (*grid.domain[0], *grid.domain[1])
        plots = [
            Plot(
                label("eps", eps),
                "x",
                "y",
                logarithmic="",
                image=_image(np.abs(psi.sel(eps=eps).values).T, extent),
            )
            for eps in some(setting.axis("eps"), 2)
        ]
    caption = (
        f"Sweep {sweep.name}, {title(setting)}: the finest cases' final states{_cut(setting, 'z')}."
    )
    return Chart(f"{sweep.name}-states", "states", caption, plots)


def drift_charts(settings: list[Setting]) -> Iterator[Chart]:
    setting = max(settings, key=lambda candidate: candidate.beta)
    if "tau" in setting.axes:
        j, plots = setting.finest("h"), []
        for variable, name in _DRIFTS.items():
            curves = [
                curve(
                    label("eps", eps), setting.data["tau_used"][i, j], setting.data[variable][i, j]
                )
                for i, eps in some(enumerate(setting.axis("eps")))
            ]
            plots.append(Plot(name, "τ", "relative drift", curves))
        caption = (
            f"Sweep {setting.sweep.name}, {title(setting)}: the drift of the invariants at the end."
        )
        yield Chart(f"{setting.sweep.name}-drift", "drift", caption, plots)


def snapshot_charts(settings: list[Setting], open_group: OpenGroup) -> Iterator[Chart]:
    sweep, grid = settings[0].sweep, settings[0].sweep.finest_grid
    if sweep.snapshots == 1:
        return
    series = open_group(f"snapshots/{sweep.name}")
    states = open_group(f"snapshots/{sweep.name}/{grid.label}")
    share = (np.arange(1, sweep.snapshots + 1) / sweep.snapshots).tolist()
    for setting in some(settings, MOST_CHARTS):
        cases, where = _finest(series, setting), f"Sweep {sweep.name}, {title(setting)}"
        plots = {}
        for variable, name in ({"error_h1": "error"} | _DRIFTS).items():
            curves = [
                Curve(
                    label("eps", eps),
                    share,
                    cases[variable].sel(eps=eps).values.tolist(),
                    markers=False,
                )
                for eps in some(setting.axis("eps"))
            ]
            y_label = ERROR if name == "error" else "relative drift"
            plots[name] = Plot(name, "t / end time", y_label, curves, "y")
        caption = f"{where}: the drift of the invariants in time, in the finest cases."
        yield Chart(file_name(setting, "drift"), "drift", caption, [plots["mass"], plots["energy"]])
        eps = setting.axis("eps").min()
        psi, times = _finest(states, setting).psi.sel(eps=eps), cases.t.sel(eps=eps).values
        psi = psi.isel(y=psi.sizes["y"] // 2) if "y" in psi.dims else psi
        # One snapshot at a time, as each is read with its whole grid.
        rows = [np.abs(psi.isel(snapshot=k).values) for k in some(range(len(times)), _MOST_PIXELS)]
        extent = (*grid.domain[0], times[0] / 2, times[-1] + times[0] / 2)
        carpet = Plot(
            f"|ψ| at {label('eps', eps)}",
            "x",
            "t",
            logarithmic="",
            image=_image(np.array(rows), extent),
        )
        caption = (
            f"{where}: (a) the growth of the error in the finest cases, and (b) |ψ| over space "
            f"and time{_cut(setting, 'yz')}."
        )
        yield Chart(file_name(setting, "growth"), "states", caption, [plots["error"], carpet])
