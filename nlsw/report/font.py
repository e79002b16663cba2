"""The figures' font, cut down to the usual characters.

matplotlib takes the whole font apart for each PDF, which took longer than all the drawing.
"""

import io
import logging
from functools import cache
from pathlib import Path

import matplotlib as mpl
from fontTools import subset
from matplotlib.font_manager import FontEntry, fontManager

_WHOLE, _CUT = "DejaVu Sans", "DejaVu Sans, cut"
_USUAL = "".join(map(chr, range(32, 127))) + "αβεμπτψΔ∂·×−–≤≥∞‖⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻˙ᵃᵇ₀₁₂"


@cache
def cut_font() -> bytes:
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    options = subset.Options(
        layout_features=["kern", "liga"], glyph_names=True, legacy_kern=True, notdef_outline=True
    )
    options.drop_tables += ["FFTM", "MATH"]
    cutter, content = subset.Subsetter(options), io.BytesIO()
    cutter.populate(text=_USUAL)
    whole = Path(mpl.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    with subset.load_font(whole, options) as font:
        cutter.subset(font)
        font.save(content)
    return content.getvalue()


def use_cut_font(path: Path) -> None:
    """From now on, through a file at `path`. The whole font supplies any other character."""
    path.write_bytes(cut_font())
    fontManager.ttflist.append(FontEntry(fname=str(path), name=_CUT, size="scalable"))
    mpl.rcParams["font.family"] = [_CUT, _WHOLE]
