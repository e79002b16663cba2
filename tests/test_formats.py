import csv
import io

from nlsw.report.content import Content, Table
from nlsw.report.render_tables import csv_text, latex, markdown, narrow_parts

AWKWARD = r"a_b & 100% \input{x} <b>|$y$ #1 ~^ [2] 日本 é"


def test_latex_keeps_names_as_text():
    text = latex(Table("t", AWKWARD, ["ε", "b"], [["[a]", "-1.5e-03"]]))
    assert (
        r"a\_b \& 100\% \textbackslash{}input\{x\} $<$b$>$$|$\$y\$ \#1 "
        r"\~{}\^{} {[}2{]} U+65E5U+672C é" in text
    )
    assert r"{[}a{]} & $-1.5{\times}10^{-3}$ \\" in text


def test_markdown_keeps_names_as_text():
    assert r"| \<b\>\|[x]\(y) |".replace("[x]", r"\[x]") in markdown(
        Table("t", "", ["a", "b"], [["<b>|[x](y)", "1"]])
    )


def test_a_spreadsheet_finds_no_formula_but_negative_numbers():
    assert next(csv.reader(io.StringIO(csv_text([["=1+1", "@a", 'a,"b', -1.5]])))) == [
        "'=1+1",
        "'@a",
        'a,"b',
        "-1.5",
    ]


def test_a_large_table_is_split_without_loss():
    rows = [[f"r{i}", *(f"{i}.{j:02}e-03†" for j in range(17))] for i in range(5)]
    parts = list(narrow_parts(Table("t", "", ["", *map(str, range(17))], rows), rows=2))
    assert [len(part.header) for part in parts[::3]] == [7, 7, 6]
    cells = [cell for part in parts for row in part.rows for cell in row[1:]]
    assert sorted(cells) == sorted(cell for row in rows for cell in row[1:])


def test_file_names_are_plain_and_distinct():
    tables = [Table(name, "", [], []) for name in ("é a", "E-a", "日本", "$", "b1.5")]
    assert [t.name for t in Content(tables, []).tables] == [
        "e-a",
        "E-a-2",
        "sweep",
        "sweep-2",
        "b1_5",
    ]
