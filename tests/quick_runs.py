"""A run's own steps in this process, without Snakemake, dask and the drawing."""

import uuid
from dataclasses import asdict
from types import SimpleNamespace
from unittest import mock

from nlsw.runs.folders import PUBLISHED, WHOLE, Home, read_json
from nlsw.runs.options import Options
from nlsw.runs.run_folder import Run
from nlsw.steps import collect, plan, report, solve
from tests.support import LocalSolver, study_text


def planned(folder, sweep, name="study", **problem):
    path = folder / f"{name}.yaml"
    path.write_text(study_text(sweep, **problem))
    home = Home(folder / "results", name)
    run = Run(home.runs / f"{home.tag}-{uuid.uuid4().hex[:10]}")
    plan.plan(run, {"options": asdict(Options(study=str(path))), "shards": {WHOLE: []}})
    return run


def solved(run):
    local = LocalSolver(run.home.store)
    dispatcher = SimpleNamespace(run=local.compute, failures={})
    with mock.patch.object(solve._Solver, "_start", return_value=dispatcher):
        solve.solve(run, WHOLE, 1)
    return run


def published(run):
    """The counts of run.json."""
    collect.collect(run, 1)
    for name in {*PUBLISHED, "content.json"} - {path.name for path in run.folder.iterdir()}:
        (run.folder / name).write_text("{}")
    drawing = dict.fromkeys(["render_page", "headline"], lambda *_: "")
    with mock.patch.multiple(report, Content=mock.Mock(), **drawing):
        report.report(run)
    return read_json(run.folder / "run.json")


def computed(folder, sweep, name="study", **problem):
    return published(solved(planned(folder, sweep, name, **problem)))["computed"]
