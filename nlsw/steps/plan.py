"""Freezes the study and shares out its missing trajectories."""

import shutil
import sys
from pathlib import Path
from typing import Any

from nlsw.execution.work import balanced, missing_work
from nlsw.runs import claims, lock
from nlsw.runs.folders import Home, shipped, write_json
from nlsw.runs.needed_cases import study_cases
from nlsw.runs.run_folder import Run
from nlsw.runs.up_to_date import fingerprint
from nlsw.store.cases import CaseStore
from nlsw.store.files import remove
from nlsw.store.identity import trajectory_key
from nlsw.study.loader import load_study
from nlsw.study.screening import screen


def prepare() -> None:
    """pydantic builds its validators for the first study that it reads."""
    load_study(shipped("config", "starter.yaml"))


def plan(run: Run, request: dict[str, Any]) -> None:
    study = load_study(Path(request["options"]["study"]))
    home = Home(run.folder.parents[2], study.name)
    cases = study_cases(study)
    claims.claim(home, run.folder.name, cases)
    claims.keep_receipt(home)
    home.receipt.unlink(missing_ok=True)
    for folder in set(home.run_folders()) - {run.folder}:
        remove(folder)
    (run.folder / "logs").mkdir(parents=True, exist_ok=True)  # `nlsw clean` may have come first
    for name, path in study.data_files.items():
        shutil.copyfile(path, run.data_copy(name))
    warnings = screen(study)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    members = []
    if count := sum(name.isdigit() for name in request["shards"]):
        work = missing_work(cases, CaseStore(home.store))
        members = [[trajectory_key(item.path) for item in shard] for shard in balanced(work, count)]
    frozen = {
        "name": study.name,
        "text": study.text,
        "fingerprint": fingerprint(study),
        "warnings": warnings,
        "members": members,
        "locked": bool(lock.holder(home)),
        "earlier_packs": [pack.name for pack in (home.store / "cases").glob("*")],
    }
    write_json(run.folder / "plan.json", request | frozen)
