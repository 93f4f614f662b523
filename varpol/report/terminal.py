"""Results in the terminal. All text goes in as `Text`, so none of it is read as markup."""

import os
import sys
import textwrap
from collections.abc import Iterable

import pyarrow as pa
from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from varpol.command.result import Findings, Result
from varpol.command.tables import is_shown, terminal_rows_of
from varpol.errors import printable
from varpol.report.cells import MOST_ROWS, Cells, cells_of

USUAL_COLUMNS = 80
MOST_COLUMNS = 100
"""The width of a result, and that with `--full`, however wide the terminal."""

_WRAP_FROM = 22
_GAP = 2


def output_console() -> Console:
    """Standard output. Off a terminal it is plain."""
    if sys.stdout.isatty():
        return Console(highlight=False)
    width = None if "COLUMNS" in os.environ else MOST_COLUMNS
    return Console(force_terminal=False, color_system=None, width=width)


def print_result(result: Result, console: Console, *, full: bool = False) -> None:
    """Print the title and the headline, then the main tables and the notes; or else everything."""
    findings = Findings.of(result.findings)
    room = min(console.width, MOST_COLUMNS if full else USUAL_COLUMNS)
    console.print(Text(wrapped([result.title], room), style="bold"), soft_wrap=True)
    if findings.headline:
        console.print(Text("\n" + wrapped(findings.headline, room)), soft_wrap=True)
    for table in result.tables.values():
        if is_shown(table) and (full or terminal_rows_of(table) != 0):
            print_table(table, console, full=full)
    if rest := findings.notes + findings.details * full:
        console.print(Text("\n" + wrapped(rest, room)), soft_wrap=True)


def print_table(table: pa.Table, console: Console, *, full: bool = True) -> None:
    """Print one table. Long text wraps; if that is not enough, the columns continue below."""
    most_rows = None if full else terminal_rows_of(table)
    cells = cells_of(table, most_rows or MOST_ROWS, minor=full)
    room = min(console.width, MOST_COLUMNS if full else USUAL_COLUMNS)
    title = Text(cells.title, style="bold")
    if cells.footnote:
        title.append(f". {cells.footnote}", style="not bold")
    console.print()
    console.print(title, width=room)
    for widths in _layout(cells, room):
        grid = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
        for column, width in widths.items():
            side: JustifyMethod = "right" if cells.numeric[column] else "left"
            grid.add_column(
                Text(cells.headings[column]), justify=side, overflow="fold", width=width
            )
        for row, colours in zip(cells.rows, cells.colours, strict=True):
            grid.add_row(*(Text(row[column], style=colours[column] or "") for column in widths))
        console.print(grid, crop=False)


def wrapped(sentences: Iterable[str], width: int) -> str:
    """Each sentence from a new line. No word is broken, so that a setting can be copied."""
    wrapper = textwrap.TextWrapper(max(width, 1), break_long_words=False, break_on_hyphens=False)
    return "\n".join(wrapper.fill(printable(each)) for each in sentences)


def _layout(cells: Cells, room: int) -> list[dict[int, int]]:
    """Each part's columns, with their widths. Every part repeats the first column."""
    content = [
        max((cell_len(row[column]) for row in cells.rows), default=0)
        for column in range(len(cells.headings))
    ]
    parts: list[dict[int, int]] = [{}]
    for column, heading in enumerate(cells.headings):
        longest_word = max(map(cell_len, heading.split()), default=0)
        least = min(max(content[column], longest_word), _WRAP_FROM)
        if len(parts[-1]) > 1 and _width(parts[-1]) + _GAP + least > room:
            parts.append({0: parts[0][0]})
        parts[-1][column] = least
    for widths in parts:
        for wanted in (content, [cell_len(heading) for heading in cells.headings]):
            for column, width in widths.items():
                lacking = wanted[column] - width
                widths[column] += max(min(lacking, room - _width(widths)), 0)
    return parts


def _width(widths: dict[int, int]) -> int:
    return sum(widths.values()) + _GAP * (len(widths) - 1)
