"""Gathers stored cases into results.zarr, errors.csv and run.json."""

import platform
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from fractions import Fraction
from functools import partial
from importlib import metadata
from typing import Any, TypeVar

import numpy as np

from nlsw._version import __version__
from nlsw.errors import RunError
from nlsw.measure.errors import measure_panel
from nlsw.measure.sweep_arrays import Measurements, measure
from nlsw.report.render_tables import csv_text
from nlsw.runs.claims import claim
from nlsw.runs.folders import write_json
from nlsw.runs.needed_cases import sources
from nlsw.runs.run_folder import Run
from nlsw.runs.up_to_date import method_revisions
from nlsw.solver.grid import Array
from nlsw.solver.trajectory import Trajectory, Vitals
from nlsw.store.cases import CaseStore
from nlsw.store.files import write_text
from nlsw.store.identity import trajectory_key
from nlsw.store.packs import birth
from nlsw.store.results import ResultsWriter, Variable
from nlsw.study.cases import OPTIONAL_AXES, PANEL_AXES, Case, Sweep
from nlsw.verdict.exclusions import NOT_RUN

_PACKAGES = ("numpy", "scipy", "numba", "rocket-fft", "dask", "xarray", "zarr", "snakemake")
_COLUMNS = (
    *("tau_used", "t_end", "steps", "error_h1", "error_l2", "error_linf", "reference_error"),
    *("mass_drift", "energy_drift", "max_abs", "seconds", "status"),
    *("max_error_h1", "max_error_l2", "max_error_linf", "samples", "round_off", "unresolved"),
    *("solution_norm", "second_grid_growth", "resonant", "resolving_step", "measure", "norm"),
)
T = TypeVar("T")


class _Solved:
    """The store once solving is over, when nothing may be missing unless it has failed."""

    def __init__(self, store: CaseStore, failures: dict[str, str]) -> None:
        self.store, self.failures = store, failures

    def _checked(self, found: T, path: Trajectory, needed: bool = True) -> T:
        if (
            needed
            and (found is None or found is False)
            and trajectory_key(path) not in self.failures
        ):
            raise RunError("a stored case was damaged while the run went on; run the same command")
        return found

    def holds(self, case: Case) -> bool:
        return self._checked(self.store.holds(case), case.path)

    def fields(self, path: Trajectory, position: Fraction) -> tuple[Array, Array, Vitals] | None:
        return self._checked(self.store.fields(path, position), path)

    def samples(self, case: Case, positions: Sequence[float]) -> Array | None:
        found = self.store.samples(case, positions)
        return self._checked(
            found, case.path, found is None and bool(self.store.needed_samples(case))
        )


def collect(run: Run) -> None:
    study, store = run.study, run.open_store()
    solved = _Solved(store, run.failures())
    versions = {"nlsw": __version__, "python": platform.python_version()}
    about = {
        "name": study.name,
        "study": study.text,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": versions | {package: metadata.version(package) for package in _PACKAGES},
        "method_revisions": method_revisions(study),
    }
    writer = ResultsWriter(run.folder / "results.zarr", about)
    own = (f"{kind}_{sweep.norm.name}" for sweep in study.sweeps for kind in ("error", "max_error"))
    columns = list(dict.fromkeys([*_COLUMNS, *own]))
    rows: list[Any] = [("sweep", *PANEL_AXES, "h", "M", "tau", *columns)]
    cases = []
    for sweep in study.sweeps:
        found = measure(sweep, partial(measure_panel, states=solved))
        _write_sweep(writer, sweep, found, solved.fields)
        rows += _rows(sweep, found, columns)
        cases += found.cases
    writer.close()
    write_text(run.folder / "errors.csv", csv_text(rows))

    claim(run.home, run.folder.name, cases)
    held = sources(cases, store)
    earlier = set(map(birth, run.plan["earlier_packs"]))
    failed = sum(None in own for own in held)
    reused = sum(all(pack and birth(pack.name) in earlier for pack in own) for own in held)
    counts = {
        "cases": len(held),
        "computed": len(held) - reused - failed,
        "reused": reused,
        "failed": failed,
    }
    used = sorted(
        str(run.home.store.name / pack.relative_to(store.finished.parent))
        for pack in set().union(*held)
        if pack
    )
    write_json(run.folder / "about.json", about | {"counts": counts, "packs": used})
    write_json(run.folder / "run.json", counts)


def _rows(sweep: Sweep, found: Measurements, names: list[str]) -> Iterator[tuple[Any, ...]]:
    status = found.per_case["status"]
    known = {name: values[..., None, None] for name, values in found.per_panel.items()}
    known |= found.per_case | {
        "measure": np.array(sweep.measure),
        "norm": np.array(sweep.norm.name),
    }
    columns = (np.broadcast_to(known.get(name, np.nan), status.shape) for name in names)
    cells = zip(*(column.ravel().tolist() for column in columns), strict=True)
    for index, values in zip(np.ndindex(status.shape), cells, strict=True):
        if status[index] != NOT_RUN:
            *at, tau = (axis[k] for axis, k in zip(sweep.axes.values(), index, strict=True))
            yield sweep.name, *at, sweep.grids[index[-2]].label[1:], tau, *values


def _write_sweep(writer: ResultsWriter, sweep: Sweep, found: Measurements, read: Any) -> None:
    hidden = [axis for axis in OPTIONAL_AXES if axis not in sweep.listed]
    dims = tuple(axis for axis in sweep.axes if axis not in hidden)
    shown = tuple(0 if axis in hidden else slice(None) for axis in OPTIONAL_AXES)
    attributes = {axis: sweep.axes[axis][0] for axis in hidden}
    attributes |= {"measure": sweep.measure, "norm": sweep.norm.name}

    def labelled(arrays: dict[str, Array], names: tuple[str, ...]) -> dict[str, Variable]:
        return {key: (names, values[shown]) for key, values in arrays.items()}

    axes: dict[str, Variable] = {dim: ((dim,), np.array(sweep.axes[dim])) for dim in dims}
    points: dict[str, Variable] = {"M": (("h",), np.array([grid.shape[0] for grid in sweep.grids]))}
    variables = labelled(found.per_case, dims) | labelled(found.per_panel, dims[:-2])
    writer.group(sweep.name, axes | points, variables, attributes)
    sampled = {"sample": (("sample",), np.arange(1, found.history["t"].shape[-1] + 1))}
    history = labelled(found.history, (*dims, "sample"))
    writer.group(f"{sweep.name}/history", axes | sampled, history, attributes)
    _write_states(writer, f"states/{sweep.name}", sweep, axes, read)
    if sweep.snapshots > 1:
        axes["snapshot"] = (("snapshot",), np.arange(1, sweep.snapshots + 1))
        series = labelled(found.series, (*dims, "snapshot"))
        times = {"t": ((*dims[:-2], "snapshot"), series.pop("t")[1][..., 0, 0, :])}
        writer.group(f"snapshots/{sweep.name}", axes | times, series, attributes)
        _write_states(writer, f"snapshots/{sweep.name}", sweep, axes | times, read)


def _write_states(
    writer: ResultsWriter, parent: str, sweep: Sweep, axes: dict[str, Variable], read: Any
) -> None:
    """One group for each grid, over every axis but h."""
    axes = {name: axis for name, axis in axes.items() if name != "h"}
    sizes = {name: len(values) for name, (dims, values) in axes.items() if dims == (name,)}
    panels = {panel.index: panel for panel in sweep.panels}
    for j, grid in enumerate(sweep.grids):

        def fields(index: tuple[int, ...], j: int = j) -> tuple[Array, Array] | None:
            at = dict(zip(sizes, index, strict=True))
            panel = panels.get(tuple(at.get(axis, 0) for axis in PANEL_AXES))
            case = panel.cases.get((j, at["tau"])) if panel else None
            if not case:
                return None
            stop = read(case.path, case.stop(at.get("snapshot", sweep.snapshots - 1)))
            return stop and stop[:2]

        points: dict[str, Variable] = {name: ((name,), x) for name, x in grid.points.items()}
        group = f"{parent}/{grid.label}"
        writer.group(group, axes | points, {}, {"h": sweep.axes["h"][j]})
        writer.states(group, sizes, dict(zip(points, grid.shape, strict=True)), fields)
