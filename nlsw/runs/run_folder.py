"""A run's folder, and the plan that is frozen in it."""

import hashlib
import sys
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nlsw.runs.folders import Home, read_json
from nlsw.runs.options import Options
from nlsw.store.files import LATE_FILE_SECONDS

if TYPE_CHECKING:
    from nlsw.store.cases import CaseStore
    from nlsw.study.cases import Study


@dataclass(frozen=True)
class Run:
    """Results are built here and published at the end, so a failed run harms no earlier ones."""

    folder: Path

    @cached_property
    def plan(self) -> dict[str, Any]:
        return read_json(self.folder / "plan.json")

    @property
    def options(self) -> Options:
        return Options(**self.plan["options"])

    @property
    def home(self) -> Home:
        return Home(self.folder.parents[2], self.plan["name"])

    def data_copy(self, name: str) -> Path:
        return self.folder / f"data-{hashlib.sha256(name.encode()).hexdigest()[:16]}"

    def _parse(self, text: str) -> "Study":
        from nlsw.study.loader import parse_study  # the last steps need no study, and start quicker

        return parse_study(text, Path(self.options.study), self.data_copy)

    @cached_property
    def written_study(self) -> "Study":
        return self._parse(self.plan["text"])

    @cached_property
    def decision(self) -> dict[str, Any]:
        """What `--decide` came to, once the cases are solved: the study's `text`, and `remarks`."""
        return read_json(self.folder / "decision.json") if self.options.decide else {}

    @cached_property
    def study(self) -> "Study":
        """The one that the results are of."""
        return self._parse(self.decision["text"]) if self.decision else self.written_study

    def _manifests(self) -> list[dict[str, Any]]:
        # By name, as a folder's listing may be stale.
        paths = (self.folder / f"solved-{shard}.json" for shard in sorted(self.plan["shards"]))
        return [read_json(path) for path in paths if path.exists()]

    def failures(self) -> dict[str, str]:
        """What the solve jobs have reported so far, by trajectory key."""
        return {key: why for found in self._manifests() for key, why in found["failures"].items()}

    def open_store(self) -> "CaseStore":
        """Once it shows here all that the solve jobs have used, on whichever machines."""
        from nlsw.store.cases import CaseStore

        store, began, told = CaseStore(self.home.store.resolve()), time.monotonic(), False
        used = {store.finished / name for found in self._manifests() for name in found["packs"]}
        while not used <= store.packs and time.monotonic() - began < LATE_FILE_SECONDS:
            if not told:
                print("Waiting for the file system to show the new cases.", file=sys.stderr)
            told = True
            time.sleep(0.5)
            store.refresh()
        return store
