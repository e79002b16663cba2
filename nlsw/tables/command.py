"""`nlsw check`. It imports what it needs when it runs, so that --help answers at once."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from nlsw.errors import InputError
from nlsw.imports import quick_imports


def check(
    file: Annotated[
        str | None,
        typer.Argument(metavar="FILE", help="CSV, text, Markdown or LaTeX; - for standard input."),
    ] = None,
    claim: Annotated[
        list[str] | None,
        typer.Option(metavar="[AXIS=]ORDER", help="Such as 2, tau=2, eps=1 or h=spectral."),
    ] = None,
    step: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The step's heading or number; or across, or down."),
    ] = None,
    error: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="The heading or number of errors. Default: all."),
    ] = None,
    dimension: Annotated[
        int | None, typer.Option(metavar="D", help="For a count n of cells: h = n^(-1/D).")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write verdict.json, figures and tables.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the checks as JSON.")] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if a check is violated or inconclusive.")
    ] = False,
) -> None:
    """Judge a claimed order from any program's table of errors. Solves nothing.

    \b
    Examples:
      nlsw check errors.txt --claim 2
      nlsw check table.tex --claim tau=2 --claim eps=1 --out checked
      ./solver | nlsw check - --claim 3 --error L2 --dimension 2 --strict
    """
    if file is None and sys.stdin.isatty():
        raise InputError(
            "name the table's file, or - for standard input: nlsw check FILE --claim 2"
        )
    with quick_imports():
        from nlsw.tables.check import check_table

    result = check_table(
        file or "-", claim or [], step=step, error=error or (), dimension=dimension, out=out
    )
    if as_json:
        print(json.dumps({"checks": result.checks}, indent=1, allow_nan=False))
    if out is not None:
        print(f"Wrote verdict.json, figures and tables to {out}", file=sys.stderr)
    print(result, file=sys.stderr if as_json else sys.stdout)
    if strict and not result:
        raise typer.Exit(1)
