"""Disturbs a run, runs it again, and checks that nothing was lost or changed."""

import contextlib
import os
import random
import resource
import shutil
import signal
import subprocess
import time
from collections import Counter

import psutil

from nlsw.store.packs import read_index
from tests.support import bits, cli, read, start, wait_for, write_study

SWEEP = (
    "eps: [1/4, 1/8, 1/16], beta: [1, 2], M: 256, tau: [4e-4, 2e-4], snapshots: 7, reference: {}"
)
OPTIONS = ("--cores", 2, "--checkpoint-seconds", 0.1)


def undisturbed(folder):
    """The bits of a clean run, and how long it took."""
    write_study(folder, SWEEP)
    began = time.monotonic()
    cli("run", cwd=folder)
    return bits(folder / "results/study"), time.monotonic() - began


def processes(run):
    """Every live process of the run's session."""
    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(OSError, psutil.Error):
            if os.getsid(process.pid) == run.pid and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def workers(run):
    forked = []
    for process in processes(run):
        with contextlib.suppress(psutil.Error):
            if all(
                "forkserver" in " ".join(p.cmdline())
                for p in (process, process.parent() or process)
            ):
                forked.append(process)
    return forked


def log(folder):
    return (folder / "run.log").read_text()


def checkpoints(folder):
    return list(folder.glob("results/.nlsw/checkpoints/*"))


def _start_and_linger(folder, chance, seconds):
    """Returns while cases are being solved or, half of the time, at any moment of the run."""
    run = start(folder, *OPTIONS)
    if seconds and chance.random() < 0.5:
        time.sleep(chance.uniform(0.5, seconds))
    else:
        wait_for(lambda: checkpoints(folder))
        time.sleep(chance.uniform(0, 0.3))
    return run


def kill_a_worker(folder, chance, seconds):
    run = _start_and_linger(folder, chance, 0)
    chance.choice(workers(run)).kill()
    assert run.wait(120) == 0, (folder / "run.log").read_text()


def kill_everything(folder, chance, seconds):
    run = _start_and_linger(folder, chance, seconds)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    wait_for(lambda: not processes(run), 10)


def kill_the_command_alone(folder, chance, seconds):
    run = _start_and_linger(folder, chance, seconds)
    run.kill()
    run.wait()
    wait_for(lambda: not processes(run), 30)


def press_ctrl_c(folder, chance, seconds):
    run = _start_and_linger(folder, chance, seconds)
    pressed = time.monotonic()
    os.killpg(run.pid, signal.SIGINT)
    run.wait(60)
    returned = time.monotonic() - pressed
    wait_for(lambda: not processes(run), 1)
    assert "Traceback" not in log(folder), log(folder)
    return returned


def fill_the_disk(folder, chance, seconds):
    """A small real file system where one can be mounted; otherwise a limit on file size."""
    out = folder / "results"
    out.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", f"size={chance.randrange(40, 2500)}k", "tmpfs", out]
    if os.geteuid() == 0 and subprocess.run(mount, capture_output=True).returncode == 0:
        try:
            output = cli("run", *OPTIONS, cwd=folder, status=1)
            shutil.copytree(out, folder / "rescued")
        finally:
            subprocess.run(["umount", "--lazy", out], check=True)
        (folder / "rescued").replace(out)
    else:
        size = chance.randrange(20_000, 200_000)

        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

        output = cli("run", *OPTIONS, cwd=folder, status=1, preexec_fn=limit)
    assert "cannot write" in output, output


def damage_chunks(folder, chance, seconds):
    cli("run", *OPTIONS, cwd=folder)
    for pattern in "results/.nlsw/cases/*/*", "results/study/results.zarr/**/c.*":
        path = chance.choice(sorted(folder.glob(pattern)))
        if chance.random() < 0.5:
            path.unlink()
        else:
            os.truncate(path, chance.randrange(path.stat().st_size))


FAULTS = [
    kill_a_worker,
    kill_everything,
    kill_the_command_alone,
    press_ctrl_c,
    fill_the_disk,
    damage_chunks,
]


def intact_fields(folder):
    entries = (entry for pack in folder.glob("results/.nlsw/cases/*") for entry in read_index(pack))
    return Counter(entry.key for entry in entries if entry.key.kind == "fields" and entry.read())


def play(fault, folder, seed, expected, seconds):
    """One round. Returns what the fault measured, if anything."""
    write_study(folder, SWEEP)
    measured = fault(folder, random.Random(seed), seconds)
    kept = intact_fields(folder)
    cli("run", *OPTIONS, cwd=folder)
    assert bits(folder / "results/study") == expected
    after = intact_fields(folder)
    assert kept.keys() <= after.keys()
    assert set(after.values()) == {1}, "something that was stored was computed again"
    assert read(folder)["failed"] == 0
    return measured
