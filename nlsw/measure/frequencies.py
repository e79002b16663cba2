"""What a step does to the waves that it cannot resolve."""

import math
from functools import lru_cache

import numpy as np

from nlsw.measure.solutions import Computed
from nlsw.solver.grid import Array, Grid
from nlsw.solver.norms import Norm, difference
from nlsw.solver.problem import amplitude, equation_of, sample_potential
from nlsw.solver.waves import Waves
from nlsw.study.cases import Case, Panel

# The phase per step up to which a method shows its classical order
RESOLVED_PHASE = 4
_MOST_DETUNING = 0.5


def _frequencies(panel: Panel, grid: Grid) -> Array:
    return equation_of(panel.problem, panel.eps).waves(grid.mu2).frequency


def _highest_waves(panel: Panel, grid: Grid) -> Waves:
    return equation_of(panel.problem, panel.eps).waves(np.array([highest_wave_number(grid) ** 2]))


@lru_cache(maxsize=64)
def highest_wave_number(grid: Grid) -> float:
    return math.hypot(*(np.abs(mu).max() for mu in grid.wave_numbers))


def undamped_frequency(panel: Panel, grid: Grid) -> float:
    """The highest frequency on the grid if high modes feel the whole force, and otherwise 0.

    With a single wave they do. Two waves share a force that falls with the frequency.
    """
    waves = _highest_waves(panel, grid)
    return float(np.abs(waves.frequency).max()) if waves.total_gain else 0.0


def unresolved_force(panel: Panel, reference: Computed, norm: Norm) -> float:
    """An error of the reference that halving its step does not show.

    A step that is too long for a mode averages away the force on it, and so does half that step.
    """
    grid, tau, (end, vitals) = reference.grid, reference.case.path.tau, reference.last
    if end is None or not vitals or tau * undamped_frequency(panel, grid) <= RESOLVED_PHASE:
        return 0.0
    problem, potential = panel.problem, sample_potential(panel.problem, grid, panel.eps)
    size = vitals.max_abs * panel.eps / amplitude(problem, panel.eps)
    rate = abs(problem.signed_coupling) * (problem.p + 1) * size ** (2 * problem.p)
    rate += 0 if potential is None else np.abs(potential).max()
    lost = tau * np.abs(_frequencies(panel, grid)).max(axis=0) > RESOLVED_PHASE
    return min(2, rate * panel.t_end) * float(norm(grid, np.where(lost, end, 0)))


def shortest_resonant_step(panel: Panel, grid: Grid) -> float:
    return (math.tau - _MOST_DETUNING) / float(_beats(_highest_waves(panel, grid).frequency)[0])


def _beats(frequencies: Array) -> Array:
    """Between a mode's two waves, or between its one wave and the conjugate."""
    return np.ptp(frequencies, axis=0) if len(frequencies) > 1 else 2 * np.abs(frequencies[0])


def resonates(panel: Panel, case: Case, own: Array, truth_grid: Grid, truth: Array) -> bool:
    """Whether most of the final error is in modes that beat a whole number of times a step."""
    grid, gap = difference(case.path.grid, own, truth_grid, truth)
    phase = case.path.tau * _beats(_frequencies(panel, grid))
    detuning = np.abs((phase + math.pi) % math.tau - math.pi)
    # Errors add up for as long as the detuning leaves them in phase.
    in_tune = (phase > math.pi) & (detuning < min(2 * math.tau / case.steps, _MOST_DETUNING))
    norm = panel.sweep.norm
    return bool(2 * norm(grid, np.where(in_tune, gap, 0)) ** 2 > norm(grid, gap) ** 2)
