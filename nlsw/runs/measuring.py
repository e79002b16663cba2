"""Measures a part of a run's panels, in a form that a helper process can hand back."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from nlsw.errors import RunError
from nlsw.measure.errors import PanelErrors, measure_panel
from nlsw.measure.result_groups import Reader
from nlsw.measure.sweep_arrays import Measurements, stacked
from nlsw.report import errors_csv
from nlsw.report.render_tables import csv_text
from nlsw.runs.claims import claim
from nlsw.runs.needed_cases import Sources, sources
from nlsw.runs.run_folder import Run
from nlsw.solver.grid import SMALL_GRID, Array
from nlsw.solver.trajectory import Trajectory, Vitals
from nlsw.store.cases import CaseStore
from nlsw.store.identity import trajectory_key
from nlsw.study.cases import Case, Panel, Sweep

_NO_VALUE = complex(np.nan, np.nan)
Fields = tuple[Array, Array, Vitals]
T = TypeVar("T")


class Solved:
    """The store once solving is over, when nothing may be missing unless it has failed."""

    def __init__(self, store: CaseStore, failures: dict[str, str]) -> None:
        self.store, self.failures = store, failures
        self.kept: dict[tuple[Trajectory, Fraction], Fields | None] | None = None
        """The small fields that were read, for as long as it is set."""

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

    def fields(self, path: Trajectory, position: Fraction) -> Fields | None:
        kept = self.kept if self.kept is not None and path.grid.size <= SMALL_GRID else {}
        key = path, position
        if not (found := kept.get(key)):
            found = kept[key] = self._checked(self.store.fields(path, position), path)
        return found

    def state(self, panel: Panel, place: tuple[int, int], snapshot: int) -> Sequence[Array] | None:
        case = panel.cases[place]
        found = self.fields(case.path, case.stop(snapshot))
        return found and found[:2]

    def samples(self, case: Case, positions: Sequence[float]) -> Array | None:
        found = self.store.samples(case, positions)
        return self._checked(
            found, case.path, found is None and bool(self.store.needed_samples(case))
        )


class Part(NamedTuple):
    """What comes of a run of neighbouring panels."""

    stack: Measurements
    csv: str
    sources: Sources
    states: list[Array]
    """For each grid over the panels and τ, if they are handed back."""


def measure_part(
    run: Run, panels: list[Panel], probed: set[tuple[int, ...]], solved: Solved, *, states: bool
) -> Part:
    sweep, cases = panels[0].sweep, list[Case]()
    shape = len(panels), len(sweep.axes["tau"]), 2
    ends = [np.full((*shape, *grid.shape), _NO_VALUE) for grid in sweep.grids] if states else []

    def errors() -> Iterator[PanelErrors]:
        for number, panel in enumerate(panels):
            solved.kept = {} if states else None
            yield (own := measure_panel(panel, panel.index in probed, solved))
            cases.extend(own.cases)
            for j, k in panel.places if states else ():
                if end := solved.state(panel, (j, k), sweep.snapshots - 1):
                    ends[j][number, k] = end
        solved.kept = None

    stack = stacked(panels, errors())
    claim(run.home, run.folder.name, cases)
    csv = csv_text(errors_csv.rows(run.study, panels, stack))
    return Part(stack, csv, sources(cases, solved.store), ends)


def handed_back(sweep: Sweep, parts: list[Part]) -> Reader:
    states = [np.concatenate(own) for own in zip(*(part.states for part in parts), strict=True)]
    numbers = {panel.index: number for number, panel in enumerate(sweep.panels)}
    return lambda panel, place, _: states[place[0]][numbers[panel.index], place[1]]
