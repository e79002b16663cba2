"""Shares a step's work out among processes."""

import multiprocessing
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import Any, TypeVar

from nlsw.errors import RunError
from nlsw.processes import can_fork
from nlsw.runs.signals import follow_parent

Item = TypeVar("Item")
Result = TypeVar("Result")
_task: list[Callable[[Any], Any]] = []


def _start(function: Callable[[Any], Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    follow_parent()
    _task.append(function)


def _work(item: Any) -> Any:
    return _task[0](item)


def shared_out(
    function: Callable[[Item], Result], items: Sequence[Item], cores: int
) -> list[Result]:
    """As `map`. Forked helpers inherit `function` with all that it refers to."""
    if (count := min(cores, len(items))) < 2 or not can_fork():
        return list(map(function, items))
    helpers = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _start, (function,))
    try:
        results = list(helpers.map(_work, items))
    except BrokenExecutor:
        raise RunError(
            "a helper process was killed, perhaps for lack of memory; run the same command"
        ) from None
    helpers.shutdown()
    return results
