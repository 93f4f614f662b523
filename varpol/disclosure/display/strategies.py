"""The tables that compare strategies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from varpol.command.tables import Unit, make_table
from varpol.core.numerics.arrays import Ints
from varpol.data.wording import joined
from varpol.disclosure.display.savings import in_points

UNITS = {
    "mean_charge": Unit.SHARE,
    "mean_exceptions": Unit.COUNT,
    "mean_multiplier": Unit.MULTIPLIER,
    "mean_fraction": Unit.FRACTION,
    "saving": Unit.SHARE,
    "daily_saving": Unit.SHARE,
    "better_share": Unit.SHARE,
    "annual_gain": Unit.SHARE,
    "mean_fine": Unit.SHARE,
    "net_saving": Unit.SHARE,
    "saving_without_limit": Unit.SHARE,
    "withdrawn": Unit.COUNT,
    "ruined": Unit.COUNT,
    "withdrawn_share": Unit.SMALL_SHARE,
    "ruined_share": Unit.SMALL_SHARE,
}
"""The unit of each key of `summary.strategies.NAME`."""
UNITS |= {
    f"{key}_se": Unit.SMALL_SHARE if unit is Unit.SHARE else unit for key, unit in UNITS.items()
}
_SHOWN = (
    "mean_charge mean_exceptions mean_multiplier saving saving_se net_saving daily_saving "
    "better_share withdrawn ruined"
)
_MINOR = "saving_se", "daily_saving", "better_share"


def strategies_table(title: str, summaries: Mapping[str, Mapping[str, Any]]) -> pa.Table:
    """One row for each strategy, with the headline keys of its summary."""
    rows = [
        {"strategy": name} | {key: summary[key] for key in _SHOWN.split() if key in summary}
        for name, summary in summaries.items()
    ]
    return make_table(title, rows, UNITS, minor=_MINOR)


def gap_tables(summary: Mapping[str, Any]) -> dict[str, pa.Table]:
    """The table `gaps`, if there are two strategies to set against each other."""
    title = f"Each lead in saving, with its paired {100 * summary['confidence']:g}% interval"
    units = dict.fromkeys(["gap", "gap_low", "gap_high"], Unit.SHARE)
    return {"gaps": make_table(title, summary["gaps"], units)} if summary["gaps"] else {}


def leads(summary: Mapping[str, Any]) -> str:
    """A sentence on how far the best strategy is ahead of each of the others."""
    if not (gaps := summary["gaps"]):
        return ""
    ahead = [
        f"{each['over']} by {in_points(each['gap'], each['gap_low'], each['gap_high'])}"
        for each in gaps
        if each["strategy"] == gaps[0]["strategy"]
    ]
    return f"On the same days, {gaps[0]['strategy']} leads {joined(ahead)}."


CONTINUOUS = ("mean", "median", "max", "min", "std")
DISCRETE = ("mean", "mode", "median", "std")


def shares_table(
    title: str, bins: Mapping[str, Any], weights: Mapping[str, Ints | Any], *, show: bool = False
) -> pa.Table:
    """For each strategy and bin, its share of the strategy's weight and the running total."""
    shares = np.array([weight / weight.sum() for weight in weights.values()])
    columns = {
        "strategy": np.repeat(list(weights), shares.shape[1]),
        **{name: np.tile(values, len(weights)) for name, values in bins.items()},
        "share": shares.ravel(),
        "cumulative": shares.cumsum(axis=1).ravel(),
    }
    units = dict.fromkeys(["share", "cumulative", "charge_from", "charge_to"], Unit.SHARE)
    return make_table(title, columns, units | {"multiplier": Unit.MULTIPLIER}, show=show)
