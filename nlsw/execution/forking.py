"""Starts the process that local workers are forked from."""

import json
import os
import signal
from collections.abc import Iterable
from multiprocessing import forkserver, resource_tracker

from nlsw.solver.kernels.plans import is_vectorised
from nlsw.solver.registry import BUILT_IN
from nlsw.solver.trajectory import Trajectory

WARM_UP = "NLSW_WARM_UP"


def start_fork_server(paths: Iterable[Trajectory]) -> None:
    """It imports and compiles once for all workers, while this process starts the scheduler."""
    loops = {(path.method, is_vectorised(path.grid)) for path in paths if path.method in BUILT_IN}
    os.environ[WARM_UP] = json.dumps([(name, [16 if vector else 6]) for name, vector in loops])
    forkserver.set_forkserver_preload(["nlsw.execution.preload"])
    resource_tracker.ensure_running()  # first, as it unblocks the signals below
    # The server and its workers inherit this: a signal to the whole job must not end them before
    # they have written their checkpoints.
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM])
    try:
        forkserver.ensure_running()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
