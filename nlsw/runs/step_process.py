"""Runs one step in a process that has no other task: its signals, errors and log."""

import contextlib
import json
import signal
import sys
import time
import traceback
from importlib import import_module
from pathlib import Path
from typing import Any

from nlsw.errors import InputError, RunError, cannot_write
from nlsw.imports import collect_rarely, quick_imports
from nlsw.runs import lock
from nlsw.runs.folders import REFUSAL
from nlsw.runs.run_folder import Run
from nlsw.runs.signals import raise_on_signals, signal_children

_ARGUMENTS: dict[str, list[Any]] = {
    "plan": [json.loads],
    "solve": [str, int],
    "collect": [int],
    "figures": [int],
}


def _outcome(step: str, folder: Path, words: list[str]) -> tuple[int, str]:
    """The exit status, and what to tell the user."""
    try:
        raise_on_signals()
        arguments = [read(word) for read, word in zip(_ARGUMENTS.get(step, []), words, strict=True)]
        with quick_imports():
            function = getattr(import_module(f"nlsw.steps.{step}"), step)
        with lock.using(folder.parents[1]):
            function(Run(folder), *arguments)
    except InputError as error:
        (folder / REFUSAL).touch()
        return 2, str(error)
    except RunError as error:
        return 1, f"Error: {error}."
    except OSError as error:
        return 1, f"Error: {cannot_write(error, folder)}."
    except KeyboardInterrupt:
        return 130, "Stopped. Finished work is kept, and the same command resumes."
    except Exception:
        return 1, traceback.format_exc()
    return 0, ""


def run_step(command: list[str]) -> int:
    """The exit status. The process should then end at once."""
    step, log, *words = command
    collect_rarely()
    began = time.monotonic()
    status, message = _outcome(step, Path(log).parents[1], words)
    with contextlib.suppress(OSError):
        if message:
            print(message, file=sys.stderr)
        sys.stdout.flush()
        Path(log).write_text(
            f"{step}: status {status} in {time.monotonic() - began:.2f} s\n{message}"
        )
    signal_children(signal.SIGKILL, recursive=True)
    return status
