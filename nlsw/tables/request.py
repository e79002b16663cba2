"""What the user claims, and says about the table."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from nlsw.errors import InputError, quoted
from nlsw.formula import Formula
from nlsw.formula.parser import NAME
from nlsw.tables import names

Claim = float | str | Mapping[str, float | str | None] | Iterable[str]
ANY_STEP = ""
DIRECTIONS = ("down", "across")


@dataclass(frozen=True)
class Request:
    claims: dict[str, str]
    """A formula or "spectral" for each axis. `ANY_STEP` stands for whichever the table has."""
    step: str | None = None
    errors: tuple[str, ...] = ()
    dimension: int | None = None

    def __post_init__(self) -> None:
        if self.dimension is not None and self.dimension not in range(1, 11):
            raise InputError(f"--dimension must be a whole number, 1 to 10, not {self.dimension!r}")

    @property
    def step_axes(self) -> list[str]:
        return [axis for axis in ("tau", "h") if axis in self.claims]

    def claims_for(self, step_axis: str) -> dict[str, str]:
        if ANY_STEP in self.claims and step_axis in self.claims:
            raise InputError(f"there are two claims in {step_axis}; give one, or name each axis")
        return {axis or step_axis: text for axis, text in self.claims.items()}


def read_claims(claim: Any) -> dict[str, str]:
    pairs: list[tuple[Any, Any]]
    if isinstance(claim, Mapping):
        pairs = list(claim.items())
    else:
        texts = claim if isinstance(claim, list | tuple) else [] if claim is None else [claim]
        parts = (part for text in texts for part in re.split(r",(?=\s*\w+\s*=)", str(text)))
        pairs = [part.rpartition("=")[::2] for part in parts]
    if not pairs:
        raise InputError("say which order is claimed: --claim 2, or --claim tau=2 --claim eps=1")
    claims: dict[str, str] = {}
    for name, order in pairs:
        name = str(name).strip()
        axis = name and names.AXES.get(names.kind(name))
        if axis is None:
            raise InputError(
                f"--claim: {quoted(name)} is no axis; use tau, h or eps, and name the column "
                "with --step"
            )
        if axis in claims:
            raise InputError(
                f"there are two claims in {axis or 'the step'}; to give each column its own, "
                "check one at a time with --error"
            )
        claims[axis] = "spectral" if order is None else str(order).strip()
    return claims


def claimed_order(axis: str, text: str, parameters: Mapping[str, Any]) -> float | None:
    """None stands for spectral convergence. A formula may use the table's other parameters."""
    if text.lower() == "spectral":
        if axis != "h":
            raise InputError("only convergence in h can be spectral: --claim h=spectral")
        return None
    known = {
        name: value
        for name, value in parameters.items()
        if isinstance(value, int | float) and re.fullmatch(NAME, name)
    }
    try:
        order = float(Formula.parse(text, known).real(**known))
    except InputError as error:
        raise InputError(f"--claim: {error}") from None
    if axis != "eps" and order <= 0:
        raise InputError(f"--claim: the order in {axis} must be positive, not {order:g}")
    return order
