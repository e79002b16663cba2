"""From results.zarr to verdict.json, the tables, and the description of the figures."""

from nlsw.analysis.findings import findings
from nlsw.analysis.lines import settings
from nlsw.pipeline.folders import write_json
from nlsw.pipeline.frozen import Run
from nlsw.report import charts, portraits
from nlsw.report.exhibits import Chart, Exhibits
from nlsw.report.formats import latex, markdown
from nlsw.report.tables import conservation_table, error_table, finding_tables
from nlsw.store.files import write_text
from nlsw.store.results import ResultsReader


def fit(run: Run) -> None:
    store = run.folder / "results.zarr"
    if not store.exists():  # this step is being forced again after publishing
        store = run.home.results / "results.zarr"
    results = ResultsReader(store)
    by_sweep = [list(settings(s, results.variables(s.name))) for s in run.study.sweeps]
    every = [setting for own in by_sweep for setting in own]
    found = findings(every)
    tables = [
        *map(error_table, by_sweep),
        *finding_tables(found),
        *conservation_table(every, found),
    ]
    figures: list[Chart] = []
    for own in by_sweep:
        figures += [
            *charts.error_charts(own),
            *charts.constant_charts(own),
            *charts.alpha_charts(own),
            *charts.work_precision_charts(own),
            portraits.state_chart(own, results),
            *portraits.drift_charts(own),
            *portraits.snapshot_charts(own, results),
        ]
    exhibits = Exhibits(tables, figures)
    for table in exhibits.tables:
        write_text(run.folder / "tables" / f"{table.name}.md", markdown(table))
        write_text(run.folder / "tables" / f"{table.name}.tex", latex(table))
    write_text(run.folder / "exhibits.json", exhibits.to_json())
    write_json(run.folder / "verdict.json", found)
