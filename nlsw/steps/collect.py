"""Gathers stored cases into results.zarr, errors.csv and run.json."""

import platform
from collections.abc import Iterator
from datetime import UTC, datetime
from fractions import Fraction
from importlib import metadata
from typing import Any

import numpy as np

from nlsw._version import __version__
from nlsw.errors import RunError
from nlsw.measure.errors import ERRORS, Measurements, measure
from nlsw.report.render_tables import csv_text
from nlsw.runs.folders import write_json
from nlsw.runs.needed_cases import distinct
from nlsw.runs.run_folder import Run
from nlsw.runs.up_to_date import method_revisions
from nlsw.solver.grid import Array
from nlsw.solver.trajectory import Trajectory, Vitals
from nlsw.store.cases import CaseStore
from nlsw.store.files import write_text
from nlsw.store.identity import trajectory_key
from nlsw.store.results import ResultsWriter, Variable
from nlsw.study.cases import OPTIONAL_AXES, PANEL_AXES, Sweep

_PACKAGES = ("numpy", "scipy", "numba", "rocket-fft", "dask", "xarray", "zarr", "snakemake")
_COLUMNS = (
    *("tau_used", "t_end", "steps", *ERRORS, "reference_error"),
    *("mass_drift", "energy_drift", "max_abs", "seconds", "status"),
)


def collect(run: Run) -> None:
    study, store, failures = run.study, CaseStore(run.home.store), run.failures()

    def read(path: Trajectory, position: Fraction) -> tuple[Array, Array, Vitals] | None:
        found = store.fields(path, position)
        if not found and trajectory_key(path) not in failures:
            raise RunError("a stored case was damaged while the run went on; run the same command")
        return found

    versions = {"nlsw": __version__, "python": platform.python_version()}
    about = {
        "name": study.name,
        "study": study.text,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": versions | {package: metadata.version(package) for package in _PACKAGES},
        "method_revisions": method_revisions(study),
    }
    writer = ResultsWriter(run.folder / "results.zarr", about)
    rows: list[Any] = [("sweep", *PANEL_AXES, "h", "M", "tau", *_COLUMNS)]
    cases = []
    for sweep in study.sweeps:
        found = measure(sweep, read)
        _write_sweep(writer, sweep, found, read)
        rows += _rows(sweep, found)
        cases += found.cases
    writer.close()
    write_text(run.folder / "errors.csv", csv_text(rows))

    sources = [
        {store.source(path, s) for s in stops} for (path, _), stops in distinct(cases).items()
    ]
    earlier = {store.finished / name for name in run.plan["earlier_packs"]}
    failed, reused = (
        sum(None in packs for packs in sources),
        sum(packs <= earlier for packs in sources),
    )
    counts = {
        "cases": len(sources),
        "computed": len(sources) - reused - failed,
        "reused": reused,
        "failed": failed,
    }
    used = sorted(str(pack.relative_to(run.home.out)) for pack in set().union(*sources) if pack)
    write_json(run.folder / "about.json", about | {"counts": counts, "packs": used})
    write_json(run.folder / "run.json", counts)


def _rows(sweep: Sweep, found: Measurements) -> Iterator[tuple[Any, ...]]:
    columns = zip(*(found.per_case[name].ravel().tolist() for name in _COLUMNS), strict=True)
    for index, values in zip(np.ndindex(found.per_case["status"].shape), columns, strict=True):
        *at, tau = (axis[k] for axis, k in zip(sweep.axes.values(), index, strict=True))
        yield sweep.name, *at, sweep.grids[index[-2]].label[1:], tau, *values


def _write_sweep(writer: ResultsWriter, sweep: Sweep, found: Measurements, read: Any) -> None:
    hidden = [axis for axis in OPTIONAL_AXES if axis not in sweep.listed]
    dims = tuple(axis for axis in sweep.axes if axis not in hidden)
    shown = tuple(0 if axis in hidden else slice(None) for axis in OPTIONAL_AXES)
    attributes = {axis: sweep.axes[axis][0] for axis in hidden}

    def labelled(arrays: dict[str, Array], names: tuple[str, ...]) -> dict[str, Variable]:
        return {key: (names, values[shown]) for key, values in arrays.items()}

    axes: dict[str, Variable] = {dim: ((dim,), np.array(sweep.axes[dim])) for dim in dims}
    points: dict[str, Variable] = {"M": (("h",), np.array([grid.shape[0] for grid in sweep.grids]))}
    variables = labelled(found.per_case, dims) | labelled(found.per_panel, dims[:-2])
    writer.group(sweep.name, axes | points, variables, attributes)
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
            case = panels[tuple(at.get(axis, 0) for axis in PANEL_AXES)].cases[j, at["tau"]]
            stop = read(case.path, case.stop(at.get("snapshot", sweep.snapshots - 1)))
            return stop and stop[:2]

        points: dict[str, Variable] = {name: ((name,), x) for name, x in grid.points.items()}
        group = writer.group(f"{parent}/{grid.label}", axes | points, {}, {"h": sweep.axes["h"][j]})
        writer.states(group, sizes, dict(zip(points, grid.shape, strict=True)), fields)
