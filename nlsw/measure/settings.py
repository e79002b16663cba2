"""Cuts a sweep's results into the tables that the verdicts judge."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nlsw.formula import Formula
from nlsw.measure.errors import judged_name
from nlsw.solver.description import eps_order
from nlsw.solver.equations import EQUATIONS
from nlsw.solver.equations.equation import Equation
from nlsw.solver.grid import Array
from nlsw.solver.problem import Problem
from nlsw.solver.registry import CLAIM_VARIABLES, method_class
from nlsw.study.cases import SETTING_AXES, Sweep
from nlsw.verdict.exclusions import NOT_RUN
from nlsw.verdict.setting import Setting


@dataclass(frozen=True, kw_only=True)
class SweepSetting(Setting):
    """The results of a sweep for one method, α, p and β."""

    sweep: Sweep
    method: str
    alpha: float
    p: int
    beta: float

    @property
    def problem(self) -> Problem:
        return self.sweep.problems[self.alpha, self.p]

    @property
    def equation(self) -> type[Equation]:
        return EQUATIONS[self.problem.equation]

    @property
    def position(self) -> dict[str, int]:
        return {axis: self.sweep.axes[axis].index(getattr(self, axis)) for axis in SETTING_AXES}

    def finest_case(self, i: int) -> dict[str, int]:
        """The positions along the sweep's axes of the finest case of the ε at position `i`."""
        j = int(self.held["h"][i])
        k = int(np.where(self.present[i, j], self.axis("tau"), np.inf).argmin())
        return self.position | {"eps": i, "h": j, "tau": k}


def _claims(
    sweep: Sweep, method_name: str, alpha: float, p: int, beta: float
) -> dict[str, float | None]:
    """The orders that the study claims, or else the method."""
    method, problem = method_class(method_name), sweep.problems[alpha, p]
    in_eps = eps_order(problem, method_name)
    in_h = [method.space_order] if method.space_order else []
    if sweep.regularity:
        in_h.append(sweep.regularity - sweep.norm.derivatives(len(problem.domain)))
    own = {"tau": float(method.order), "h": float(min(in_h)) if in_h else None}
    if in_eps:
        own["eps"] = float(Formula.parse(in_eps, CLAIM_VARIABLES).real(p=p, beta=beta))
    return own | {axis: float(order.real(p=p, beta=beta)) for axis, order in sweep.claim.items()}


def _axes(sweep: Sweep, method: str, data: dict[str, Array]) -> list[str]:
    """Those along which these cases can show an order."""
    present = data["status"] != NOT_RUN
    # The sweep's own lists ask the questions; its extra cases only help to answer them.
    varies = {axis: len(sweep.blocks[0][axis]) > 1 for axis in ("tau", "eps", "h")}
    cancels = np.isclose(data["reference_tau"], data["tau_used"], rtol=1e-12, atol=0)
    cancels &= data["reference_method"] == str(method)
    # The order in ε belongs to the temporal error, which a spatial sweep does not show.
    varies["eps"] &= varies["tau"] or not (varies["h"] or cancels[present].all())
    return [axis for axis, shown in varies.items() if shown]


def settings(sweep: Sweep, results: dict[str, Array]) -> Iterator[SweepSetting]:
    """`results` has the sweep's variables, with or without the axes that it does not list."""
    shape = tuple(map(len, sweep.axes.values()))
    arrays = {}
    for name, values in results.items():
        if values.ndim > 1:  # not a coordinate
            own = shape if values.size == math.prod(shape) else (*shape[:-2], 1, 1)
            arrays[name] = np.broadcast_to(values.reshape(own), shape).swapaxes(3, 4)
    arrays["error"] = arrays[judged_name(sweep)]
    for entries in itertools.product(*(enumerate(sweep.axes[axis]) for axis in SETTING_AXES)):
        index, (method, alpha, p, beta) = zip(*entries, strict=True)
        data = {name: values[index] for name, values in arrays.items()}
        own_values = {"method": method, "alpha": alpha, "p": p, "beta": beta}
        if (data["status"] != NOT_RUN).any():
            claims = _claims(sweep, method, alpha, p, beta)
            step_name = EQUATIONS[sweep.problems[alpha, p].equation].resolving_step_text
            yield SweepSetting(
                identity={"sweep": sweep.name} | own_values | {"method": str(method)},
                values={axis: np.array(sweep.axes[axis]) for axis in ("eps", "h", "tau")},
                claims=claims,
                axes=[axis for axis in _axes(sweep, method, data) if axis in claims],
                data=data,
                measure=sweep.measure,
                norm=sweep.norm.name,
                derivatives=sweep.norm.derivatives(len(sweep.grids[0].shape)),
                eps_power=2 * p,
                resolving_step=(step_name, float(np.nanmin(data["resolving_step"]))),
                sweep=sweep,
                **own_values,
            )
