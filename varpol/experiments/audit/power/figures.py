"""The verdict's and the tests' power by sample length, and the size of each kind of p-value."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from varpol.command.result import Result
from varpol.command.style import Plot, line, panels, percent
from varpol.command.tables import columns_of, heading
from varpol.core.numerics.arrays import Ints
from varpol.experiments.audit.power.banks import COUNTING_BANK, HEADLINE_BANK
from varpol.experiments.audit.power.caught import FLAGS
from varpol.experiments.audit.power.verdict_tables import BOOKS

_DRAWN = ("strategic", "strategic_timing", "kupiec", "traffic_light", "dynamic_quantile")
_DRAWN_BANKS = (HEADLINE_BANK, "optimal-filtered-historical", "half-way", COUNTING_BANK)
_KINDS = {
    "rate": "Finite-sample",
    "conservative_rate": "Conservative",
    "asymptotic_rate": "Asymptotic",
}


def draw(result: Result) -> Iterator[Plot]:
    """Yield the figures of this command's result."""
    table, significance = result.tables["rejections"], result.summary["significance"]
    every = columns_of(table)
    lengths, tests = np.unique(every["days"]), list(dict.fromkeys(every["test"]))

    if "caught" in result.tables:
        yield _caught(result.tables["caught"])
    if "verdicts" in result.tables:
        yield _verdict(result.tables["verdicts"], lengths, significance)

    if banks := [name for name in dict.fromkeys(every["strategy"]) if name != "truthful"]:
        figure, grid = panels(1, len(banks), height=3.8, sharey=True, squeeze=False)
        for axes, name in zip(grid[0], banks, strict=True):
            for index, test in enumerate(_DRAWN):
                rows = columns_of(table, strategy=name, test=test)
                axes.plot(
                    rows["days"], rows["rate"], label=heading(test), **line(index, marker=True)
                )
            _label_lengths(axes, heading(name), lengths)
        grid[0, 0].set_ylabel("Paths rejected")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
        yield Plot("power", "The power of five tests, by their finite-sample p-values.", figure)

    shown = lengths[np.unique(np.linspace(0, lengths.size - 1, 3).astype(int))]
    figure, grid = panels(1, shown.size, height=4.6, sharex=True, sharey=True, squeeze=False)
    for axes, days in zip(grid[0], shown, strict=True):
        rows = columns_of(table, strategy="truthful", days=days)
        axes.axvline(significance, color="grey", linewidth=0.8, label="Nominal")
        for index, (kind, label) in enumerate(_KINDS.items()):
            look = line(index, marker=True) | {
                "linestyle": "",
                "fillstyle": "none" if index else "full",
            }
            axes.plot(rows[kind], range(len(tests)), label=label, **look)
        axes.set(title=f"{days:,} days", xlabel="Truthful paths rejected")
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    axes.set_yticks(
        range(len(tests)), [heading(test).replace("kupiec", "Kupiec") for test in tests]
    )
    axes.invert_yaxis()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    yield Plot("size", "How often each kind of p-value rejects a VaR that is right.", figure)


def _caught(table: pa.Table) -> Plot:
    banks, flags = columns_of(table), list(FLAGS)[:-1]
    figure, grid = panels(1, len(flags), height=5.2, sharex=True, sharey=True)
    for axes, flag in zip(grid, flags, strict=True):
        axes.axhline(0, color="grey", linewidth=0.8)
        for index, name in enumerate(banks["bank"]):
            look = line(index, marker=True) | {"linestyle": "none", "markersize": 6}
            point = banks[flag][index], banks["saving"][index]
            error = 1.96 * banks["saving_se"][index]
            axes.errorbar(*point, error, elinewidth=0.6, label=name, **look)
        axes.set(xlabel=f"Flagged by the {flag}", xlim=(-0.05, 1.05), xticks=[0, 0.5, 1])
        percent(axes, "x")
    grid[0].set_ylabel("Saving")
    percent(grid[0])
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, handlelength=1
    )
    caption = (
        "Each bank's saving, with its 95% interval, against how often an audit flags it. A bank "
        "that is high on the left of all three panels would save without being caught."
    )
    return Plot("caught", caption, figure)


def _verdict(table: pa.Table, lengths: Ints, significance: float) -> Plot:
    figure, grid = panels(1, len(BOOKS), height=4, sharey=True)
    for axes, (book, words) in zip(grid, BOOKS.items(), strict=True):
        for index, bank in enumerate(_DRAWN_BANKS):
            # A run of 0.2.0 has fewer banks.
            if (rates := columns_of(table, book=book, bank=bank)["rate"]).size:
                axes.plot(lengths, rates, label=bank, **line(index, marker=True))
        honest = columns_of(table, book=book, honest=True)["rate"].reshape(lengths.size, -1)
        look = line(len(_DRAWN_BANKS), marker=True)
        axes.plot(lengths, honest.max(axis=1), label="the honest bank most often accused", **look)
        axes.axhline(significance, color="grey", linewidth=0.8, label="nominal")
        _label_lengths(axes, words.capitalize(), lengths)
    grid[0].set_ylabel("Paths called strategic")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return Plot("verdict", "How often the audit's verdict calls a bank strategic.", figure)


def _label_lengths(axes: Axes, title: str, lengths: Ints) -> None:
    """Set up a panel of shares against the days in the sample."""
    axes.set(title=title, xlabel="Days in the sample", xscale="log", ylim=(-0.02, 1.02))
    ticks = lengths[:: 1 + lengths.size // 5]
    axes.set_xticks(ticks, [f"{days:,}" for days in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    percent(axes)
