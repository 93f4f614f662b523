"""A simulation's statistics, laid out as in the thesis."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from varpol.command.tables import Unit, make_table
from varpol.core.numerics.statistics import Moments
from varpol.core.rules import Rules
from varpol.core.simulation.tally import (
    ACROSS_PATHS,
    COMPARISONS,
    POOLED,
    WITHIN_PATHS,
    Details,
    Key,
)
from varpol.disclosure.display.strategies import CONTINUOUS, DISCRETE, shares_table

Statistics = Mapping[str, Mapping[Key, float]]


_VARIABLES = {
    "charge": ("The year's mean daily charge", CONTINUOUS, Unit.SHARE),
    "exceptions": ("Exceptions in a year", DISCRETE, Unit.COUNT),
    "multiplier": ("The multiplier", DISCRETE, Unit.MULTIPLIER),
}
_CHARGE_BINS = 40


def unit_of_variable(variable: str) -> Unit:
    """The unit in which a variable of the thesis's tables is shown."""
    return _VARIABLES[variable][2] if variable in _VARIABLES else Unit.SHARE


def thesis_tables(statistics: Statistics) -> dict[str, pa.Table]:
    """The tables `charge`, `exceptions`, `multiplier` and `comparisons`."""
    tables = {}
    for variable, (title, names, unit) in _VARIABLES.items():
        rows = [
            {"strategy": strategy, "basis": basis}
            | {name: found[variable, basis, name] for name in names}
            for strategy, found in statistics.items()
            for basis in (WITHIN_PATHS, POOLED)
        ]
        tables[variable] = make_table(title, rows, dict.fromkeys(names, unit))
    rows = [
        {"strategy": strategy, "measure": measure}
        | {name: found[measure, ACROSS_PATHS, name] for name in CONTINUOUS}
        for strategy, found in statistics.items()
        for measure in COMPARISONS
        if strategy != "truthful"
    ]
    if rows:
        title = "Against truthful reporting, across paths"
        tables["comparisons"] = make_table(title, rows, dict.fromkeys(CONTINUOUS, Unit.SHARE))
    return tables


def inference_table(tests: Mapping[str, Mapping[str, float]]) -> dict[str, pa.Table]:
    """The table `inference`, if any strategy was tested."""
    rows = [{"strategy": name, **test} for name, test in tests.items()]
    shares = ("confidence", "better_share_low", "better_share_high", "tested_saving")
    units = dict.fromkeys(shares, Unit.SHARE) | dict.fromkeys(
        ["p_below", "p_above"], Unit.PROBABILITY
    )
    title = "The interval of the better share, and the z-test of the daily saving"
    return {"inference": make_table(title, rows, units)} if rows else {}


def all_statistics(
    statistics: Statistics, between_blocks: Mapping[str, Mapping[Key, Moments]]
) -> pa.Table:
    """Every statistic in one tidy table, with the standard error that its blocks imply."""
    rows = []
    for strategy, found in statistics.items():
        for key, value in found.items():
            variable, basis, statistic = key
            extreme = statistic in ("max", "min") and basis != WITHIN_PATHS
            rows.append(
                {
                    "strategy": strategy,
                    "variable": variable,
                    "basis": basis,
                    "statistic": statistic,
                    "value": value,
                    "se": None if extreme else between_blocks[strategy][key].standard_error,
                    "unit": str(unit_of_variable(variable)),
                }
            )
    return make_table(
        "All statistics", rows, {"value": Unit.BY_ROW, "se": Unit.FINELY_BY_ROW}, show=False
    )


def histograms(details: Mapping[str, Details], rules: Rules) -> dict[str, pa.Table]:
    """The tables behind the histograms of charges, exceptions and multipliers."""
    occupied = {
        name: detail.histograms["mean_charge"].occupied() for name, detail in details.items()
    }
    edges = np.histogram_bin_edges(
        np.concatenate([at for at, _ in occupied.values()]), _CHARGE_BINS
    )
    widest = max(detail.years_by_exceptions.size for detail in details.values())
    return {
        "charge_histogram": shares_table(
            "Paths by mean daily charge",
            {"charge_from": edges[:-1], "charge_to": edges[1:]},
            {name: np.histogram(at, edges, weights=n)[0] for name, (at, n) in occupied.items()},
        ),
        "exceptions_histogram": shares_table(
            "Years by exceptions",
            {"exceptions": np.arange(widest)},
            {
                name: np.pad(
                    detail.years_by_exceptions, (0, widest - detail.years_by_exceptions.size)
                )
                for name, detail in details.items()
            },
        ),
        "multiplier_histogram": shares_table(
            "Days by multiplier",
            {"multiplier": rules.tiers},
            {name: detail.days_by_tier for name, detail in details.items()},
        ),
    }
