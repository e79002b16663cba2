"""Beside the first release, which measured errors at the end alone; and 100,000 cases."""

import compileall
import io
import subprocess
import tarfile

import numpy as np

from benchmarks.reporting import at_most, table
from benchmarks.running import STEPS, scratch, seconds, step_seconds, watched
from benchmarks.scale import tiny_sweep
from tests.support import ROOT, study_text

RELEASE = "1f273f4"


def timed(text, environments, rounds):
    """For each environment the best of alternating runs: its seconds, and those of its steps."""
    times = [[] for _ in environments]
    for _ in range(rounds):
        for own, env in zip(times, environments, strict=True):
            with scratch() as folder:
                (folder / "study.yaml").write_text(text)
                whole = seconds("nlsw", "run", "--cores", 2, cwd=folder, env=env)
                own.append([whole, *(step_seconds(folder, step) for step in STEPS)])
    return np.array([min(own) for own in times])


def sizes(study, env):
    """MiB of disk, and of memory at its peak."""
    with scratch() as folder:
        peak = watched("run", study, "--cores", 2, cwd=folder, env=env)[1]
        disk = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    return disk / 2**20, peak / 2**20


def main():
    with scratch() as old:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(old, filter="data")
        for root in old, ROOT:  # as an install would
            compileall.compile_dir(root / "nlsw", quiet=1)
        both = [{"PYTHONPATH": str(old)}, {}]
        # The first round also fills the compile caches.
        paper = timed((ROOT / "config/config.yaml").read_text(), both, 4)
        tiny = timed(study_text(tiny_sweep(10_000)), both, 2)
        many = timed(study_text(tiny_sweep(100_000)), both, 1)
        disk, memory = zip(*(sizes(old / "config/3d.yaml", env) for env in both), strict=True)
    rows = [
        [name, before, now, target, at_most(now / before, target)]
        for name, (before, now), target in [
            ("The paper's study, s", paper[:, 0], 1.2),
            ("10,000 tiny cases, s", tiny[:, 0], 1.5),
            ("100,000 tiny cases, s", many[:, 0], 0.6),
            ("The 3D example, MiB of disk", disk, 4),
            ("The 3D example, MiB of memory", memory, 1.5),
        ]
    ]
    table(f"Beside release {RELEASE}", ["", "That release", "Now", "At most", "Ratio"], rows)
    growth = [at_most(ratio, 12) for ratio in many[1, 1:] / tiny[1, 1:]]
    rows = [["10,000, s", *tiny[1, 1:]], ["100,000, s", *many[1, 1:]], ["Ratio ≤ 12", *growth]]
    table("Each step, for ten times the cases", ["Tiny cases", *STEPS], rows)


if __name__ == "__main__":
    main()
