"""A walk forward's figures, after Kleinknecht's Figures 3.1 to 3.7, 3.9, 3.10, 4.3 and 4.4."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from varpol.command.result import Result
from varpol.command.style import Plot, label_dates, line, panels, percent
from varpol.command.tables import columns_of
from varpol.disclosure.display.figures import draw_reports
from varpol.errors import printable
from varpol.experiments.portfolio.model.problem import KUPIEC_LIMIT
from varpol.experiments.portfolio.walk import EQUAL

_MOST_ASSETS = 30
_BENCHMARK: dict[str, Any] = {"color": "#a0a0a0", "linewidth": 2.2, "zorder": 1}
_IN_SAMPLE = {
    "volatility": "Volatility, for a year",
    "cvar": "A day's CVaR at 1%",
    "drawdown": "Worst drawdown",
    "kupiec": "Kupiec's statistic, and its limit",
}

Groups = Mapping[str, Sequence[str]]
"""The names of the optimised portfolios, by objective."""


def draw(result: Result) -> Iterator[Plot]:
    """Yield the figures of this command's result."""
    groups: dict[str, list[str]] = {}
    for name in result.tables["search"]["portfolio"].to_pylist():
        groups.setdefault(name.split()[0], []).append(name)

    def value(name: str) -> tuple[Any, Any]:
        rows = columns_of(result.tables["returns"], portfolio=name)
        return rows["date"], np.cumprod(1 + rows["return"])

    def fitted_risk(name: str) -> tuple[Any, Any]:
        rows = columns_of(result.tables["periods"], portfolio=name)
        return rows["date"], rows["fitted_risk"]

    yield _charges(result)
    figure = _by_objective(groups, value, "Value, as a share of the outlay", [EQUAL])
    yield Plot("value", "The value of each portfolio out of sample, after costs.", figure)
    figure = _by_objective(groups, fitted_risk, "The objective, as a share of the portfolio", [])
    yield Plot("fitted-risk", "The risk that each search reached in its scenarios.", figure)
    if "training" in result.tables:
        yield _training(result, groups[result.summary["cheapest"].split()[0]])
    yield _backtest(result)
    for objective, names in groups.items():
        yield Plot(
            f"weights-{objective}",
            f"The weights through time, for the objective {objective}.",
            _weights(result, names),
        )


def _charges(result: Result) -> Plot:
    portfolios = result.summary["portfolios"]
    figure, axes = panels(height=1.4 + 0.22 * len(portfolios))
    for index, strategy in enumerate(result.summary["strategies"]):
        charges = [
            summary["strategies"][strategy]["mean_charge"] for summary in portfolios.values()
        ]
        look = line(index, marker=True) | {"linestyle": "none"}
        axes.plot(charges, list(portfolios), label=f"{strategy} reports", **look)
    axes.set(xlabel="Mean charge, as a share of the portfolio", ylim=(len(portfolios) - 0.3, -0.7))
    percent(axes, "x")
    figure.legend(loc="outside upper center", ncols=4)
    return Plot("charges", "The mean charge by portfolio and strategy of reporting.", figure)


def _grid(count: int, row_height: float, **shared: Any) -> tuple[Figure, list[Axes]]:
    """Two panels abreast, with dates along each."""
    columns, rows = min(count, 2), math.ceil(count / 2)
    figure, grid = panels(rows, columns, height=1.2 + row_height * rows, squeeze=False, **shared)
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def _label_dates(grid: Sequence[Axes]) -> None:
    for axes in grid:
        axes.xaxis.set_major_locator(AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
        label_dates(axes)
    for axes in grid[:-2]:
        axes.set_xlabel("")


def _by_objective(groups: Groups, series: Any, label: str, benchmarks: Sequence[str]) -> Figure:
    figure, grid = _grid(len(groups), 2)
    variants: dict[str, Any] = {}
    for axes, (objective, names) in zip(grid, groups.items(), strict=True):
        for name in names:
            variant = name.removeprefix(f"{objective} ")
            index = [*variants, variant].index(variant)
            dates, values = series(name)
            look = line(index, marker=dates.size == 1)
            (variants[variant],) = axes.plot(dates, values, linewidth=0.9, **look)
        others = {name: axes.plot(*series(name), **_BENCHMARK)[0] for name in benchmarks}
        axes.set_title(objective, loc="left")
        percent(axes)
    _label_dates(grid)
    figure.supylabel(label, fontsize=10)
    drawn = variants | others
    figure.legend(drawn.values(), drawn.keys(), loc="outside upper center", ncols=3)
    return figure


def _training(result: Result, names: Sequence[str]) -> Plot:
    table = result.tables["training"]
    titles = {key: title for key, title in _IN_SAMPLE.items() if not table[key].null_count}
    figure, grid = _grid(len(titles), 2)
    for index, name in enumerate([*names, EQUAL]):
        rows = columns_of(table, portfolio=name)
        look = {"linewidth": 0.9} | line(index, marker=rows["date"].size == 1)
        for axes, key in zip(grid, titles, strict=True):
            axes.plot(rows["date"], rows[key], label=name, **_BENCHMARK if name == EQUAL else look)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    for axes, (key, title) in zip(grid, titles.items(), strict=True):
        axes.set_title(title, loc="left")
        if key == "kupiec":
            axes.axhline(KUPIEC_LIMIT, color="#606060", linewidth=0.8, linestyle=":")
        else:
            percent(axes)
    _label_dates(grid)
    caption = "Each period's weights on its training days, for the objective of the lowest charge."
    return Plot("training", caption, figure)


def _backtest(result: Result) -> Plot:
    figure, rows = panels(2, height=5, sharex=True, sharey=True)
    for axes, name in zip(rows, (result.summary["cheapest"], EQUAL), strict=True):
        draw_reports(axes, columns_of(result.tables["daily"], portfolio=name), "truthful")
        axes.set_title(name, loc="left")
    figure.legend(*rows[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    label_dates(rows[-1])
    caption = "Losses against truthful VaR, for the portfolio with the lowest charge."
    return Plot("backtest", caption, figure)


def _weights(result: Result, names: Sequence[str]) -> Figure:
    """Shades of grey, as twenty colours could not be told apart. Only the assets held most."""
    held = [columns_of(result.tables["weights"], portfolio=name) for name in names]
    starts = np.unique(held[0]["date"])
    edges = np.append(starts, np.datetime64(result.summary["last_date"]) + 1)
    assets = np.unique(np.hstack([rows["asset"] for rows in held]))
    weights = np.zeros((len(names), assets.size, starts.size))
    for grid_of_weights, table in zip(weights, held, strict=True):
        cells = np.searchsorted(assets, table["asset"]), np.searchsorted(starts, table["date"])
        grid_of_weights[cells] = table["weight"]
    shown = np.argsort(-weights.sum(axis=(0, 2)), kind="stable")[:_MOST_ASSETS][::-1]

    figure, grid = _grid(len(names), 0.6 + 0.13 * shown.size, sharey=True)
    for axes, name, grid_of_weights in zip(grid, names, weights, strict=True):
        rows = np.arange(shown.size + 1) - 0.5
        mesh = axes.pcolormesh(
            edges, rows, grid_of_weights[shown], cmap="Greys", vmin=0, vmax=weights.max()
        )
        axes.set_title(name, loc="left")
        axes.set_yticks(range(shown.size), [printable(asset)[:20] for asset in assets[shown]])
        axes.tick_params(axis="y", labelsize=8)
        axes.grid(visible=False)
    _label_dates(grid)
    figure.supylabel("Asset", fontsize=10)
    figure.colorbar(mesh, ax=grid, label="Weight", format=PercentFormatter(1), aspect=40)
    return figure
