"""Hands batches to workers, longest first, as cores and memory allow."""

import contextlib
import itertools
import signal
import sys
import threading
import time
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from distributed import Future, KilledWorker, wait

from nlsw.errors import Interrupted, RunError
from nlsw.execution import task
from nlsw.execution.cluster import OwnCluster, Pool, UsersCluster
from nlsw.execution.progress import Progress
from nlsw.execution.resources import size_text
from nlsw.execution.work import Work, batches, total_seconds
from nlsw.solver.kernels.plans import useful_threads
from nlsw.store.cases import CaseStore
from nlsw.store.identity import trajectory_key

_POLL_SECONDS = 0.25
# Ctrl-C must return promptly. SLURM allows 30 s between SIGTERM and SIGKILL by default.
_GRACE_SECONDS = {signal.SIGINT: 2.5, signal.SIGTERM: 25.0}


@dataclass
class _Running:
    number: int
    batch: list[Work]
    pool: Pool
    threads: int

    @property
    def bytes(self) -> int:
        return _bytes(self.batch)


def _bytes(batch: list[Work]) -> int:
    return max(work.bytes for work in batch)


class Dispatcher:
    def __init__(
        self, cluster: OwnCluster | UsersCluster, store: CaseStore, orders: task.Orders
    ) -> None:
        self.cluster, self.client, self.store, self.orders = cluster, cluster.client, store, orders
        self.failures: dict[str, str] = {}
        self.waiting: list[list[Work]] = []
        self.running: dict[Future, _Running] = {}
        self.reports: dict[int, float] = {}
        self.numbers = itertools.count()
        self.warned = False
        self.client.subscribe_topic(orders.run, lambda event: self.reports.update([event[1]]))

    def run(self, work: list[Work], label: str) -> None:
        """Returns when every item is stored or is in `failures`."""
        self.waiting = batches(work, max(1, sum(pool.cores for pool in self.cluster.pools())))
        total = total_seconds(work)
        try:
            with Progress(label, total) as progress:
                while self.waiting or self.running:
                    self._admit()
                    self._wait("FIRST_COMPLETED", _POLL_SECONDS)
                    for future in [future for future in self.running if future.done()]:
                        self._settle(future, self.running.pop(future))
                    progress.update(total - self._seconds_left())
        except (Interrupted, RunError) as reason:
            self._ask_for_checkpoints(getattr(reason, "signal", signal.SIGTERM))
            raise

    def _seconds_left(self) -> float:
        queued = sum(map(total_seconds, self.waiting))
        return queued + sum(
            total_seconds(job.batch) - self.reports.get(job.number, 0)
            for job in self.running.values()
        )

    def _wait(self, until: str, seconds: float) -> None:
        if not self.running:
            time.sleep(seconds)
            return
        # A cancelled future is dealt with when it is settled.
        with contextlib.suppress(TimeoutError, CancelledError):
            wait(list(self.running), timeout=seconds, return_when=until)

    def _admit(self) -> None:
        if self.client.status != "running":
            raise RunError("lost the dask scheduler; the same command resumes once it is back")
        pools = self.cluster.pools() if self.waiting else []
        if self.waiting and not pools and not self.warned:
            self.warned = True
            print("The cluster has no workers yet; waiting for some.", file=sys.stderr)
        for pool in pools:
            while batch := self._next_for(pool, max(pool.bytes for pool in pools)):
                self._submit(batch, pool)

    def _free_cores(self, pool: Pool) -> int:
        return pool.cores - sum(job.threads for job in self.running.values() if job.pool == pool)

    def _next_for(self, pool: Pool, largest_pool: float) -> list[Work] | None:
        if self._free_cores(pool) < 1:
            return None
        used = sum(job.bytes for job in self.running.values() if job.pool == pool)
        for batch in self.waiting:
            # Planning has seen that each case fits our own cluster when it runs alone.
            if used + _bytes(batch) <= pool.bytes or (pool.worker is None and not used):
                return batch
            if pool.worker and _bytes(batch) > largest_pool:
                raise RunError(
                    f"a case needs about {size_text(_bytes(batch))} of memory, and the largest "
                    f"worker has {size_text(max(largest_pool, 0))} free; start larger workers"
                )
        return None

    def _submit(self, batch: list[Work], pool: Pool) -> None:
        # A batch gets the share of the cores that it has of the remaining work.
        share = total_seconds(batch) / max(self._seconds_left(), total_seconds(batch))
        useful = useful_threads(batch[0].path.grid)
        threads = max(1, min(round(share * pool.cores), self._free_cores(pool), useful))
        job = _Running(next(self.numbers), batch, pool, threads)
        placement: dict[str, Any] = {"workers": [pool.worker], "allow_other_workers": True}
        future = self.client.submit(
            # Bound in advance, or dask would search the arguments for futures.
            partial(task.run_batch, self.orders, batch, threads, job.number),
            key=f"nlsw-{self.orders.run}-{job.number}",
            **(placement if pool.worker else {}),
        )
        self.waiting = [other for other in self.waiting if other is not batch]
        self.running[future] = job

    def _settle(self, future: Future, job: _Running) -> None:
        try:
            outcome = future.result()
        except KilledWorker:
            self._after_deaths(job.batch)
            return
        except CancelledError:
            raise RunError("the dask cluster dropped a task; the same command resumes") from None
        self.failures |= outcome.failures
        if outcome.interrupted:
            raise Interrupted(signal.SIGTERM)

    def _after_deaths(self, batch: list[Work]) -> None:
        """dask has given up on a batch whose workers kept dying."""
        if len(batch) > 1:
            self.waiting[:0] = [[work] for work in batch]
            return
        self.store.refresh()
        work = batch[0]
        reached = next(self.store.restart_steps(work.path, work.stops[-1]), 0)
        if reached > work.start:  # wall-time kills, with progress between them
            self.waiting.insert(0, [replace(work, start=reached)])
        else:
            self.failures[trajectory_key(work.path)] = (
                "its worker died each time: out of memory, or a crash in the method"
            )

    def _ask_for_checkpoints(self, cause: signal.Signals) -> None:
        def ask() -> None:
            with contextlib.suppress(Exception):
                self.client.run(task.stop_run, self.orders.run, on_error="ignore")

        # In a thread, as a dead worker would keep the request waiting.
        threading.Thread(target=ask, daemon=True).start()
        if self.running and self.client.status == "running":
            self._wait("ALL_COMPLETED", _GRACE_SECONDS[cause])
