"""Looks at the data before any work, for what would silently ruin a study."""

from collections.abc import Iterator

import numpy as np

from nlsw.errors import InputError
from nlsw.formula import Formula
from nlsw.solver.grid import AXES, Array, Grid
from nlsw.solver.norms import H1
from nlsw.solver.problem import amplitude, evaluate, sample
from nlsw.solver.samples import Samples
from nlsw.study.cases import ChosenReference, Panel, Study

_UNRESOLVED = 1e-3
_LARGEST_PROBE = 2**20


def exact_values(panel: Panel, grid: Grid, t: float) -> Array:
    assert panel.sweep.exact
    problem, axes = panel.problem, list(grid.points.values())
    parameters = {"eps": panel.eps, "alpha": problem.alpha, "p": problem.p}
    return evaluate(f"exact, at t = {t:g},", panel.sweep.exact, axes, t=t, **parameters)


def screen(study: Study) -> list[str]:
    """Warnings, each with its place. Data that cannot be used raise `InputError`."""
    review = study.review
    warnings: dict[tuple[str, str], str] = {}
    seen = set()
    for panel in study.panels():
        sweep, problem = panel.sweep, panel.problem
        parameters = {"eps": panel.eps, "alpha": problem.alpha, "p": problem.p}
        for name in "psi0", "psi1":
            used = getattr(getattr(problem, name), "variables", ())
            variant = (sweep.name, name, *(parameters.get(variable) for variable in used))
            if variant not in seen and review.sound("problem", name):
                seen.add(variant)
                with review.at("problem", name):
                    for kind, reason in _doubts(panel, name, parameters):
                        warnings.setdefault((name, kind), review.message(("problem", name), reason))
        if sweep.reference == "exact" and review.sound("problem"):
            with review.at("problem", "exact"):
                if reason := _exact_mismatch(panel):
                    warnings.setdefault(("exact", ""), review.message(("problem", "exact"), reason))
    review.finish()
    return list(warnings.values())


def _doubts(panel: Panel, name: str, parameters: dict[str, float]) -> Iterator[tuple[str, str]]:
    sweep, problem = panel.sweep, panel.problem
    chosen = isinstance(sweep.reference, ChosenReference) and sweep.reference
    grid = chosen.grid if chosen else sweep.finest_grid
    for other in set(sweep.grids) - {grid}:
        sample(problem, name, other, panel.eps)
    values = sample(problem, name, grid, panel.eps)
    data = getattr(problem, name)
    for axis in range(0 if grid.sine else len(grid.shape)):
        if isinstance(data, Samples):
            flaw = _jump_in_samples(data.values, axis)
        else:
            flaw = _jump_in_formula(data, grid, axis, parameters, np.abs(values).max())
        if flaw == "value" or (flaw and sweep.regularity is None):
            yield (
                AXES[axis],
                f"not periodic in {AXES[axis]}: its {flaw} differs between the ends, which "
                "destroys spectral accuracy; widen the domain or change the data",
            )
    # An automatic or exact reference of a spatial sweep finds a fine enough grid by itself.
    if (chosen or len(sweep.grids) == 1) and (share := _missed(panel, name, grid, values)):
        yield (
            sweep.name,
            f"not resolved by the reference grid of sweep {sweep.name!r} (M = {grid.label[1:]}), "
            f"which misses about {share:.1%} of its H¹ norm; use a finer grid",
        )


def _missed(panel: Panel, name: str, grid: Grid, values: Array) -> float:
    """The share of the data that `grid` cannot hold, or 0 if that is harmless."""
    probe = grid.refined(2) if grid.refined(2).size <= _LARGEST_PROBE else grid
    try:
        values = values if probe is grid else sample(panel.problem, name, probe, panel.eps)
    except InputError:  # singular between the grid's points
        return 1.0
    with np.errstate(all="ignore"):
        modes = probe.forward(values)
        whole = H1(probe, modes)
        lost = (
            H1.resolution_error(grid, modes)
            if probe is grid
            else H1.of_tail(probe, modes, grid.shape)
        )
    return min(float(lost / whole), 1) if lost > _UNRESOLVED * whole + 1e-12 else 0.0


def _jump_in_samples(values: Array, axis: int) -> str:
    inside = np.abs(np.diff(values, axis=axis)).max(initial=0)
    across = np.abs(values.take(0, axis) - values.take(-1, axis)).max()
    return "value" if across > 2 * inside else ""


def _jump_in_formula(
    formula: Formula, grid: Grid, axis: int, parameters: dict[str, float], size: float
) -> str:
    (left, right), axes = grid.domain[axis], list(grid.points.values())
    step = 1e-6 * (right - left)
    axes[axis] = np.r_[left + step * np.arange(3), right - step * np.arange(3)]
    try:
        values = np.moveaxis(evaluate("", formula, axes, **parameters), axis, 0)
    except InputError:
        return "value"
    if np.abs(values[0] - values[3]).max() > 1e-8 * size + 1e-13:
        return "value"
    # One-sided slopes, both pointing inwards, per length of the interval
    slopes = np.tensordot([-1.5e6, 2e6, -0.5e6], values[:3] + values[3:], 1)
    return "slope" if np.abs(slopes).max() > 1e-4 * size + 1e-6 else ""


def _exact_mismatch(panel: Panel) -> str:
    grid = panel.sweep.finest_grid
    exact_values(panel, grid, panel.t_end)
    start = amplitude(panel.problem, panel.eps) * sample(panel.problem, "psi0", grid, panel.eps)
    gap = np.abs(exact_values(panel, grid, 0.0) - start).max()
    if gap <= 1e-8 * np.abs(start).max():
        return ""
    return f"at t = 0 it differs from the initial data by {gap:.3g}; correct one of them"
