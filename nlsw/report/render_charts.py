"""Draws charts as PDF and PNG. Curves differ in marker and dash, so greyscale loses nothing."""

import io
import math
import re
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

from nlsw.notation import raised, value_text
from nlsw.report.content import Chart, Curve, Image, Plot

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
_MOST_MARKERS = 200
_DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]
# In inches. The layout is fixed, which is quicker than a fitted one and the same in every figure.
_WIDTH, _SINGLE_WIDTH, _PLOT_HEIGHT, _LEGEND_ROW = 5.6, 3.4, 1.9, 0.17
_LEFT, _RIGHT, _TOP, _BELOW = 0.62, 0.14, 0.26, 0.48


def draw(chart: Chart, folder: Path) -> None:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _figure(chart.plots)
        figure.savefig(folder / f"{chart.name}.pdf", metadata={"CreationDate": None})
        figure.savefig(folder / f"{chart.name}.png", dpi=200, pil_kwargs={"compress_level": 3})


def rehearse() -> None:
    """Loads what matplotlib leaves until a first figure is saved."""
    for kind in "pdf", "png":
        Figure(figsize=(1, 1)).savefig(io.BytesIO(), format=kind)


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
        y_label = re.sub(r"\^([-.\d]+)", lambda power: raised(power[1]), plot.y_label)
        axes = figure.add_axes(box, xlabel=plot.x_label, ylabel=y_label)
        axes.set_title(f"({'abc'[k]}) {plot.title}" if len(plots) > 1 else plot.title, y=1)
        if plot.image:
            _draw_image(axes, plot.image)
            continue
        handles = _draw_curves(axes, plot)
        _scale_axes(axes, plot, plots if shared_y else [plot])
        if shared_y and k:
            axes.set_ylabel("")
            axes.tick_params(labelleft=False)
        if k == 0 or not one_legend:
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


def _draw_image(axes: Axes, image: Image) -> None:
    left, right, bottom, top = image.extent
    drawn = axes.imshow(
        image.rows, extent=(left, right, bottom, top), origin="lower", aspect="auto"
    )
    box = axes.get_position()
    axes.set_position((box.x0, box.y0, 0.76 * box.width, box.height))
    bar = axes.inset_axes((1.04, 0, 0.06, 1))
    axes.figure.colorbar(drawn, cax=bar, format="%.3g", ticks=MaxNLocator(4))


def _points(plot: Plot, curves: list[Curve]) -> np.ndarray:
    """x and y, with NaN for the points that the plot's axes cannot show."""
    points = np.concatenate([[[], []], *([curve.x, curve.y] for curve in curves)], axis=1)
    linear = np.array([["x" not in plot.logarithmic], ["y" not in plot.logarithmic]])
    return np.where((np.isfinite(points) & ((points > 0) | linear)).all(axis=0), points, np.nan)


def _visible(plot: Plot) -> np.ndarray:
    points = _points(plot, plot.curves)
    return points[:, ~np.isnan(points[0])]


def _marked(plot: Plot, x: np.ndarray) -> np.ndarray:
    """Which points get a marker. Thousands would hide each other, and bloat the PDF."""
    marked = np.full(len(x), len(x) <= _MOST_MARKERS)
    along = np.log(x) if "x" in plot.logarithmic else x
    if (shown := np.flatnonzero(np.isfinite(along))).size > 0 and not marked.all():
        edges = np.linspace(along[shown].min(), along[shown].max(), _MOST_MARKERS)
        marked[shown[np.unique(np.digitize(along[shown], edges), return_index=True)[1]]] = True
    return marked


def _draw_curves(axes: Axes, plot: Plot) -> list[Line2D]:
    handles = []
    for k, curve in enumerate(plot.curves):
        x, y = _points(plot, [curve])
        look: dict[str, Any] = {
            "color": _COLOURS[k % len(_COLOURS)],
            "marker": _MARKERS[k % len(_MARKERS)] * curve.markers,
        }
        marked = _marked(plot, x)
        dashes = _DASHES[k % len(_DASHES)]
        handles += axes.plot(x, y, ls=dashes, label=curve.label, markevery=marked, **look)
        if any(curve.excluded):
            hollow = marked & curve.excluded
            axes.plot(x[hollow], y[hollow], ls="", mfc="w", **look)
    if (guide := _guide(plot)).size:
        axes.plot(*guide, color="0.45", linewidth=0.8)
        rising = guide[1, -1] >= guide[1, 0]
        axes.annotate(
            f"slope {plot.slope:g}",
            (guide[0, 1], guide[1, 1]),
            (3 if rising else -3, -2),
            textcoords="offset points",
            va="top",
            ha="left" if rising else "right",
            size=8,
            color="0.3",
        )
    return handles


def _guide(plot: Plot) -> np.ndarray:
    """Three points on a line of the claimed slope, just under all curves; or no points."""
    x, y = np.log(_visible(plot)) if plot.slope is not None else np.empty((2, 0))
    if plot.slope is None or not x.size or not np.ptp(x):
        return np.empty((2, 0))
    along = x.min() + np.ptp(x) * np.array([0.2, 0.5, 0.8])
    level = (y - plot.slope * x).min() - 0.1 * max(np.ptp(y), 2.3)
    return np.exp([along, np.maximum(level + plot.slope * along, -700)])


def _scale_axes(axes: Axes, plot: Plot, same_y: list[Plot]) -> None:
    axes.grid(color="0.9", linewidth=0.5)
    x = _visible(plot)[0]
    y = np.concatenate([part(other)[1] for other in same_y for part in (_visible, _guide)])
    if not x.size:
        axes.text(0.5, 0.5, "nothing to show", ha="center", transform=axes.transAxes)
    elif "x" in plot.logarithmic:
        axes.set_xscale("log")
        ticks, labels = _ticks_at_values(x)
        narrow, long = len(same_y) > 1, max(map(len, labels)) > 5
        if plot.x_label in ("seconds", "steps") or (narrow and long):
            ticks, labels = _round_ticks(*axes.get_xlim())
        _set_ticks(axes.xaxis, ticks, labels, 3 if narrow or long else 5)
    if y.size and "y" in plot.logarithmic:
        room = max(np.ptp(np.log(y)), 3.4) * 0.07
        limits = y.min() * math.exp(-2 * room), y.max() * math.exp(room)
        axes.set(yscale="log", ylim=limits)
        _set_ticks(axes.yaxis, *_round_ticks(*limits), 6)


def _ticks_at_values(values: np.ndarray) -> tuple[list[float], list[str]]:
    ticks: list[float] = []
    for value in np.unique(values)[::-1].tolist():
        # Shortened steps differ a little from curve to curve; one tick serves them all.
        if not ticks or value < ticks[-1] * (values.min() / values.max()) ** 0.12:
            ticks.append(value)
    return ticks, [value_text(tick, digits=3) for tick in ticks]


def _round_ticks(low: float, high: float) -> tuple[list[float], list[str]]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    for factors in (1,), (1, 2, 5), (1, 1.5, 2, 3, 4, 5, 7):
        inside = [(f, k) for k in powers for f in factors if low <= f * 10.0**k <= high]
        # 1.5·10⁻¹⁶ would push the axis's name out of the figure.
        inside = [(f, k) for f, k in inside if f != 1.5 or -3 <= k <= 3]
        if len(inside) >= 2 + (len(factors) > 1):
            break
    labels = [
        f"{f * 10.0**k:g}"
        if len(factors) > 1 and -3 <= k <= 3
        else f"{f:g}·" * (f != 1) + "10" + raised(str(k))
        for f, k in inside
    ]
    return [f * 10.0**k for f, k in inside], labels


def _set_ticks(axis: Axis, ticks: list[float], labels: list[str], most: int) -> None:
    stride = max(1, math.ceil(len(ticks) / most))
    axis.set_ticks(ticks[::stride], labels[::stride])
    axis.set_minor_locator(NullLocator())
