"""The figures of `study-assets`: every series by class, and the gains over a constant."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from varpol.command.result import Result
from varpol.command.style import Plot, line, panels, percent
from varpol.data.wording import harmless
from varpol.experiments.assets.constant_choice import BASELINES, CHOSEN

_MOST_NAMED = 80
"""With more series than this, only the classes are named."""
_MOST_CLASSES = 20
"""With more classes than this, the gains over a constant are drawn only for all together."""
_LONGEST_NAME = 24
_ROW_INCHES = 0.19
_PANELS = {
    "saving": "Saving against\nthe truthful bank",
    "unforced_saving": "Saving against\nthe unforced bank",
    "gain_over_constant": "Gain over\nthe chosen constant",
}

Row = tuple[str, Mapping[str, Any], bool]
"""A label, the summaries by strategy, and whether they are the mean of a class."""


def draw(result: Result) -> Iterator[Plot]:
    """Yield the figures of this command's result."""
    summary = result.summary
    if "grid" in summary:
        cells = {f"{cell['rules']}, {cell['forecaster']}": cell for cell in summary["grid"]}
        yield from _against_constant("grid", cells, summary["confidence"])
        return
    if names := list(summary["strategies"])[1:]:
        yield _every_series(summary, names)
    several = summary["classes"] if 1 < len(summary["classes"]) <= _MOST_CLASSES else {}
    yield from _against_constant("constant", several | {"all": summary}, summary["confidence"])


def _against_constant(
    name: str, groups: Mapping[str, Mapping[str, Any]], confidence: float
) -> Iterator[Plot]:
    """A row for each group that has a constant, with each policy beside it; no figure if none."""
    rows: list[Row] = [
        (label, group["against_constant"]["strategies"], False)
        for label, group in groups.items()
        if group.get("against_constant")  # a run of 0.2.0 has no such key
    ]
    if not rows:
        return
    names = [*(each for each in rows[0][1] if each not in BASELINES), CHOSEN]
    height = 1.5 + 0.7 * _ROW_INCHES * len(rows) * len(names)
    figure, three = panels(1, 3, height=height, sharey=True)
    three[1].sharex(three[0])
    for axes, (key, label) in zip(three, _PANELS.items(), strict=True):
        for index, strategy in enumerate(names[:-1] if key == "gain_over_constant" else names):
            _draw_strategy(axes, rows, strategy, key, index, (index + 0.5) / len(names) - 0.5)
        _dress(axes, shaded=range(0, len(rows), 2), colour="#f3f3f3", ticks=4)
        axes.set_xlabel(label)
    three[0].set_ylim(len(rows) - 0.5, -0.5)
    labels = [harmless(label)[: 2 * _LONGEST_NAME].replace(", ", "\n", 1) for label, _, _ in rows]
    three[0].set_yticks(range(len(rows)), labels, size=8)
    figure.legend(*three[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    caption = (
        "Each policy beside a constant that is chosen on earlier years, on the same days and with "
        f"{100 * confidence:g}% intervals. The unforced bank reports the truth even at the "
        "exception limit. The table has the shut-outs, whose cost no saving counts."
    )
    yield Plot(name, caption, figure)


def _every_series(summary: Mapping[str, Any], names: list[str]) -> Plot:
    rows = _rows(summary)
    classes = [place for place, (_, _, is_class) in enumerate(rows) if is_class]
    height = 1.4 + _ROW_INCHES * min(len(rows), _MOST_NAMED) * max(len(names) / 2, 1)
    figure, (overall, storms) = panels(1, 2, height=height, sharey=True)
    for axes, key in (overall, "saving"), (storms, "storm_saving"):
        for index, name in enumerate(names):
            _draw_strategy(axes, rows, name, key, index, (index + 0.5) / len(names) - 0.5)
        _dress(axes, shaded=classes, colour="#e4e4e4", ticks=5)
    overall.set(xlabel="Saving on all days", ylim=(len(rows) - 0.5, -0.5))
    storms.set_xlabel("On the stormiest tenth of days")
    _label_rows(overall, rows, every=summary["series_count"] <= _MOST_NAMED)
    figure.legend(*overall.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    caption = (
        "How far below the truthful charge each strategy holds capital, with "
        f"{100 * summary['confidence']:g}% intervals. A shaded row is the mean of a class."
    )
    return Plot("series", caption, figure)


def _dress(axes: Axes, *, shaded: Iterable[int], colour: str, ticks: int) -> None:
    """Shade these rows, mark zero, and label the x axis in percent."""
    for place in shaded:
        axes.axhspan(place - 0.5, place + 0.5, color=colour, linewidth=0, zorder=0)
    axes.axvline(0, color="grey", linewidth=0.8)
    axes.grid(axis="y", visible=False)
    axes.locator_params(axis="x", nbins=ticks)
    percent(axes, "x")


def _rows(summary: Mapping[str, Any]) -> list[Row]:
    rows = []
    for asset_class, group in summary["classes"].items():
        rows.append((asset_class, group["strategies"], True))
        rows += [
            (name, series["strategies"], False)
            for name, series in summary["series"].items()
            if series["class"] == asset_class
        ]
    return rows


def _draw_strategy(
    axes: Axes, rows: list[Row], name: str, key: str, index: int, offset: float
) -> None:
    look = line(index, marker=True)
    look.update(linestyle="none", markersize=3.5)
    places = [place + 0.7 * offset for place in range(len(rows))]
    keys = f"{key}_low", key, f"{key}_high"
    low, middle, high = np.array([[row[1][name][each] for row in rows] for each in keys], float)
    axes.hlines(places, low, high, color=look["color"], linewidth=0.7, alpha=0.6)
    axes.plot(middle, places, label=name, **look)


def _label_rows(axes: Axes, rows: list[Row], *, every: bool) -> None:
    places = [place for place, (_, _, is_class) in enumerate(rows) if every or is_class]
    axes.set_yticks(places, [harmless(rows[place][0])[:_LONGEST_NAME] for place in places], size=8)
    for place, label in zip(places, axes.get_yticklabels(), strict=True):
        label.set_fontweight("bold" if rows[place][2] else "normal")
