"""Turns the text of a formula into a postfix program."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple, NoReturn

from nlsw import limits
from nlsw.errors import InputError, quoted, suggest
from nlsw.formula.vocabulary import (
    ARGUMENTS,
    COMPARISONS,
    CONSTANTS,
    FUNCTIONS,
    OPERATIONS,
    SYNONYMS,
)

Program = tuple[float | complex | str, ...]

_SIGNS = str.maketrans("−–‐‑×·⋅∗÷", "----****/") | str.maketrans({"≤": "<=", "≥": ">=", "≠": "!="})
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
NAME = "[A-Za-z_][A-Za-z0-9_]*|[Α-Ωα-ωϵ][₀-₉]*"
_SPELLINGS = {"**": "^", "~=": "!=", "&&": "&", "||": "|"}
_TOKEN = re.compile(
    rf"""\s*(?:
      (?P<number>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?
                 (?:[ijIJ](?![A-Za-z]))?)
    | (?P<name>{NAME})
    | (?P<glued>(?<=[0-9]),(?=[0-9]))
    | (?P<sign>\*\*|\.?[*/^]|[<>=!~]=|&&?|\|\|?|[-+():,<>])
    | (?P<other>\S))""",
    re.VERBOSE,
)
_HINTS = {
    ",": "a comma is not a decimal point here: write 0.5, and put lists in [brackets]",
    "|": "write abs(...) in place of |...|",
    "\\": "write LaTeX commands without the backslash, as in pi/64",
    "√": "write sqrt(...)",
    "=": "give the right-hand side alone, and compare with ==",
    ";": "leave out the semicolon",
    ".": "a number has one decimal point, and functions need no prefix: sin(x), not np.sin(x)",
} | dict.fromkeys("[]{}", "group with round brackets")


class _Token(NamedTuple):
    kind: str
    text: str


class Expansion(NamedTuple):
    """A formula with its named parts written out, as if each stood in brackets."""

    program: Program
    length: int
    depth: int


Names = Mapping[str, Expansion]


def parse(
    text: str, variables: Collection[str], names: Names, *, ranges: bool = False
) -> Expansion:
    """`text` may use `variables`, `names` and, if `ranges`, MATLAB's first:step:last."""
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(
            f"the formula has {len(text):,} characters and the limit is "
            f"{limits.FORMULA_LENGTH:,}; give long data as a file"
        )
    return _Parser(text, variables, names, ranges).whole()


def _matches(text: str) -> Iterator[re.Match[str]]:
    plain = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda m: f"^({m[0].translate(_RAISED)})", text)
    return _TOKEN.finditer(plain.translate(_SIGNS).strip())


def names_in(text: str) -> set[str]:
    return {match["name"] for match in _matches(text) if match["name"]}


class _Parser:
    """Recursive descent with the precedence of mathematics: -x^2 = -(x^2), 2^3^2 = 2^9."""

    def __init__(self, text: str, variables: Collection[str], names: Names, ranges: bool) -> None:
        self.text, self.variables, self.names, self.ranges = text, variables, names, ranges
        self.program: list[float | complex | str] = []
        self.length, self.depth, self.deepest = len(text), 0, 0
        self.pending = [_Token("end", ""), *reversed(list(map(self.token, _matches(text))))]

    def token(self, match: re.Match[str]) -> _Token:
        kind = str(match.lastgroup)
        text = match[kind]
        if kind == "other":
            self.fail(_HINTS.get(text, f"{text!r} has no meaning in a formula; remove it"))
        return _Token(kind, _SPELLINGS.get(text, text).lstrip(".") if kind == "sign" else text)

    def fail(self, reason: str) -> NoReturn:
        raise InputError(f"in {quoted(self.text)}: {reason}")

    def unexpected(self, reason: str) -> NoReturn:
        self.fail(_HINTS.get(self.next.text, reason))

    def reach(self, depth: int) -> None:
        self.deepest = max(self.deepest, depth)
        if depth > limits.FORMULA_DEPTH:
            self.fail(f"it is nested more than {limits.FORMULA_DEPTH} deep; simplify it")

    @property
    def next(self) -> _Token:
        return self.pending[-1]

    def accept(self, *signs: str) -> str:
        return self.pending.pop().text if self.next.text in signs else ""

    def starts_factor(self) -> bool:
        return self.next.kind == "name" or self.next.text == "("

    def whole(self) -> Expansion:
        self.range()
        if self.next.kind != "end":
            self.unexpected(
                f"unexpected {quoted(self.next.text)}; check the brackets and operators"
            )
        return Expansion(tuple(self.program), self.length, self.deepest)

    def range(self) -> None:
        self.condition()
        if self.ranges and self.accept(":"):
            second = len(self.program)
            self.sum()
            if self.accept(":"):
                self.sum()
            else:
                self.program.insert(second, 1.0)
            self.program.append(":")

    def condition(self) -> None:
        """Comparisons joined by & and |. As in mathematics, a < x < b is a < x & x < b."""
        alternatives, joined = 0, "|"
        while joined:
            start, compared = len(self.program), 0
            self.sum()
            left = self.program[start:]
            while sign := self.accept(*COMPARISONS):
                self.program += left * bool(compared)
                self.grow(len(left) * bool(compared))
                start = len(self.program)
                self.sum()
                left = self.program[start:]
                self.program += [sign, "&"] if compared else [sign]
                compared += 1
            # Or else 2|x| + 1 would be read, as 2 or x or +1.
            in_logic = alternatives or joined == "&" or self.next.text in ("&", "|")
            if in_logic and self.program[-1] not in (*COMPARISONS, "&", "|"):
                self.fail(f"& and | join comparisons; {_HINTS['|']}")
            if joined == "&":
                self.program.append("&")
            joined = self.accept("&", "|")
            alternatives += joined == "|"
        self.program += ["|"] * alternatives

    def grow(self, length: int) -> None:
        self.length += length
        if self.length > limits.FORMULA_LENGTH:
            self.fail(
                f"written out, it has more than {limits.FORMULA_LENGTH:,} characters, the limit; "
                "simplify it, or give long data as a file"
            )

    def sum(self) -> None:
        self.product()
        while sign := self.accept("+", "-"):
            self.product()
            self.program.append(sign)

    def product(self) -> None:
        self.signed()
        while (sign := self.accept("*", "/")) or self.starts_factor():
            over_imaginary = (
                self.next.kind == "number"
                and self.next.text[-1] in "iI"
                and isinstance(self.program[-1], float)
            )
            self.signed()
            if sign == "/" and (over_imaginary or self.starts_factor()):
                self.fail("a product after / is ambiguous: for 1/2x write 1/(2*x) or (1/2)*x")
            self.program.append(sign or "*")

    def signed(self) -> None:
        self.depth += 1
        self.reach(self.depth)
        if sign := self.accept("+", "-"):
            self.signed()
            if sign == "-":
                self.program.append("negate")
        else:
            self.power()
        self.depth -= 1

    def power(self) -> None:
        self.atom()
        if self.accept("^"):
            bracketed = self.next.text == "("
            self.signed()
            if not bracketed and self.starts_factor():
                self.fail("a product after ^ is ambiguous: for e^2x write e^(2*x) or e^2*x")
            self.program.append("^")

    def atom(self) -> None:
        if self.accept("("):
            self.range()
            self.close()
        elif self.next.kind == "number":
            if (letter := re.search("[dDeE][0-9]*", self.next.text)) and letter[0] in self.names:
                self.fail(f"{self.next.text} may use the constant {letter[0]}; write * before it")
            digits = self.pending.pop().text.lower().replace("d", "e")
            if self.next.text.lower() == "e" and self.pending[-2].text != "^":
                self.fail("write an exponent without spaces (5e-4), or a product as 5*e")
            imaginary = digits[-1] in "ij"
            self.program.append(complex(0, float(digits[:-1])) if imaginary else float(digits))
        elif self.next.kind == "name":
            self.name(self.pending.pop().text)
        else:
            where = f"before {self.next.text!r}" if self.next.text else "at the end"
            self.unexpected(f"a number or a name is missing {where}")

    def close(self) -> None:
        if not self.accept(")"):
            self.unexpected("a bracket is not closed, or an operator is missing inside it")

    def call(self, name: str) -> None:
        if not self.accept("("):
            self.fail(f"{name} needs brackets, as in {name}(x) or {name}(x)^2")
        self.range()
        wanted, given = ARGUMENTS.get(name, 1), 1
        glued = False
        while wanted > 1 and self.next.text == ",":
            glued |= self.pending.pop().kind == "glued"
            self.range()
            given += 1
        self.close()
        if glued and (name == "heaviside" or given > wanted):
            self.fail(f"{name} may hold a decimal comma: write 0.5, or a space after the comma")
        if name == "heaviside" and given == 1:
            self.program.append(0.5)  # its value at the jump
        elif given < wanted or (given > wanted and name not in ("min", "max")):
            self.fail(f"{name} takes {wanted} values parted by commas, not {given}")
        self.program += [name] * max(1, given - wanted + 1)

    def insert(self, name: str) -> None:
        part = self.names[name]
        self.grow(part.length + 2 - len(name))
        self.reach(self.depth + part.depth)
        used = {item for item in part.program if isinstance(item, str)} - OPERATIONS.keys()
        for variable in sorted(used - set(self.variables)):
            self.fail(f"{quoted(name)} depends on {variable}, which has no value here")
        self.program += part.program

    def name(self, typed: str) -> None:
        if typed in self.names:
            self.insert(typed)
            return
        # T is the study's end time, so it must never pass for the variable t.
        name = typed if typed == "T" else SYNONYMS.get(typed.lower(), typed.lower())
        if name in FUNCTIONS:
            self.call(name)
        elif name in CONSTANTS:
            self.program.append(CONSTANTS[name])
        elif name in self.variables:
            self.program.append(name)
        else:
            names = [*self.variables, *CONSTANTS, *self.names]
            hint = suggest(typed, [*names, *FUNCTIONS])
            if len(name) > 1 and all(letter in names for letter in name):
                hint = f"did you mean {quoted('*'.join(name))}?"
            self.fail(f"{quoted(typed)} is not known here; {hint}")
