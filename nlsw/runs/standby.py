"""Has a process ready for each step, with its imports done while Snakemake is busy.

Importing takes most of a short study's time. Each process serves one step once, so steps share no
state. A step that finds none ready runs in the rule's own process.
"""

import atexit
import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from importlib import import_module

from nlsw.imports import quick_imports
from nlsw.processes import ONE_THREAD, can_fork, socket_folder
from nlsw.runs.handover import ADDRESS, relay_signals, take_over

# Each is forked once its imports are done, which the later ones then have too.
_STEPS = ("plan", "solve", "collect", "fit", "figures", "report")
# What it prepares is of no use to the others, and must not hold them up.
_PREPARES_ALONE = "solve"
_LIFELINE = 0  # a pipe that only Snakemake holds open
_started: list[subprocess.Popen[bytes]] = []


def start(cores: int) -> None:
    """Called in Snakemake's process. With one core, there is none to spare."""
    if _started or cores < 2 or not can_fork() or not (parent := socket_folder()):
        return
    with contextlib.suppress(OSError), contextlib.ExitStack() as opened:
        folder = tempfile.mkdtemp(prefix="nlsw-", dir=parent)
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        numbers = []
        for step in _STEPS:
            listener = opened.enter_context(socket.socket(socket.AF_UNIX))
            listener.bind(f"{folder}/{step}")
            listener.listen()
            numbers.append(listener.fileno())
        command = [sys.executable, "-P", "-m", __name__, folder, *map(str, numbers)]
        _started.append(
            subprocess.Popen(
                command, stdin=subprocess.PIPE, pass_fds=numbers, env=os.environ | ONE_THREAD
            )
        )
        os.environ[ADDRESS] = f"{os.getpid()} {folder}"
        atexit.register(dismiss)


def dismiss() -> None:
    for process in _started:
        assert process.stdin
        process.stdin.close()
        process.kill()
        process.wait()


def _load(step: str, *, prepare: bool) -> None:
    with quick_imports():
        module = import_module(f"nlsw.steps.{step}")
        if prepare and hasattr(module, "prepare"):
            module.prepare()


def _stand_by(step: str, listener: socket.socket) -> None:
    from nlsw.runs.step_process import run_step

    _load(step, prepare=step == _PREPARES_ALONE)
    if taken := take_over(listener, _LIFELINE):
        line, (folder, *words) = taken
        os.chdir(folder)
        threading.Thread(target=relay_signals, args=(line, _LIFELINE), daemon=True).start()
        line.send(bytes([run_step(words)]))


def _serve(numbers: list[int]) -> None:
    listeners = {step: socket.socket(fileno=n) for step, n in zip(_STEPS, numbers, strict=True)}
    import_module("nlsw.runs.step_process")
    for step in _STEPS:
        _load(step, prepare=step != _PREPARES_ALONE)
        with listeners.pop(step) as listener:
            if os.fork() == 0:
                try:
                    for other in listeners.values():
                        other.close()
                    _stand_by(step, listener)
                finally:
                    os._exit(0)
    # Outliving them keeps them among Snakemake's descendants, where a site looks for its processes.
    for _ in _STEPS:
        os.wait()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        _serve(list(map(int, sys.argv[2:])))
    finally:  # whatever went wrong here, the step's own process will meet and report it
        shutil.rmtree(sys.argv[1], ignore_errors=True)
        os._exit(0)
