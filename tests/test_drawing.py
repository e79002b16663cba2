import re
import subprocess
import sys

import numpy as np

from nlsw.report.content import Plot
from nlsw.report.render_charts import _marked


def test_the_cut_font_draws_as_the_whole_one_which_supplies_other_characters(tmp_path):
    script = """
from pathlib import Path
import warnings
from matplotlib.figure import Figure
from nlsw.report.font import use_cut_font

warnings.simplefilter("error")  # of a missing glyph
for name in "whole", "cut":
    figure = Figure(figsize=(5, 1))
    figure.text(0.1, 0.5, "AVery fine (a) ε = 2⁻⁴, error/(εᵃ τᵇ)")
    figure.text(0.1, 0.2, "Жé")
    figure.savefig(f"{name}.raw", dpi=200)
    figure.savefig(f"{name}.pdf")
    use_cut_font(Path("font.ttf").absolute())
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "cut.raw").read_bytes() == (tmp_path / "whole.raw").read_bytes()
    fonts = [
        re.findall(rb"/BaseFont", (tmp_path / n).read_bytes()) for n in ("whole.pdf", "cut.pdf")
    ]
    assert len(fonts[1]) > len(fonts[0])


def test_only_a_crowded_curve_loses_markers_and_only_where_it_is_crowded():
    plot = Plot("", "ε", "error", [], "xy")
    assert _marked(plot, np.geomspace(1, 1.001, 200)).all()
    marked = _marked(plot, np.r_[1e-3, 1e-2, np.nan, np.linspace(0.5, 1, 10_000)])
    assert marked[:3].tolist() == [True, True, False]
    assert 10 < marked.sum() <= 200
