"""What the figures of errors, constants and costs show."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nlsw.measure.assessment import compares_methods
from nlsw.measure.settings import SweepSetting
from nlsw.notation import SYMBOLS, assignments, order_text
from nlsw.report.content import Chart, Curve, Plot
from nlsw.report.curves import MOST_CHARTS, curve, error_curves, label, some
from nlsw.report.wording import judged_error
from nlsw.store.results import ResultsReader
from nlsw.verdict.comparisons import grouped, worst_over_alpha


def title(setting: SweepSetting, without: str = "") -> str:
    return assignments(
        setting.identity, [a for a in (*setting.sweep.listed, "beta") if a != without]
    )


def file_name(setting: SweepSetting, kind: str = "", without: str = "") -> str:
    values = setting.identity
    axes = [axis for axis in (*setting.sweep.listed, "beta") if axis != without]
    parts = [values[axis] if axis == "method" else f"{axis}{values[axis]:g}" for axis in axes]
    return "-".join(filter(None, [setting.sweep.name, kind, *parts]))


def _error_plot(setting: SweepSetting, axis: str) -> Plot:
    curves = error_curves(setting, axis)
    if setting.claimed(axis) is None:
        # Against the number of points, exponential convergence is a straight line.
        length = setting.sweep.finest_grid.lengths[0]
        for one in curves:
            one.x = [length / h for h in one.x]
        return Plot(title(setting), "M", judged_error(setting), curves, "y")
    return Plot(
        title(setting), SYMBOLS[axis], judged_error(setting), curves, slope=setting.claimed(axis)
    )


def _side_by_side(settings: list[SweepSetting]) -> list[list[SweepSetting]]:
    # Further axes make the titles too long for three.
    size = 2 if any(setting.sweep.listed for setting in settings) else 3
    return some((settings[k : k + size] for k in range(0, len(settings), size)), MOST_CHARTS)


def error_charts(settings: list[SweepSetting]) -> Iterator[Chart]:
    name, axes = settings[0].sweep.name, settings[0].axes
    if {"tau", "eps"} <= set(axes):
        for setting in some(settings, MOST_CHARTS):
            caption = (
                f"Sweep {name}, {title(setting)}: the error (a) against τ for each ε, "
                "and (b) against ε for each τ."
            )
            plots = [_error_plot(setting, "tau"), _error_plot(setting, "eps")]
            yield Chart(file_name(setting), "errors", caption, plots)
        axes = [axis for axis in axes if axis == "h"]
    for axis in axes:
        for group in _side_by_side(settings):
            caption = f"Sweep {name}: the error as {SYMBOLS[axis]} falls."
            yield Chart(f"{name}-{axis}", "errors", caption, [_error_plot(s, axis) for s in group])


def constant_charts(settings: list[SweepSetting]) -> Iterator[Chart]:
    def plot(setting: SweepSetting) -> Plot:
        eps, used = setting.axis("eps"), setting.temporal_reasons == ""
        curves = [
            curve(label("tau", tau), eps, setting.constants[:, k], used[:, k])
            for k, tau in some(enumerate(setting.axis("tau")))
        ]
        return Plot(title(setting), "ε", "error/(εᵃ τᵇ)", curves)

    name = settings[0].sweep.name
    caption = (
        f"Sweep {name}: the error divided by the claimed bound. It stays level if the bound is "
        "uniform and sharp, and falls towards small ε if the method does better."
    )
    for group in _side_by_side([setting for setting in settings if "eps" in setting.axes]):
        yield Chart(f"{name}-constant", "constant", caption, [plot(setting) for setting in group])


def uniformity_charts(settings: list[SweepSetting], results: ResultsReader) -> Iterator[Chart]:
    sweep = settings[0].sweep
    times, errors = (results.read(f"{sweep.name}/history/{name}") for name in ("t", "error"))
    shape = (*map(len, sweep.axes.values()), -1)
    times, errors = times.reshape(shape), errors.reshape(shape)

    def plot(setting: SweepSetting) -> Plot:
        k, curves = setting.serving_steps[0], []
        for i, eps in some(enumerate(setting.axis("eps"))):
            at = setting.position | {"eps": i, "h": setting.held["h"][i], "tau": k}
            index = tuple(at[axis] for axis in sweep.axes)
            share = times[index] / setting.data["t_end"][i, at["h"], k]
            constants = errors[index] / setting.bounds[i, k]
            # The rise from zero would fill the plot, and says nothing of the bound.
            shown = constants >= np.fmax.reduce(constants) / 30
            trace = curve(label("eps", eps), share[shown], constants[shown])
            curves.append(replace(trace, markers=False))
        return Plot(title(setting), "t / end time", "error/(εᵃ τᵇ)", curves, "y")

    caption = (
        f"Sweep {sweep.name}: the error divided by the claimed bound, against time, at the "
        "smallest τ that serves the most ε. The bound is uniform if one level stays above all "
        "curves as ε falls."
    )
    temporal = [setting for setting in settings if {"tau", "eps"} & set(setting.axes)]
    for group in _side_by_side(temporal):
        yield Chart(f"{sweep.name}-uniformity", "constant", caption, [plot(s) for s in group])


def alpha_charts(settings: list[SweepSetting]) -> Iterator[Chart]:
    lines = [(g, *found) for g in grouped(settings, "alpha") for found in worst_over_alpha(g)]
    for group, i, worst in some(lines, MOST_CHARTS):
        first, slope = group[0], group[0].claimed("tau")
        each = [
            curve(label("alpha", setting.alpha), worst.values, setting.tau_lines[i].errors)
            for setting in some(group)
        ]
        envelope = [curve("worst over α", worst.values, worst.errors, worst.fit.used)]
        where = f"{title(first, 'alpha')}, {label('eps', worst.at['eps'])}"
        plots = [
            Plot("each α", "τ", judged_error(first), each, slope=slope),
            Plot(
                f"fitted order {order_text(worst.fit.order)}",
                "τ",
                judged_error(first),
                envelope,
                slope=slope,
            ),
        ]
        caption = (
            f"Sweep {first.sweep.name}, {where}: the error (a) for each α and (b) at its worst."
        )
        yield Chart(file_name(first, "worst", "alpha"), "comparison", caption, plots)


def work_precision_charts(settings: list[SweepSetting]) -> Iterator[Chart]:
    groups = [group for group in grouped(settings, "method") if compares_methods(group)]
    for group in some(groups, MOST_CHARTS):
        first = group[0]
        listed = first.sweep.blocks[0]
        i = min(listed["eps"], key=first.axis("eps").__getitem__)
        along_tau = len(listed["tau"]) > 1
        line = (i, first.held["h"][i]) if along_tau else (i, slice(None), first.held["tau"][i])
        order, plots = np.argsort(first.axis("tau" if along_tau else "h")), []
        for cost in ("seconds", "steps") if along_tau else ("seconds",):
            curves = [
                Curve(s.method, *(s.data[v][line][order].tolist() for v in (cost, "error")))
                for s in group
            ]
            plots.append(Plot("", cost, judged_error(first), curves))
        where = f"{title(first, 'method')}, {label('eps', first.axis('eps')[i])}"
        caption = f"Sweep {first.sweep.name}, {where}: the error against the work."
        yield Chart(file_name(first, "work", "method"), "comparison", caption, plots)
