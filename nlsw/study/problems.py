"""The `problem` of a study, as a `Problem` for each α and p that its sweeps use."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nlsw.formula import Formula
from nlsw.solver.equations import EQUATIONS
from nlsw.solver.grid import AXES, Domain
from nlsw.solver.problem import Problem, equation_of
from nlsw.solver.random_data import RandomData
from nlsw.study.data.reading import SUFFIXES, Reading, read_data
from nlsw.study.data.request import Request
from nlsw.study.model import DataFileKeys, ProblemKeys, RandomDataKeys
from nlsw.study.validation import Review

_DATA = ("psi0", "psi1", "potential")
_OPTIONS = ("focusing", "boundary", "form", "equation", "dispersion", "coupling")


class Problems:
    """A wrong key is noted and left at its default, so that the sweeps can still be checked."""

    def __init__(self, review: Review, keys: ProblemKeys, locate: Callable[[str], Path]) -> None:
        self.review, self.keys, self.locate = review, keys, locate
        self.domain: Domain | None = getattr(keys, "domain", None)
        self.equation = EQUATIONS[keys.equation]
        self.alpha = 0.0 if self.equation.refusal("alpha") else keys.alpha
        self.known = bool(self.domain) and review.sound("problem", "equation")
        self.files: dict[str, Path] = {}
        self.readings: list[Reading] = []
        self.given: dict[str, Any] = {}
        self.made: dict[tuple[float, int], Problem] = {}
        for name in "psi1", "alpha", "mass_squared":
            reason = self.equation.refusal(name)
            if reason and name in keys.model_fields_set and review.sound("problem", "equation"):
                review.note(("problem", name), reason)
        for name in *_DATA, "exact", "mass_squared":
            if name in keys.model_fields_set and review.sound("problem", name):
                with review.at("problem", name):
                    self.given[name] = self._read(name, getattr(keys, name))

    def _read(self, name: str, value: Any) -> Any:
        if name in _DATA and isinstance(value, str) and value.lower().endswith(SUFFIXES):
            value = DataFileKeys.model_construct(file=value)
        if isinstance(value, RandomDataKeys):
            return RandomData(value.random.regularity, value.random.seed)
        if isinstance(value, str):
            axes = AXES[: len(self.domain or AXES)]
            own = {"exact": (*axes, "t"), "mass_squared": ()}.get(name, axes)
            return Formula.parse(value, (*own, *self.equation.parameters()))
        if not self.domain:
            return None
        self.files[value.file] = path = self.locate(value.file)
        request = Request(name, value, self.domain, self.keys.boundary == "dirichlet")
        self.readings.append(read_data(path, request))
        return self.readings[-1].samples

    @property
    def regularity(self) -> float | None:
        """Of ψ, which is one derivative smoother than ψ_t."""
        if ("problem", "regularity") in self.review.lines:
            return self.keys.regularity
        data = (self.given.get("psi0"), self.given.get("psi1"))
        own = [d.regularity + k for k, d in enumerate(data) if isinstance(d, RandomData)]
        return min(own, default=None)

    def at(self, alpha: float, p: int) -> Problem:
        if (alpha, p) not in self.made:
            given: dict[str, Any] = {
                name: self.given.get(name) for name in (*_DATA, "mass_squared")
            }
            given |= {name: getattr(self.keys, name) for name in _OPTIONS}
            given["psi0"] = given["psi0"] or "0"
            own = None if self.equation.refusal("alpha") else alpha
            with self.review.at("problem", "mass_squared"):  # the one key that α can make wrong
                self.made[alpha, p] = Problem(self.keys.domain, alpha=own, p=p, **given)
            if (alpha, p) not in self.made:
                self.given.pop("mass_squared")
                return self.at(alpha, p)
        return self.made[alpha, p]

    def check_mass(self, alphas: list[float], powers: list[int], epsilons: list[float]) -> None:
        if self.known and "mass_squared" in self.given:
            with self.review.at("problem", "mass_squared"):
                for alpha, p, eps in itertools.product(alphas, powers, epsilons):
                    equation_of(self.at(alpha, p), eps)
