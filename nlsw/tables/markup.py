"""LaTeX and Markdown as plain text. Macros are dropped or spelled out, never expanded."""

import re
from collections.abc import Iterator

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*\}"
_OPTION = r"(?:\[[^\[\]]*\])?"
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SIGNS = {
    "times": "×",
    "cdot": "×",
    "tau": "τ",
    "varepsilon": "ε",
    "epsilon": "ε",
    "eps": "ε",
    "alpha": "α",
    "beta": "β",
    "delta": "δ",
    "nu": "ν",
    "theta": "θ",
    "pi": "π",
    "infty": "∞",
    "dagger": "†",
    "dag": "†",
    "ast": "*",
    "sharp": "#",
    "textendash": "–",
    "textemdash": "—",
}
_SIGNS |= dict.fromkeys(("Delta", "triangle"), "Δ") | dict.fromkeys(("Vert", "lVert", "rVert"), "‖")
_SIGNS |= dict.fromkeys(("backslash", "textbackslash", "setminus"), "⧵")
_STYLE = re.compile(
    r"(?:math|text)(?:bf|rm|it|sf|tt|sc|cal|normal|style)?|bf(?:series)?|rm|it|em|emph|bm|[mh]box"
    r"|boldsymbol|boldmath|underline|num|numprint|np|tablenum|ensuremath|left|right|[bB]igg?|q?quad"
    r"|displaystyle|small|footnotesize|scriptsize|centering|makecell|thead|shortstack|operatorname"
)
_UNSEEN = re.compile(
    rf"\\(?:[hv]?phantom|[hv]space\*?|(?:cell|row|text)?color|label|cite|footnote|tnote|noalign"
    rf"|rule{_OPTION}{_GROUP}|multirow{_OPTION}{_GROUP}(?:{_GROUP}|\*)(?=\s*[\[{{])(?P<row>)"
    rf"|raisebox{_GROUP}(?P<box>)){_OPTION}(?(row)|(?(box)|\s*{_GROUP}))"
)
_RULE = re.compile(
    rf"\\(?:hline|hdashline|endhead|endfirsthead|(?:top|mid|bottom)rule{_OPTION}|addlinespace"
    rf"{_OPTION}|(?:cline|hhline|Xhline|cmidrule{_OPTION}(?:\(\w*\))?)\s*{_GROUP})"
)
_TABULAR = re.compile(
    rf"\\begin\{{(?:(?:tabular[*xy]\}}{_GROUP})|(?:tabular|array|longtable|tblr)\}})"
    rf"\s*{_OPTION}\s*(?:{_GROUP})?"
)
_END = re.compile(r"\\end\{(?:tabular[*xy]?|array|longtable|tblr)\}")
_CAPTION = re.compile(rf"\\caption\*?{_OPTION}({_GROUP})")
_SPAN = re.compile(rf"\\multicolumn\s*\{{?(\d{{1,3}})\}}?\s*(?:{_GROUP}|\w)")
_BREAK = re.compile(r"\\\\\*?(?:\[[-\d.]+\w*\])?|\\tabularnewline|\\cr\b|\\.|[{}&]|\Z", re.S)


def plain(cell: str) -> str:
    """`6.39×10^-2` for `$6.39\\times10^{-2}$`."""
    cell = cell.translate(_FULL_WIDTH)
    if not re.search(r"[\\${*`<~&_]", cell):
        return " ".join(cell.split())
    text = re.sub(r"^(\*{1,2}|_{1,2}|`)([^*`]+)\1$", r"\2", cell.strip())
    text = re.sub(r"<sup>(.*?)</sup>", r"^{\1}", text).replace("&times;", "×")
    text = re.sub(r"</?(?:sub|b|i|em|strong)>", "", re.sub(r"<br ?/?>|&nbsp;|~|\\\\", " ", text))
    text = re.sub(r"\$|\\[,!()]", "", _UNSEEN.sub("", text)).replace(r"\|", "‖")
    text = re.sub(rf"\\(?:diagbox|backslashbox){_OPTION}({_GROUP})\s*", r"\1 ⧵ ", text)
    text = re.sub(rf"\\(?:[dts]|nice)?frac\s*({_GROUP}|\d)\s*({_GROUP}|\d)", _fraction, text)
    text = re.sub(rf"\\sqrt\s*({_GROUP}|\d)", r"sqrt(\1)", text)
    text = re.sub(r" ?\^ ?", "^", text)
    text = re.sub(r"\^\{([^{}]*[/*][^{}]*)\}", r"^(\1)", text)
    text = re.sub(r"\\([A-Za-z]+) ?", _command, re.sub(r"\\[ ;:]", " ", text))
    text = re.sub(r"\\(?=[#%&_*])|[{}]", "", text)
    return " ".join(text.replace("⧵", "\\").split())


def _fraction(found: re.Match[str]) -> str:
    parts = (part.removeprefix("{").removesuffix("}") for part in found.groups())
    return "/".join(p if re.fullmatch(r"\\?[\w.^{}]+", p) else f"({p})" for p in parts)


def _command(found: re.Match[str]) -> str:
    return "" if _STYLE.fullmatch(found[1]) else _SIGNS.get(found[1], f" {found[1]} ")


def is_latex(text: str) -> bool:
    if _TABULAR.search(text) or (text.count("&") > 2 and "\\\\" in text):
        return True
    return len(re.findall(r"(?m)^[^&|\n]*&(?!\w+;)", text)) > 1


def latex_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and cells. A caption is a row of one cell, before its table."""

    def blank(found: re.Match[str]) -> str:
        return "\n" * found[0].count("\n")

    text = re.sub(r"(?<!\\)%.*", "", text)
    captions = [(text.count("\n", 0, m.start()) + 1, [m[1]]) for m in _CAPTION.finditer(text)]
    text = _RULE.sub(blank, _CAPTION.sub(blank, text))
    before, *tables = _TABULAR.split(_TABULAR.sub(lambda m: m[0] + blank(m), text))
    line = 1 + before.count("\n") * bool(tables)
    for k, table in enumerate(tables or [before]):
        if len(captions) == max(len(tables), 1):
            yield captions[k]
        body = _END.split(table)[0]
        yield from _rows(
            body if re.search(r"\\\\|\\tabularnew|\\cr\b", body) else _ended(body), line
        )
        line += table.count("\n")


def _ended(body: str) -> str:
    return body.replace("\n", "\\\\\n")


def _rows(body: str, line: int) -> Iterator[tuple[int, list[str]]]:
    cells: list[str] = []
    start = depth = first = 0
    for sign in _BREAK.finditer(body):
        depth = max(0, depth + (sign[0] == "{") - (sign[0] == "}"))
        ends_row = sign[0].startswith(("\\\\", "\\tab", "\\cr")) or not sign[0]
        if not (ends_row or sign[0] == "&") or (depth and sign[0]):
            continue
        cell, start = body[start : sign.start()], sign.end()
        if not cells:
            first = line + cell[: len(cell) - len(cell.lstrip())].count("\n")
        line += cell.count("\n")
        span = _SPAN.search(cell)
        cells += [_SPAN.sub("", cell), *[""] * (int(span[1]) - 1 if span else 0)]
        if ends_row:
            yield first, cells
            cells = []
