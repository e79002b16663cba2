"""Computes one shard's missing trajectories, and refines automatic references."""

import sys
import time
import uuid
from typing import TYPE_CHECKING

from nlsw.errors import RunError
from nlsw.execution.forking import start_fork_server
from nlsw.execution.resources import MB, machine_bytes
from nlsw.execution.work import Work, missing_work
from nlsw.imports import quick_imports
from nlsw.measure.references import choose_reference
from nlsw.notation import assignments
from nlsw.runs.folders import REFINE, WHOLE, write_json
from nlsw.runs.needed_cases import refines, study_cases
from nlsw.runs.run_folder import Run
from nlsw.runs.up_to_date import method_revisions
from nlsw.store.cases import CaseStore
from nlsw.store.identity import trajectory_key
from nlsw.study.cases import Case

if TYPE_CHECKING:
    from nlsw.execution.dispatch import Dispatcher

_FAILURES_SHOWN = 5
_FILE_SYSTEM_SECONDS = 90


def solve(run: Run, shard: str, cores: int) -> None:
    solver = _Solver(run, cores, run.failures() if shard == REFINE else {})
    cases = study_cases(run.study)
    if shard.isdigit():
        members = set(run.plan["members"][int(shard)])
        cases = [case for case in cases if trajectory_key(case.path) in members]
    solver.compute(solver.missing(cases), "Solving")
    panels = [panel for panel in run.study.panels() if panel.sweep.reference == "auto"]
    while panels and shard in (WHOLE, REFINE):
        wanted = [choose_reference(panel, solver.store.fields).consulted for panel in panels]
        panels = [
            panel for panel, needs in zip(panels, wanted, strict=True) if solver.missing(needs)
        ]
        solver.compute(
            solver.missing([case for needs in wanted for case in needs]), "Refining references"
        )
    write_json(run.folder / f"solved-{shard}.json", {"failures": solver.failures})


class _Solver:
    """Starts a cluster only once there is something to compute."""

    def __init__(self, run: Run, cores: int, failures: dict[str, str]) -> None:
        self.run, self.cores, self.failures = run, cores, failures
        self.store = CaseStore(run.home.store.resolve())
        self.dispatcher: Dispatcher | None = None

    def missing(self, cases: list[Case]) -> list[Work]:
        hopeful = (case for case in cases if trajectory_key(case.path) not in self.failures)
        return missing_work(hopeful, self.store)

    def compute(self, work: list[Work], label: str) -> None:
        if not work:
            return
        self.dispatcher = self.dispatcher or self._start(work)
        self.dispatcher.run(work, label)
        reported = self.dispatcher.failures
        self._await_results([item for item in work if trajectory_key(item.path) not in reported])
        for item in work:
            key, path = trajectory_key(item.path), item.path
            why = reported.get(key)
            if why:
                self.failures[key] = why
            if why and len(self.failures) <= _FAILURES_SHOWN:
                values = {"method": path.method, "eps": path.eps, "h": path.grid.h, "tau": path.tau}
                case = assignments(values, values)
                print(f"Failed: {case}: {why.strip().splitlines()[-1]}", file=sys.stderr)

    def _await_results(self, work: list[Work]) -> None:
        """On a network file system, what another machine wrote may take a while to show."""
        deadline = time.monotonic() + _FILE_SYSTEM_SECONDS * bool(self.run.options.scheduler)
        while True:
            self.store.refresh()
            if all(self.store.source(item.path, item.stops[-1]) for item in work):
                return
            if time.monotonic() >= deadline:
                raise RunError("results were damaged while the run went on; run the same command")
            time.sleep(1)

    def _start(self, work: list[Work]) -> "Dispatcher":
        options, folder = self.run.options, self.run.folder.resolve()
        if not options.scheduler:
            start_fork_server(item.path for item in work)
        # Imported only now, so that this runs beside the fork server's own imports.
        with quick_imports():
            from nlsw.execution.cluster import OwnCluster, UsersCluster
            from nlsw.execution.dispatch import Dispatcher
            from nlsw.execution.task import Orders

        cluster: OwnCluster | UsersCluster
        if options.scheduler:
            revisions = method_revisions(self.run.study)
            cluster = UsersCluster(options.scheduler, folder / "plan.json", revisions)
        else:
            workers = self.cores if refines(self.run.study) else len(work)
            memory = int(options.memory_mb * MB) or machine_bytes()
            cluster = OwnCluster(self.cores, workers, memory, folder / "scratch")
        root = self.store.finished.parent
        orders = Orders(uuid.uuid4().hex, root, folder / "scratch", options.checkpoint_seconds)
        return Dispatcher(cluster, self.store, orders)
