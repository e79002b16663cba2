"""Rewrites the parts of the docs that come from the models: `make docs`."""

import re

from nlsw.execution.slurm import SiteKeys
from nlsw.study.schema import key_tables, limit_table
from tests.support import ROOT

PAGES = [ROOT / "docs" / "study-file.md", ROOT / "docs" / "clusters.md"]


def regenerated(page):
    site = key_tables(SiteKeys).split("\n\n", 1)[1]
    parts = {"keys": key_tables(), "limits": limit_table(), "slurm": site}
    pattern = r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)"
    return re.sub(
        pattern, lambda m: f"{m[1]}\n{parts[m[2]]}\n{m[3]}", page.read_text(), flags=re.DOTALL
    )


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(regenerated(page))
