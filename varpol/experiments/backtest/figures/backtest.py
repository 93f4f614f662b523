"""A backtest's figures: the thesis's Figures 18 to 20, and each strategy's reports."""

from collections.abc import Iterator
from typing import Any

from varpol.command.result import Result
from varpol.command.style import Plot, label_dates, line, panels, percent
from varpol.command.tables import columns_of
from varpol.core.ledger import saving
from varpol.disclosure.display.figures import count_histograms, draw_reports


def draw(result: Result) -> Iterator[Plot]:
    """Yield the figures of this command's result."""
    daily, names = columns_of(result.tables["daily"]), list(result.summary["strategies"])
    yield _charges(daily, names)
    yield from count_histograms(result)

    figure, rows = panels(len(names), height=1 + 2 * len(names), sharex=True, squeeze=False)
    for name, axes in zip(names, rows[:, 0], strict=True):
        draw_reports(axes, daily, name)
        axes.set_title(name, loc="left")
    figure.legend(*rows[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    label_dates(rows[-1, 0])
    yield Plot("reports", "Each day's loss against the VaR that was reported.", figure)


def _charges(daily: dict[str, Any], names: list[str]) -> Plot:
    figure, (charges, savings) = panels(2, height=6, sharex=True)
    for index, name in enumerate(names):
        charge, look = daily[f"{name}_charge"], line(index) | {"linewidth": 0.9, "label": name}
        charges.plot(daily["date"], charge, **look)
        savings.plot(daily["date"], saving(charge, daily["truthful_charge"]), **look)
    charges.set_ylabel("Charge, as a share of the position")
    charges.legend()
    savings.set_ylabel("Saving on the truthful charge")
    percent(charges)
    percent(savings)
    label_dates(savings)
    return Plot("charges", "The daily charge, and 1 − charge ÷ truthful charge.", figure)
