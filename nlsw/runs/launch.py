"""Runs the shipped workflow on a study, from any folder."""

import json
import logging
import os
import re
import signal
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from types import FrameType

import yaml

from nlsw.errors import InputError, cannot_write
from nlsw.imports import quick_imports
from nlsw.runs import standby
from nlsw.runs.folders import shipped
from nlsw.runs.options import Options

INTERRUPTED = 130
_RETOLD = re.compile(
    "returned non-zero exit status|Error in rule|job execution failed|job did not complete"
)


def _is_news(record: logging.LogRecord) -> bool:
    """Snakemake's errors, but not its retelling of one that a step has explained already."""
    return record.levelno >= logging.ERROR and not _RETOLD.search(record.getMessage())


def _spare_the_screen(record: logging.LogRecord) -> bool:
    """Snakemake's log file still gets everything. Its handlers exist only once it has started."""
    for handler in logging.getLogger(record.name).handlers:
        if not isinstance(handler, logging.FileHandler):
            handler.addFilter(_is_news)
    return True


def launch(options: Options, cores: int, slurm: bool, extra: Sequence[str]) -> int:
    """Snakemake's exit status. It works in the output root, so paths in `options` are absolute."""
    if not slurm:
        standby.start(cores)
    with quick_imports():
        from snakemake.cli import main as snakemake

    out, here = Path(options.out).absolute(), Path.cwd()
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(cannot_write(error, out)) from None
    # JSON is YAML, so Snakemake reads each value back as it was, whatever it contains.
    config = [
        f"{key}={json.dumps(value, ensure_ascii=False)}"
        for key, value in (asdict(options) | {"out": "."}).items()
        if value
    ]
    arguments = ["--snakefile", str(shipped("workflow", "Snakefile")), "--directory", str(out)]
    # The default profile goes in as flags, because Snakemake announces a profile even when quiet.
    profile = yaml.safe_load(shipped("workflow", "profiles", "default", "config.yaml").read_bytes())
    arguments += [f"--{key}" + f"={value}" * (value is not True) for key, value in profile.items()]
    arguments += ["--workflow-profile", "none"]
    if slurm:
        arguments += ["--profile", str(shipped("workflow", "profiles", "slurm"))]
    elif not extra:
        logging.getLogger("snakemake.logging").addFilter(_spare_the_screen)
    arguments += ["--config", *config, "--local-cores" if slurm else "--cores", str(cores), *extra]
    interrupted = False

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal interrupted
        if not interrupted:
            interrupted = True
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        snakemake(arguments)
    except SystemExit as stop:
        return INTERRUPTED if interrupted else int(stop.code or 0)
    finally:
        os.chdir(here)
    return 0
