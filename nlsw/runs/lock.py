"""One run of a study at a time, with no file locks and nothing to unlock after a kill.

Each contender leaves a marker and then looks for others. A marker counts while its process
lives or, seen from another machine, while it is touched regularly.
"""

import atexit
import contextlib
import os
import random
import socket
import threading
import time
from pathlib import Path

import psutil

from nlsw.errors import RunError
from nlsw.runs.folders import Home

_HEARTBEAT_SECONDS, _SILENCE_SECONDS = 10, 90


def _birth(process: psutil.Process) -> int:
    # Counted from the boot, as the wall clock may be set while a run lasts.
    return round(process.create_time() - psutil.boot_time())


def _is_live(marker: Path) -> bool:
    try:
        _, pid, born, host = marker.name.split("_", 3)
        if host != socket.gethostname():
            return time.time() - marker.stat().st_mtime < _SILENCE_SECONDS
        process = psutil.Process(int(pid))
        return abs(_birth(process) - int(born)) <= 2 and process.status() != psutil.STATUS_ZOMBIE
    except (OSError, ValueError, psutil.NoSuchProcess):
        return False


def _markers(home: Home) -> list[Path]:
    return list((home.store / "locks").glob(f"{home.tag}_*"))


def holder(home: Home, besides: Path | None = None) -> str | None:
    """Who is running this study now."""
    for marker in _markers(home):
        if marker != besides and _is_live(marker):
            _, pid, _, host = marker.name.split("_", 3)
            return f"process {pid} on {host}"
    return None


def hold_until_exit(home: Home) -> None:
    name = f"{home.tag}_{os.getpid()}_{_birth(psutil.Process())}_{socket.gethostname()}"
    own = home.store / "locks" / name
    own.parent.mkdir(parents=True, exist_ok=True)
    # Two that arrive together both step back, and a random pause parts them.
    for _ in range(4):
        own.touch()
        if not (other := holder(home, besides=own)):
            break
        own.unlink()
        time.sleep(random.uniform(0, 0.2))
    else:
        raise RunError(
            f"another run ({other}) is working on {home.results}; wait for it to finish, then "
            "run the same command"
        )
    atexit.register(own.unlink, missing_ok=True)
    for marker in _markers(home):
        if not _is_live(marker):
            marker.unlink(missing_ok=True)
    threading.Thread(target=_beat, args=[own], daemon=True).start()


def _beat(marker: Path) -> None:
    while True:
        time.sleep(_HEARTBEAT_SECONDS)
        with contextlib.suppress(OSError):
            os.utime(marker)
