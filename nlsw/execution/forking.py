"""Starts the process that local workers are forked from."""

import json
import os
import signal
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from multiprocessing import forkserver, resource_tracker

from nlsw.processes import can_fork, socket_folder
from nlsw.solver.trajectory import Trajectory
from nlsw.solver.warm_up import needed_loops

WARM_UP = "NLSW_WARM_UP"


@contextmanager
def sheltered() -> Iterator[None]:
    """Processes started meanwhile outlast a signal to the whole job, to write their checkpoints."""
    resource_tracker.ensure_running()  # first, as it unblocks the signals below
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def start_fork_server(paths: Iterable[Trajectory]) -> None:
    """It imports and compiles once for all workers, while this process starts the scheduler.

    Where there can be none, `WARM_UP` stays unset and each worker starts afresh.
    """
    if not (can_fork() and (folder := socket_folder())):
        return
    os.environ[WARM_UP] = json.dumps(needed_loops(paths))
    forkserver.set_forkserver_preload(["nlsw.execution.preload"])
    users_folder, tempfile.tempdir = tempfile.tempdir, folder
    try:
        with sheltered():
            forkserver.ensure_running()
    except OSError:  # a file system without sockets
        del os.environ[WARM_UP]
    finally:
        tempfile.tempdir = users_folder
