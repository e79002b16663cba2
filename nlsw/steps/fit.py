"""From results.zarr to verdict.json, the tables, and the description of the figures."""

from nlsw.measure.assessment import assess
from nlsw.measure.settings import settings
from nlsw.report import error_charts, solution_charts
from nlsw.report.content import Chart, Content
from nlsw.report.error_tables import conservation_table, error_tables
from nlsw.report.introduction import introduction
from nlsw.report.render_tables import latex, markdown
from nlsw.report.summary import Findings, terminal_summary
from nlsw.report.tables import finding_tables
from nlsw.runs.folders import read_json, write_json
from nlsw.runs.run_folder import Run
from nlsw.store.files import write_text
from nlsw.store.results import ResultsReader


def _announce(run: Run, found: Findings) -> None:
    counts = read_json(run.folder / "run.json")
    print(
        "\n{cases} cases: {computed} computed, {reused} reused, {failed} failed.".format(**counts)
    )
    print(terminal_summary(found | {"deciding": run.decision.get("remarks")}))
    print("\nDrawing the figures and writing the report.", flush=True)


def fit(run: Run) -> None:
    store = run.folder / "results.zarr"
    if not store.exists():  # this step is being forced again after publishing
        store = run.home.results / "results.zarr"
    results = ResultsReader(store)
    by_sweep = [list(settings(s, results.variables(s.name))) for s in run.study.sweeps]
    every = [setting for own in by_sweep for setting in own]
    found = assess(every)
    _announce(run, found)
    tables = [
        *(table for own in by_sweep for table in error_tables(own)),
        *finding_tables(found),
        *conservation_table(every, found),
    ]
    figures: list[Chart] = [
        solution_charts.data_chart(max(every, key=lambda s: s.sweep.finest_grid.size))
    ]
    for own in by_sweep:
        figures += [
            *error_charts.error_charts(own),
            *error_charts.constant_charts(own),
            *error_charts.uniformity_charts(own, results),
            *error_charts.alpha_charts(own),
            *error_charts.work_precision_charts(own),
            solution_charts.state_chart(own, results),
            *solution_charts.drift_charts(own),
            *solution_charts.snapshot_charts(own, results),
        ]
    content = Content(tables, figures, introduction(run.study, by_sweep))
    for table in content.tables:
        write_text(run.folder / "tables" / f"{table.name}.md", markdown(table))
        write_text(run.folder / "tables" / f"{table.name}.tex", latex(table))
    write_text(run.folder / "content.json", content.to_json())
    write_json(run.folder / "verdict.json", found)
