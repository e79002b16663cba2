"""The cases that only a panel's results can call for: finer references, and a second grid."""

from collections.abc import Iterator

from nlsw.measure.ladder import first_rung
from nlsw.measure.references import choose_reference
from nlsw.measure.second_grid import dearest_pair, probed_panels, second_grid
from nlsw.measure.solutions import States
from nlsw.study.cases import Case, Panel, Study

OpenPanel = tuple[Panel, bool]
"""A panel, and whether its grid is put to the test."""


def open_panels(study: Study) -> Iterator[OpenPanel]:
    for sweep in study.sweeps:
        probed = probed_panels(sweep)
        for panel in sweep.panels:
            if sweep.reference == "auto" or panel.index in probed:
                yield panel, panel.index in probed


def follow_up(panel: Panel, probed: bool, states: States) -> list[Case]:
    """As far as the stored cases tell. Once all of these are stored, there are no more."""
    reference = choose_reference(panel, states)
    settled = all(map(states.holds, reference.consulted))
    test = second_grid(panel, reference, states).cases if probed and settled else []
    return reference.consulted + test


def dearest_follow_up(panel: Panel, probed: bool) -> list[Case]:
    """What it comes to if the reference is refined to its limits."""
    rung = first_rung(panel)
    assert rung
    rungs = rung.dearest_refinement() if panel.sweep.reference == "auto" else []
    test = dearest_pair([rung, *rungs][-1]) if probed else []
    return [case for later in rungs for case in later.cases] + test
