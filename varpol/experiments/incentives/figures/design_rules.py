"""The gain that remains under each design, what an honest bank pays, and the schedules."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, PercentFormatter

from varpol.command.result import Result
from varpol.command.style import Plot, bar, label_dates, line, panels, percent
from varpol.command.tables import columns_of
from varpol.data.wording import quoted
from varpol.experiments.incentives.aims import LEAST_ADEQUACY, MOST_GAIN, MOST_SURGE

_TICKS = (0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2)
_LEGEND_COLUMNS = 4
_LINEAR_WITHIN = 0.02
"""Gains run from a tenth of a point to a half, so the scale is logarithmic beyond this."""
_SCALE_NOTE = f"Gains beyond {_LINEAR_WITHIN:.0%} are on a logarithmic scale."


def draw(result: Result) -> Iterator[Plot]:
    """Yield the figures of this command's result."""
    yield _remaining_gain(result)
    # Runs stored by an earlier release may lack either table.
    if "adequacy" in result.tables:
        yield _trade_off(result)
    if "crash" in result.summary and "quantile_loss" in result.tables:
        yield _quantile_loss(result)
    yield _honest_costs(result)
    yield _schedules(result)


def _dots(index: int) -> dict[str, Any]:
    return line(index, marker=True) | {"linestyle": "none", "markersize": 5.5}


def _wide_scale(axes: Axes, which: Literal["x", "y"]) -> None:
    """Give an axis of shares room for both small and large ones, and mark its zero."""
    set_scale = axes.set_xscale if which == "x" else axes.set_yscale
    set_scale("symlog", linthresh=_LINEAR_WITHIN, linscale=0.6)
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(FixedLocator(sorted({*_TICKS, *np.negative(_TICKS[1:])})))
    axis.set_major_formatter(PercentFormatter(1, decimals=0))
    (axes.axvline if which == "x" else axes.axhline)(0, color="grey", linewidth=0.8)


def _remaining_gain(result: Result) -> Plot:
    designs, rows = result.summary["designs"], columns_of(result.tables["remaining_gain"])
    places = np.arange(rows["bank"].size)
    figure, axes = panels(height=1.2 + 0.38 * places.size)
    _wide_scale(axes, "x")
    for index, name in enumerate(designs):
        offset = (index - (len(designs) - 1) / 2) * 0.6 / len(designs)
        axes.plot(rows[name], places + offset, label=name, **_dots(index))
    for place in places[::2]:
        axes.axhspan(place - 0.5, place + 0.5, color="#f3f3f3", zorder=0)
    axes.set_yticks(places, rows["bank"])
    axes.set(xlabel="Gain, as a share of the honest charge", ylim=(places.size - 0.5, -0.5))
    axes.grid(False, axis="y")
    figure.legend(loc="outside upper center", ncols=_LEGEND_COLUMNS, handlelength=1)
    caption = f"What each opponent still gains under each design. {_SCALE_NOTE}"
    return Plot("remaining_gain", caption, figure)


def _trade_off(result: Result) -> Plot:
    designs, crash = result.summary["designs"], result.summary["crash"]
    figure, (surges, adequacies) = panels(1, 2, sharey=True)
    for axes, aim in (surges, 1 + MOST_SURGE), (adequacies, LEAST_ADEQUACY):
        _wide_scale(axes, "y")
        axes.set_xlabel("Honest charge ÷ today's")
        axes.axvline(aim, color="grey", linewidth=0.8, linestyle="--")
        axes.axhline(MOST_GAIN, color="grey", linewidth=0.8, linestyle="--")
        percent(axes, "x")
    for index, (name, design) in enumerate(designs.items()):
        surges.plot(1 + design["surge"], design["widest_gain"], label=name, **_dots(index))
        adequacies.plot(design["worst_adequacy"], design["widest_gain"], **_dots(index))
    surges.set(title=f"In the year from {crash['date']}", ylabel="Gain of the worst opponent")
    adequacies.set(title="On the worst book, or in the worse crisis")
    figure.legend(loc="outside upper center", ncols=_LEGEND_COLUMNS, handlelength=1)
    caption = (
        "What each design leaves to its worst opponent, and what it asks of an honest bank. The "
        "dashed lines are the aims."
    )
    return Plot("trade_off", f"{caption} {_SCALE_NOTE}", figure)


def _quantile_loss(result: Result) -> Plot:
    designs = result.summary["designs"]
    figure, axes = panels()
    _wide_scale(axes, "x")
    _wide_scale(axes, "y")
    for index, (name, design) in enumerate(designs.items()):
        banks = [bank for bank in design["banks"].values() if "largest_gain" in bank]
        rises, gains = ([bank[key] for bank in banks] for key in ("quantile_loss_rise", "gain"))
        axes.plot(rises, gains, label=name, **_dots(index))
    axes.set(xlabel="Rise in quantile loss", ylabel="Gain")
    figure.legend(loc="outside upper center", ncols=_LEGEND_COLUMNS, handlelength=1)
    caption = (
        "Each opponent on the real series. To the left of zero its reports are a better forecast "
        "than its estimates, and to the right a worse one."
    )
    return Plot("quantile_loss", f"{caption} {_SCALE_NOTE}", figure)


def _honest_costs(result: Result) -> Plot:
    designs, crash = result.summary["designs"], result.summary.get("crash")
    figure, axes = panels(1, 2, width_ratios=[2, 3]) if crash else panels()
    swings = axes[0] if crash else axes
    for index, (name, design) in enumerate(designs.items()):
        swings.bar(name, design["honest_charge_std"] / design["honest_charge"], **bar(index))
    swings.set(title="At constant volatility", ylabel="Standard deviation ÷ mean charge")
    swings.tick_params(axis="x", labelrotation=90)
    percent(swings)
    if not crash:
        return Plot("honest_costs", "The swings in an honest bank's charge.", figure)

    rows = columns_of(result.tables["crash"])
    for index, name in enumerate(designs):
        if name != "fine":  # its charge is that of the present rules
            axes[1].plot(rows["date"], rows[name], label=name, **line(index))
    axes[1].set(title=f"Around {crash['date']}", ylabel="Charge ÷ position", ylim=(0, None))
    axes[1].legend()
    percent(axes[1])
    label_dates(axes[1])
    caption = (
        "The swings in an honest bank's charge, and its path through the largest loss on "
        f"{quoted(crash['series'])}. A fine leaves the present charge as it is."
    )
    return Plot("honest_costs", caption, figure)


def _schedules(result: Result) -> Plot:
    rows = columns_of(result.tables["schedules"])
    figure, axes = panels()
    for index, name in enumerate(("present", "linear", "fitted")):
        axes.plot(rows["exceptions"], rows[name], label=name, **line(index, marker=True))
    axes.set(xlabel="Exceptions at the review", ylabel="Multiplier")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend()
    return Plot("schedules", "Three schedules that cost an honest bank the same.", figure)
