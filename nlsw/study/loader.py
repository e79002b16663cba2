"""Loads a study file, checking the keys against each other."""

import itertools
import math
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from nlsw import limits
from nlsw.errors import InputError
from nlsw.formula import Formula
from nlsw.solver.grid import AXES, Domain, Grid, shape_from_points, shape_from_spacing
from nlsw.solver.problem import PARAMETERS, Problem
from nlsw.solver.registry import require_dimension
from nlsw.solver.trajectory import whole_steps
from nlsw.study.blocks import Lists, extended
from nlsw.study.cases import OPTIONAL_AXES, ChosenReference, Study, Sweep
from nlsw.study.constants import read_constants
from nlsw.study.data.reading import SUFFIXES, Reading, read_data
from nlsw.study.data.request import Request
from nlsw.study.document import read_text
from nlsw.study.model import (
    DataFileKeys,
    ExtraKeys,
    ProblemKeys,
    ReferenceKeys,
    StudyKeys,
    SweepKeys,
)
from nlsw.study.validation import Place, Review
from nlsw.study.values import TOO_MANY_CASES, named_norm

_RESERVED = ("states", "snapshots", "zarr.json")


def load_study(path: Path) -> Study:
    """Raises one `InputError` that lists every mistake."""
    return parse_study(read_text(path), path, partial(locate_beside, path))


def locate_beside(study_file: Path, name: str) -> Path:
    return study_file.parent / name.replace("\\", "/")


def parse_study(text: str, path: Path, locate: Callable[[str], Path]) -> Study:
    """`locate` finds a data file by its name in the study."""
    review = Review(str(path))
    root = review.document(text)
    with read_constants(root, review).in_force():
        keys = review.fill(StudyKeys, root)
        loader = _Loader(review, getattr(keys, "problem", ProblemKeys.model_construct()), locate)
        sweeps = [loader.sweep(name, own) for name, own in getattr(keys, "sweeps", {}).items()]
    review.finish()
    stem = re.sub(r"[\\{}\0-\x1f]|^[.]|^_(?=_)", "-", path.stem)
    return Study(
        keys.name or stem, text, [s for s in sweeps if s], loader.files, review, loader.readings
    )


class _Loader:
    def __init__(self, review: Review, keys: ProblemKeys, locate: Callable[[str], Path]) -> None:
        self.review, self.keys, self.locate = review, keys, locate
        self.domain: Domain | None = getattr(keys, "domain", None)
        self.sine = keys.boundary == "dirichlet"
        self.files: dict[str, Path] = {}
        self.readings: list[Reading] = []
        self.problems: dict[tuple[float, int], Problem] = {}
        self.cases = 0
        self.data: dict[str, Any] = {}
        variables = (*AXES[: len(self.domain or AXES)], *PARAMETERS)
        for name in "psi0", "psi1", "exact":
            with review.at("problem", name):
                value = getattr(keys, name, None)
                if isinstance(value, str) and name != "exact" and value.lower().endswith(SUFFIXES):
                    value = DataFileKeys.model_construct(file=value)
                if isinstance(value, str):
                    self.data[name] = Formula.parse(value, variables + ("t",) * (name == "exact"))
                elif value and self.domain and review.sound("problem", name):
                    self.files[value.file] = path = locate(value.file)
                    reading = read_data(path, Request(name, value, self.domain, self.sine))
                    self.readings.append(reading)
                    self.data[name] = reading.samples

    def problem(self, alpha: float, p: int) -> Problem:
        if (alpha, p) not in self.problems:
            options = {key: getattr(self.keys, key) for key in ("focusing", "boundary", "form")}
            psi0, psi1 = self.data["psi0"], self.data["psi1"]
            self.problems[alpha, p] = Problem(self.keys.domain, psi0, psi1, alpha, p, **options)
        return self.problems[alpha, p]

    def grids(self, place: Place, spacings: Any, points: Any) -> list[Grid]:
        if spacings and points:
            self.review.note((*place, "M"), "h is given too; keep one of them")
        grids = []
        key, shape_of = ("h", shape_from_spacing) if spacings else ("M", shape_from_points)
        for value in (spacings or points or []) if self.domain else []:
            with self.review.at(*place, key):
                grids.append(Grid(self.keys.domain, shape_of(self.keys.domain, value), self.sine))
        if len(set(grids)) < len(grids):
            self.review.note((*place, key), "two values give the same grid; remove one")
        return grids

    def sweep(self, name: str, keys: SweepKeys) -> Sweep | None:
        review, place = self.review, ("sweeps", name)
        if name.lower() in _RESERVED:
            review.note(place, "results.zarr uses this name itself; choose another")
        if (*place, "h") not in review.lines and (*place, "M") not in review.lines:
            review.note(place, "the grid is missing; add h or M")
        axes = {
            "method": keys.method,
            "alpha": keys.alpha or [self.keys.alpha],
            "p": keys.p or [self.keys.p],
            "eps": keys.eps,
            "beta": keys.beta,
            "h": keys.h or keys.M or [],
            "tau": getattr(keys, "tau", []),
        }
        self.cases += math.prod(map(len, axes.values())) * keys.snapshots
        if self.cases > limits.CASES:
            review.note(place, TOO_MANY_CASES)
            review.finish()
        grids = self.grids(place, keys.h, keys.M)
        self.check_run(place, keys.method, axes["tau"], keys)
        claim = {axis: order for axis, order in dict(keys.claim or {}).items() if order}
        for axis, order in claim.items():
            with review.at(*place, "claim", axis):
                for p, beta in itertools.product(axes["p"], keys.beta):
                    order.real(p=p, beta=beta)
        reference = self.reference((*place, "reference"), keys, grids)
        norm = named_norm(keys.norm)
        regularity = self.keys.regularity
        if regularity and self.domain and regularity <= norm.derivatives(len(self.domain)):
            reason = f"data of regularity {regularity:g} converge in no norm as strong as this"
            review.note((*place, "norm"), f"{reason}; choose a weaker one")
        extras = [
            self.extra((*place, "extra", label), extra, keys, axes)
            for label, extra in (keys.extra or {}).items()
        ]
        if review.mistakes:
            return None
        sweep = Sweep(
            name=name,
            axes=axes | {"h": keys.h or [grid.h for grid in grids]},
            listed=tuple(axis for axis in OPTIONAL_AXES if axis in keys.model_fields_set),
            grids=grids,
            problems={k: self.problem(*k) for k in itertools.product(axes["alpha"], axes["p"])},
            T=self.keys.T,
            exact=self.data.get("exact"),
            regularity=self.keys.regularity,
            reference=reference,
            claim=claim,
            snapshots=keys.snapshots,
            tolerances=keys.tolerance or [],
            measure=keys.measure,
            norm=norm,
            blocks=[{axis: list(range(len(values))) for axis, values in axes.items()}],
        )
        for extra in extras:
            sweep = extended(sweep, extra)
            # The results have a place for every combination, whether it is run or not.
            if math.prod(map(len, sweep.axes.values())) * keys.snapshots > limits.CASES:
                review.note((*place, "extra"), TOO_MANY_CASES)
                review.finish()
        return sweep

    def extra(self, place: Place, extra: ExtraKeys, keys: SweepKeys, axes: Lists) -> Lists:
        lists = {axis: values for axis, values in dict(extra).items() if values}
        for axis in OPTIONAL_AXES:
            if not set(lists.get(axis, ())) <= set(axes[axis]):
                self.review.note((*place, axis), "choose among the values that the sweep lists")
        self.check_run(place, [], lists.get("tau", axes["tau"]), keys.model_copy(update=lists))
        if lists.pop("M", None) or extra.h:
            lists["h"] = self.grids(place, extra.h, extra.M)
        return lists

    def check_run(
        self, place: Place, methods: list[str], taus: list[float], keys: SweepKeys
    ) -> None:
        for method in methods if self.domain else []:
            with self.review.at(*place, "method"):
                require_dimension(method, len(self.keys.domain))
        with self.review.at(*place, "tau"):
            for eps, beta in itertools.product((min(keys.eps), max(keys.eps)), [max(keys.beta)]):
                if abs(beta * math.log(eps)) > 200 or max(eps, 1 / eps) > 1e30:
                    raise InputError("the end time T/eps^beta is out of range; check eps and beta")
                whole_steps(self.keys.T / eps**beta, min(taus, default=math.inf))
            whole_steps(self.keys.T / min(keys.eps) ** min(keys.beta), min(taus, default=math.inf))

    def reference(self, place: Place, keys: SweepKeys, grids: list[Grid]) -> Any:
        given = keys.reference
        if given == "exact" and ("problem", "exact") not in self.review.lines:
            self.review.note(place, "there is no exact solution; add `exact:` under `problem:`")
        if not isinstance(given, ReferenceKeys):
            return given
        own = self.grids(place, given.h and [given.h], given.M and [given.M])
        self.check_run(
            place, [given.method] * bool(given.method), [given.tau] * bool(given.tau), keys
        )
        if self.review.mistakes:
            return None
        grid = max(own or grids, key=lambda grid: grid.size)
        return ChosenReference(grid, given.tau or min(keys.tau), given.method)
