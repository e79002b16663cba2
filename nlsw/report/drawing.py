"""Draws charts as PDF and PNG. Curves differ in marker and dash, so greyscale loses nothing."""

import math
import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from nlsw.notation import value_text
from nlsw.report.exhibits import Chart, Plot

_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "lines.linewidth": 1.1,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "text.parse_math": False,  # names stay text, and drawing is much quicker
}
_COLOURS = [
    "#000000",
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#666666",
    "#882255",
]
_MARKERS = "os^DvP<X>"
_DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# In inches. The layout is fixed, which is quicker than a fitted one and the same in every figure.
_WIDTH, _SINGLE_WIDTH, _PLOT_HEIGHT, _LEGEND_ROW = 5.6, 3.4, 1.9, 0.17
_LEFT, _RIGHT, _TOP, _BELOW = 0.62, 0.14, 0.26, 0.48


def draw(chart: Chart, folder: Path) -> None:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _figure(chart.plots)
        figure.savefig(folder / f"{chart.name}.pdf", metadata={"CreationDate": None})
        figure.savefig(folder / f"{chart.name}.png", dpi=200, pil_kwargs={"compress_level": 3})


def _figure(plots: list[Plot]) -> Figure:
    labels = [[curve.label for curve in plot.curves] for plot in plots]
    one_legend = all(own == labels[0] for own in labels)
    # Three plots leave no room for three y axes, so they share one.
    shared_y = len(plots) == 3
    width = _WIDTH if len(plots) > 1 else _SINGLE_WIDTH
    columns = 3 if one_legend and len(plots) > 1 else 2
    entries = max(len(plot.curves) + _has_excluded(plots) for plot in plots)
    legend_height = _LEGEND_ROW * math.ceil(entries / columns) + 0.06
    height = legend_height + _BELOW + _PLOT_HEIGHT + _TOP
    figure = Figure(figsize=(width, height))
    gap = _RIGHT if shared_y else _LEFT + _RIGHT
    span = (width - _LEFT - _RIGHT - gap * (len(plots) - 1)) / len(plots)
    for k, plot in enumerate(plots):
        left = _LEFT + k * (span + gap)
        box = (left / width, (legend_height + _BELOW) / height, span / width, _PLOT_HEIGHT / height)
        axes = figure.add_axes(box)
        handles = _draw_plot(axes, plot, plots if shared_y else [plot])
        axes.set_title(f"({'abc'[k]}) {plot.title}" if len(plots) > 1 else plot.title, y=1)
        if shared_y and k:
            axes.set_ylabel("")
            axes.tick_params(labelleft=False)
        if handles and (k == 0 or not one_legend):
            if _has_excluded(plots if one_legend else [plot]):
                handles.append(
                    Line2D([], [], color="k", ls="", marker="o", mfc="w", label="left out")
                )
            centre = 0.5 if one_legend else (left + span / 2 - 0.15) / width
            figure.legend(
                handles=handles,
                loc="upper center",
                bbox_to_anchor=(centre, (legend_height + 0.08) / height),
                ncols=columns,
                frameon=False,
                columnspacing=1,
                labelspacing=0.3,
                handlelength=2.6,
            )
    return figure


def _has_excluded(plots: list[Plot]) -> bool:
    return any(any(curve.excluded) for plot in plots for curve in plot.curves)


def _shown(values: list[float], logarithmic: bool) -> np.ndarray:
    array = np.array(values, float)
    return np.where(np.isfinite(array) & ((array > 0) | (not logarithmic)), array, np.nan)


def _draw_plot(axes: Axes, plot: Plot, same_y: list[Plot]) -> list[Line2D]:
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
    if plot.image:
        left, right, bottom, top = plot.image.extent
        image = axes.imshow(
            plot.image.rows, extent=(left, right, bottom, top), origin="lower", aspect="auto"
        )
        box = axes.get_position()
        axes.set_position((box.x0, box.y0, 0.76 * box.width, box.height))
        bar = axes.inset_axes((1.04, 0, 0.06, 1))
        axes.figure.colorbar(image, cax=bar, format="%.2g", ticks=MaxNLocator(4))
        return []
    handles, points = [], []
    for k, curve in enumerate(plot.curves):
        x, y = _shown(curve.x, "x" in plot.logarithmic), _shown(curve.y, "y" in plot.logarithmic)
        colour, marker = _COLOURS[k % len(_COLOURS)], _MARKERS[k % len(_MARKERS)]
        dash = _DASHES[k % len(_DASHES)]
        handles += axes.plot(
            x, y, color=colour, ls=dash, marker=marker * curve.markers, label=curve.label
        )
        if any(curve.excluded):
            axes.plot(
                x[curve.excluded], y[curve.excluded], color=colour, ls="", marker=marker, mfc="w"
            )
        points.append(np.array([x, y])[:, np.isfinite(x + y)])
    x, y = np.concatenate(points, axis=1)
    if not len(x):
        axes.text(0.5, 0.5, "nothing to show", ha="center", transform=axes.transAxes)
        return handles
    if "x" in plot.logarithmic:
        axes.set_xscale("log")
        _log_ticks(
            axes.xaxis, x, plot.x_label not in ("seconds", "steps"), 3 if len(same_y) > 1 else 5
        )
    if "y" in plot.logarithmic:
        every = _shown([value for p in same_y for curve in p.curves for value in curve.y], True)
        low, high = np.nanmin(every), np.nanmax(every)
        axes.set_yscale("log")
        if plot.slope is not None and x.min() < x.max():
            low = min(low, _draw_guide(axes, x, y, plot.slope, max(high / low, 10) ** 0.1))
        room = max(high / low, 30) ** 0.07
        axes.set_ylim(low / room**2, high * room)
        _log_ticks(axes.yaxis, np.array(axes.get_ylim()), False, 6)
    axes.grid(color="0.9", linewidth=0.5)
    return handles


def _draw_guide(axes: Axes, x: np.ndarray, y: np.ndarray, slope: float, below: float) -> float:
    """A line of the claimed slope under all curves. Returns its lowest value."""
    ends = x.min() * (x.max() / x.min()) ** np.array([0.2, 0.5, 0.8])
    guide = np.exp((np.log(y) - slope * np.log(x)).min() + slope * np.log(ends)) / below
    axes.plot(ends, guide, color="0.45", linewidth=0.8)
    offset: dict[str, Any] = {
        "xytext": (3 if slope >= 0 else -3, -2),
        "textcoords": "offset points",
    }
    align = "left" if slope >= 0 else "right"
    axes.annotate(
        f"slope {slope:g}", (ends[1], guide[1]), va="top", ha=align, size=8, color="0.3", **offset
    )
    return float(guide.min())


def _log_ticks(axis: Axis, values: np.ndarray, at_values: bool, most: int) -> None:
    if at_values:
        # Shortened steps differ a little from curve to curve; one tick serves them all.
        ticks = np.sort(values)[::-1]
        ticks = ticks[np.r_[True, ticks[1:] < 0.9 * ticks[:-1]]] if len(ticks) < 200 else ticks
        ticks = ticks if len(ticks) > 1 else np.array([values.max(), values.min()])
        labels = [value_text(tick, digits=3) for tick in ticks]
        most = min(most, 3) if max(map(len, labels)) > 5 else most
    else:
        low, high = np.log10([values.min(), values.max()])
        powers = range(math.floor(low), math.ceil(high) + 1)
        for factors in (1,), (1, 2, 5), (1, 1.5, 2, 3, 4, 5, 7):
            inside = [(f, k) for k in powers for f in factors if low <= k + math.log10(f) <= high]
            if len(inside) >= 2 + (len(factors) > 1):
                break
        ticks = np.array([f * 10.0**k for f, k in inside])
        labels = [
            f"{f * 10.0**k:g}"
            if len(factors) > 1 and -3 <= k <= 3
            else f"{f:g}·" * (f != 1) + "10" + str(k).translate(_RAISED)
            for f, k in inside
        ]
    stride = max(1, math.ceil(len(ticks) / most))
    axis.set_ticks(ticks[::stride], labels[::stride])
    axis.set_minor_locator(NullLocator())
