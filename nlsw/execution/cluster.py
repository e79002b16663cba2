"""The dask cluster of a run: one that we start on loopback, or the user's own."""

import json
import logging
import os
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import dask
from distributed import Client, LocalCluster

from nlsw._version import __version__
from nlsw.errors import InputError
from nlsw.execution.forking import WARM_UP, sheltered
from nlsw.execution.resources import BASE_BYTES, WORKER_BYTES

_CONNECT_SECONDS = 5
_LOOPBACK = "127.0.0.1"
_OWN_CLUSTER = {
    "distributed.worker.profile.enabled": False,
    # dask serves status pages without authentication; with no routes they tell nothing.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@dataclass(frozen=True)
class Pool:
    """Cores that share memory."""

    worker: str | None
    cores: int
    bytes: float


class OwnCluster:
    """One process per core, on loopback, behind TLS keys that never leave this run."""

    def __init__(self, cores: int, workers: int, memory: int, scratch: Path) -> None:
        workers = max(1, min(workers, cores, (memory - BASE_BYTES) // (2 * WORKER_BYTES)))
        self.pool = Pool(None, cores, memory - BASE_BYTES - workers * WORKER_BYTES)
        forked = WARM_UP in os.environ
        start = {"distributed.worker.multiprocessing-method": "forkserver" if forked else "spawn"}
        dask.config.set(_OWN_CLUSTER | start | {"temporary-directory": str(scratch)})
        with nullcontext() if forked else sheltered():
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host=_LOOPBACK,
                security=True,
                dashboard_address=f"{_LOOPBACK}:0",
                worker_dashboard_address=f"{_LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,  # work is admitted by its size, so dask need not pause or kill it
                silence_logs=logging.CRITICAL,
                preload=["nlsw.execution.task"],
            )
        self.client = Client(cluster)

    def pools(self) -> list[Pool]:
        return [self.pool]


class UsersCluster:
    """A running cluster, by its address or scheduler file. TLS comes from dask's configuration."""

    def __init__(self, scheduler: str, witness: Path, revisions: dict[str, str]) -> None:
        """Workers must see the file `witness`, and have the methods at these `revisions`."""
        self.witness, self.revisions = witness, revisions
        self.vetted: set[str] = set()
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        is_address = "://" in scheduler or not (os.sep in scheduler or Path(scheduler).exists())
        try:
            address = scheduler if is_address else _address_in(Path(scheduler))
            self.client = Client(address, timeout=_CONNECT_SECONDS)
        except Exception as error:
            raise InputError(
                f"cannot reach the dask scheduler {scheduler} ({error}); check that it is "
                "running, the address, and for tls:// the keys in dask's configuration"
            ) from None

    def pools(self) -> list[Pool]:
        workers = self.client.scheduler_info(n_workers=-1)["workers"]
        if new := sorted(workers.keys() - self.vetted):
            self._vet(new)
        return [
            Pool(address, info["nthreads"], (info["memory_limit"] or float("inf")) - WORKER_BYTES)
            for address, info in workers.items()
            if address in self.vetted
        ]

    def _vet(self, workers: list[str]) -> None:
        # A local function is sent by value, so it runs even where nlsw is missing.
        def complaint(version: str, witness: str, revisions: dict[str, str]) -> str:
            import pathlib

            try:
                import nlsw
                from nlsw.solver.registry import revision

                if nlsw.__version__ != version:
                    return f"has nlsw {nlsw.__version__}; install nlsw {version} there"
                if any(revision(name) != expected for name, expected in revisions.items()):
                    return "has another version of your method; install this one and restart it"
            except (ImportError, ValueError) as error:
                return f"cannot load nlsw or its method ({error}); install them in its environment"
            if not pathlib.Path(witness).exists():
                return f"cannot see {witness}; choose an output folder on a shared file system"
            return ""

        arguments = (__version__, str(self.witness), self.revisions)
        answers = self.client.run(complaint, *arguments, workers=workers, on_error="return")
        for worker, answer in answers.items():
            if answer and not isinstance(answer, OSError):  # an OSError: it has just left
                raise InputError(f"the dask worker {worker} {answer}")
        self.vetted.update(worker for worker, answer in answers.items() if not answer)


def _address_in(scheduler_file: Path) -> str:
    # dask itself would wait for ever for a missing file.
    return json.loads(scheduler_file.read_text())["address"]
