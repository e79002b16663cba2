"""The name of a trajectory in the store: a hash of all that determines its numbers."""

import hashlib
import json
from functools import lru_cache

from nlsw.formula import Formula
from nlsw.solver.problem import Data
from nlsw.solver.registry import revision
from nlsw.solver.samples import Samples
from nlsw.solver.trajectory import Trajectory


def _content(data: Data) -> str:
    assert isinstance(data, Formula | Samples), "a callable has no identity to store"
    return repr(data.program) if isinstance(data, Formula) else data.digest


@lru_cache(maxsize=2**18)
def trajectory_key(path: Trajectory) -> str:
    """Part of the stored format: a change here hides every case that users have stored."""
    problem = path.problem
    description = {
        "psi0": _content(problem.psi0),
        "psi1": _content(problem.psi1),
        "domain": problem.domain,
        "alpha": problem.alpha,
        "p": problem.p,
        "focusing": problem.focusing,
        "boundary": problem.boundary,
        "form": problem.form,
        "eps": path.eps,
        "shape": path.grid.shape,
        "tau": path.tau,
        "method": [path.method, revision(path.method)],
    }
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:32]
