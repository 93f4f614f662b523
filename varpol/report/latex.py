"""A result table for a paper, with the numbers as the terminal shows them."""

import re
from collections.abc import Iterable

import pyarrow as pa

from varpol.report.cells import cells_of

_ROWS_ON_A_PAGE = 40
_CHARACTERS_ON_A_LINE = 65
"""Digits that fit across an article. Two stand for the space around a column."""
_SHRINK_TO_FIT = (
    r"\ifdefined\resizebox\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi"
)

_MATHS = {
    "−": "-",
    "×": r"\times",
    "÷": r"\div",
    "±": r"\pm",
    "≤": r"\leq",
    "≥": r"\geq",
    "≈": r"\approx",
    "∞": r"\infty",
    "→": r"\rightarrow",
    "√": r"\surd",
    "≠": r"\neq",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi"
_MORE_GREEK = "pi rho varsigma sigma tau upsilon phi chi psi omega"
_MATHS |= {chr(code): f"\\{name}" for code, name in enumerate(_GREEK.split(), ord("α"))}
_MATHS |= {chr(code): f"\\{name}" for code, name in enumerate(_MORE_GREEK.split(), ord("π"))}
# The other capitals look like Latin letters, and have no commands.
_MATHS |= {letter: _MATHS[letter.lower()].title() for letter in "ΓΔΘΛΞΠΣΦΨΩ"}

_ESCAPES = str.maketrans(
    {each: f"\\{each}" for each in "#$%&_{}"}
    | {symbol: f"${command}$" for symbol, command in _MATHS.items()}
    # At the start of a row, these would be read as an option of the line break before it.
    | {each: f"{{{each}}}" for each in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "`": r"\textasciigrave{}",
        "–": "--",
    }
)


def latex_table(name: str, table: pa.Table) -> str:
    """The table as LaTeX. It needs booktabs, and longtable if it is longer than a page.

    A table of one page that is too wide shrinks to fit, in a document that has graphicx.
    """
    cells = cells_of(table)
    columns = "".join("r" if numeric else "l" for numeric in cells.numeric)
    title = escape(f"{cells.title}. {cells.footnote}" if cells.footnote else cells.title)
    caption = rf"\caption{{{title}}}\label{{tab:{re.sub('[^A-Za-z0-9]+', '-', name)}}}"
    head = [r"\toprule", _row(map(escape, cells.headings)), r"\midrule"]
    body = [
        _row(
            _number(text) if numeric else escape(text)
            for text, numeric in zip(row, cells.numeric, strict=True)
        )
        for row in cells.rows
    ]
    if len(body) > _ROWS_ON_A_PAGE:
        packages = "booktabs,longtable"
        opening = [rf"\begin{{longtable}}{{{columns}}}", rf"{caption}\\"]
        opening += [*head, r"\endfirsthead", *head, r"\endhead"]
        closing = [r"\end{longtable}"]
    else:
        packages = "booktabs"
        begin, end = rf"\begin{{tabular}}{{{columns}}}", [r"\end{tabular}"]
        widths = (max(map(len, each)) + 2 for each in zip(cells.headings, *cells.rows, strict=True))
        if sum(widths) > _CHARACTERS_ON_A_LINE:
            packages += ",graphicx"
            begin, end = rf"\sbox0{{{begin}", [r"\end{tabular}}", _SHRINK_TO_FIT, r"\usebox0"]
        opening = [r"\begin{table}", r"\centering", caption, begin, *head]
        closing = [*end, r"\end{table}"]
    lines = [rf"% \usepackage{{{packages}}}", *opening, *body, r"\bottomrule", *closing]
    return "\n".join(lines) + "\n"


def escape(text: str) -> str:
    """The text, with LaTeX's special characters made plain."""
    # Two hyphens would be set as a dash.
    return re.sub("-(?=-)", "-\0", text).translate(_ESCAPES).replace("\0", "{}")


def _number(text: str) -> str:
    return escape(re.sub("^-", "−", text))


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"
