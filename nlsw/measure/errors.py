"""Measures the cases of a sweep against their references, one panel at a time."""

import math
from dataclasses import dataclass, field

import numpy as np

from nlsw.measure.references import Reader, Reference, choose_reference, is_spectral, round_off
from nlsw.solver.grid import Array
from nlsw.solver.norms import distances, tail_norm
from nlsw.solver.registry import method_class
from nlsw.study.cases import Case, Panel, Sweep
from nlsw.study.screening import exact_values
from nlsw.verdict.order import SPOILING_SHARE

ERRORS = ("error_h1", "error_l2", "error_linf")
_VITALS = ("mass_drift", "energy_drift", "max_abs", "seconds")
_SERIES = (*ERRORS, "mass", "energy", "mass_drift", "energy_drift")
_FLOORS = ("reference_error", "round_off", "unresolved")
OF_PANEL = {
    "reference_max_abs": float,
    "reference_h": float,
    "reference_tau": float,
    "reference_method": object,
    "reference_note": object,
}


@dataclass
class Measurements:
    """Arrays over `PANEL_AXES`, then h and τ, then the snapshots, where each applies."""

    per_case: dict[str, Array]
    per_panel: dict[str, Array]
    series: dict[str, Array]
    cases: list[Case] = field(default_factory=list)
    """All that were used, references included."""


def measure(sweep: Sweep, read: Reader) -> Measurements:
    shape = tuple(map(len, sweep.axes.values()))
    names = (*ERRORS, *_VITALS, "t_end", "tau_used", "steps", *_FLOORS)
    found = Measurements(
        {name: np.full(shape, np.nan) for name in names} | {"status": np.full(shape, "", object)},
        {name: np.empty(shape[:-2], kind) for name, kind in OF_PANEL.items()},
        {name: np.full((*shape, sweep.snapshots), np.nan) for name in (*_SERIES, "t")},
    )
    for panel in sweep.panels:
        reference = choose_reference(panel, read)
        found.cases += [*panel.cases.values(), *reference.consulted]
        path = reference.case and reference.case.path
        for name, value in {
            "reference_max_abs": reference.max_abs,
            "reference_h": reference.grid.h,
            "reference_tau": path.tau if path else np.nan,
            "reference_method": path.method if path else "exact",
            "reference_note": reference.note,
        }.items():
            found.per_panel[name][panel.index] = value
        row = {name: values[panel.index] for name, values in found.per_case.items()}
        series = {name: values[panel.index] for name, values in found.series.items()}
        _compare(panel, reference, read, row, series)
        _add_floors(panel, reference, row)
    found.per_case["steps"] = found.per_case["steps"].astype(np.int64)
    return found


def _reference_modes(panel: Panel, reference: Reference, read: Reader, k: int) -> Array | None:
    if k == panel.sweep.snapshots - 1:
        return reference.modes
    if reference.case is None:
        return reference.grid.forward(exact_values(panel, reference.grid, panel.times[k]))
    stop = read(reference.case.path, reference.case.stop(k))
    return stop and reference.grid.forward(stop[0])


def _compare(
    panel: Panel,
    reference: Reference,
    read: Reader,
    row: dict[str, Array],
    series: dict[str, Array],
) -> None:
    series["t"][:], row["t_end"][:] = panel.times, panel.t_end
    for k in range(panel.sweep.snapshots):
        truth = _reference_modes(panel, reference, read, k)
        # The last snapshot is the final state, so it is what remains in `row`.
        for index, case in panel.cases.items():
            values = dict.fromkeys((*_SERIES, *_VITALS), math.nan)
            status, grid = "failed", case.path.grid
            if stop := read(case.path, case.stop(k)):
                psi, _, vitals = stop
                values |= {name: getattr(vitals, name) for name in (*_VITALS, "mass", "energy")}
                status = (
                    "diverged" if vitals.diverged else "no-reference" if truth is None else "ok"
                )
                if truth is not None and status == "ok":
                    errors = distances(grid, grid.forward(psi), reference.grid, truth)
                    values |= dict(zip(ERRORS, errors, strict=True))
            for name in _SERIES:
                series[name][index][k] = values[name]
            for name in *ERRORS, *_VITALS:
                row[name][index] = values[name]
            row["status"][index] = status
            row["tau_used"][index], row["steps"][index] = case.path.tau, case.steps


def _add_floors(panel: Panel, reference: Reference, row: dict[str, Array]) -> None:
    """The known errors that blur each measurement."""
    if reference.modes is None:
        return
    path = reference.case and reference.case.path
    for j, grid in enumerate(panel.sweep.grids):
        row["unresolved"][j] = tail_norm(reference.grid, reference.modes, grid.shape)
    time_error = reference.time_error
    if path and time_error is None:
        finest = panel.sweep.grids.index(panel.sweep.finest_grid)
        line = row["tau_used"][finest], row["error_h1"][finest], row["unresolved"][finest]
        time_error = _time_error(*line, path.tau, method_class(path.method).order)
    longest = max(case.steps for case in panel.cases.values())
    level = round_off(panel, reference.grid, reference.modes, longest)
    row["round_off"][:] = max(level, reference.round_off)
    same_method = path and path.method == panel.method
    same_space = same_method or (path and is_spectral(path.method) and is_spectral(panel.method))
    for index, case in panel.cases.items():
        # What a case shares with its reference cancels.
        shares_tau = path and same_method and math.isclose(path.tau, case.path.tau, rel_tol=1e-12)
        shares_grid = same_space and reference.grid == case.path.grid
        in_time = 0.0 if shares_tau else time_error or 0.0
        row["reference_error"][index] = in_time + (0.0 if shares_grid else reference.space_error)


def _time_error(
    taus: Array, errors: Array, unresolved: Array, reference_tau: float, claimed_order: float
) -> float:
    """Richardson's estimate for a reference of the same method, from the errors against it."""
    coarser = np.flatnonzero((taus > reference_tau * (1 + 1e-9)) & (errors > 0))
    taus, first = np.unique(taus[coarser], return_index=True)
    if not len(taus):
        return math.inf
    errors, order = errors[coarser][first], claimed_order
    temporal = unresolved[0] < SPOILING_SHARE * errors
    if temporal.sum() > 1:
        slopes = np.diff(np.log(errors[temporal])) / np.diff(np.log(taus[temporal]))
        # The claim is what is being tested, so a lower observed order overrules it.
        order = min(order, max(float(np.median(slopes)), 0.5))
    ratio = (reference_tau / taus[0]) ** order
    return float(errors[0] * ratio / (1 - ratio))
