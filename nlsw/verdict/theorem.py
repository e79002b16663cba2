"""The rest of the theorem: its hypotheses, and its bound on the size of the solution."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from nlsw.notation import value_text
from nlsw.solver.problem import amplitude
from nlsw.verdict.lines import WEAK_REFERENCE, Setting


def linf_bound(setting: Setting) -> dict[str, Any]:
    """‖ψⁿ‖ ≤ 1 + M₁ at every step, with M₁ taken from the references."""
    scale = np.array([amplitude(setting.problem, eps) for eps in setting.axis("eps")])[
        :, None, None
    ]
    largest, m1 = (
        np.fmax.reduce(setting.data[name] / scale, axis=None)
        for name in ("max_abs", "reference_max_abs")
    )
    holds = None if math.isnan(largest + m1) else bool(largest <= 1 + m1)
    return setting.identity | {"max_abs": largest, "bound": 1 + m1, "holds": holds}


def notes(setting: Setting) -> Iterator[str]:
    """What a reader must know before trusting this setting's verdicts."""
    problem, data = setting.problem, setting.data
    if setting.beta > 2 * setting.p:
        yield f"β = {setting.beta:g} is outside the theorem, which needs β ≤ 2p = {2 * setting.p}."
    if setting.alpha > 1:
        yield f"α = {setting.alpha:g} is outside the theorem, which needs α ≤ 1."
    if setting.axis("eps").max() > 1:
        yield "ε > 1 is outside the theorem."
    if problem.focusing or problem.boundary != "periodic":
        yield "The theorem is stated for the defocusing, periodic problem; this one is outside it."
    if outside := _outside_step_condition(setting):
        formula = "1/|ln h|" if len(problem.domain) == 2 else "h^(1/2)"
        yield (
            f"At β = {setting.beta:g}, {outside} cases are outside the step condition of the "
            f"paper's Remark 2, τ ≲ ε^(β/2−{setting.p}) × {formula}, read with constant 1."
        )
    spoiled = int((setting.spoiled(by_grid=False) == WEAK_REFERENCE).sum())
    if spoiled:
        yield (
            f"At β = {setting.beta:g}, the reference is too weak for {spoiled} {setting.method} "
            "cases: its own error is over 5 % of theirs. They are left out of the fits."
        )
    remarks = data["reference_note"][:, 0, 0]
    for remark in sorted(set(remarks) - {""}):
        where = ", ".join(map(value_text, setting.axis("eps")[remarks == remark][:8]))
        yield f"The reference for β = {setting.beta:g} and ε = {where}: {remark}."


def _outside_step_condition(setting: Setting) -> int:
    dimension = len(setting.problem.domain)
    if dimension == 1 or setting.method != "ewi-fp":
        return 0
    h = setting.axis("h")[:, None]
    with np.errstate(divide="ignore"):
        sobolev = 1 / np.abs(np.log(h)) if dimension == 2 else np.sqrt(h)
    # The paper states the condition for p = 1; this is the same condition for any p.
    allowed = setting.axis("eps")[:, None, None] ** (setting.beta / 2 - setting.p) * sobolev
    return int((setting.data["tau_used"] > allowed).sum())


def unfinished_cases(setting: Setting) -> Iterator[dict[str, Any]]:
    status = setting.data["status"]
    for index in np.argwhere((status == "diverged") | (status == "failed")):
        at = {
            axis: setting.axis(axis)[k] for axis, k in zip(("eps", "h", "tau"), index, strict=True)
        }
        yield setting.identity | at | {"status": status[tuple(index)]}
