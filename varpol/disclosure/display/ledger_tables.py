"""A backtest's tables: the thesis's Tables 21 and 22, and the books by day and by year."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from varpol.command.tables import Unit, end_to_end, make_table
from varpol.core.ledger import Ledger, saving
from varpol.core.numerics.arrays import Floats, Ints
from varpol.core.numerics.statistics import describe_counts
from varpol.disclosure.display.strategies import CONTINUOUS, DISCRETE, shares_table
from varpol.disclosure.paths.loss_path import LossPath

Ledgers = Mapping[str, Ledger]

_DAYS_A_YEAR_MAY_LACK = 3
"""A real first quarter can be this much shorter than the rules' own."""
_DAILY = {
    "fraction": Unit.FRACTION,
    "exception": Unit.TEXT,
    "multiplier": Unit.MULTIPLIER,
    "charge": Unit.SHARE,
}


def daily_table(path: LossPath, ledgers: Ledgers) -> pa.Table:
    """One row a day, with each strategy's fraction, exception, multiplier and charge."""
    columns: dict[str, Any] = {"date": path.dates, "loss": path.losses, "var": path.var}
    if path.rules.shortfall is not None:
        columns["shortfall"] = path.measures[-path.losses.size :, 1]
    units = dict.fromkeys(["loss", "var", "shortfall"], Unit.SHARE)
    for name, ledger in ledgers.items():
        for field, unit in _DAILY.items():
            columns[f"{name}_{field}"], units[f"{name}_{field}"] = getattr(ledger, field), unit
    return make_table("The books, day by day", columns, units, show=False)


def yearly_table(path: LossPath, ledgers: Ledgers) -> pa.Table:
    """One row for each strategy and year."""
    starts = path.year_starts
    days = np.diff(starts, append=path.losses.size)
    by_strategy = {
        name: {
            "first_date": path.dates[starts],
            "days": days,
            "exceptions": np.add.reduceat(ledger.exception, starts, dtype=np.int64),
            "mean_multiplier": np.add.reduceat(ledger.multiplier, starts) / days,
            "mean_charge": np.add.reduceat(ledger.charge, starts) / days,
        }
        for name, ledger in ledgers.items()
    }
    units = {"days": Unit.DAYS, "mean_multiplier": Unit.MULTIPLIER, "mean_charge": Unit.SHARE}
    return make_table(
        "The books, year by year", end_to_end("strategy", by_strategy), units, show=False
    )


def charge_table(ledgers: Ledgers) -> pa.Table:
    """Table 21. Its "relative saving" is the truthful excess, which is the larger of the two."""
    plain = ledgers["truthful"].charge
    rows = [_spread(name, "charge", ledger.charge) for name, ledger in ledgers.items()]
    for name, ledger in ledgers.items():
        if name != "truthful":
            rows.append(_spread(name, "daily_saving", saving(ledger.charge, plain)))
            rows.append(_spread(name, "truthful_excess", -saving(plain, ledger.charge)))
    title = (
        "The daily charge; daily_saving is 1 − own ÷ truthful, truthful_excess truthful ÷ own − 1"
    )
    return make_table(title, rows, dict.fromkeys(CONTINUOUS, Unit.SHARE))


def _spread(strategy: str, measure: str, values: Floats) -> dict[str, Any]:
    std = values.std(ddof=1) if values.size > 1 else np.nan
    statistics = values.mean(), np.median(values), values.max(), values.min(), std
    return {"strategy": strategy, "measure": measure} | dict(
        zip(CONTINUOUS, statistics, strict=True)
    )


def count_tables(path: LossPath, ledgers: Ledgers) -> dict[str, pa.Table]:
    """Table 22, and the data of Figures 19 and 20. The count of a part of a year is left out."""
    rules, starts, position = path.rules, path.year_starts, path.calendar.position
    whole = np.ones(starts.size, bool)
    whole[0] = position[0] % rules.year_days <= _DAYS_A_YEAR_MAY_LACK
    whole[-1] &= (position[-1] + 1) % rules.year_days == 0
    kept = whole if whole.any() else ~whole
    years = int(kept.sum())
    by_year = {
        name: np.add.reduceat(ledger.exception, starts, dtype=np.int64)[kept]
        for name, ledger in ledgers.items()
    }
    counts = np.arange(max(yearly.max() for yearly in by_year.values()) + 1)
    exceptions = {
        name: np.bincount(yearly, minlength=counts.size) for name, yearly in by_year.items()
    }
    tiers = {
        name: np.bincount(ledger.tier, minlength=rules.tiers.size)
        for name, ledger in ledgers.items()
    }

    def described(title: str, weights: Mapping[str, Ints], values: Any, unit: Unit) -> pa.Table:
        statistics = describe_counts(np.array(list(weights.values())), values, years)
        # The thesis divides by the number of years here, not by one less.
        statistics["std"] *= np.sqrt(1 - 1 / years)
        columns = {"strategy": list(weights), **statistics}
        return make_table(title, columns, dict.fromkeys(DISCRETE, unit))

    span = "a whole year" if whole.any() else "the part of a year"
    return {
        "exceptions": described(f"Exceptions in {span}", exceptions, counts, Unit.COUNT),
        "multiplier": described("The multiplier", tiers, rules.tiers, Unit.MULTIPLIER),
        "exceptions_histogram": shares_table(
            "Years by exceptions", {"exceptions": counts}, exceptions
        ),
        "multiplier_histogram": shares_table(
            "Days by multiplier", {"multiplier": rules.tiers}, tiers
        ),
    }
