"""A table of errors over (ε, h, τ), and its fits along each axis with the others held fixed."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nlsw.verdict import exclusions as why
from nlsw.verdict.order import Array, OrderFit, fit_remaining, widened
from nlsw.verdict.spectral import fit_spectral
from nlsw.verdict.trend import robust_line
from nlsw.verdict.uniformity import fit_settling

# By how much the logarithm of an error's constant varies with ε for no other reason than its beat
_WOBBLE, _WOBBLE_AT_THE_END = 0.02, 0.1
_SPIKE = 1.5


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
    grid_growth: float = math.nan
    """The error on a finer grid over that on this one, where both are known."""

    @property
    def present(self) -> Array:
        return np.array(self.fit.reasons) != why.NOT_RUN


def _without_spikes(steps: Array, errors: Array, reasons: Array, resonant: Array) -> Array:
    """A resonant step is left out only if its error stands above the others' trend."""
    calm = (reasons == "") & (errors > 0) & ~resonant
    if not resonant.any() or len(set(steps[calm])) < max(calm.sum(), 2):
        return reasons
    slope, intercept = robust_line(np.log(steps[calm]), np.log(errors[calm]))
    spikes = resonant & (reasons == "") & (errors > _SPIKE * math.exp(intercept) * steps**slope)
    return np.where(spikes, why.RESONANT, reasons)


@dataclass(frozen=True, kw_only=True)
class Setting:
    """Errors that differ in ε, h and τ alone."""

    identity: dict[str, Any]
    """What its checks say of themselves: the sweep, method, α, p and β."""
    values: dict[str, Array]
    """Along "eps", "h" and "tau"."""
    claims: dict[str, float | None]
    """The claimed order along each axis; None in h stands for spectral convergence."""
    axes: list[str]
    """Those along which an order is checked."""
    data: dict[str, Array]
    """Over (ε, h, τ): `error`, `tau_used` and `status`, which is "ok" or a reason to leave the case
    out. Where they are known also `reference_error`, `round_off`, `unresolved`, `solution_norm`,
    `second_grid_growth`, `resonant`, `t_end`, and the `rounding` of printed errors."""
    measure: str | None = None
    norm: str | None = None
    derivatives: float = 1
    """How much of the data's regularity the norm uses up."""
    eps_power: float = 2
    """The problem depends on ε through this power of it."""
    resolving_step: tuple[str, float] = ("", math.inf)
    """The name and size of the longest step that resolves every fast wave."""

    def axis(self, name: str) -> Array:
        return self.values[name]

    def finest(self, name: str) -> int:
        return int(np.argmin(self.axis(name)))

    def claimed(self, axis: str) -> float | None:
        return self.claims.get(axis)

    def known(self, name: str) -> Array:
        return self.data.get(name, np.full(self.data["error"].shape, np.nan))

    @cached_property
    def present(self) -> Array:
        return self.data["status"] != why.NOT_RUN

    @cached_property
    def rounding(self) -> Array:
        """As a share of each error."""
        with np.errstate(all="ignore"):
            return self.known("rounding") / self.data["error"]

    def _saturated(self, axis: str) -> Array:
        return self.data["error"] > why.SATURATED_SHARE[axis] * self.known("solution_norm")

    def spoiled(self, *, by_grid: bool) -> Array:
        """For each case, the known reason why it shows no order, or an empty string."""
        errors, status = self.data["error"], self.data["status"]
        limit = why.SPOILING_SHARE * errors
        reasons = np.full(limit.shape, "", object)
        reasons[self.known("reference_error") > limit] = why.WEAK_REFERENCE
        if by_grid:
            reasons[self.known("unresolved") > limit] = why.SPATIAL_FLOOR
        reasons[self._saturated("tau" if by_grid else "h")] = why.SATURATED
        reasons[self.known("round_off") > limit] = why.ROUND_OFF
        return np.where(status == "ok", reasons, status.astype(object))

    def _finest_full(self, axis: str) -> Array:
        """For each ε, the smallest h with a line of steps, or the smallest τ with one of grids."""
        counts = self.present.sum(axis=2 if axis == "h" else 1)
        full = counts >= np.minimum(counts.max(axis=1, keepdims=True), 3)
        return np.where(full, self.axis(axis), np.inf).argmin(axis=1)

    @cached_property
    def held(self) -> dict[str, Array]:
        """For each ε, the position in h of its line along τ, and in τ of its line along h."""
        return {axis: self._finest_full(axis) for axis in ("h", "tau")}

    def temporal(self, values: Array) -> Array:
        """Over (ε, τ), on the grids of the lines along τ."""
        return values[np.arange(len(values)), self.held["h"]]

    @cached_property
    def steps(self) -> Array:
        return np.where(self.present, self.data["tau_used"], self.axis("tau"))

    @cached_property
    def tau_lines(self) -> list[Line]:
        """One for each ε."""
        reasons, growth = self.spoiled(by_grid=True), self.known("second_grid_growth")
        resonant, lines = self.known("resonant") > 0, []
        for i, (eps, j) in enumerate(zip(self.axis("eps"), self.held["h"], strict=True)):
            taus, errors = self.steps[i, j], self.data["error"][i, j]
            excluded = _without_spikes(taus, errors, reasons[i, j], resonant[i, j])
            fit = widened(fit_remaining(taus, errors, excluded), taus, self.rounding[i, j])
            at = {"eps": eps, "h": self.axis("h")[j]}
            lines.append(Line("tau", at, taus, errors, fit, grid_growth=growth[i, j, 0]))
        return lines

    @cached_property
    def h_lines(self) -> list[Line]:
        """One for each ε."""
        h, reasons, lines = self.axis("h"), self.spoiled(by_grid=False), []
        ceilings = self.data["error"] + self.known("round_off") + self.known("reference_error")
        # On the reference's own grid the spatial error cancels, however large it is.
        ceilings = np.where(self.known("unresolved") > 0, ceilings, np.nan)
        for i, (eps, k) in enumerate(zip(self.axis("eps"), self.held["tau"], strict=True)):
            errors, excluded = self.data["error"][i, :, k], reasons[i, :, k]
            in_time = self.tau_lines[i]
            if in_time.fit.used[k] and in_time.fit.used.sum() >= 3:
                # The finest grid converges in τ, so what is left there is the temporal error.
                near = (errors < 3 * in_time.errors[k]) & (excluded == "")
                excluded = np.where(near, why.TEMPORAL_FLOOR, excluded)
            spectral = fit_spectral(h, errors, excluded, ceilings[i, :, k])
            fit, rate = spectral or (fit_remaining(h, errors, excluded), None)
            fit = widened(fit, h, self.rounding[i, :, k])
            lines.append(Line("h", {"eps": eps, "tau": self.axis("tau")[k]}, h, errors, fit, rate))
        return lines

    @cached_property
    def temporal_reasons(self) -> Array:
        """Over (ε, τ): why a case does not show the leading temporal error."""
        reasons = np.array([line.fit.reasons for line in self.tau_lines], object)
        return np.where(self.temporal(self._saturated("eps")), why.SATURATED, reasons)

    def eps_line(self, k: int) -> Line:
        tau, eps = self.axis("tau")[k], self.axis("eps")
        # Steps that were shortened to reach the end time differ with ε.
        orders = [line.fit.order for line in self.tau_lines if math.isfinite(line.fit.order)]
        order = np.median(orders) if orders else self.claimed("tau") or 0
        scale = (tau / self.temporal(self.steps)[:, k]) ** order
        errors = self.temporal(self.data["error"])[:, k] * scale
        times = self.temporal(self.known("t_end"))[:, k]
        # Without end times, take the harder case: that they grow.
        times = np.where(np.isnan(times), 1 / eps, times)
        wobble = _WOBBLE_AT_THE_END if self.measure == "final" else _WOBBLE
        fit = fit_settling(eps, errors, self.temporal_reasons[:, k], self.eps_power, times, wobble)
        fit = widened(fit, eps, self.temporal(self.rounding)[:, k])
        at = {"tau": tau, "h": self.axis("h")[self.held["h"]].min()}
        return Line("eps", at, eps, errors, fit)

    @cached_property
    def serving_steps(self) -> list[int]:
        """The positions of the steps that serve the most values of ε, from the smallest."""
        served = (self.temporal_reasons == "").sum(axis=0)
        return [int(k) for k in np.argsort(self.axis("tau")) if served[k] == served.max()]

    @cached_property
    def bounds(self) -> Array:
        """ε^a τ^b with the claimed a and b, over (ε, τ)."""
        a, b = (self.claimed(axis) or 0 for axis in ("eps", "tau"))
        return self.axis("eps")[:, None] ** a * self.temporal(self.steps) ** b

    @property
    def constants(self) -> Array:
        return self.temporal(self.data["error"]) / self.bounds

    def lines(self, axis: str) -> list[Line]:
        """Those that take part in the check along this axis."""
        if axis == "eps":
            return [self.eps_line(self.serving_steps[0])]
        lines = self.tau_lines if axis == "tau" else self.h_lines
        return [line for line in lines if line.present.sum() > 1] or lines
