"""Writes a study file again, with extra cases in its sweeps."""

import itertools
from collections.abc import Mapping
from typing import Any, ClassVar

import yaml

from nlsw import limits
from nlsw.study import document
from nlsw.study.blocks import Lists
from nlsw.study.cases import Study
from nlsw.study.document import Node, Section
from nlsw.study.validation import plain_key

_HEADING = (
    "# Written by `nlsw run --decide`: the study, with the cases that were added as `extra`.\n"
)


class _Dumper(yaml.SafeDumper):
    # Every scalar is read back as text, so none needs quotes to stay text.
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]


def _plain(node: Node, renamed: Mapping[str, str]) -> Any:
    if isinstance(node, Section):
        entries: dict[str, Any] = {}
        own = {plain_key(key) for key, _ in node.pairs}
        for key, value in node.pairs + [p for p in node.inherited if plain_key(p[0]) not in own]:
            entries.setdefault(str(key), _plain(value, renamed))
        return entries
    if isinstance(node, list):
        return [_plain(item, renamed) for item in node]
    return renamed.get(node, str(node))


def _spelling(entries: dict[str, Any], key: str) -> str:
    return next((typed for typed in entries if plain_key(typed) == key), key)


def _entry(extra: Lists) -> dict[str, str | list[str]]:
    lists = {axis: values for axis, values in extra.items() if axis != "h"}
    if all(len(set(grid.shape)) == 1 for grid in extra["h"]):
        lists["M"] = [grid.shape[0] for grid in extra["h"]]
    else:
        lists["h"] = [grid.h for grid in extra["h"]]
    texts = {axis: [str(value) for value in values] for axis, values in lists.items()}
    return {axis: own[0] if len(own) == 1 else own for axis, own in texts.items()}


def with_extras(study: Study, extras: list[tuple[str, Lists]], *, standalone: bool) -> str:
    """If `standalone`, it has the study's name and finds its data files from any folder."""
    moved = {name: str(path.absolute()) for name, path in study.data_files.items() if standalone}
    root = _plain(document.parse(study.text), moved)
    if standalone and len(study.name) <= limits.NAME_LENGTH:
        root.pop(_spelling(root, "name"), None)
        root = {"name": study.name} | root
    for name, extra in extras:
        sweep = root[_spelling(root, "sweeps")][name]
        key = _spelling(sweep, "extra")
        entries = sweep[key] = sweep[key] if isinstance(sweep.get(key), dict) else {}
        label = next(str(n) for n in itertools.count(1) if str(n) not in entries)
        entries[label] = _entry(extra)
    options: dict[str, Any] = {"allow_unicode": True, "sort_keys": False, "width": 100}
    return _HEADING + yaml.dump(root, Dumper=_Dumper, default_flow_style=None, **options)
