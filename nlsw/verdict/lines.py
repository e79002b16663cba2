"""Fits along one axis of a sweep's results, with the other axes held fixed."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nlsw.formula import Formula
from nlsw.solver.grid import Array
from nlsw.solver.problem import Problem
from nlsw.solver.registry import CLAIM_VARIABLES, method_class
from nlsw.study.cases import Sweep
from nlsw.verdict.order import SPOILING_SHARE, OrderFit, fit_remaining
from nlsw.verdict.spectral import fit_spectral
from nlsw.verdict.uniformity import fit_wandering

WEAK_REFERENCE = "reference too weak"
ROUND_OFF = "at round-off"
SPATIAL_FLOOR = "on the floor of the spatial error"
TEMPORAL_FLOOR = "on the floor of the temporal error"
SETTING_AXES = ("method", "alpha", "p", "beta")


@dataclass(frozen=True)
class Line:
    axis: str
    at: dict[str, float]
    """The values of the other axes."""
    values: Array
    """Along τ these are the steps that were really taken."""
    errors: Array
    fit: OrderFit
    rate: float | None = None
    """Set if the convergence is spectral."""


@dataclass(frozen=True)
class Setting:
    """The results of a sweep for one method, α, p and β, as arrays over (ε, h, τ)."""

    sweep: Sweep
    method: str
    alpha: float
    p: int
    beta: float
    data: dict[str, Array]

    @property
    def problem(self) -> Problem:
        return self.sweep.problems[self.alpha, self.p]

    @property
    def identity(self) -> dict[str, Any]:
        return {"sweep": self.sweep.name} | {axis: getattr(self, axis) for axis in SETTING_AXES}

    @property
    def finest_case(self) -> dict[str, int]:
        """Its positions along the sweep's axes, with the smallest h and τ. ε is left free."""
        own = {axis: self.sweep.axes[axis].index(getattr(self, axis)) for axis in SETTING_AXES}
        return own | {axis: self.finest(axis) for axis in ("h", "tau")}

    def axis(self, name: str) -> Array:
        return np.array(self.sweep.axes[name])

    def finest(self, name: str) -> int:
        return int(np.argmin(self.axis(name)))

    def claimed(self, axis: str) -> float | None:
        """The order that the study or the method claims; None for spectral convergence."""
        method, regularity = method_class(self.method), self.sweep.regularity
        if axis in self.sweep.claim:
            return float(self.sweep.claim[axis].real(p=self.p, beta=self.beta))
        if axis == "eps":
            order = Formula.parse(method.eps_order, CLAIM_VARIABLES).real(p=self.p, beta=self.beta)
            # The small-data form's unknown is εψ, so its errors carry one more ε.
            return float(order) + (self.problem.form == "small-data")
        if axis == "tau":
            return float(method.order)
        bounds = [order for order in (method.space_order, regularity and regularity - 1) if order]
        return float(min(bounds)) if bounds else None

    def spoiled(self, *, by_grid: bool) -> Array:
        """For each case, the known reason why it shows no order, or an empty string."""
        data = self.data
        limit = SPOILING_SHARE * data["error_h1"]
        reasons = np.full(limit.shape, "", object)
        reasons[data["reference_error"] > limit] = WEAK_REFERENCE
        if by_grid:
            reasons[data["unresolved"] > limit] = SPATIAL_FLOOR
        reasons[data["round_off"] > limit] = ROUND_OFF
        return np.where(data["status"] == "ok", reasons, data["status"].astype(object))

    @cached_property
    def tau_lines(self) -> list[Line]:
        """One for each ε, on the finest grid."""
        j, reasons, lines = self.finest("h"), self.spoiled(by_grid=True), []
        for i, eps in enumerate(self.axis("eps")):
            taus, errors = self.data["tau_used"][i, j], self.data["error_h1"][i, j]
            fit = fit_remaining(taus, errors, reasons[i, j])
            lines.append(Line("tau", {"eps": eps, "h": self.axis("h")[j]}, taus, errors, fit))
        return lines

    @cached_property
    def h_lines(self) -> list[Line]:
        """One for each ε, at the smallest step."""
        k, h, reasons, lines = self.finest("tau"), self.axis("h"), self.spoiled(by_grid=False), []
        for i, eps in enumerate(self.axis("eps")):
            errors, excluded = self.data["error_h1"][i, :, k], reasons[i, :, k]
            if self.tau_lines[i].fit.used[k] and self.tau_lines[i].fit.used.sum() >= 3:
                # The finest grid converges in τ, so what is left there is the temporal error.
                near = (errors < 3 * errors[self.finest("h")]) & (excluded == "")
                excluded = np.where(near, TEMPORAL_FLOOR, excluded)
            spectral = fit_spectral(h, errors, excluded)
            fit, rate = spectral or (fit_remaining(h, errors, excluded), None)
            lines.append(Line("h", {"eps": eps, "tau": self.axis("tau")[k]}, h, errors, fit, rate))
        return lines

    @cached_property
    def temporal_reasons(self) -> Array:
        """Over (ε, τ): why a case on the finest grid does not show the leading temporal error."""
        return np.array([line.fit.reasons for line in self.tau_lines], object)

    def eps_line(self, k: int) -> Line:
        j, tau = self.finest("h"), self.axis("tau")[k]
        # Steps that were shortened to reach the end time differ with ε.
        scale = (tau / self.data["tau_used"][:, j, k]) ** method_class(self.method).order
        errors, eps = self.data["error_h1"][:, j, k] * scale, self.axis("eps")
        fit = fit_wandering(eps, errors, self.temporal_reasons[:, k])
        return Line("eps", {"tau": tau, "h": self.axis("h")[j]}, eps, errors, fit)

    @cached_property
    def best_eps_line(self) -> Line:
        """At the smallest of the steps that serve the most values of ε."""
        served = (self.temporal_reasons == "").sum(axis=0)
        return self.eps_line(int(np.lexsort((self.axis("tau"), -served))[0]))

    @cached_property
    def constants(self) -> Array:
        """error/(ε^a τ^b) with the claimed a and b, over (ε, τ) on the finest grid."""
        j = self.finest("h")
        bound = self.axis("eps")[:, None] ** self.claimed("eps")
        return self.data["error_h1"][:, j] / (
            bound * self.data["tau_used"][:, j] ** self.claimed("tau")
        )

    @cached_property
    def axes(self) -> list[str]:
        """Those along which this sweep can show an order."""
        varies = {axis: len(self.sweep.axes[axis]) > 1 for axis in ("tau", "eps", "h")}
        cancels = np.isclose(self.data["reference_tau"], self.data["tau_used"], rtol=1e-12, atol=0)
        cancels &= self.data["reference_method"] == self.method
        # The order in ε belongs to the temporal error, which a spatial sweep does not show.
        varies["eps"] &= varies["tau"] or not (varies["h"] or cancels.all())
        return [axis for axis, shown in varies.items() if shown]

    def lines(self, axis: str) -> list[Line]:
        if axis == "eps":
            return [self.best_eps_line]
        return self.tau_lines if axis == "tau" else self.h_lines


def settings(sweep: Sweep, results: dict[str, Array]) -> Iterator[Setting]:
    """`results` has the sweep's variables, with or without the axes that it does not list."""
    shape = tuple(map(len, sweep.axes.values()))
    arrays = {}
    for name, values in results.items():
        if values.ndim > 1:  # not a coordinate
            own = (*shape[:-2], 1, 1) if values.size < math.prod(shape) else shape
            arrays[name] = np.broadcast_to(values.reshape(own), shape).swapaxes(3, 4)
    for entries in itertools.product(*(enumerate(sweep.axes[axis]) for axis in SETTING_AXES)):
        index, (method, alpha, p, beta) = zip(*entries, strict=True)
        yield Setting(sweep, method, alpha, p, beta, {k: v[index] for k, v in arrays.items()})
