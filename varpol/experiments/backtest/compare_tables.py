"""The tables of `compare`."""

from collections.abc import Mapping, Sequence

import pyarrow as pa

from varpol.command.tables import Unit, end_to_end, make_table
from varpol.core.numerics.arrays import Floats
from varpol.core.simulation.dyles_grid import PARAMETERS
from varpol.disclosure.display.strategies import strategies_table
from varpol.disclosure.paths.loss_path import LossPath
from varpol.disclosure.scoring.savings import Summaries

_SPREAD = ("mean", "std", "min", "max")


def start_day_spread(savings: Floats) -> dict[str, float]:
    """The mean, deviation and range of one strategy's saving over the year's start days."""
    return {f"start_day_{name}": getattr(savings, name)() for name in _SPREAD}


def shown_tables(summaries: Summaries, confidence: float, start_days: int) -> dict[str, pa.Table]:
    """The tables `strategies` and `savings`."""
    keys = {"saving": "saving", "low": "saving_low", "high": "saving_high"}
    keys |= {name: f"start_day_{name}" for name in _SPREAD}
    rows = [
        {"strategy": name} | {column: summary[key] for column, key in keys.items()}
        for name, summary in summaries.items()
        if name != "truthful"
    ]
    fined = " before fines" * ("net_saving" in summaries["truthful"])
    title = (
        f"The saving{fined}, its {100 * confidence:g}% bootstrap interval (low, high), and its "
        f"spread over {start_days} starts of the year"
    )
    means = {
        name: {key: value for key, value in summary.items() if key != "saving_se"}
        for name, summary in summaries.items()
    }
    savings = {"savings": make_table(title, rows, dict.fromkeys(keys, Unit.SHARE))} if rows else {}
    return {"strategies": strategies_table("Means over all days", means), **savings}


def start_days_table(shifts: Sequence[int], savings: Mapping[str, Floats]) -> pa.Table:
    """One row for each strategy and start of the year."""
    parts = {name: {"days_earlier": shifts, "saving": each} for name, each in savings.items()}
    columns = end_to_end("strategy", parts)
    units = {"days_earlier": Unit.DAYS, "saving": Unit.SHARE}
    return make_table("The saving when the year starts earlier", columns, units, show=False)


def calibration_table(path: LossPath, parameters: Floats | None) -> dict[str, pa.Table]:
    """The table `calibration`, if DYLES had `parameters` [parameter, year] to fit."""
    if parameters is None:
        return {}
    columns = {"first_date": path.dates[:: path.rules.year_days]}
    columns |= dict(zip(PARAMETERS, parameters, strict=True))
    return {"calibration": make_table("Each year's DYLES parameters", columns, show=False)}
