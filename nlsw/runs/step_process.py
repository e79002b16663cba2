"""python -m nlsw.runs STEP RUN_FOLDER/logs/LOG [ARGUMENT ...]: one step of a run."""

import contextlib
import json
import os
import signal
import sys
import time
import traceback
from importlib import import_module
from pathlib import Path
from typing import Any

from nlsw.errors import InputError, RunError, cannot_write
from nlsw.imports import quick_imports
from nlsw.runs import lock
from nlsw.runs.folders import REFUSAL
from nlsw.runs.run_folder import Run
from nlsw.runs.signals import follow_parent, raise_on_signals, signal_children

_ARGUMENTS: dict[str, list[Any]] = {"plan": [json.loads], "solve": [str, int], "figures": [int]}


def _run_step(step: str, folder: Path, words: list[str]) -> tuple[int, str]:
    """The exit status, and what to tell the user."""
    try:
        raise_on_signals()
        follow_parent()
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


def main() -> None:
    step, log, *words = sys.argv[1:]
    # Cores go to dask workers and our own threads, not to idle pools of linear algebra.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    began = time.monotonic()
    status, message = _run_step(step, Path(log).parents[1], words)
    with contextlib.suppress(OSError):
        if message:
            print(message, file=sys.stderr)
        sys.stdout.flush()
        Path(log).write_text(
            f"{step}: status {status} in {time.monotonic() - began:.2f} s\n{message}"
        )
    # All that matters is on disk, and an orderly shutdown of dask would take a second more.
    signal_children(signal.SIGKILL, recursive=True)
    os._exit(status)
