"""The Snakefile's way in. It sets the steps' processes going before anything slow is imported."""

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from nlsw.errors import InputError, RunError, require_posix
from nlsw.imports import quick_imports
from nlsw.runs import standby
from nlsw.runs.snakemake_internals import Internals

if TYPE_CHECKING:
    from nlsw.runs.snakemake_bridge import Bridge


def open_bridge(config: Mapping[str, Any], workflow: Any) -> "Bridge":
    with suppress(InputError, RunError):  # the bridge reports these
        require_posix()
        if (snakemake := Internals(workflow)).is_main_process:
            standby.start(snakemake.local_cores)
    with quick_imports():
        from nlsw.runs.snakemake_bridge import Bridge

    return Bridge(config, workflow)
