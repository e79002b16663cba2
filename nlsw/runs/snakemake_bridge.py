"""What the Snakefile asks before it builds its jobs."""

import gc
import json
import logging
import sys
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from nlsw.errors import InputError, RunError, cannot_write, require_posix
from nlsw.execution.slurm import Site, placement, read_settings, require_plain_paths
from nlsw.execution.work import balanced, missing_work
from nlsw.runs import lock, standby
from nlsw.runs.folders import REFINE, REFUSAL, WHOLE, Home, read_json, shipped
from nlsw.runs.needed_cases import admit, refines, study_cases
from nlsw.runs.options import Options
from nlsw.runs.signals import forward_signals
from nlsw.runs.snakemake_internals import Internals
from nlsw.runs.up_to_date import current_run
from nlsw.store.cases import CaseStore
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


def _options(config: Mapping[str, Any], snakemake: Internals) -> Options:
    options = Options.read(config, snakemake.typed_config)
    files = [shipped("config", "config.yaml"), *snakemake.config_files]
    if len(files) > 2 and not options.study:
        raise InputError("give one --configfile; a study is not merged with another")
    if set(options.out) & set("{}"):
        raise InputError("out: Snakemake takes { } for wildcards; use `nlsw run --out`")
    return replace(options, study=options.study or str(files[-1]))


class Bridge:
    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        self.placement: dict[str, str] = {}
        self.refusal: InputError | None = None
        published = None
        with _exit_on_error():
            require_posix()
            self.snakemake = Internals(workflow)
            if self.snakemake.standalone:
                # On a full disk, Snakemake's log file would answer each message with a traceback.
                logging.raiseExceptions = False
            self.options = _options(config, self.snakemake)
            self.home = Home(Path(self.options.out), "")
            try:
                self.study = load_study(Path(self.options.study))
                self.site_keys = read_settings(self.options.slurm_settings)
            except InputError:
                # A cluster job works from the frozen plan, whatever has become of the files.
                if self.snakemake.is_main_process:
                    raise
            else:
                self.home = replace(self.home, name=self.study.name)
                published = current_run(self.home, self.study, self.options.decide)
                self.placement = placement(self.site_keys)
        if published:
            standby.dismiss()
        run = published or f"{self.home.tag}-{uuid.uuid4().hex[:10]}"
        self.runs, self.receipt = str(self.home.runs), str(self.home.receipt)
        self.folder = f"{self.runs}/{run}"
        # All that is imported stays for good; sparing it the collector more than pays for loading.
        gc.freeze()

    @cached_property
    def shards(self) -> dict[str, list[list[int]]]:
        """For each solve job, the cores, megabytes and minutes of each attempt on SLURM.

        Worked out on first use, as the executor is not yet known while the Snakefile is read.
        """
        plan = Path(self.folder, "plan.json")
        if plan.exists():
            return read_json(plan)["shards"]
        if not self.snakemake.is_main_process:
            return {}
        with _exit_on_error():
            site = Site.ask(self.site_keys) if self.snakemake.on_slurm else None
            admit(self.study, self.options, site)
            if site:
                standby.dismiss()  # it would idle on the login node for as long as the jobs take
                return self._share_out(site)
            if self.snakemake.standalone:
                # One chain of jobs needs no rate limit, and its timer delays the exit by a second.
                self.snakemake.lift_rate_limit()
        return {WHOLE: []}

    def _share_out(self, site: Site) -> dict[str, list[list[int]]]:
        typed = [value for value in asdict(self.options).values() if isinstance(value, str)]
        require_plain_paths([str(Path.cwd()), self.snakemake.snakefile, *typed])
        cases = study_cases(self.study)
        work = missing_work(cases, CaseStore(self.home.store))
        count = site.shard_count(work)
        loads = {str(n): shard for n, shard in enumerate(balanced(work, count) if count else [])}
        if refines(self.study, self.options) and count == 1:
            loads = {WHOLE: work}
        elif refines(self.study, self.options):
            # How far references must be refined is not known yet, so size this job like the study.
            loads[REFINE] = missing_work(cases, None)
        if self.options.decide:
            # The last job also spends the budget, at worst on one trajectory of the largest grid.
            largest = max(missing_work(cases, None), key=lambda item: item.bytes)
            last = REFINE if REFINE in loads else WHOLE
            loads[last] = [replace(largest, seconds=60 * self.options.decide), *loads[last]]
        self.snakemake.set_retries(max(map(site.retries, loads.values()), default=0))
        self.snakemake.follow_slurm_jobs(Path(self.folder, REFUSAL), self._on_refusal)
        attempts = range(1, _DISTINCT_ATTEMPTS + 1)
        return {name: [site.request(load, a) for a in attempts] for name, load in loads.items()}

    def _on_refusal(self, error: InputError) -> None:
        self.refusal = error
        if not self.snakemake.standalone:  # a module's `on_error` is never called
            print(error, file=sys.stderr)

    @staticmethod
    def python(wildcards: Any) -> str:
        # A function, as Snakemake would look for wildcards in a plain path.
        return sys.executable

    @staticmethod
    def conda(wildcards: Any) -> str | None:
        """The steps need the very nlsw that plans them, so `--sdm conda` makes no environment."""
        return sys.prefix if Path(sys.prefix, "conda-meta").is_dir() else None

    def plan_request(self, wildcards: Any) -> str:
        plan = Path(self.folder, "plan.json")
        # Other options must not make Snakemake redo a run that is finished.
        options = read_json(plan)["options"] if plan.exists() else asdict(self.options)
        return json.dumps({"options": options, "shards": self.shards})

    def manifests(self, wildcards: Any) -> list[str]:
        """Those that a job waits for: collecting needs all, refining all the others."""
        own = getattr(wildcards, "shard", None)
        if own is not None and (own != REFINE or not self.snakemake.is_main_process):
            return []
        return [f"{self.folder}/solved-{name}.json" for name in self.shards if name != own]

    def _request(self, wildcards: Any, attempt: int) -> list[int]:
        shards = self.shards
        if not self.snakemake.is_main_process:
            shards = read_json(self.home.runs / wildcards.run / "plan.json")["shards"]
        attempts = shards[wildcards.shard]
        return attempts[min(attempt, len(attempts)) - 1] if attempts else [0, 0, 0]

    def cores(self, wildcards: Any, attempt: int) -> int:
        return self._request(wildcards, attempt)[0] or self.local_cores

    def megabytes(self, wildcards: Any, attempt: int) -> int:
        return self._request(wildcards, attempt)[1]

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return self._request(wildcards, attempt)[2]

    @property
    def local_cores(self) -> int:
        return self.snakemake.local_cores

    def on_start(self) -> None:
        forward_signals()
        with _exit_on_error():
            try:
                lock.hold_until_exit(self.home)
            except OSError as error:
                raise RunError(cannot_write(error, self.home.out)) from None

    def on_error(self) -> None:
        if self.refusal:
            print(self.refusal, file=sys.stderr)
        if self.refusal or Path(self.folder, REFUSAL).exists():
            sys.exit(2)
