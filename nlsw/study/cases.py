"""A validated study, and its expansion into cases."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

from nlsw.formula import Formula
from nlsw.solver.grid import Grid
from nlsw.solver.problem import Problem
from nlsw.solver.trajectory import Trajectory, whole_steps
from nlsw.study.data.reading import Reading
from nlsw.study.validation import Review

PANEL_AXES = ("method", "alpha", "p", "eps", "beta")
OPTIONAL_AXES = PANEL_AXES[:3]


@dataclass(frozen=True)
class Case:
    """A trajectory up to an end time, with `snapshots` evenly spaced stops on the way."""

    path: Trajectory
    steps: int
    snapshots: int

    def stop(self, k: int) -> Fraction:
        """Snapshot `k`, in steps. The last is the end; the others may fall between two steps."""
        return Fraction((k + 1) * self.steps, self.snapshots)

    @property
    def stops(self) -> list[Fraction]:
        return [self.stop(k) for k in range(self.snapshots)]


@dataclass(frozen=True)
class ChosenReference:
    grid: Grid
    tau: float
    method: str | None


@dataclass(frozen=True)
class Panel:
    """The cases of a sweep that approximate one solution, and so share a reference."""

    sweep: "Sweep"
    index: tuple[int, ...]
    method: str
    problem: Problem
    eps: float
    t_end: float

    def case(self, grid: Grid, tau: float, method: str | None = None) -> Case:
        steps, tau_used = whole_steps(self.t_end, tau)
        path = Trajectory(self.problem, self.eps, grid, tau_used, method or self.method)
        return Case(path, steps, self.sweep.snapshots)

    @cached_property
    def cases(self) -> dict[tuple[int, int], Case]:
        """By their positions along h and τ."""
        pairs = itertools.product(enumerate(self.sweep.grids), enumerate(self.sweep.axes["tau"]))
        return {(j, k): self.case(grid, tau) for (j, grid), (k, tau) in pairs}

    @property
    def times(self) -> list[float]:
        count = self.sweep.snapshots
        return [self.t_end * (k / count) for k in range(1, count + 1)]


@dataclass(frozen=True, eq=False)
class Sweep:
    name: str
    axes: dict[str, list[Any]]
    """The values along `PANEL_AXES`, h and τ."""
    listed: tuple[str, ...]
    """The `OPTIONAL_AXES` that the file names; only these are dimensions of the results."""
    grids: list[Grid]
    problems: dict[tuple[float, int], Problem]
    """By α and p."""
    T: float
    exact: Formula | None
    regularity: float | None
    reference: str | ChosenReference
    claim: dict[str, Formula]
    snapshots: int
    tolerances: list[float]

    @property
    def finest_grid(self) -> Grid:
        return max(self.grids, key=lambda grid: grid.size)

    @cached_property
    def panels(self) -> list[Panel]:
        panels = []
        for entries in itertools.product(*(enumerate(self.axes[axis]) for axis in PANEL_AXES)):
            index, (method, alpha, p, eps, beta) = zip(*entries, strict=True)
            t_end = self.T / eps**beta
            panels.append(Panel(self, index, method, self.problems[alpha, p], eps, t_end))
        return panels


@dataclass(frozen=True)
class Study:
    name: str
    text: str
    sweeps: list[Sweep]
    data_files: dict[str, Path]
    """By their names in the study file."""
    review: Review
    readings: list[Reading]

    @property
    def data_notes(self) -> list[str]:
        """One line for each use of a data file, saying how it was read."""
        return list(map(str, self.readings))

    def panels(self) -> Iterator[Panel]:
        for sweep in self.sweeps:
            yield from sweep.panels
