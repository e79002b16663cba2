"""A sweep's measurements, gathered into arrays."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from nlsw.measure.errors import INVARIANTS, VITALS, PanelErrors, norms_of
from nlsw.measure.second_grid import probed_panels
from nlsw.solver.grid import Array
from nlsw.study.cases import Case, Panel, Sweep
from nlsw.study.sampling import sample_count
from nlsw.verdict.exclusions import NOT_RUN

_FLOORS = ("reference_error", "round_off", "unresolved")
_NUMBERS_OF_PANEL = (
    *("reference_max_abs", "reference_h", "reference_tau"),
    *("resolving_step", "solution_norm", "second_grid_h", "second_grid_growth"),
)
_WORDS_OF_PANEL = ("reference_method", "reference_note")


@dataclass
class Measurements:
    """Arrays over `PANEL_AXES`, then h and τ, then the samples or snapshots, where each applies."""

    per_case: dict[str, Array]
    per_panel: dict[str, Array]
    history: dict[str, Array]
    series: dict[str, Array]
    cases: list[Case] = field(default_factory=list)
    """All that were used, references included."""


def _blank(names: tuple[str, ...], shape: tuple[int, ...], fill: object) -> dict[str, Array]:
    return {name: np.full(shape, fill, object if isinstance(fill, str) else None) for name in names}


def measure(sweep: Sweep, measure_panel: Callable[[Panel, bool], PanelErrors]) -> Measurements:
    shape, probed = tuple(map(len, sweep.axes.values())), probed_panels(sweep)
    errors = tuple(f"error_{norm.name}" for norm in norms_of(sweep))
    numbers = (*errors, *(f"max_{e}" for e in errors), *VITALS, "t_end", "tau_used", *_FLOORS)
    longest = max(case.steps for panel in sweep.panels for case in panel.cases.values())
    samples = min(longest, max(map(sample_count, sweep.grids)))
    found = Measurements(
        _blank(numbers, shape, np.nan)
        | _blank(("steps", "samples", "resonant"), shape, 0)
        | _blank(("status",), shape, NOT_RUN),
        _blank(_NUMBERS_OF_PANEL, shape[:-2], np.nan) | _blank(_WORDS_OF_PANEL, shape[:-2], ""),
        _blank(("t", "error"), (*shape, samples), np.nan),
        _blank((*errors, *INVARIANTS, "t"), (*shape, sweep.snapshots), np.nan),
    )
    for panel in sweep.panels:
        own = measure_panel(panel, panel.index in probed)
        found.cases += own.cases
        found.series["t"][panel.index] = panel.times
        for name, value in own.own.items():
            found.per_panel[name][panel.index] = value
        for n, place in enumerate(panel.places):
            index = panel.index + place
            for name, value in own.rows[n].items():
                found.per_case[name][index] = value
            for name, values in own.histories[n].items():
                found.history[name][index][: len(values)] = values
            for k, snapshot in enumerate(own.snapshots[n] if own.snapshots else ()):
                for name, value in snapshot.items():
                    found.series[name][*index, k] = value
    return found
