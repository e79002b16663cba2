"""Draws the figures, on all the cores that the rule was given."""

from functools import partial

from nlsw.report.content import Content
from nlsw.report.font import cut_font, use_cut_font
from nlsw.report.render_charts import draw, rehearse
from nlsw.runs.helpers import shared_out
from nlsw.runs.run_folder import Run


def prepare() -> None:
    cut_font()
    rehearse()


def figures(run: Run, cores: int) -> None:
    charts = Content.from_json((run.folder / "content.json").read_text("utf-8")).charts
    # The slowest first, so that no helper is left with one at the end
    charts.sort(key=lambda chart: -sum(3 + len(plot.curves) for plot in chart.plots))
    folder = run.folder / "figures"
    folder.mkdir(exist_ok=True)
    use_cut_font(run.folder.absolute() / "font.ttf")
    shared_out(partial(draw, folder=folder), charts, cores)
