"""Gathers stored cases into results.zarr, errors.csv and run.json."""

import math
import platform
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from fractions import Fraction
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

from nlsw._version import __version__
from nlsw.errors import RunError
from nlsw.measure.errors import measure_panel
from nlsw.measure.result_groups import write_errors, write_states
from nlsw.measure.second_grid import probed_panels
from nlsw.measure.sweep_arrays import Measurements, joined, stacked
from nlsw.report import errors_csv
from nlsw.report.render_tables import csv_text
from nlsw.runs.claims import claim
from nlsw.runs.folders import write_json
from nlsw.runs.helpers import shared_out
from nlsw.runs.needed_cases import Sources, sources
from nlsw.runs.run_folder import Run
from nlsw.runs.up_to_date import method_revisions
from nlsw.solver.grid import SMALL_GRID, Array
from nlsw.solver.trajectory import Trajectory, Vitals
from nlsw.store.cases import CaseStore
from nlsw.store.files import write_text
from nlsw.store.identity import trajectory_key
from nlsw.store.packs import birth
from nlsw.store.results import ResultsWriter
from nlsw.study.cases import Case, Panel, Study

_PACKAGES = ("numpy", "scipy", "numba", "rocket-fft", "dask", "xarray", "zarr", "snakemake")
_MOST_HELPERS, _PARTS_PER_HELPER = 8, 4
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


def _parts(study: Study, count: int) -> list[tuple[list[Panel], set[tuple[int, ...]]]]:
    """Up to `count` runs of neighbouring panels from each sweep, with those that are probed."""
    parts = []
    for sweep in study.sweeps:
        panels, probed = sweep.panels, probed_panels(sweep)
        size = math.ceil(len(panels) / count)
        parts += [(panels[k : k + size], probed) for k in range(0, len(panels), size)]
    return parts


def collect(run: Run, cores: int) -> None:
    study, store = run.study, run.open_store()
    solved = _Solved(store, run.failures())
    # Large states are measured one at a time, to keep the memory low.
    small = all(sweep.finest_grid.size <= SMALL_GRID for sweep in study.sweeps)
    helpers = min(cores, _MOST_HELPERS) if small else 1
    parts = _parts(study, helpers * _PARTS_PER_HELPER)

    def measured(number: int) -> tuple[Measurements, str, Sources]:
        panels, probed = parts[number]
        errors = [measure_panel(panel, panel.index in probed, solved) for panel in panels]
        stack, cases = stacked(panels, errors), [case for own in errors for case in own.cases]
        claim(run.home, run.folder.name, cases)
        return stack, csv_text(errors_csv.rows(study, panels, stack)), sources(cases, store)

    outcomes = shared_out(measured, range(len(parts)), helpers)
    about = _about(study)
    writer = ResultsWriter(run.folder / "results.zarr", about)
    for sweep in study.sweeps:
        write_states(writer, sweep, solved.fields)
    stacks, lines = defaultdict(list), [csv_text([errors_csv.header(study)])]
    held: Sources = defaultdict(set)
    for (stack, text, packs), (panels, _) in zip(outcomes, parts, strict=True):
        stacks[panels[0].sweep].append(stack)
        lines.append(text)
        for case, own in packs.items():
            held[case] |= own
    for sweep in study.sweeps:
        write_errors(writer, sweep, joined(sweep, stacks.pop(sweep)), solved.fields)
    writer.close()
    write_text(run.folder / "errors.csv", "".join(lines))
    _write_accounts(run, about, list(held.values()))


def _about(study: Study) -> dict[str, Any]:
    versions = {"nlsw": __version__, "python": platform.python_version()}
    return {
        "name": study.name,
        "study": study.text,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": versions | {package: metadata.version(package) for package in _PACKAGES},
        "method_revisions": method_revisions(study),
    }


def _write_accounts(run: Run, about: dict[str, Any], held: list[set[Path | None]]) -> None:
    """How many cases were computed, reused and failed, and the packs that the results rest on."""
    earlier = set(map(birth, run.plan["earlier_packs"]))
    failed = sum(None in own for own in held)
    reused = sum(all(pack and birth(pack.name) in earlier for pack in own) for own in held)
    counts = {
        "cases": len(held),
        "computed": len(held) - reused - failed,
        "reused": reused,
        "failed": failed,
    }
    packs = filter(None, set().union(*held))
    used = sorted(str(Path(run.home.store.name, *pack.parts[-2:])) for pack in packs)
    write_json(run.folder / "about.json", about | {"counts": counts, "packs": used})
    write_json(run.folder / "run.json", counts)
