"""How a step is stopped."""

import contextlib
import os
import signal
import threading
import time
from types import FrameType

import psutil

from nlsw.errors import Interrupted

_STOPPING = (signal.SIGINT, signal.SIGTERM)


def raise_on_signals() -> None:
    """The first Ctrl-C or SIGTERM raises `Interrupted`; later ones leave the clean-up alone."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        for other in _STOPPING:
            signal.signal(other, signal.SIG_IGN)
        raise Interrupted(number)

    for number in _STOPPING:
        signal.signal(number, interrupt)


def follow_parent() -> None:
    """Send this process SIGTERM if its parent dies, so that a killed run leaves nothing going."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()


def signal_children(number: int, *, recursive: bool) -> None:
    for child in psutil.Process().children(recursive=recursive):
        with contextlib.suppress(psutil.Error):
            child.send_signal(number)
