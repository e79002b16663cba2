"""What is left to compute, what it will cost, and how it is shared out."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from nlsw.solver import cost
from nlsw.solver.registry import method_class
from nlsw.solver.trajectory import Trajectory
from nlsw.store.cases import CaseStore
from nlsw.study.cases import Case

# A dask task costs milliseconds and writes a pack, so quick trajectories travel together.
_BATCH_SECONDS = (0.05, 2.0)
# Of the cost of a stop
_SAMPLE_SHARE = 0.05


@dataclass(frozen=True)
class Work:
    """What one trajectory lacks."""

    path: Trajectory
    stops: tuple[Fraction, ...]
    """A stored end is among them if samples before it are missing."""
    samples: tuple[float, ...]
    ends: frozenset[int]
    """The stops at which a case ends."""
    start: int
    """The step from which it can probably go on."""
    seconds: float

    def is_stored(self, store: CaseStore) -> bool:
        if not all(store.source(self.path, stop) for stop in self.stops):
            return False
        lacking = store.sample_sources(self.path, set(self.samples))[1]
        return not lacking or store.has_diverged(self.path, self.stops[-1])

    @property
    def bytes(self) -> int:
        return cost.peak_bytes(self.path.grid)


def missing_work(cases: Iterable[Case], store: CaseStore | None) -> list[Work]:
    """Longest first. Cases that differ in their end time alone are joined."""
    stops: dict[Trajectory, set[Fraction]] = defaultdict(set)
    ends: dict[Trajectory, set[int]] = defaultdict(set)
    samples: dict[Trajectory, set[float]] = defaultdict(set)
    for case in cases:
        path, lacking = case.path, set(case.positions)
        own = [at for at in case.stops if not (store and store.source(path, at))]
        if store:
            lacking = store.sample_sources(path, store.needed_samples(case))[1]
        if own or lacking:
            stops[path].update(own, [Fraction(case.steps)] * bool(lacking))
            ends[path].add(case.steps)
            samples[path] |= lacking
    work = []
    for path, positions in stops.items():
        ordered, sampled = tuple(sorted(positions)), tuple(sorted(samples[path]))
        first = min(float(ordered[0]), *sampled[:1], math.inf)
        start = next(store.restart_steps(path, first), 0) if store else 0
        seconds = (ordered[-1] - start) * cost.step_seconds(method_class(path.method), path.grid)
        seconds += (1 + len(ordered) + len(sampled) * _SAMPLE_SHARE) * cost.stop_seconds(path.grid)
        work.append(Work(path, ordered, sampled, frozenset(ends[path]), start, seconds))
    return sorted(work, key=lambda item: -item.seconds)


def total_seconds(work: Iterable[Work]) -> float:
    return sum(item.seconds for item in work)


def balanced(work: Sequence[Work], count: int) -> list[list[Work]]:
    """`count` shards of near-equal cost: each item, longest first, joins the lightest."""
    shards: list[list[Work]] = [[] for _ in range(count)]
    loads = [(0.0, number) for number in range(count)]
    for item in work:
        load, number = loads[0]
        shards[number].append(item)
        heapq.heapreplace(loads, (load + item.seconds, number))
    return shards


class Batch(tuple[Work, ...]):
    """The work of one dask task."""

    @cached_property
    def seconds(self) -> float:
        return total_seconds(self)

    @cached_property
    def bytes(self) -> int:
        return max(work.bytes for work in self)


def batches(work: Sequence[Work], slots: int) -> list[Batch]:
    shortest, longest = _BATCH_SECONDS
    size = min(max(total_seconds(work) / (8 * slots), shortest), longest)
    grouped: list[list[Work]] = []
    filled = size
    for item in work:
        if filled >= size:
            grouped.append([])
            filled = 0.0
        grouped[-1].append(item)
        filled += item.seconds
    return list(map(Batch, grouped))
