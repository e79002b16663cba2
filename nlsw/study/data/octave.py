"""The text that Octave's `save` writes by default, whatever the file's suffix."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from nlsw import limits
from nlsw.errors import InputError, quoted
from nlsw.solver.grid import Array
from nlsw.study.data.request import Variable
from nlsw.text.numerals import read_number

_START = re.compile(r"^[#%] name: (.*)\n[#%] type: (?:global )?(.*)$", re.MULTILINE)
_ATTRIBUTE = re.compile(r"^[#%] (\w+):? *(.*)$", re.MULTILINE)
_NUMERIC = re.compile(r"(float )?(complex )?(u?int\d+ )?(matrix|scalar)|(double_)?range")


@dataclass
class _Block:
    name: str
    kind: str
    place: str
    attributes: dict[str, str]
    words: list[str]
    shape: tuple[int, ...] = field(init=False)

    def __post_init__(self) -> None:
        if "ndims" in self.attributes:
            count = int(self.attributes["ndims"])
            self.shape, self.words = tuple(map(int, self.words[:count])), self.words[count:]
        else:
            self.shape = tuple(int(self.attributes.get(key, 1)) for key in ("rows", "columns"))

    def numbers(self, count: int) -> Array:
        numbers = list(map(read_number, self.words))
        if None in numbers:
            raise InputError(
                f"{self.place}: {quoted(self.words[numbers.index(None)])} is no number"
            )
        if len(numbers) != count:
            raise InputError(
                f"{self.place} has {len(numbers)} of its {count} numbers; save it again"
            )
        return np.array(numbers)

    def array(self) -> Array:
        order = "F" if "ndims" in self.attributes else "C"
        return self.numbers(math.prod(self.shape)).reshape(self.shape, order=order)  # type: ignore[call-overload]

    def range(self) -> Variable:
        first, last, step = self.numbers(3)
        count = max(0, int((last - first) / step + 1e-9) + 1) if step else int(last)
        return Variable((1, count), lambda: first + step * np.arange(count)[None])


def is_octave(text: str) -> bool:
    return bool(_START.search(text, 0, 1000))


def read_octave(text: str, name: str) -> dict[str, Variable]:
    blocks = _blocks(text, name)
    return {key: value for block in blocks for key, value in _members(block.name, block, blocks, 0)}


def _blocks(text: str, name: str) -> Iterator[_Block]:
    starts = list(_START.finditer(text))
    ends = [start.start() for start in starts[1:]] + [len(text)]
    for start, end in zip(starts, ends, strict=True):
        body, own = text[start.end() : end], start[1].strip()
        words = _ATTRIBUTE.sub("", body).split()
        place = f"{quoted(own)} in {name}"
        yield _Block(own, start[2].strip(), place, dict(_ATTRIBUTE.findall(body)), words)


def _members(
    name: str, block: _Block, rest: Iterator[_Block], depth: int
) -> Iterator[tuple[str, Variable]]:
    """The arrays in `block`. The parts of a struct or cell are the blocks that follow it."""
    if depth > limits.YAML_DEPTH:
        raise InputError(f"{block.place} is nested too deep; save the array by itself")
    if _NUMERIC.fullmatch(block.kind):
        yield name, block.range() if "range" in block.kind else Variable(block.shape, block.array)
    elif block.kind == "cell":
        for k, part in enumerate(itertools.islice(rest, math.prod(block.shape)), 1):
            yield from _members(f"{name}{{{k}}}", part, rest, depth + 1)
    else:  # also the variables that a function handle has captured
        count = 0 if "string" in block.kind else int(block.attributes.get("length", 0))
        for part in itertools.islice(rest, count):
            for key, value in _members(part.name, part, rest, depth + 1):
                if block.kind == "struct":  # an array of structs has a cell for each field
                    yield re.sub(r"(.*?)\{(\d+)\}", rf"{name}(\2).\1", key, count=1), value
                elif block.kind == "scalar struct":
                    yield f"{name}.{key}", value
