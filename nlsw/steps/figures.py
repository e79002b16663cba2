"""Draws the figures, on all the cores that the rule was given."""

import multiprocessing
import signal
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from nlsw.processes import can_fork
from nlsw.report.content import Content
from nlsw.report.font import cut_font, use_cut_font
from nlsw.report.render_charts import draw, rehearse
from nlsw.runs.run_folder import Run
from nlsw.runs.signals import follow_parent


def prepare() -> None:
    cut_font()
    rehearse()


def _start_helper(font: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    follow_parent()
    use_cut_font(font)


def figures(run: Run, cores: int) -> None:
    charts = Content.from_json((run.folder / "content.json").read_text("utf-8")).charts
    # The slowest first, so that no helper is left with one at the end
    charts.sort(key=lambda chart: -sum(3 + len(plot.curves) for plot in chart.plots))
    folder, font = run.folder / "figures", run.folder.absolute() / "font.ttf"
    folder.mkdir(exist_ok=True)
    font.write_bytes(cut_font())
    # Forked helpers already have matplotlib imported, which takes longer than a figure.
    context = multiprocessing.get_context("fork" if can_fork() else "spawn")
    helpers = ProcessPoolExecutor(min(cores, len(charts)), context, _start_helper, (font,))
    list(helpers.map(partial(draw, folder=folder), charts))
    helpers.shutdown()
