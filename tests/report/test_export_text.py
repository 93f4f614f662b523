"""Users' text stays text in a spreadsheet and in LaTeX."""

import csv
import io
import re

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from varpol.command.tables import Unit, make_table
from varpol.report.latex import escape, latex_table
from varpol.report.spreadsheet import write_csv


def through_csv(*parts):
    file = io.BytesIO()
    write_csv(parts, file)
    return list(csv.reader(io.StringIO(file.getvalue().decode(), newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+SUM(A1)", "-2+3", "@x", "  =1", "\uff1d1", '=A1,"b"'])
def test_a_formula_becomes_text_in_cells_and_headers(text):
    plain = pa.table({text: [text]})
    coded = pa.table({text: plain[0].dictionary_encode()})
    assert through_csv(plain) == through_csv(coded) == [[f"'{text}"]] * 2


@pytest.mark.parametrize(
    ("text", "written"),
    [("a\x1b[2J", r"a\x1b[2J"), ("\t=1", r"\t=1"), ("\r=1", r"\r=1"), ("=a\n\x9b", r"'=a\n\x9b")],
)
def test_a_control_character_is_spelled_out_in_cells_and_headers(text, written):
    assert through_csv(pa.table({text: [text]})) == [[written]] * 2


def test_other_values_are_left_alone():
    table = pa.table(
        {
            "text": ["a=b, é", "-0.5"],
            "number": [-1 / 3, None],
            "list": [[1, 2], None],
            "nothing": pa.nulls(2, pa.string()),
        }
    )
    assert through_csv(table.slice(0, 0), table.slice(0, 1), table.slice(1)) == [
        ["text", "number", "list", "nothing"],
        ["a=b, é", repr(-1 / 3), "[1, 2]", ""],
        ["-0.5", "", "", ""],
    ]


def test_a_latex_table_reads_as_the_terminal_does():
    columns = {"name": ["[a]_b & 5%", "x--y"], "saving": [-0.0123, None]}
    assert latex_table("a_b", make_table("P&L ÷ σ", columns, {"saving": Unit.SHARE})) == "\n".join(
        [
            r"% \usepackage{booktabs}",
            r"\begin{table}",
            r"\centering",
            r"\caption{P\&L $\div$ $\sigma$}\label{tab:a-b}",
            r"\begin{tabular}{lr}",
            r"\toprule",
            r"Name & Saving \\",
            r"\midrule",
            r"{[}a{]}\_b \& 5\% & $-$1.23\% \\",
            r"x-{}-y & -- \\",
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    )


def test_a_long_table_runs_over_pages_and_says_where_it_was_cut():
    written = latex_table("long", make_table("Long", {"n": range(1001)}))
    assert r"\begin{longtable}{r}" in written
    assert "The first 1,000 of 1,001 rows" in written


def test_a_wide_table_shrinks_to_fit_and_greek_capitals_are_mathematics():
    written = latex_table("wide", make_table("Σ", {f"column {n}": [n] for n in range(9)}))
    assert written.startswith(r"% \usepackage{booktabs,graphicx}")
    assert r"\ifdefined\resizebox" in written
    assert r"$\Sigma$" in written


@given(st.text("\\{}$&#^_~%input "))
def test_no_text_can_give_latex_a_command(text):
    harmless = r"\\[#$%&_{}]|\\text(backslash|asciitilde|asciicircum)\{\}"
    assert not set(re.sub(harmless, "", escape(text))) & set("\\{}$&#^_~%")
