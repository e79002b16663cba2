"""What measuring the error over time costs, beside the release that measured it at the end."""

import io
import subprocess
import tarfile

from benchmarks.reporting import at_most, table
from benchmarks.running import scratch, seconds, watched
from benchmarks.scale import tiny_sweep
from tests.support import ROOT, study_text

RELEASE = "1f273f4"


def timed(text, environments, rounds):
    """The best of alternating runs."""
    times = [[] for _ in environments]
    for _ in range(rounds):
        for own, env in zip(times, environments, strict=True):
            with scratch() as folder:
                (folder / "study.yaml").write_text(text)
                own.append(seconds("nlsw", "run", "--cores", 2, cwd=folder, env=env))
    return [min(own) for own in times]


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
        both = [{"PYTHONPATH": str(old)}, {}]
        # The first round also fills the compile caches.
        paper = timed((ROOT / "config/config.yaml").read_text(), both, 4)
        tiny = timed(study_text(tiny_sweep(10_000)), both, 2)
        disk, memory = zip(*(sizes(old / "config/3d.yaml", env) for env in both), strict=True)
    rows = [
        [name, before, now, target, at_most(now / before, target)]
        for name, (before, now), target in [
            ("The paper's study, s", paper, 1.2),
            ("10,000 tiny cases, s", tiny, 1.5),
            ("The 3D example, MiB of disk", disk, 4),
            ("The 3D example, MiB of memory", memory, 1.5),
        ]
    ]
    table(f"Beside release {RELEASE}", ["", "That release", "Now", "At most", "Ratio"], rows)


if __name__ == "__main__":
    main()
