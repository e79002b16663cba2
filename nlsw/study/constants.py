"""The `constants` block, which is read before the keys that may use it."""

from nlsw.formula.constants import Constants, in_order_of_use
from nlsw.formula.parser import Expansion
from nlsw.solver.grid import AXES
from nlsw.solver.problem import PARAMETERS
from nlsw.study import values
from nlsw.study.document import Node, Section
from nlsw.study.validation import Place, Review


def read_constants(root: Node, review: Review) -> Constants:
    """From the top level and from `problem`. A mistake here ends the review."""
    texts: dict[str, str] = {}
    places: dict[str, Place] = {}
    blocks: dict[Place, Node | None] = {("constants",): _under(root, "constants")}
    blocks["problem", "constants"] = _under(_under(root, "problem"), "constants")
    for place, block in blocks.items():
        if not isinstance(block, Section):
            continue
        review.lines[place] = block.line
        own = {key for key, _ in block.pairs}
        for key, value in block.pairs + [pair for pair in block.inherited if pair[0] not in own]:
            review.lines[*place, key] = key.line
            if key in places:
                review.note((*place, key), "this name is repeated; remove one")
            places[str(key)] = (*place, key)
            with review.at(*place, key):
                texts[str(key)] = values.text(value)
    constants = Constants((*AXES, "t", *PARAMETERS, "beta"))
    with review.at(*next(iter(places.values()), ())[:-1]):
        for name in in_order_of_use(texts):
            with review.at(*places[name]):
                constants.define(name, texts[name])
            if name not in constants:  # so that its uses are not reported too
                constants[name] = Expansion((1.0,), 1, 1)
    review.finish()
    return constants


def _under(node: Node | None, name: str) -> Node | None:
    pairs = node.pairs + node.inherited if isinstance(node, Section) else []
    return next((value for key, value in pairs if key.casefold() == name), None)
