"""A sweep's measurements, gathered into arrays."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from nlsw.measure.errors import INVARIANTS, VITALS, PanelErrors, norms_of
from nlsw.measure.second_grid import probed_panels
from nlsw.solver.grid import Array
from nlsw.study.cases import PANEL_AXES, Panel, Sweep
from nlsw.study.sampling import sample_count
from nlsw.verdict.exclusions import NOT_RUN

_FLOORS = ("reference_error", "round_off", "unresolved")
_NUMBERS_OF_PANEL = (
    *("reference_max_abs", "reference_h", "reference_tau"),
    *("resolving_step", "solution_norm", "second_grid_h", "second_grid_growth"),
)
_WORDS_OF_PANEL = ("reference_method", "reference_note")


class Measurements(NamedTuple):
    """Arrays over `PANEL_AXES`, then h and τ, then the samples or snapshots, where each applies."""

    per_case: dict[str, Array]
    per_panel: dict[str, Array]
    history: dict[str, Array]
    series: dict[str, Array]


def _filled(names: tuple[str, ...], shape: tuple[int, ...], fill: object) -> dict[str, Array]:
    return {name: np.full(shape, fill, object if isinstance(fill, str) else None) for name in names}


def _blank(sweep: Sweep, panels: tuple[int, ...], samples: int) -> Measurements:
    shape = (*panels, len(sweep.grids), len(sweep.axes["tau"]))
    errors = tuple(f"error_{norm.name}" for norm in norms_of(sweep))
    numbers = (*errors, *(f"max_{e}" for e in errors), *VITALS, "t_end", "tau_used", *_FLOORS)
    return Measurements(
        _filled(numbers, shape, np.nan)
        | _filled(("steps", "samples", "resonant"), shape, 0)
        | _filled(("status",), shape, NOT_RUN),
        _filled(_NUMBERS_OF_PANEL, panels, np.nan) | _filled(_WORDS_OF_PANEL, panels, ""),
        _filled(("t", "error"), (*shape, samples), np.nan),
        _filled((*errors, *INVARIANTS, "t"), (*shape, sweep.snapshots), np.nan),
    )


def stacked(panels: Sequence[Panel], errors: Iterable[PanelErrors]) -> Measurements:
    """Of some panels of one sweep, which take the place of `PANEL_AXES` as a single axis."""
    sweep = panels[0].sweep
    longest = max(case.steps for panel in panels for case in panel.cases.values())
    found = _blank(sweep, (len(panels),), min(longest, max(map(sample_count, sweep.grids))))
    for number, (panel, own) in enumerate(zip(panels, errors, strict=True)):
        found.series["t"][number] = panel.times
        for name, value in own.own.items():
            found.per_panel[name][number] = value
        for n, place in enumerate(panel.places):
            index = number, *place
            for name, value in own.rows[n].items():
                found.per_case[name][index] = value
            for name, values in own.histories[n].items():
                found.history[name][index][: len(values)] = values
            for k, snapshot in enumerate(own.snapshots[n] if own.snapshots else ()):
                for name, value in snapshot.items():
                    found.series[name][*index, k] = value
    return found


def joined(sweep: Sweep, stacks: Sequence[Measurements]) -> Measurements:
    """From stacks that hold all of its panels, in their order."""
    shape = tuple(len(sweep.axes[axis]) for axis in PANEL_AXES)
    found = _blank(sweep, shape, max(stack.history["t"].shape[-1] for stack in stacks))
    indices = np.array([panel.index for panel in sweep.panels])
    for stack in stacks:
        own, indices = np.split(indices, [len(stack.series["t"])])
        for whole, part in zip(found, stack, strict=True):
            for name, values in part.items():
                whole[name][*own.T, *map(slice, values.shape[1:])] = values
    return found


def measure(sweep: Sweep, measure_panel: Callable[[Panel, bool], PanelErrors]) -> Measurements:
    probed = probed_panels(sweep)
    errors = (measure_panel(panel, panel.index in probed) for panel in sweep.panels)
    return joined(sweep, [stacked(sweep.panels, errors)])
