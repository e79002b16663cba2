"""The time and memory that work needs, and what this machine has."""

import contextlib
import os
import timeit
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import psutil

from nlsw.errors import InputError
from nlsw.execution.work import Work, balanced, total_seconds
from nlsw.solver import cost
from nlsw.solver.grid import Grid
from nlsw.solver.kernels.plans import useful_threads

MB = 2**20
# Snakemake, the scheduler and the process that workers are forked from; then each worker.
BASE_BYTES, WORKER_BYTES = 400 * MB, 60 * MB
_PROBE_SECONDS = 5e-5


@cache
def slowness() -> float:
    """How much slower this machine is than the one on which the costs were fitted."""
    signal = np.ones(4096, complex)
    return min(timeit.repeat(lambda: np.fft.fft(signal), number=5, repeat=20)) / 5 / _PROBE_SECONDS


def machine_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def machine_bytes() -> int:
    """The memory of this machine, or of the container or SLURM job that we are in."""
    bounds = [psutil.virtual_memory().total]
    with contextlib.suppress(OSError, ValueError):
        bounds.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if megabytes := int(os.environ.get("SLURM_MEM_PER_NODE", 0)):
        bounds.append(megabytes * MB)
    return min(bounds)


def wall_seconds(work: Sequence[Work], cores: int) -> float:
    longest = max((w.seconds / min(cores, useful_threads(w.path.grid)) for w in work), default=0)
    if all(useful_threads(item.path.grid) == 1 for item in work):
        longest = max(map(total_seconds, balanced(work, cores)))
    return slowness() * max(longest, total_seconds(work) / cores)


def peak_bytes(work: Sequence[Work], cores: int) -> int:
    largest = sorted((item.bytes for item in work), reverse=True)[:cores]
    return BASE_BYTES + sum(largest) + WORKER_BYTES * len(largest)


def require_fit(grid: Grid, available: int) -> None:
    needed = BASE_BYTES + WORKER_BYTES + cost.peak_bytes(grid)
    if needed > available:
        raise InputError(
            f"a case with M = {grid.label[1:]} needs about {size_text(needed)} of memory, and "
            f"{size_text(available)} is available; use a coarser grid, or allow more memory"
        )


def size_text(size: float) -> str:
    return (
        f"{size / 2**30:.1f} GiB" if size >= 2**30 else f"{size / MB:.{int(size < 10 * MB)}f} MiB"
    )


def time_text(seconds: float) -> str:
    for unit, length in ("days", 86400), ("h", 3600), ("min", 60):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.0f} s"
