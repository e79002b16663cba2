"""Named values and sub-formulas, which are written out wherever they are used."""

import graphlib
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from nlsw import limits
from nlsw.errors import InputError, quoted
from nlsw.formula.parser import NAME, Expansion, names_in, parse
from nlsw.formula.vocabulary import CONSTANTS, FUNCTIONS, SYNONYMS

_IN_FORCE: ContextVar["Constants"] = ContextVar("constants")


class Constants(dict[str, Expansion]):
    """They may use `variables` and each other."""

    def __init__(self, variables: Collection[str] = ()) -> None:
        self.variables = variables
        self.written = 0

    def define(self, name: str, text: str) -> None:
        plain = SYNONYMS.get(name.lower(), name.lower())
        if not re.fullmatch(NAME, name) or len(name) > limits.NAME_LENGTH:
            raise InputError(
                f"{quoted(name)} cannot be used in a formula; name it with one Greek letter, or "
                "with a letter and then letters, digits or _"
            )
        if plain in (*self.variables, *CONSTANTS, *FUNCTIONS, "negate"):
            raise InputError(f"{quoted(name)} already has a meaning; choose another name")
        self[name] = parse(text, self.variables, self)

    def __getitem__(self, name: str) -> Expansion:
        # Many uses of one long constant must not multiply the work without bound.
        self.written += (part := super().__getitem__(name)).length
        if self.written > limits.EXPANDED_LENGTH:
            raise InputError(
                f"written out, the constants come to more than {limits.EXPANDED_LENGTH:,} "
                "characters, the limit; use shorter ones, or use them less"
            )
        return part

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Every number and formula that is read within the block may use them."""
        token = _IN_FORCE.set(self)
        try:
            yield
        finally:
            _IN_FORCE.reset(token)


def constants_in_force() -> Constants:
    return _IN_FORCE.get(Constants())


def in_order_of_use(texts: Mapping[str, str]) -> list[str]:
    """The names, each after those that its text uses."""
    needs = {name: sorted(names_in(text) & texts.keys()) for name, text in texts.items()}
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        circle = " uses ".join(map(quoted, error.args[1][::-1][:8]))
        raise InputError(f"{circle}; define one of them without the others") from None
