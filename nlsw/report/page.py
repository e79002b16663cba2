"""report.html: one file that needs no network."""

import base64
import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup, escape

from nlsw.notation import SYMBOLS
from nlsw.report.content import Content, Table
from nlsw.report.render_tables import NAME_WIDTH, narrow_parts
from nlsw.report.summary import Findings, cautions, deciding, headline, subjects, uniform_orders

_MOST_ROWS = 300
_EXPONENT = re.compile(r"(?<=[ετhH|])\^(?:\(([^()]*)\)|(-?\d+(?:\.\d+)?|[βabq]))")


def _shortened(table: Table) -> list[Table]:
    if len(table.rows) > _MOST_ROWS:
        note = f"The first {_MOST_ROWS} rows; tables/{table.name}.md has all. {table.note}"
        table = replace(table, rows=table.rows[:_MOST_ROWS], note=note)
    return list(narrow_parts(table, _MOST_ROWS))


def _typeset(text: str) -> Markup:
    """Raises the exponents of our own symbols, and lowers their derivatives."""
    html = _EXPONENT.sub(lambda m: f"<sup>{(m[1] or m[2]).replace('-', '−')}</sup>", escape(text))
    return Markup(re.sub(r"(?<=ψ)_(t+)\b", r"<sub>\1</sub>", html))


@cache
def template() -> Template:
    environment = Environment(
        loader=PackageLoader("nlsw.report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["typeset"] = _typeset
    return environment.get_template("page.html.jinja")


def render_page(found: Findings, content: Content, figures: Path, about: dict[str, Any]) -> str:
    return template().render(
        headline=headline(found),
        checks=zip(subjects(found["checks"]), found["checks"], strict=True),
        cautions=about["warnings"] + cautions(found),
        uniform_orders=uniform_orders(found),
        deciding=deciding(found),
        introduction=content.introduction,
        symbols=SYMBOLS,
        name_width=NAME_WIDTH,
        charts=content.charts,
        tables=[_shortened(table) for table in content.tables],
        encoded=lambda name: base64.b64encode((figures / f"{name}.png").read_bytes()).decode(),
        about=about,
    )
