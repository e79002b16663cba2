"""Turns the text of a formula into a postfix program."""

import re
from collections.abc import Collection
from typing import NamedTuple, NoReturn

from nlsw import limits
from nlsw.errors import InputError, quoted, suggest
from nlsw.formula.vocabulary import CONSTANTS, FUNCTIONS, SYNONYMS

Program = tuple[float | complex | str, ...]

_SIGNS = str.maketrans("−–‐‑×·⋅∗÷", "----****/")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_TOKEN = re.compile(
    r"""\s*(?:
      (?P<number>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?
                 (?:[ijIJ](?![A-Za-z]))?)
    | (?P<name>[A-Za-z_][A-Za-z0-9_]*|[πεϵαβ])
    | (?P<sign>\*\*|\.?[*/^]|[-+():])
    | (?P<other>\S))""",
    re.VERBOSE,
)
_HINTS = {
    ",": "a comma is not a decimal point here: write 0.5, and put lists in [brackets]",
    "|": "write abs(...) in place of |...|",
    "\\": "write LaTeX commands without the backslash, as in pi/64",
    "√": "write sqrt(...)",
    "=": "give the right-hand side alone",
    ";": "leave out the semicolon",
    ".": "a number has one decimal point, and functions need no prefix: sin(x), not np.sin(x)",
} | dict.fromkeys("[]{}", "group with round brackets")


class _Token(NamedTuple):
    kind: str
    text: str


def parse(text: str, variables: Collection[str], *, ranges: bool = False) -> Program:
    """Parse `text`, which may use `variables` and, if `ranges`, MATLAB's first:step:last."""
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(
            f"the formula has {len(text):,} characters and the limit is "
            f"{limits.FORMULA_LENGTH:,}; give long data as a file"
        )
    return _Parser(text, variables, ranges).whole()


class _Parser:
    """Recursive descent with the precedence of mathematics: -x^2 = -(x^2), 2^3^2 = 2^9."""

    def __init__(self, text: str, variables: Collection[str], ranges: bool) -> None:
        self.text, self.variables, self.ranges = text, variables, ranges
        self.program: list[float | complex | str] = []
        self.depth = 0
        plain = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda m: f"^({m[0].translate(_RAISED)})", text)
        found = _TOKEN.finditer(plain.translate(_SIGNS).strip())
        self.pending = [_Token("end", ""), *reversed([self.token(match) for match in found])]

    def token(self, match: re.Match[str]) -> _Token:
        kind = str(match.lastgroup)
        text = match[kind]
        if kind == "other":
            self.fail(_HINTS.get(text, f"{text!r} has no meaning in a formula; remove it"))
        return _Token(kind, text.replace("**", "^").lstrip(".") if kind == "sign" else text)

    def fail(self, reason: str) -> NoReturn:
        raise InputError(f"in {quoted(self.text)}: {reason}")

    @property
    def next(self) -> _Token:
        return self.pending[-1]

    def accept(self, *signs: str) -> str:
        return self.pending.pop().text if self.next.text in signs else ""

    def starts_factor(self) -> bool:
        return self.next.kind == "name" or self.next.text == "("

    def whole(self) -> Program:
        self.range()
        if self.next.kind != "end":
            self.fail(f"unexpected {quoted(self.next.text)}; check the brackets and operators")
        return tuple(self.program)

    def range(self) -> None:
        self.sum()
        if self.ranges and self.accept(":"):
            second = len(self.program)
            self.sum()
            if self.accept(":"):
                self.sum()
            else:
                self.program.insert(second, 1.0)
            self.program.append(":")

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
        if self.depth > limits.FORMULA_DEPTH:
            self.fail(f"it is nested more than {limits.FORMULA_DEPTH} deep; simplify it")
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
            if not self.accept(")"):
                self.fail("a bracket is not closed, or an operator is missing inside it")
        elif self.next.kind == "number":
            digits = self.pending.pop().text.lower().replace("d", "e")
            if self.next.text.lower() == "e" and self.pending[-2].text != "^":
                self.fail("write an exponent without spaces (5e-4), or a product as 5*e")
            imaginary = digits[-1] in "ij"
            self.program.append(complex(0, float(digits[:-1])) if imaginary else float(digits))
        elif self.next.kind == "name":
            self.name(self.pending.pop().text)
        else:
            where = f"before {self.next.text!r}" if self.next.text else "at the end"
            self.fail(f"a number or a name is missing {where}")

    def name(self, typed: str) -> None:
        # T is the study's end time, so it must never pass for the variable t.
        name = typed if typed == "T" else SYNONYMS.get(typed.lower(), typed.lower())
        if name in FUNCTIONS:
            if self.next.text != "(":
                self.fail(f"{name} needs brackets, as in {name}(x) or {name}(x)^2")
            self.atom()
            self.program.append(name)
        elif name in CONSTANTS:
            self.program.append(CONSTANTS[name])
        elif name in self.variables:
            self.program.append(name)
        else:
            names = [*self.variables, *CONSTANTS]
            hint = suggest(typed, [*names, *FUNCTIONS])
            if len(name) > 1 and all(letter in names for letter in name):
                hint = f"did you mean {quoted('*'.join(name))}?"
            self.fail(f"{quoted(typed)} is not known here; {hint}")
