"""Writes report.html and publishes the run's results."""

import shutil

from nlsw.errors import RunError
from nlsw.report.content import Content
from nlsw.report.page import render_page
from nlsw.report.summary import terminal_summary
from nlsw.runs.folders import PUBLISHED, read_json
from nlsw.runs.run_folder import Run
from nlsw.runs.up_to_date import write_receipt
from nlsw.store.files import move_over, remove, write_text


def report(run: Run) -> None:
    found = read_json(run.folder / "verdict.json")
    about = read_json(run.folder / "about.json") | {"warnings": run.plan["warnings"]}
    content = Content.from_json((run.folder / "content.json").read_text("utf-8"))
    page = render_page(found, content, run.folder / "figures", about)
    write_text(run.folder / "report.html", page)
    counts, results = about["counts"], run.home.results
    _publish(run, complete=not counts["failed"])
    print(f"\n{terminal_summary(found)}")
    print("{cases} cases: {computed} computed, {reused} reused, {failed} failed.".format(**counts))
    print(f"Report: {(results / 'report.html').absolute()}")
    if counts["failed"]:
        raise RunError(
            f"{counts['failed']} cases failed, and {(results / 'failures.txt').absolute()} says "
            "why. The same command tries them again"
        )
    write_receipt(run.home, run.folder.name, run.plan["fingerprint"], about["packs"])


def _publish(run: Run, *, complete: bool) -> None:
    """Everything is written before anything is replaced, so a full disk harms nothing."""
    results, outgoing = run.home.results, run.folder / "outgoing"
    remove(run.folder / "scratch")
    remove(outgoing)
    outgoing.mkdir()
    results.mkdir(exist_ok=True)
    # The small files stay in the run's folder too, as Snakemake's declared outputs.
    for name in PUBLISHED[1:]:
        copy = shutil.copytree if (run.folder / name).is_dir() else shutil.copy
        copy(run.folder / name, outgoing / name)
    if (run.folder / PUBLISHED[0]).exists():
        (run.folder / PUBLISHED[0]).rename(outgoing / PUBLISHED[0])
    previous, failures = results / "previous", results / "failures.txt"
    if not complete:
        if (results / "run.json").exists() and not failures.exists():
            previous.mkdir(exist_ok=True)
            for name in PUBLISHED:
                if (results / name).exists():
                    move_over(results / name, previous / name)
        write_text(failures, "\n".join(dict.fromkeys(run.failures().values())))
    for name in PUBLISHED:
        if (outgoing / name).exists():
            move_over(outgoing / name, results / name)
    if complete and failures.exists():
        remove(previous)
        remove(failures)
    remove(outgoing)
