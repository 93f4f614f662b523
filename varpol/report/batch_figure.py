"""The figure of a batch, from its table `plotted`."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from varpol.command.result import Result
from varpol.command.style import Plot, line, panels, percent
from varpol.command.tables import Unit, heading, title_of, unit_of
from varpol.errors import printable
from varpol.report.commands import MOST_LINES, PlotRoles

Points = Sequence[Mapping[str, Any]]

_MOST_PANELS = 12
_MOST_NAMES = 60
_MOST_INCHES = 20
_MOST_MARKED = 20
"""With more points than this, a line has a band in place of markers and bars."""
_LONGEST_LABEL = 80
_LABEL_WIDTH, _LEGEND_WIDTH, _HANDLE_WIDTH = 40, 96, 11
"""In characters."""
_LOGARITHMIC_FROM = 500
"""The ratio of the largest x to the smallest at which an even axis would crowd the small ones."""


def draw(result: Result) -> Iterator[Plot]:
    """Yield the figure, if the batch has one."""
    if (table := result.tables.get("plotted")) is None:
        return
    layout, points = PlotRoles.of(table), table.to_pylist()
    is_named = isinstance(points[0][layout.x], str)
    notes = [f"{title_of(table)}."]
    sheets = _groups(points, layout.panels, _MOST_PANELS, "panels", notes)
    lines = _groups(points, layout.by, MOST_LINES, "lines", notes)
    names = _groups(points, [layout.x], _MOST_NAMES, "rows", notes) if is_named else []

    columns = min(len(sheets), 2 if is_named or len(sheets) in (2, 4) else 3)
    rows = math.ceil(len(sheets) / columns)
    height = 3.8 if len(sheets) == 1 else 2.6
    if is_named:
        height = min(1 + len(names) * (0.24 + 0.06 * len(lines)), _MOST_INCHES)
    figure, grid = panels(
        rows, columns, height=rows * height + 0.4, sharex=True, sharey=True, squeeze=False
    )
    handles = {}
    for axes, sheet in zip(grid.flat, sheets, strict=False):
        for index, values in enumerate(lines):
            where = dict(zip([*layout.panels, *layout.by], [*sheet, *values], strict=True))
            own = [each for each in points if where.items() <= each.items()]
            if is_named:
                offset = 0.7 * ((index + 0.5) / len(lines) - 0.5)
                own = [each for each in own if (each[layout.x],) in names]
                places = [names.index((each[layout.x],)) + offset for each in own]
            else:
                own.sort(key=lambda each: each[layout.x])
                places = [each[layout.x] for each in own]
            handles[values] = _draw_line(axes, places, own, layout.y, index, is_named)
        axes.set_title(_label(layout.panels, sheet))
        _scale(axes, table, layout, names)
    for spare in range(len(sheets), grid.size):
        grid.flat[spare].remove()
        grid.flat[spare - columns].tick_params(labelbottom=True)

    measure, setting = _wrapped(heading(layout.y)), _wrapped(_name(layout.x))
    below, beside = (measure, setting) if is_named else (setting, measure)
    if len(sheets) == 1:
        grid[0, 0].set(xlabel=below, ylabel=beside)
    else:
        figure.supxlabel(below, fontsize="medium")
        figure.supylabel(beside, fontsize="medium")
    keys = [(handle, _label(layout.by, values)) for values, handle in handles.items() if values]
    if "conditions" in table.column_names:
        ring = Line2D(
            [], [], color="grey", marker="o", markersize=10, fillstyle="none", linewidth=0
        )
        keys.append((ring, "with conditions"))
        notes.append("The table names the conditions that a ringed saving rests on.")
    if keys:
        _add_legend(figure, keys)
    yield Plot("batch", " ".join(notes), figure)


def _add_legend(figure: Figure, keys: Sequence[tuple[Line2D, str]]) -> None:
    handles, labels = zip(*keys, strict=True)
    fitting = _LEGEND_WIDTH // (_HANDLE_WIDTH + max(map(len, labels)))
    figure.legend(handles, labels, loc="outside upper center", ncols=max(1, fitting))


def _groups(
    points: Points, keys: Sequence[str], most: int, noun: str, notes: list[str]
) -> list[tuple[Any, ...]]:
    """Each combination of these keys' values, or an even choice of them and a note of that."""
    found = list(dict.fromkeys(tuple(point[key] for key in keys) for point in points))
    if len(found) <= most:
        return found
    notes.append(f"The figure has {most} of the {len(found):,} {noun}; `plotted` has them all.")
    return [found[round(place)] for place in np.linspace(0, len(found) - 1, most)]


def _draw_line(
    axes: Axes, places: Sequence[float], points: Points, y: str, index: int, is_named: bool
) -> Line2D:
    """Draw one series, and return its handle. Names stand down the side, with unjoined points."""
    value, low, high = (
        np.array([point.get(y + end) for point in points], float) for end in ("", "_low", "_high")
    )
    is_marked = is_named or len(points) <= _MOST_MARKED
    look = line(index, marker=is_marked)
    if is_named:
        look["linestyle"] = "none"
    along = np.array(places, float)
    across, up = (value, along) if is_named else (along, value)
    if is_marked:
        (axes.hlines if is_named else axes.vlines)(along, low, high, color=look["color"])
    else:
        axes.fill_between(along, low, high, color=look["color"], alpha=0.15, linewidth=0)
    ringed = np.array([bool(point.get("conditions")) for point in points], bool)
    area = 100 if is_marked else 16
    axes.scatter(across[ringed], up[ringed], area, "none", edgecolors=look["color"], linewidths=0.7)
    return axes.plot(across, up, **look)[0]


def _scale(
    axes: Axes, table: pa.Table, layout: PlotRoles, names: Sequence[tuple[Any, ...]]
) -> None:
    """Set the ticks of both axes, and mark the zero of a saving."""
    if unit_of(table, layout.y) in (Unit.SHARE, Unit.SMALL_SHARE):
        percent(axes, "x" if names else "y")
    if layout.y.endswith("saving"):
        (axes.axvline if names else axes.axhline)(0, color="grey", linewidth=0.8, zorder=1)
    if names:
        axes.set_yticks(range(len(names)), [_wrapped(name) for (name,) in names])
        axes.set_ylim(len(names) - 0.5, -0.5)
        return
    values = table[layout.x].to_pylist()
    if unit_of(table, layout.x) is Unit.SHARE:
        percent(axes, "x")
    elif 0 < _LOGARITHMIC_FROM * min(values) <= max(values):
        axes.set_xscale("log")
        # The usual labels are mathematics, which the house style does not set.
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    elif unit_of(table, layout.x) is Unit.COUNT:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))


def _label(keys: Sequence[str], values: Sequence[Any]) -> str:
    """A number needs its key beside it, and a name speaks for itself."""
    pairs = zip(keys, values, strict=True)
    bare = "case", "strategy"
    return "\n".join(_wrapped(each if key in bare else f"{key} = {each}") for key, each in pairs)


def _name(key: str) -> str:
    return {"level": "Estimated ÷ true volatility", "case": "", "strategy": ""}.get(key, key)


def _wrapped(text: str) -> str:
    text, half = printable(text), _LONGEST_LABEL // 2
    shorter = text if len(text) <= _LONGEST_LABEL else f"{text[: half - 5]}…{text[5 - half :]}"
    return textwrap.fill(shorter, _LABEL_WIDTH)
