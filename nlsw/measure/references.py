"""Chooses each panel's reference solution, and estimates that solution's own error."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from nlsw.solver.cost import step_seconds
from nlsw.solver.grid import Array, Grid
from nlsw.solver.norms import distances, h1_norm, resolution_error
from nlsw.solver.registry import method_class
from nlsw.solver.trajectory import Trajectory, Vitals
from nlsw.study.cases import Case, ChosenReference, Panel
from nlsw.study.screening import exact_values

Reader = Callable[[Trajectory, Fraction], tuple[Array, Array, Vitals] | None]

TARGET_SHARE = 0.01
_MOST_HALVINGS = 6
_MOST_POINTS = 2**22
_MOST_COST_RATIO, _SPARE_SECONDS = 1000, 20
_MOST_EXACT_POINTS = 2**18


@dataclass(frozen=True)
class Reference:
    grid: Grid
    case: Case | None
    """None for the exact solution."""
    modes: Array | None = None
    """None if it is not stored, or blew up."""
    max_abs: float = math.nan
    time_error: float | None = math.inf
    """None where the panel's own errors are to tell it."""
    space_error: float = math.inf
    round_off: float = 0.0
    note: str = ""
    consulted: list[Case] = field(default_factory=list)
    """Every case that the choice rests on. While one is not stored, the choice is not final."""


def is_spectral(method: str) -> bool:
    return method_class(method).space_order is None


def round_off(panel: Panel, grid: Grid, modes: Array, steps: int) -> float:
    """A cautious H¹ level: a derivative of noise, a random walk, and the drift of the phases."""
    derivative = math.hypot(*(np.abs(mu).max() for mu in grid.wave_numbers))
    phases = panel.t_end * (1 + 1 / panel.problem.alpha)
    return (
        np.finfo(float).eps.item()
        * h1_norm(grid, modes)
        * (4 * derivative + 2 * math.sqrt(steps) + phases)
    )


@dataclass(frozen=True)
class _Rung:
    """A candidate reference, with the neighbours that show its error."""

    panel: Panel
    case: Case
    needs_time_error: bool

    def _neighbour(self, grid: Grid, steps: int) -> Case:
        tau = self.case.path.tau * (self.case.steps / steps)
        return replace(self.panel.case(grid, tau, self.case.path.method), snapshots=1)

    @property
    def other_step(self) -> Case | None:
        steps = self.case.steps // 2 or 2
        return self._neighbour(self.case.path.grid, steps) if self.needs_time_error else None

    @property
    def finer_grid(self) -> Case | None:
        path = self.case.path
        if is_spectral(path.method) or (
            path.method == self.panel.method and self.panel.sweep.grids == [path.grid]
        ):
            return None
        return self._neighbour(path.grid.refined(2), self.case.steps)

    @property
    def cases(self) -> list[Case]:
        return [case for case in (self.case, self.other_step, self.finer_grid) if case]

    def halved(self, *, in_time: bool) -> "_Rung":
        path = self.case.path
        grid, tau = (path.grid, path.tau / 2) if in_time else (path.grid.refined(2), path.tau)
        return replace(self, case=self.panel.case(grid, tau, path.method))

    def examine(self, read: Reader) -> Reference:
        path, method = self.case.path, method_class(self.case.path.method)
        found = read(path, Fraction(self.case.steps))
        if not found or found[2].diverged:
            note = "it diverged" if found else "it failed"
            return Reference(path.grid, self.case, note=note, consulted=self.cases)
        modes = path.grid.forward(found[0])

        def richardson(other: Case, ratio: float, order: float) -> float:
            # No more than second order is taken on trust.
            return _distance(path.grid, modes, other, read) / abs(ratio ** min(order, 2) - 1)

        time_error = None
        if other := self.other_step:
            time_error = richardson(other, self.case.steps / other.steps, method.order)
        space_error = resolution_error(path.grid, modes)
        if (other := self.finer_grid) and method.space_order:
            space_error = richardson(other, 1 / 2, method.space_order)
        level = round_off(self.panel, path.grid, modes, self.case.steps)
        return Reference(
            path.grid,
            self.case,
            modes,
            found[2].max_abs,
            time_error,
            space_error,
            level,
            "",
            self.cases,
        )


def _distance(grid: Grid, modes: Array, case: Case, read: Reader) -> float:
    found = read(case.path, Fraction(case.steps))
    if not found or found[2].diverged:
        return math.inf
    return distances(grid, modes, case.path.grid, case.path.grid.forward(found[0]))[0]


def _first_rung(panel: Panel) -> _Rung | None:
    sweep = panel.sweep
    if isinstance(chosen := sweep.reference, ChosenReference):
        case = panel.case(chosen.grid, chosen.tau, chosen.method)
        return _Rung(panel, case, needs_time_error=case.path.method != panel.method)
    if sweep.reference == "exact":
        return None
    in_space = len(sweep.grids) > 1
    grid = sweep.finest_grid.refined(2) if in_space else sweep.finest_grid
    finest = panel.case(grid, min(sweep.axes["tau"]))
    # A spatial sweep shares τ and the method with its reference, so the temporal error cancels.
    if in_space and len(sweep.axes["tau"]) == 1:
        return _Rung(panel, finest, needs_time_error=False)
    # Likewise a temporal sweep shares the discretisation in space.
    method = "etdrk4" if in_space or is_spectral(panel.method) else panel.method
    outclassed = method_class(panel.method).order < method_class(method).order
    divisor = 4 if not outclassed else 1 if finest.steps % 2 == 0 else 2
    return _Rung(panel, panel.case(grid, finest.path.tau / divisor, method), needs_time_error=True)


def planned_cases(panel: Panel) -> list[Case]:
    """The panel's cases, and those of its reference that are known before any is solved."""
    rung = _first_rung(panel)
    return [*panel.cases.values(), *(rung.cases if rung else [])]


def choose_reference(panel: Panel, read: Reader) -> Reference:
    """The same stored cases always give the same choice."""
    rung = _first_rung(panel)
    if rung is None:
        return _exact(panel)
    if panel.sweep.reference != "auto":
        return rung.examine(read)
    consulted: list[Case] = []
    halvings = {True: 0, False: 0}
    earlier = math.inf
    # Chaotic dynamics never converge, and in 3D each halving of h costs eight times more.
    budget = max(_SPARE_SECONDS, _MOST_COST_RATIO * max(map(_seconds, panel.cases.values())))
    while True:
        consulted += rung.cases
        reference = replace(rung.examine(read), consulted=consulted)
        if reference.modes is None or not all(read(c.path, Fraction(c.steps)) for c in rung.cases):
            return reference
        errors = [_distance(reference.grid, reference.modes, c, read) for c in panel.cases.values()]
        in_time = reference.time_error or 0.0
        own = in_time + reference.space_error * (len(panel.sweep.grids) > 1)
        if max(own, reference.round_off) <= TARGET_SHARE * min(errors):
            return reference
        if own <= reference.round_off or earlier / 1.5 < own < 100 * reference.round_off:
            return replace(reference, note="it is at round-off")
        halve_tau, earlier = in_time >= own / 2, own
        halvings[halve_tau] += 1
        rung = rung.halved(in_time=halve_tau)
        too_large = not halve_tau and rung.case.path.grid.size > _MOST_POINTS
        if halvings[halve_tau] > _MOST_HALVINGS or too_large or _seconds(rung.case) > budget:
            return replace(reference, note="its refinement stopped at the limit")


def _seconds(case: Case) -> float:
    return case.steps * step_seconds(method_class(case.path.method), case.path.grid)


def _exact(panel: Panel) -> Reference:
    """The formula on a grid fine enough to show what the cases' grids leave out."""
    coarse = grid = panel.sweep.finest_grid
    while True:
        grid = grid.refined(2 if grid.refined(2).size <= _MOST_POINTS else 1)
        modes = grid.forward(exact_values(panel, grid, panel.t_end))
        missed, level = resolution_error(grid, modes), round_off(panel, grid, modes, 0)
        if missed <= level or grid.refined(2).size > _MOST_EXACT_POINTS:
            break
    times = np.linspace(0, panel.t_end, 17)
    peak = max(float(np.abs(exact_values(panel, coarse, t)).max()) for t in times)
    return Reference(grid, None, modes, peak, 0.0, missed, level)
