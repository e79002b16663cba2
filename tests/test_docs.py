"""The manual's code runs, and its studies load."""

import re

import pytest

from nlsw.study.screening import screen
from tests import generated_docs
from tests.plugin import code_blocks
from tests.support import ROOT, cli, command, parse, read

PAGES = sorted(
    str(path.relative_to(ROOT)) for path in [*ROOT.glob("*.md"), *ROOT.glob("[dc]*/*.md")]
)


@pytest.mark.parametrize("page", generated_docs.PAGES, ids=lambda page: page.name)
def test_generated_parts_are_current(page):
    assert page.read_text() == generated_docs.regenerated(page), "run `make docs`"


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in path.read_text().lower(), anchor


def test_every_study_in_the_manual_is_valid():
    studies = [block for page in PAGES for block in code_blocks(page, "yaml")]
    assert len(studies) >= 2
    for study in studies:
        assert screen(parse(study)) == []


def test_every_example_is_listed():
    listed = re.findall(
        r"^\| `([\w-]+)\.yaml`", (ROOT / "config/README.md").read_text(), re.MULTILINE
    )
    assert sorted(listed) == sorted(path.stem for path in ROOT.glob("config/*.yaml"))


@pytest.mark.system
def test_the_python_of_the_readme_and_of_the_results_page_runs(tmp_path):
    cli("run", cwd=tmp_path)
    for page in "README.md", "docs/results.md":
        (tmp_path / "page.py").write_text("\n".join(code_blocks(page, "python")))
        assert "0.000960" in command("python", "-W", "error", "page.py", cwd=tmp_path)


@pytest.mark.system
def test_the_first_study_gives_the_verdict_that_its_page_shows(tmp_path):
    (tmp_path / "study.yaml").write_text(code_blocks("docs/first-study.md", "yaml")[0])
    output = cli("run", "--strict", cwd=tmp_path)
    assert code_blocks("docs/first-study.md", "text")[0] in output


@pytest.mark.system
def test_the_rules_serve_as_a_module(tmp_path):
    (tmp_path / "Snakefile").write_text(code_blocks("docs/clusters.md", "snakemake")[0])
    cli("init", "rough", cwd=tmp_path)
    command("snakemake", "--cores", 2, cwd=tmp_path)
    assert "sharp" in (tmp_path / "verdicts.tex").read_text()
    assert "Nothing to be done" in command("snakemake", "--cores", 2, cwd=tmp_path)
    study = tmp_path / "study.yaml"
    study.write_text(study.read_text().replace("regularity: 3", "regularity: 4"))
    command("snakemake", "--cores", 2, cwd=tmp_path)
    assert "violated" in (tmp_path / "verdicts.tex").read_text()
    assert read(tmp_path)["computed"] == 0
