"""The table that compares strategies, and the sentences on their savings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from varpol.command.tables import Unit, make_table
from varpol.core.numerics.arrays import Ints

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


def strategies_table(title: str, summaries: Mapping[str, Mapping[str, Any]]) -> pa.Table:
    """One row for each strategy, with the headline keys of its summary."""
    rows = [
        {"strategy": name} | {key: summary[key] for key in _SHOWN.split() if key in summary}
        for name, summary in summaries.items()
    ]
    return make_table(title, rows, UNITS)


def saving_sentences(summaries: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """A sentence on the saving of each strategy but the truthful one."""
    plain = summaries["truthful"]
    return [
        f"The {name} strategy {_saves(summary['saving'])} the truthful charge, with "
        f"{summary['mean_exceptions']:.2f} exceptions a year against "
        f"{plain['mean_exceptions']:.2f}."
        for name, summary in summaries.items()
        if name != "truthful"
    ]


def _saves(saving: float) -> str:
    return f"saves {saving:.2%} of" if saving >= 0 else f"adds {-saving:.2%} to"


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
