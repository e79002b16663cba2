"""Starts the process that local workers are forked from."""

import json
import multiprocessing.forkserver
import os
import signal
from collections.abc import Iterable

from nlsw.solver.kernels.plans import is_vectorised
from nlsw.solver.registry import BUILT_IN
from nlsw.solver.trajectory import Trajectory

WARM_UP = "NLSW_WARM_UP"


def start_fork_server(paths: Iterable[Trajectory]) -> None:
    """It imports and compiles once for all workers, while this process starts the scheduler."""
    loops = {(path.method, is_vectorised(path.grid)) for path in paths if path.method in BUILT_IN}
    os.environ[WARM_UP] = json.dumps([(name, [16 if vector else 6]) for name, vector in loops])
    multiprocessing.forkserver.set_forkserver_preload(["nlsw.execution.preload"])
    # Workers inherit this. They leave Ctrl-C to us, and we ask them for checkpoints.
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        multiprocessing.forkserver.ensure_running()
    finally:
        signal.signal(signal.SIGINT, previous)
