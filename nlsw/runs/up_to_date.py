"""Tells cheaply whether published results are complete, undamaged and of this very study.

Snakemake sees neither the store nor imported code. So whenever the receipt does not hold, the
workflow starts afresh in a new run folder, and the store decides what needs computing.
"""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from nlsw.runs.folders import DECIDED, PUBLISHED, Home, read_json, write_json
from nlsw.solver.registry import revision
from nlsw.study.cases import ChosenReference, Study


def method_revisions(study: Study) -> dict[str, str]:
    names = {name for sweep in study.sweeps for name in sweep.axes["method"]}
    references = [sweep.reference for sweep in study.sweeps]
    names |= {r.method for r in references if isinstance(r, ChosenReference) and r.method}
    return {name: revision(name) for name in sorted(names)}


def fingerprint(study: Study) -> str:
    """Of the study's text, its data files, its methods and nlsw's own code."""
    data = [reading.samples.digest for reading in study.readings]
    digest = hashlib.sha256(repr((study.text, data, method_revisions(study))).encode())
    package = Path(__file__).parents[1]
    for source in sorted([*package.rglob("*.py"), *package.glob("report/*.jinja")]):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _stamps(out: Path, items: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for item in items:
        for path in sorted((out / item).rglob("*")) or [out / item]:
            if not path.is_dir():
                status = path.stat()
                stamp = (str(path.relative_to(out)), status.st_size, status.st_mtime_ns)
                digest.update(repr(stamp).encode())
    return digest.hexdigest()


def write_receipt(
    home: Home, run: str, study_fingerprint: str, packs: list[str], decide: float
) -> None:
    items = [f"{home.name}/{item}" for item in (*PUBLISHED, *[DECIDED] * bool(decide))] + packs
    made = {"run": run, "study": study_fingerprint, "decide": decide}
    write_json(home.receipt, made | {"items": items, "stamps": _stamps(home.out, items)})


def replace_packs(out: Path, successors: dict[Path, Path]) -> None:
    """Have the receipts that hold name these packs' successors, and go on holding."""
    names = {
        str(old.relative_to(out)): str(new.relative_to(out)) for old, new in successors.items()
    }
    for path in Home(out, "").receipt.parent.glob("*.json"):
        try:
            receipt = read_json(path)
            items = list(dict.fromkeys(names.get(item, item) for item in receipt["items"]))
            if items == receipt["items"] or receipt["stamps"] != _stamps(out, receipt["items"]):
                continue
        except (OSError, ValueError, LookupError, TypeError):
            continue
        write_json(path, receipt | {"items": items, "stamps": _stamps(out, items)})


def current_run(home: Home, study: Study, decide: float | None = None) -> str | None:
    """The run whose results are published, if nothing has changed since, nor any given budget."""
    try:
        receipt = read_json(home.receipt)
        same_study = receipt["study"] == fingerprint(study) and decide in (None, receipt["decide"])
        untouched = same_study and receipt["stamps"] == _stamps(home.out, receipt["items"])
        return receipt["run"] if untouched else None
    except (OSError, ValueError, LookupError, TypeError):
        return None
