"""What the Snakefile asks before it builds its jobs."""

import gc
import json
import sys
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from nlsw.errors import InputError, RunError, cannot_write
from nlsw.execution.slurm import Site, has_accounting, settings_file
from nlsw.execution.work import balanced, missing_work
from nlsw.pipeline import lock
from nlsw.pipeline.folders import REFINE, REFUSAL, WHOLE, Home, read_json, shipped
from nlsw.pipeline.options import Options
from nlsw.pipeline.receipt import current_run
from nlsw.pipeline.survey import admit, refines, study_cases
from nlsw.store.cases import CaseStore
from nlsw.study.cases import Study
from nlsw.study.loader import load_study

_DISTINCT_ATTEMPTS = 10


@contextmanager
def _exit_on_error() -> Iterator[None]:
    """Snakemake would wrap an exception in a traceback, and always exit with 1."""
    try:
        yield
    except (InputError, RunError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


class Outline:
    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        self.workflow = workflow
        self.standalone = workflow.modifier.is_main_snakefile()
        self.on_slurm = type(workflow.executor_settings).__module__.endswith("_slurm")
        self.shards: dict[str, list[list[int]]] = {}
        """For each solve job, the cores, megabytes and minutes of each attempt on SLURM."""
        self.placement: dict[str, str] = {}
        self.retries = 0
        with _exit_on_error():
            options = Options.read(
                config, workflow.config_settings.config if self.standalone else {}
            )
            files = [shipped("config", "config.yaml"), *workflow.config_settings.configfiles]
            if len(files) > 2 and not options.study:
                raise InputError("give one --configfile; a study is not merged with another")
            self.options = replace(options, study=options.study or str(files[-1]))
            if set(options.out) & set("{}"):
                raise InputError("out: Snakemake takes { } for wildcards; use `nlsw run --out`")
            self.home = Home(Path(options.out), "")
            self.run = "none"
            try:
                self._read_study()
            except InputError:
                # A cluster job works from the frozen plan, whatever has become of the file.
                if workflow.is_main_process:
                    raise
        self.runs, self.receipt = str(self.home.runs), str(self.home.receipt)
        self.folder = f"{self.runs}/{self.run}"
        # All that is imported stays for good; sparing it the collector more than pays for loading.
        gc.freeze()

    def _read_study(self) -> None:
        study = load_study(Path(self.options.study))
        self.home = replace(self.home, name=study.name)
        published = current_run(self.home, study)
        self.run = published or f"{self.home.tag}-{uuid.uuid4().hex[:10]}"
        plan = self.home.runs / self.run / "plan.json"
        if plan.exists():
            frozen = read_json(plan)
            self.options, self.shards = Options(**frozen["options"]), frozen["shards"]
        elif self.on_slurm and self.workflow.is_main_process:
            self._share_out(study)
        elif self.workflow.is_main_process:
            admit(study, self.options, None)
            self.shards = {WHOLE: []}

    def _share_out(self, study: Study) -> None:
        site = Site.load(settings_file(self.options.slurm_settings))
        admit(study, self.options, site)
        if not has_accounting():
            # The plugin would ask sacct, which is installed at such sites too, and wait for ever.
            self.workflow.executor_settings.status_command = "squeue"
        store, cases = CaseStore(self.home.store), study_cases(study)
        work = missing_work(cases, store)
        count = site.shard_count(work)
        shards = dict(enumerate(balanced(work, count))) if count else {}
        loads = {str(number): shard for number, shard in shards.items()}
        if refines(study) and count == 1:
            loads = {WHOLE: work}
        elif refines(study):
            # How far references must be refined is not known yet, so size this job like the study.
            loads[REFINE] = missing_work(cases, None)
        attempts = range(1, _DISTINCT_ATTEMPTS + 1)
        self.shards = {n: [site.request(load, a) for a in attempts] for n, load in loads.items()}
        self.retries = max(map(site.retries, loads.values()), default=0)
        self.placement = site.placement()

    @staticmethod
    def python(wildcards: Any) -> str:
        # A function, as Snakemake would look for wildcards in a plain path.
        return sys.executable

    def plan_request(self, wildcards: Any) -> str:
        return json.dumps({"options": asdict(self.options), "shards": self.shards})

    def manifests(self, wildcards: Any) -> list[str]:
        """Those that a job waits for: collecting needs all, refining all the others."""
        own = getattr(wildcards, "shard", None)
        waits = own is None or (own == REFINE and self.workflow.is_main_process)
        return [
            f"{self.folder}/solved-{name}.json" for name in self.shards if waits and name != own
        ]

    def _request(self, wildcards: Any, attempt: int) -> list[int]:
        shards = self.shards
        if not self.workflow.is_main_process:
            shards = read_json(self.home.runs / wildcards.run / "plan.json")["shards"]
        attempts = shards[wildcards.shard]
        return attempts[min(attempt, len(attempts)) - 1] if attempts else []

    def cores(self, wildcards: Any, attempt: int) -> int:
        request = self._request(wildcards, attempt)
        return request[0] if request else self.local_cores

    @property
    def local_cores(self) -> int:
        return self.workflow.resource_settings.cores or 1

    @property
    def job_resources(self) -> dict[str, Any]:
        if not self.on_slurm or not any(self.shards.values()):
            return {}
        return self.placement | {
            "mem_mb": lambda wildcards, attempt: self._request(wildcards, attempt)[1],
            "runtime": lambda wildcards, attempt: self._request(wildcards, attempt)[2],
        }

    def on_start(self) -> None:
        with _exit_on_error():
            try:
                lock.hold_until_exit(self.home)
            except OSError as error:
                raise RunError(cannot_write(error, self.home.out)) from None

    def on_error(self) -> None:
        if Path(self.folder, REFUSAL).exists():
            sys.exit(2)
