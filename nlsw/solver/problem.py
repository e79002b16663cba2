"""The initial-value problem, apart from ε and any discretisation."""

import math
from collections.abc import Callable, Sequence
from numbers import Number
from typing import Any

import numpy as np

from nlsw import limits
from nlsw.errors import InputError, suggest
from nlsw.formula import Formula, number
from nlsw.solver.grid import AXES, Array, Domain, Grid
from nlsw.solver.samples import Samples

PARAMETERS = ("eps", "alpha", "p")
BOUNDARIES = ("periodic", "dirichlet")
FORMS = ("weak", "small-data")

Data = Formula | Samples | Callable[..., Any]


class Problem:
    """i ψ_t − α ψ_tt + Δψ − ε^(2p) |ψ|^(2p) ψ = 0 with ψ = `psi0` and ψ_t = `psi1` at t = 0.

    `domain` has one interval per axis. The data are formulas in x, y, z, eps, alpha and p;
    callables of the coordinate arrays; or arrays on a uniform grid without the right end.
    `focusing` flips the sign of the nonlinear term. With `form="small-data"` the unknown is
    φ = εψ: the data are multiplied by ε and the nonlinear term has size 1.
    """

    def __init__(
        self,
        domain: Sequence[Sequence[float | str]],
        psi0: str | complex | Array | Data,
        psi1: str | complex | Array | Data = "0",
        alpha: float | str = 1,
        p: int = 1,
        *,
        focusing: bool = False,
        boundary: str = "periodic",
        form: str = "weak",
    ) -> None:
        self.domain = checked_domain(domain)
        self.psi0 = as_data("psi0", psi0, len(self.domain))
        self.psi1 = as_data("psi1", psi1, len(self.domain))
        self.alpha = positive("alpha", alpha)
        self.p = checked_power(real("p", p))
        self.focusing = bool(focusing)
        self.boundary = _one_of("boundary", boundary, BOUNDARIES)
        self.form = _one_of("form", form, FORMS)

    def __repr__(self) -> str:
        fields = (f"{key}={getattr(value, 'text', value)!r}" for key, value in vars(self).items())
        return f"Problem({', '.join(fields)})"


def real(name: str, value: Any) -> float:
    try:
        result = number(value) if isinstance(value, str) else float(value)
    except TypeError:
        result = math.nan
    if not math.isfinite(result):
        raise InputError(f"{name} must be a finite real number, not {value!r}")
    return result


def positive(name: str, value: Any) -> float:
    result = real(name, value)
    if result <= 0:
        raise InputError(f"{name} must be greater than 0, not {result:g}")
    return result


def checked_power(p: float) -> int:
    if p % 1 or not 1 <= p <= limits.POWER:
        raise InputError(f"p must be a whole number from 1 to {limits.POWER}, not {p:g}")
    return int(p)


def checked_domain(domain: Any) -> Domain:
    def is_list(item: Any) -> bool:
        return isinstance(item, list | tuple | np.ndarray)

    if is_list(domain) and not any(map(is_list, domain)):
        domain = [domain]
    if not is_list(domain) or len(domain) > 3 or any(not is_list(s) or len(s) != 2 for s in domain):
        raise InputError("give one [left, right] interval per axis, up to three: [[-pi, pi]]")
    intervals = tuple((real("an end", left), real("an end", right)) for left, right in domain)
    for left, right in intervals:
        if not 0 < right - left < math.inf:
            raise InputError(f"[{left:g}, {right:g}] is no interval; put the smaller end first")
    return intervals


def _one_of(name: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"unknown {name} {value!r}; {suggest(str(value), choices)}")
    return value


def as_data(name: str, data: Any, dimensions: int) -> Data:
    if isinstance(data, str | Number):
        try:
            return Formula.parse(str(data), (*AXES[:dimensions], *PARAMETERS))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if callable(data):
        return data
    samples = data if isinstance(data, Samples) else Samples(np.asarray(data), name)
    if samples.values.ndim != dimensions:
        raise InputError(
            f"{samples.text} has shape {samples.values.shape}; give it one axis for each of "
            f"the domain's {dimensions} intervals"
        )
    return samples


def grid_of(problem: Problem, shape: tuple[int, ...]) -> Grid:
    return Grid(problem.domain, shape, problem.boundary == "dirichlet")


def amplitude(problem: Problem, eps: float) -> float:
    """The size of the unknown, relative to the weak form's."""
    return eps if problem.form == "small-data" else 1.0


def evaluate(name: str, data: Callable[..., Any], axes: list[Array], **parameters: float) -> Array:
    """A formula or callable on the product of `axes`, which must be finite there."""
    if isinstance(data, Formula):
        values = data(**dict(zip(AXES, np.ix_(*axes), strict=False)), **parameters)
    else:
        values = data(*np.meshgrid(*axes, indexing="ij"))
    shape = tuple(map(len, axes))
    try:
        values = np.broadcast_to(values, shape).astype(complex)
    except (TypeError, ValueError):
        raise InputError(f"{name} must give an array of numbers of shape {shape}") from None
    if not np.isfinite(values).all():
        index = np.argwhere(~np.isfinite(values))[0]
        point = ", ".join(
            f"{n} = {axis[j]:.6g}" for n, axis, j in zip(AXES, axes, index, strict=False)
        )
        raise InputError(f"{name} is not finite at {point}; remove the singularity or overflow")
    return values


def sample(problem: Problem, name: str, grid: Grid, eps: float) -> Array:
    """`psi0` or `psi1` on the grid, as written: not scaled by the small-data form."""
    data = getattr(problem, name)
    if isinstance(data, Samples):
        if grid.sine:
            _require_zero_boundary(name, data.values, ends=[0])
        return data.on(grid)
    axes = list(grid.points.values())
    if grid.sine:
        axes = [np.r_[axis, right] for axis, (_, right) in zip(axes, grid.domain, strict=True)]
    values = evaluate(name, data, axes, eps=eps, alpha=problem.alpha, p=problem.p)
    if grid.sine:
        _require_zero_boundary(name, values, ends=[0, -1])
    return values[tuple(map(slice, grid.shape))]


def _require_zero_boundary(name: str, values: Array, ends: list[int]) -> None:
    # A coarse grid can meet only zeros of the data, so round-off needs an absolute allowance too.
    allowed = max(1e-10 * np.abs(values).max(), 1e-13)
    for axis in range(values.ndim):
        largest = np.abs(values.take(ends, axis)).max()
        if largest > allowed:
            raise InputError(
                f"{name} reaches {largest:.3g} at an end of the {AXES[axis]} interval, and a "
                "Dirichlet problem needs 0 there; change the data or widen the domain"
            )
