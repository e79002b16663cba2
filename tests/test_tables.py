"""`nlsw check` reads tables as people have them, or stops; it never misreads one."""

import re
import shlex

import numpy as np
import pytest

from nlsw.errors import InputError
from nlsw.tables.check import check_table
from tests.support import ROOT

ERRORS = {
    "A": [5.87e-3, 1.45e-3, 3.59e-4, 8.94e-5],
    "B": [3.40e-1, 1.67e-1, 8.31e-2, 4.14e-2],
    "C": [2.35e-2, 5.80e-3, 1.44e-3, 3.58e-4],
    "D": [9.39e-2, 2.32e-2, 5.74e-3, 1.43e-3],
}
LAYOUTS = {
    name: (options, expected, text)
    for name, options, expected, text in re.findall(
        r"(?ms)^=== (.*?) \| (.*?) \| (.*?)\n(.*?)(?=^=== |\Z)",
        (ROOT / "tests/table_layouts.txt").read_text("utf-8"),
    )
}


@pytest.fixture
def check(tmp_path):
    def run(text, claim=2, **options):
        (tmp_path / "table").write_text(text, "utf-8")
        return check_table(tmp_path / "table", claim, **options)

    return run


def keywords(options):
    words = shlex.split(options)
    found = {"claim": [], "error": []}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        if flag[2:] in ("claim", "error"):
            found[flag[2:]].append(value)
        else:
            found[flag[2:]] = int(value) if flag == "--dimension" else value
    return found


def lines_of(result, axis):
    """The steps and errors of each line."""
    return [
        np.array([[point[axis], point["error"]] for point in line["points"]]).T
        for check in result.checks
        if check["axis"] == axis
        for line in check["lines"]
    ]


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(check, name):
    options, expected, text = LAYOUTS[name]
    axis, *letters = expected.split()
    if axis == "stops":
        with pytest.raises(InputError, match=re.escape(" ".join(letters))):
            check(text, **keywords(options))
        return
    result = check(text, **keywords(options))
    lines = lines_of(result, axis)
    assert len(lines) == len(letters), str(result)
    for (steps, errors), letter in zip(lines, letters, strict=True):
        assert errors == pytest.approx(ERRORS[letter], rel=1e-12)
        assert steps[:-1] / steps[1:] == pytest.approx([2, 2, 2], rel=1e-12)
    assert not any(one["rate_mismatches"] for one in result.checks), str(result)
    if "eps=-2" in options:
        in_eps = next(one for one in result.checks if one["axis"] == "eps")
        assert in_eps["fitted"] == pytest.approx(-2, abs=0.01)
