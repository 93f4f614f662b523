"""Figures 3 and 4 of the DYLES paper, for the first model, and a heat map for every model."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import PercentFormatter

from varpol.command.result import Result
from varpol.command.style import Plot, label_dates, line, panels
from varpol.command.tables import columns_of
from varpol.core.simulation.dyles_grid import PARAMETERS
from varpol.disclosure.display.figures import draw_reports

_LAST_DAYS = 100
_MOST_PANELS = 6
_RULE = "published_parameters"


def draw(result: Result) -> Iterator[Plot]:
    """Yield the figures of this command's result."""
    models = list(result.summary["models"])
    daily = columns_of(result.tables["daily"], model=models[0])
    last = {name: values[-_LAST_DAYS:] for name, values in daily.items()}
    caption = f"DYLES at the published parameters, with VaR by {models[0]}"
    yield Plot("last-days", f"{caption}: the last {last['date'].size} days.", _reports(last))
    yield Plot("period", f"{caption}: the whole period.", _reports(daily))
    for model in models:
        caption = f"The mean charge of each cell, with VaR by {model}."
        figure = _heat_map(columns_of(result.tables["grid"], model=model))
        yield Plot(f"grid-{model}", caption, figure)


def _reports(daily: dict[str, Any]) -> Any:
    figure, (reports, fractions) = panels(2, height=5.5, sharex=True, height_ratios=(5, 2))
    dates, var, fraction = daily["date"], daily["var"], daily[f"{_RULE}_fraction"]
    draw_reports(reports, daily, _RULE)
    reports.plot(dates, var, label="estimated VaR", **line(2))
    reports.fill_between(
        dates, var, np.minimum(fraction, 1) * var, color="#dcebf5", label="left unreported"
    )
    figure.legend(loc="outside upper center", ncols=5, handlelength=2, columnspacing=1)
    fractions.step(dates, fraction, where="post", **line(0))
    fractions.axhline(1, color="grey", linewidth=0.8)
    fractions.set_ylabel("Fraction")
    label_dates(fractions)
    return figure


def _heat_map(cells: dict[str, Any]) -> Any:
    """A panel for each reward; of many, an even few with the best among them."""
    starts, penalties, rewards = (np.unique(cells[name]) for name in PARAMETERS)
    charge, eligible, best = (
        cells[name].reshape(starts.size, penalties.size, rewards.size)
        for name in ("mean_charge", "eligible", "best")
    )
    stride = math.ceil(rewards.size / _MOST_PANELS)
    shown = range(int(best.any(axis=(0, 1)).argmax()) % stride, rewards.size, stride)
    rows, columns = math.ceil(len(shown) / 2), min(len(shown), 2)
    figure, grid = panels(rows, columns, height=0.6 + 2.7 * rows, squeeze=False)
    scale = {"vmin": charge.min(), "vmax": charge.max(), "cmap": "YlGnBu"}
    cross = {"markersize": min(5, 60 / max(charge.shape[:2])), "color": "black", "mec": "white"}
    star = {"markersize": 13, "color": line(1)["color"], "mec": "black", "label": "best"}
    for axes, at in zip(grid.flat, shown, strict=False):
        mesh = axes.pcolormesh(_edges(penalties), _edges(starts), charge[..., at], **scale)
        up, across = np.nonzero(~eligible[..., at])
        label = "reaches the exception limit"
        axes.plot(penalties[across], starts[up], "X", mew=0.5, label=label, **cross)
        up, across = np.nonzero(best[..., at])
        axes.plot(penalties[across], starts[up], "*", **star)
        axes.set(title=f"Reward {rewards[at]:g}", xlabel="Penalty", ylabel="Start")
        axes.grid(False)
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    figure.colorbar(mesh, ax=grid, format=PercentFormatter(1), label="Mean charge", aspect=35)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def _edges(centres: Any) -> Any:
    half = (centres[1] - centres[0]) / 2 if centres.size > 1 else 0.005
    return np.append(centres - half, centres[-1] + half)
