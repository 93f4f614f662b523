"""Histograms of several strategies, each above its cumulative curve."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes

from varpol.command.result import Result
from varpol.command.style import Plot, bar, line, panels, percent
from varpol.command.tables import columns_of


def count_histograms(result: Result, unit: str = "years") -> Iterator[Plot]:
    """From the tables `exceptions_histogram` and `multiplier_histogram`."""
    tables = result.tables
    figure = histogram(tables["exceptions_histogram"], "exceptions", "Exceptions in a year", unit)
    yield Plot("exceptions", "The distribution of a year's exceptions.", figure)
    figure = histogram(tables["multiplier_histogram"], "multiplier", "Multiplier", "days")
    yield Plot("multiplier", "The distribution of the multiplier.", figure)


def histogram(table: pa.Table, variable: str, label: str, unit: str) -> Any:
    """Bars for a column of distinct values, or for the bins in `variable`_from and _to."""
    figure, (bars, running) = panels(2, height=5, sharex=True, height_ratios=(2, 1))
    names = list(dict.fromkeys(table["strategy"].to_pylist()))
    for index, name in enumerate(names):
        rows = columns_of(table, strategy=name)
        if variable in rows:
            places, width = np.arange(rows[variable].size), 0.8 / len(names)
            offset = (index - (len(names) - 1) / 2) * width
            bars.bar(places + offset, rows["share"], width, label=name, **bar(index))
            running.plot(places, rows["cumulative"], label=name, **line(index, marker=True))
            every = slice(None, None, 1 + places.size // 20)
            running.set_xticks(places[every], [f"{value:g}" for value in rows[variable][every]])
        else:
            left, right = rows[f"{variable}_from"], rows[f"{variable}_to"]
            bars.bar(left, rows["share"], right - left, align="edge", label=name, **bar(index))
            running.plot(right, rows["cumulative"], label=name, **line(index))
            percent(running, "x")
    bars.set_ylabel(f"Share of {unit}")
    running.set(xlabel=label, ylabel="Cumulative")
    for axes in (bars, running):
        axes.legend()
        percent(axes)
    return figure


def draw_reports(axes: Axes, daily: dict[str, Any], name: str) -> None:
    """The losses, one strategy's reported VaR, and its exceptions."""
    dates, losses, hit = daily["date"], daily["loss"], daily[f"{name}_exception"]
    reported = daily[f"{name}_fraction"] * daily["var"]
    axes.plot(dates, losses, color="#b4b4b4", linewidth=0.5, label="loss")
    axes.plot(dates, reported, color="black", linewidth=0.8, label="reported VaR")
    axes.plot(dates[hit], losses[hit], "x", color=line(1)["color"], label="exception")
    axes.set_ylabel("Share of the position")
    percent(axes)
