"""Sizes SLURM jobs from the work and the site's limits."""

import math
import re
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from nlsw.errors import InputError
from nlsw.execution.resources import MB, peak_bytes, slowness, wall_seconds
from nlsw.execution.work import Work, total_seconds
from nlsw.solver.kernels.plans import useful_threads
from nlsw.study import values as kind
from nlsw.study.document import read_text
from nlsw.study.model import Keys, key
from nlsw.study.validation import Review

_START_UP_MINUTES = 2
_SPARE_ATTEMPTS = 5


class SiteKeys(Keys):
    """The partition's own limits apply as well."""

    account: kind.PlainText = key("The account to charge.", None)
    partition: kind.PlainText = key("Left out: the site's default.", None)
    qos: kind.PlainText = key("The quality of service.", None)
    max_cores: kind.Count = key("Per job.", 16)
    max_memory_mb: kind.Count = key("Per job. Left out: the largest node's.", None)
    max_minutes: kind.Count = key("Wall time per job; longer cases go on in further jobs.", 720)
    max_jobs: kind.Count = key("The most shards, and so the most jobs at once.", 20)
    shard_minutes: kind.Positive = key("Work is split until a job takes about this long.", 10.0)
    shards: kind.Count = key("A fixed number of shards, in place of `shard_minutes`.", None)


SETTINGS = Path("slurm.yaml")


def read_settings(given: str = "") -> SiteKeys:
    path = Path(given or SETTINGS)
    review = Review(str(path))
    keys = review.read(SiteKeys, read_text(path) if given or path.exists() else "")
    review.finish()
    return keys


def placement(keys: SiteKeys) -> dict[str, str]:
    """Snakemake resources for the keys that are set."""
    named = {"slurm_account": keys.account, "slurm_partition": keys.partition, "qos": keys.qos}
    return {name: value for name, value in named.items() if value}


def _ask(*command: str) -> str:
    try:
        return subprocess.run(
            command, capture_output=True, text=True, check=True, timeout=60
        ).stdout
    except (OSError, subprocess.SubprocessError) as error:
        detail = (getattr(error, "stderr", "") or str(error)).strip()
        raise InputError(
            f"SLURM does not answer ({detail}); run on a node that can submit jobs"
        ) from None


def require_plain_paths(paths: Iterable[str]) -> None:
    """Snakemake hands these to a job's shell with incomplete quoting, and Python's with none."""
    unsafe = [path for path in paths if re.search(r"""['"`$\\]""", path) or not path.isprintable()]
    if unsafe or re.search(r"[^\w@%+=:,./-]", sys.executable):
        raise InputError(
            f"Snakemake cannot pass the path {[*unsafe, sys.executable][0]!r} to a SLURM job; use "
            "folders without quotes, $ or \\, and install nlsw in one without spaces either"
        )


def has_accounting() -> bool:
    return "accounting_storage/slurmdbd" in _ask("scontrol", "show", "config")


def _minutes(limit: str) -> float:
    if not (match := re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):\d+", limit)):
        return math.inf
    days, hours, minutes = (int(part or 0) for part in match.groups())
    return max(1, (days * 24 + hours) * 60 + minutes)


@dataclass(frozen=True)
class Site:
    keys: SiteKeys
    cores: int
    megabytes: int
    """0 where SLURM does not know its nodes' memory."""
    minutes: int

    @classmethod
    def ask(cls, keys: SiteKeys) -> "Site":
        rows = [
            line.split() for line in _ask("sinfo", "-h", "-e", "-o", "%P %c %m %l").splitlines()
        ]
        names = (keys.partition or "").split(",")
        nodes = [r for r in rows if (r[0].rstrip("*") in names if keys.partition else "*" in r[0])]
        if not nodes:
            known = ", ".join(sorted({row[0].rstrip("*") for row in rows}))
            raise InputError(
                f"SLURM has no partition {keys.partition or 'by default'}; "
                f"set `partition:` in {SETTINGS} to one of: {known}"
            )
        _, cores, memory, limit = max(nodes, key=lambda row: int(row[2]))
        megabytes = min(int(memory), keys.max_memory_mb or int(memory)) if int(memory) > 1 else 0
        minutes = int(min(_minutes(limit), keys.max_minutes))
        return cls(keys, min(int(cores), keys.max_cores), megabytes, minutes)

    def shard_count(self, work: Sequence[Work]) -> int:
        if not work:
            return 0
        # No job can be shorter than the longest trajectory.
        seconds = max(60 * self.keys.shard_minutes / slowness(), work[0].seconds)
        wanted = self.keys.shards or math.ceil(total_seconds(work) / (seconds * self.cores))
        return min(wanted, self.keys.max_jobs, len(work))

    def request(self, work: Sequence[Work], attempt: int) -> list[int]:
        """Cores, megabytes and minutes: twice the estimate, and more at each retry."""
        usable = sum(useful_threads(item.path.grid) for item in work)
        busy = total_seconds(work) / max(w.seconds / useful_threads(w.path.grid) for w in work)
        cores = min(self.cores, usable, math.ceil(busy) * attempt)
        growth = 2 ** min(attempt - 1, 20)
        megabytes = math.ceil(2 * peak_bytes(work, cores) / MB * math.sqrt(growth))
        minutes = math.ceil(2 * wall_seconds(work, cores) / 60 + _START_UP_MINUTES) * growth
        return [cores, min(megabytes, self.megabytes), min(minutes, self.minutes)]

    def retries(self, work: Sequence[Work]) -> int:
        return _SPARE_ATTEMPTS + math.ceil(4 * wall_seconds(work, self.cores) / 60 / self.minutes)
