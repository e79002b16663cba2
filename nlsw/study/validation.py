"""Fills a model from a document key by key, so that one mistake hides no other."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, TypeVar, cast, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from nlsw import limits
from nlsw.errors import InputError, quoted, suggest
from nlsw.study import document
from nlsw.study.document import Items, Node, Section, Text
from nlsw.study.model import Keys
from nlsw.study.values import TOO_MANY_CASES, checked_name

Place = tuple[str, ...]
K = TypeVar("K", bound=Keys)
_SHOWN = 50


def other_spellings(field: FieldInfo) -> list[str]:
    extra: Any = field.json_schema_extra
    return list(extra["also"])


def nested_models(field: FieldInfo) -> list[type[Keys]]:
    kinds = (field.annotation, *get_args(field.annotation))
    return [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Keys)]


def _closest_model(field: FieldInfo, node: Node) -> type[Keys] | None:
    """Of those that the field allows, the one whose keys were meant."""
    given = (
        [plain_key(key) for key, _ in node.pairs + node.inherited]
        if isinstance(node, Section)
        else []
    )

    def matches(model: type[Keys]) -> int:
        return sum(bool(get_close_matches(name, given[:20], 1, 0.8)) for name in model.model_fields)

    models = nested_models(field)
    return max(models, key=matches) if len(models) > 1 else next(iter(models), None)


def plain_key(key: str) -> str:
    return re.sub(r"[\s_-]", "", key.casefold())


class Review:
    """The lines of one file's keys, and the mistakes found in it."""

    def __init__(self, file_name: str) -> None:
        self.file_name = file_name
        self.lines: dict[Place, int] = {(): 1}
        self.mistakes: dict[str, int] = {}
        self.faulty: set[Place] = set()

    def line(self, place: Place) -> int:
        return self.lines.get(place) or self.line(place[:-1])

    def message(self, place: Place, reason: str, line: int | None = None) -> str:
        path = ".".join(part if part.isprintable() else quoted(part) for part in place)
        start = f"{self.file_name}:{line or self.line(place)}: "
        return start + (f"{path[:200]}: {reason}" if path else reason)

    def note(self, place: Place, reason: str, line: int | None = None) -> None:
        self.mistakes[self.message(place, reason, line)] = line or self.line(place)
        self.faulty.update(place[:length] for length in range(len(place) + 1))
        if len(self.mistakes) >= _SHOWN:
            self.finish()

    @contextmanager
    def at(self, *place: str, line: int | None = None) -> Iterator[None]:
        """Note an `InputError` against this key, and carry on after the block."""
        try:
            yield
        except _Listed:
            raise
        except InputError as error:
            self.note(place, str(error), line)

    def sound(self, *place: str) -> bool:
        return place not in self.faulty

    def finish(self) -> None:
        if self.mistakes:
            raise _Listed("\n".join(sorted(self.mistakes, key=self.mistakes.__getitem__)))

    def read(self, model: type[K], text: str) -> K:
        """The file as a `model` that lacks the keys whose values were wrong."""
        return self.fill(model, self.document(text))

    def document(self, text: str) -> Node:
        try:
            return document.parse(text)
        except document.Misread as error:
            raise _Listed(self.message((), str(error), error.line)) from None

    def fill(self, model: type[K], node: Node, place: Place = ()) -> K:
        filled, fields = model.model_construct(), model.model_fields
        if not isinstance(node, Section):
            self.note(
                place,
                f"expected `key: value` entries ({', '.join(fields)}); "
                "check the indentation and the space after each colon",
            )
            return filled
        names = {
            plain_key(s): n for n, field in fields.items() for s in (n, *other_spellings(field))
        }
        seen: dict[str, int] = {}
        given = {names.get(plain_key(key)) for key, _ in node.pairs}
        meant = set()
        for position, (key, value) in enumerate(node.pairs + node.inherited):
            name = names.get(plain_key(key))
            if key == "$schema" and not place:
                continue
            if name is None:
                hint = _unknown_key_hint(key, [n for n in fields if n not in given] or list(fields))
                meant.update(re.findall(r"mean '(\w+)'", hint))
                self.note((*place, key), f"unknown key; {hint}", key.line)
            elif name not in seen:
                seen[name] = self.lines[*place, name] = key.line
                if value not in ("null", "~") or fields[name].is_required():
                    self._assign(filled, name, value, (*place, name))
            elif position < len(node.pairs):
                reason = f"repeated: it is already set on line {seen[name]}; remove one"
                self.note((*place, name), reason, key.line)
        for name, field in fields.items():
            other, values = model.waivers.get(name, ("", []))
            if other and (getattr(filled, other) in values or not self.sound(*place, other)):
                continue
            if name in meant and name not in seen:
                self.faulty.add((*place, name))
            elif field.is_required() and name not in seen:
                self.note((*place, name), f"this key is missing; add it. {field.description}")
        return filled

    def _assign(self, filled: Keys, name: str, value: Node, place: Place) -> None:
        field = type(filled).model_fields[name]
        model = _closest_model(field, value)
        if model and get_origin(field.annotation) is dict:
            setattr(filled, name, self._named(model, value, place))
        elif model and (isinstance(value, Section) or field.annotation is model):
            setattr(filled, name, self.fill(model, value, place))
        else:
            try:
                type(filled).__pydantic_validator__.validate_assignment(filled, name, value)
            except ValidationError as failure:
                for error in failure.errors():
                    entry = error["loc"][-1]
                    in_list = isinstance(value, Items) and isinstance(entry, int)
                    line = cast(Any, value)[entry].line if in_list else None
                    self.note(place, str(error.get("ctx", {}).get("error", error["msg"])), line)

    def _named(self, model: type[K], node: Node, place: Place) -> dict[str, K]:
        if not isinstance(node, Section) or not node.pairs:
            self.note(place, "give at least one entry: a name, a colon, and its keys below it")
            return {}
        entries: dict[str, K] = {}
        seen: dict[str, int] = {}
        listed = 0
        for key, value in node.pairs:
            name = str(key)
            if seen.setdefault(name.casefold(), len(entries)) != len(entries):
                self.note((*place, name), "this name is repeated; rename one", key.line)
                continue
            self.lines[*place, name] = key.line
            with self.at(*place, name):
                checked_name(name)
            entries[name] = self.fill(model, value, (*place, name))
            # Aliases can repeat a long range many times, so do not wait for the count of cases.
            listed += sum(len(v) - 1 for v in vars(entries[name]).values() if isinstance(v, list))
            if listed > limits.CASES:
                self.note((*place, name), TOO_MANY_CASES)
                self.finish()
        return entries


class _Listed(InputError):
    """Mistakes that already name their places."""


def _unknown_key_hint(key: Text, names: list[str]) -> str:
    if key.count(")") > key.count("("):
        return "inside {...}, put quotes round a value that has a comma"
    if re.match(r"\d", key):
        return "if this follows a decimal comma, write a point: 0.5"
    if re.search("[:=]", key):
        return "write `key: value`, with a colon and a space"
    return suggest(key, names)
