"""The solved cases under one output root. Any number of processes may read and add at once."""

import time
import uuid
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from nlsw.solver.grid import Array
from nlsw.solver.trajectory import March, Restart, Trajectory, Vitals
from nlsw.store.files import remove
from nlsw.store.identity import trajectory_key
from nlsw.store.packs import Entry, Key, Record, read_index, write_pack

FIELDS, RESTART = "fields", "restart"
_PACK_BYTES = 8 * 2**20
_PACK_SECONDS = 1.0


class CaseStore:
    """Every read verifies a checksum, so a damaged record counts as absent."""

    def __init__(self, root: Path) -> None:
        self.finished, self.checkpoints = root / "cases", root / "checkpoints"
        self.packs: set[Path] = set()
        self._entries: dict[tuple[str, str], dict[Fraction, list[Entry]]] = defaultdict(dict)
        self._verified: dict[Key, Path] = {}
        self.refresh()

    def refresh(self) -> None:
        """Notice the packs that have appeared."""
        found = {*self.finished.glob("*.zarr"), *self.checkpoints.glob("*.zarr")}
        for pack in sorted(found - self.packs):
            for entry in read_index(pack):
                trajectory, kind, position = entry.key
                self._entries[trajectory, kind].setdefault(position, []).append(entry)
        self.packs |= found

    def _read(self, key: Key) -> Record | None:
        for entry in self._entries.get(key[:2], {}).get(key.position, []):
            if record := entry.read():
                self._verified[key] = entry.pack
                return record
        return None

    def fields(self, path: Trajectory, position: Fraction) -> tuple[Array, Array, Vitals] | None:
        record = self._read(Key(trajectory_key(path), FIELDS, position))
        return record and (record.arrays[0], record.arrays[1], record.vitals)

    def source(self, path: Trajectory, position: Fraction) -> Path | None:
        """The pack that holds these fields intact."""
        key = Key(trajectory_key(path), FIELDS, position)
        if key not in self._verified:
            self._read(key)
        return self._verified.get(key)

    def restart_steps(self, path: Trajectory, limit: Fraction) -> Iterator[int]:
        """Steps up to `limit` from which the trajectory may go on, latest first. Unverified."""
        positions = self._entries.get((trajectory_key(path), RESTART), {})
        return (int(step) for step in sorted(positions, reverse=True) if step <= limit)

    def restart(self, path: Trajectory, limit: Fraction, after: int = 0) -> Restart | None:
        """The latest intact restart with `after` < step ≤ `limit`."""
        for step in self.restart_steps(path, limit):
            key = Key(trajectory_key(path), RESTART, Fraction(step))
            if step > after and (record := self._read(key)):
                return Restart(step, record.arrays[0], record.vitals)
        return None


class Recorder:
    """Adds to a store. Small records wait briefly, so that many share a pack."""

    def __init__(self, store: CaseStore, scratch: Path) -> None:
        self.store, self.scratch = store, scratch
        self.waiting: list[Record] = []
        self.bytes, self.deadline = 0, 0.0

    def add_stop(self, path: Trajectory, position: Fraction, march: March, *, end: bool) -> None:
        """The fields at `position` and, at a case's end, what a longer run needs to go on."""
        psi, psi_t, vitals = march.observe(position % 1)
        if not self.waiting:
            self.deadline = time.monotonic() + _PACK_SECONDS
        self.waiting.append(
            Record(Key(trajectory_key(path), FIELDS, position), vitals, [psi, psi_t])
        )
        self.bytes += psi.nbytes + psi_t.nbytes + end * march.state.nbytes
        if end:
            # The march overwrites its state, so only a state that is written at once needs no copy.
            state = march.state if self.bytes >= _PACK_BYTES else march.state.copy()
            self.waiting.append(self._restart(path, march, state))
        self.flush_if_due()

    @staticmethod
    def _restart(path: Trajectory, march: March, state: Array) -> Record:
        return Record(
            Key(trajectory_key(path), RESTART, Fraction(march.step)), march.vitals, [state]
        )

    def flush_if_due(self) -> None:
        if self.bytes >= _PACK_BYTES or time.monotonic() >= self.deadline:
            self.flush()

    def flush(self) -> None:
        if self.waiting:
            # Names sort by age, so that of two copies of a record the older is served.
            name = f"{time.time_ns():x}-{uuid.uuid4().hex[:12]}.zarr"
            write_pack(self.store.finished / name, self.waiting, self.scratch)
            self.waiting, self.bytes = [], 0

    def checkpoint(self, path: Trajectory, march: March) -> None:
        """Save the march, in place of its earlier checkpoints."""
        self.flush()
        name = f"{trajectory_key(path)}-{march.step}-{uuid.uuid4().hex[:12]}.zarr"
        record = self._restart(path, march, march.state)
        write_pack(self.store.checkpoints / name, [record], self.scratch)
        self.drop_checkpoints(path, before=march.step)

    def drop_checkpoints(self, path: Trajectory, before: int) -> None:
        for pack in self.store.checkpoints.glob(f"{trajectory_key(path)}-*-*.zarr"):
            if int(pack.name.split("-")[1]) < before:
                self.flush()
                remove(pack)
