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
from nlsw.solver.grid import Grid, shape_from_points, shape_from_spacing
from nlsw.solver.norms import Norm
from nlsw.solver.registry import (
    SplittingName,
    define_splitting,
    method_class,
    registered_name,
    require_fit,
)
from nlsw.solver.trajectory import whole_steps
from nlsw.study.blocks import Lists, extended
from nlsw.study.cases import OPTIONAL_AXES, ChosenReference, Study, Sweep
from nlsw.study.constants import read_constants
from nlsw.study.document import read_text
from nlsw.study.model import (
    ExtraKeys,
    ProblemKeys,
    ReferenceKeys,
    SplittingKeys,
    StudyKeys,
    SweepKeys,
)
from nlsw.study.problems import Problems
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
        loader = _Loader(review, keys, locate)
        sweeps = [loader.sweep(name, own) for name, own in getattr(keys, "sweeps", {}).items()]
    review.finish()
    stem = re.sub(r"[\\{}\0-\x1f]|^[.]|^_(?=_)", "-", path.stem)
    files, readings = loader.problems.files, loader.problems.readings
    return Study(keys.name or stem, text, [s for s in sweeps if s], files, review, readings)


class _Loader:
    def __init__(self, review: Review, keys: StudyKeys, locate: Callable[[str], Path]) -> None:
        self.review, self.keys = review, getattr(keys, "problem", ProblemKeys.model_construct())
        self.problems = Problems(review, self.keys, locate)
        self.domain, self.sine = self.problems.domain, self.keys.boundary == "dirichlet"
        self.cases = 0
        self.splittings = [self.splitting(name, own) for name, own in (keys.methods or {}).items()]

    def splitting(self, name: str, keys: SplittingKeys) -> SplittingName:
        with self.review.at("methods", name):
            if self.review.sound("methods", name):
                return define_splitting(name, keys.free, keys.kick, keys.order)
        # A stand-in, so that the sweeps that use it are not blamed too
        stand_in = SplittingName(name)
        stand_in.free, stand_in.kick, stand_in.order = (1.0,), (1.0,), 1
        return stand_in

    def methods(self, place: Place, typed: list[str], powers: list[int]) -> list[str]:
        """Their proper names. Each must fit the problem."""
        names: list[str] = []
        for own in typed:
            with self.review.at(*place, "method", line=getattr(own, "line", None)):
                method_class(name := registered_name(own, self.splittings))
                if name in names:
                    raise InputError(f"{name} is listed twice; remove one")
                names.append(name)
                for p in powers if self.problems.known else []:
                    require_fit(name, self.problems.at(self.problems.alpha, p), self.splittings)
        return names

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
        if keys.alpha and (reason := self.problems.equation.refusal("alpha")):
            review.note((*place, "alpha"), reason)
        axes = {
            "method": keys.method,
            "alpha": keys.alpha or [self.problems.alpha],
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
        axes["method"] = self.methods(place, keys.method, axes["p"])
        self.check_steps(place, axes["tau"], keys)
        self.problems.check_mass(axes["alpha"], axes["p"], keys.eps)
        claim = {axis: order for axis, order in dict(keys.claim or {}).items() if order}
        for axis, order in claim.items():
            with review.at(*place, "claim", axis):
                for p, beta in itertools.product(axes["p"], keys.beta):
                    order.real(p=p, beta=beta)
        reference = self.reference((*place, "reference"), keys, grids)
        norm = named_norm(keys.norm)
        self.check_norm((*place, "norm"), norm, grids)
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
            problems={k: self.problems.at(*k) for k in itertools.product(axes["alpha"], axes["p"])},
            T=self.keys.T,
            exact=self.problems.given.get("exact"),
            regularity=self.problems.regularity,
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
        if extra.method:
            lists["method"] = self.methods(place, extra.method, [])
        self.problems.check_mass(axes["alpha"], axes["p"], extra.eps or [])
        for axis in OPTIONAL_AXES:
            if not set(lists.get(axis, ())) <= set(axes[axis]):
                self.review.note((*place, axis), "choose among the values that the sweep lists")
        self.check_steps(place, lists.get("tau", axes["tau"]), keys.model_copy(update=lists))
        if lists.pop("M", None) or extra.h:
            lists["h"] = self.grids(place, extra.h, extra.M)
        return lists

    def check_norm(self, place: Place, norm: Norm, grids: list[Grid]) -> None:
        # On one grid, random data of any regularity have errors in every norm.
        regularity = self.problems.regularity if len(grids) > 1 else self.keys.regularity
        if regularity and self.domain and regularity <= (m := norm.derivatives(len(self.domain))):
            blamed = ("problem", "regularity")
            self.review.note(
                place if place in self.review.lines or blamed not in self.review.lines else blamed,
                f"data of regularity {regularity:g} converge in no norm as strong as this, which "
                f"needs m > {m:g}; choose a weaker one, such as `norm: l2`",
            )

    def check_steps(self, place: Place, taus: list[float], keys: SweepKeys) -> None:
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
        methods = self.methods(place, [given.method] * bool(given.method), keys.p or [self.keys.p])
        self.check_steps(place, [given.tau] * bool(given.tau), keys)
        if self.review.mistakes:
            return None
        grid = max(own or grids, key=lambda grid: grid.size)
        return ChosenReference(grid, given.tau or min(keys.tau), methods[0] if methods else None)
