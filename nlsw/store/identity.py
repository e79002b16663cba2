"""The name of a trajectory in the store: a hash of all that determines its numbers."""

import hashlib
import json
from functools import lru_cache

from nlsw.formula import Formula
from nlsw.solver.problem import Data, Problem
from nlsw.solver.random_data import RandomData
from nlsw.solver.registry import revision, stored_name
from nlsw.solver.samples import Samples
from nlsw.solver.trajectory import Trajectory

_GAP = "\0"


def _content(data: Data | None) -> str | None:
    if data is None:
        return None
    assert isinstance(data, Formula | Samples | RandomData), "a callable has no identity to store"
    return repr(data.program) if isinstance(data, Formula) else data.digest


@lru_cache(maxsize=256)
def _template(problem: Problem, shape: tuple[int, ...], method: str) -> list[str]:
    """The text that is hashed, cut where ε and then τ belong."""
    description: dict[str, object] = {
        "psi0": _content(problem.psi0),
        "psi1": _content(problem.psi1),
        "domain": problem.domain,
        "alpha": problem.alpha,
        "p": problem.p,
        "focusing": problem.focusing,
        "boundary": problem.boundary,
        "form": problem.form,
        "eps": _GAP,
        "shape": shape,
        "tau": _GAP,
        "method": [stored_name(method), revision(method)],
    }
    # Left out at their defaults, so that the keys of format 1 still hold.
    for key, value, default in (
        ("equation", problem.equation, "nlsw"),
        ("dispersion", problem.dispersion, 1),
        ("coupling", problem.coupling, 1),
        ("potential", _content(problem.potential), None),
        ("mass_squared", _content(problem.mass_squared), None),
    ):
        if value != default:
            description[key] = value
    return json.dumps(description, sort_keys=True).split(json.dumps(_GAP))


@lru_cache(maxsize=2**18)
def trajectory_key(path: Trajectory) -> str:
    """Part of the stored format: a change here hides every case that users have stored."""
    start, middle, end = _template(path.problem, path.grid.shape, path.method)
    # A finite number is formatted as JSON has it.
    text = f"{start}{path.eps}{middle}{path.tau}{end}"
    return hashlib.sha256(text.encode()).hexdigest()[:32]
