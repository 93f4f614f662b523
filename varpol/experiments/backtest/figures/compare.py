"""A contest's figures: each saving with its uncertainty, and how it built up."""

from collections.abc import Iterator
from typing import Any

from varpol.command.result import Result
from varpol.command.style import Plot, label_dates, line, panels, percent
from varpol.command.tables import columns_of
from varpol.core.ledger import saving


def draw(result: Result) -> Iterator[Plot]:
    """Yield the figures of this command's result."""
    names = list(result.summary["strategies"])
    if len(names) > 1:
        yield Plot("savings", "Each saving, and how uncertain it is.", _savings(result, names[1:]))

    daily = columns_of(result.tables["daily"])
    (starts, by_start), (history, by_date) = panels(), panels()
    for index, name in enumerate(names):
        rows = columns_of(result.tables["start_days"], strategy=name)
        by_start.plot(rows["days_earlier"], rows["saving"], label=name, **line(index, marker=True))
        so_far = saving(daily[f"{name}_charge"].cumsum(), daily["truthful_charge"].cumsum())
        by_date.plot(daily["date"], so_far, label=name, **line(index))
    by_start.set(xlabel="Days by which the year starts earlier", ylabel="Saving")
    by_date.set_ylabel("Saving so far")
    label_dates(by_date)
    for figure, axes in ((starts, by_start), (history, by_date)):
        percent(axes)
        figure.legend(loc="outside upper center", ncols=5, columnspacing=1)
    yield Plot("start-days", "The saving on the same days, as the year's start moves.", starts)
    yield Plot("history", "The saving on the truthful charge, from the first day on.", history)


def _savings(result: Result, names: list[str]) -> Any:
    figure, axes = panels(height=1.3 + 0.6 * len(names))
    for place, name in enumerate(names):
        summary = result.summary["strategies"][name]
        starts = columns_of(result.tables["start_days"], strategy=name)["saving"]
        interval = summary["saving_low"], summary["saving_high"]
        axes.plot(interval, [place] * 2, "k|-", markersize=8, label="bootstrap interval")
        axes.plot(summary["saving"], place, "ko", markersize=6, label="saving")
        below = [place + 0.25] * starts.size
        axes.plot(starts, below, "|", color=line(1)["color"], label="each start of the year")
        if place == 0:
            figure.legend(loc="outside upper center", ncols=3)
    axes.axvline(0, color="grey", linewidth=0.8)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Saving on the truthful charge", ylim=(len(names) - 0.4, -0.5))
    percent(axes, "x")
    return figure
