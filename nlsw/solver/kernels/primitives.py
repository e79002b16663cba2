"""The vocabulary of compiled time loops.

A loop works on the blocks from `plan.first` up to `plan.last`: one mode each on the library path,
sixteen on the vector path and up to eight on the mixed path. Blocks add, subtract and multiply
like complex numbers, so one loop serves all. The functions below exist only inside a `Kernel`;
`library`, `vector` and `mixed` implement them.
"""

from typing import Any


def give(plan: Any, i: int, psi_hat: Any) -> Any:
    """Hand over block `i` of ψ̂ for the next `force`."""


def force(plan: Any, weight: float) -> Any:
    """Turn the given ψ̂ into F, the transform of the plan's term, and return max |ψ|²."""


def hold(plan: Any) -> Any:
    """Keep the given ψ̂'s values for a `Product` term, and return max |ψ|²."""


def take(plan: Any, i: int) -> Any:
    """Block `i` of F. Take it before giving the same block again."""


def load(plan: Any, state: Any, i: int, row: int) -> Any:
    """Block `i` of a row of the state."""


def store(plan: Any, state: Any, i: int, row: int, value: Any) -> Any:
    """Overwrite block `i` of a row of the state."""


def coefficient(plan: Any, table: Any, i: int, row: int) -> Any:
    """Block `i` of a row of the table."""


def mul_add(a: Any, b: Any, c: Any) -> Any:
    """a × b + c, fused where the processor can."""


def transform(plan: Any, forward: bool) -> Any:
    """Transform `plan.work` in place, without scaling. Library plans only."""
