"""How a step is stopped."""

import contextlib
import math
import os
import signal
import threading
import time
from types import FrameType
from typing import Any

import psutil

from nlsw.errors import Interrupted
from nlsw.runs.handover import STOPPING

_ECHO_SECONDS = 3


def raise_on_signals() -> None:
    """Ctrl-C or SIGTERM raises `Interrupted`. One stop often arrives twice, and counts once."""
    last = -math.inf

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal last
        earlier, last = last, time.monotonic()
        if last - earlier > _ECHO_SECONDS:
            raise Interrupted(number)

    for number in STOPPING:
        signal.signal(number, interrupt)


def forward_signals() -> None:
    """Pass stops on to our steps. Snakemake only waits for them if it is signalled alone."""

    def forward(number: int, frame: FrameType | None) -> None:
        signal_children(number, recursive=False)
        handlers[number](number, frame)

    handlers: dict[int, Any] = {number: signal.getsignal(number) for number in STOPPING}
    for number, handler in handlers.items():
        if callable(handler) and threading.current_thread() is threading.main_thread():
            signal.signal(number, forward)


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
