"""The baseline of a policy: a bank that solves nothing, and reports a constant share of its VaR.

Each 1 January it takes the constant that would have cost least so far. One series says little about
that, since a few bad years decide it, and a noisy choice would flatter every policy. So the bank
also learns from the past of the other series, and smooths its costs over nearby constants. Under
the quarterly review on the sample, those two steps raise its saving from about 1% to about 4%.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from varpol.command.context import Context
from varpol.core.numerics.arrays import Bools, Dates, Floats, Ints
from varpol.core.reviews import trailing_count
from varpol.core.simulation.dyles_grid import DylesGrid
from varpol.core.strategy import constant, truthful
from varpol.disclosure.paths.loss_path import AnyStrategy, LossPath, WalkingStrategy
from varpol.disclosure.scoring.resampling import start_shifts

CHOSEN = "chosen-constant"
"""The bank that reports a constant, which it chooses each year on earlier years alone."""
HINDSIGHT = "hindsight"
"""The bank that reports the one constant that turned out cheapest."""
UNFORCED = "unforced"
"""The truthful bank that goes on reporting its estimate at the exception limit."""
BASELINES = "truthful", UNFORCED, CHOSEN, HINDSIGHT

FRACTIONS = np.arange(50, 151) / 100
"""The constants to choose from. They pass 1, since too low a forecast can be worth raising."""
FEWEST_PAST_YEARS = 2
"""Over all the series. It takes one year to earn a multiplier, and a second to pay it."""

_TRUTHFUL = int(np.searchsorted(FRACTIONS, 1))
_START_DAYS = 10
"""The starts of the year over which past costs are averaged, so that no one calendar decides."""
_SHUT_OUT_YEARS = 1
"""What the choice adds for a shut-out, in years of the truthful charge. If shut-outs were free and
no report were forced, the lowest constant would always win."""

# Of the values tried on the sample (10 to 100 years, and 0 to 0.07), these served the constant
# best. Tuning them there can only have made it harder to beat.
_BORROWED_YEARS = 10
"""The mean of all the series counts for as much as this many years of a series' own past."""
_SMOOTHING = 0.05
"""The standard deviation of the normal weights with which nearby constants share their costs."""


@dataclass(frozen=True, eq=False)
class Constants:
    """The constants that the policies are set against on one series."""

    chosen: Floats
    """[day of the path]: the one chosen on earlier calendar years. NaN if they were too few."""
    hindsight: float
    """The one that turned out cheapest over all the series, in the whole years that end on or after
    the first choice. No bank could have known it."""


@dataclass(frozen=True, eq=False)
class _Record:
    """What every constant cost on one series, in each completed year of each start day."""

    ended: Ints
    """[year]: the calendar year of its last day."""
    weight: float
    """What each year counts for, since every start day goes over the same days."""
    charge: Floats
    """[year, constant]"""
    penalties: Floats
    """[year, constant]: fines and shut-outs, in years of the truthful charge."""


@dataclass(frozen=True, eq=False)
class _ByDate(WalkingStrategy):
    """The strategy that has a fraction ready for each of `dates`."""

    dates: Dates
    planned: Floats

    def fractions(self, path: LossPath) -> Floats:
        return self.planned[np.searchsorted(self.dates, path.dates[0]) :][: path.losses.size]


def baselines(path: LossPath, constants: Constants, limit: float | None) -> dict[str, AnyStrategy]:
    """The strategies that solve nothing, by name. `UNFORCED` is left out if it is `truthful`."""
    rules = path.rules
    found: dict[str, AnyStrategy] = {
        # Until it has a constant, the bank tells the truth.
        CHOSEN: _ByDate(path.dates, np.nan_to_num(constants.chosen, nan=1), at_limit=limit),
        HINDSIGHT: constant(constants.hindsight, rules).reporting_at_limit(limit, rules),
    }
    if trailing_count(path.losses > path.var, rules.year_days).max() >= rules.exception_limit:
        found[UNFORCED] = truthful(rules)
    return found


def choose_constants(
    paths: Sequence[LossPath], limit: float | None, context: Context
) -> list[Constants]:
    """The constants for each path, for a bank that reports `limit` at the exception limit."""
    records = list(context.map(_record, limit, paths, label="Choosing the constant"))
    days = [_calendar_years(path.dates) for path in paths]
    years = np.unique(np.concatenate([np.unique(each) for each in days]))

    pooled_cost, pooled_years = np.zeros((years.size, FRACTIONS.size)), np.zeros(years.size)
    for record in records:
        cost, length = _cost(record, record.ended < years[:, None])
        pooled_cost, pooled_years = pooled_cost + cost, pooled_years + length
    known = pooled_years.round(9) >= FEWEST_PAST_YEARS
    borrowed = _BORROWED_YEARS * pooled_cost / np.maximum(pooled_years, 1)[:, None]

    hindsight, constants = _cheapest_in(years[known], records), []
    for record, year_of_day in zip(records, days, strict=True):
        own, _ = _cost(record, record.ended < years[:, None])
        by_year = np.where(known, FRACTIONS[_smoothed(own + borrowed).argmin(axis=1)], np.nan)
        constants.append(Constants(by_year[np.searchsorted(years, year_of_day)], hindsight))
    return constants


def _record(limit: float | None, path: LossPath) -> _Record:
    """A constant is DYLES with no penalty and no reward, whose kernel scores many cells at once."""
    rules, never = path.rules, np.zeros(FRACTIONS.size)
    grid = DylesGrid(
        cells=np.array([FRACTIONS, never, never]), rules=rules, floor=0, at_limit=limit
    )
    shifts, ended, charge, penalties = start_shifts(_START_DAYS, rules), [], [], []
    for shift in shifts:
        whole_years = (path.losses.size - shift) // rules.year_days
        part = path.part(shift, shift + whole_years * rules.year_days)
        scores = grid.score(part.losses, part.measures, part.charge)
        ended.append(_calendar_years(part.dates[rules.year_days - 1 :: rules.year_days]))
        charge.append(scores.charge)
        fines = scores.exceptions * rules.fine / rules.year_days
        penalties.append(fines + _SHUT_OUT_YEARS * (scores.peak > rules.exception_limit))
    return _Record(np.concatenate(ended), 1 / len(shifts), np.vstack(charge), np.vstack(penalties))


def _cost(record: _Record, counted: Bools) -> tuple[Floats, Floats]:
    """The cost [span, constant] and length [span] of each span of years in `counted` [span, year].

    Costs are in years of that span's truthful charge, so that those of different series add up.
    """
    weights = record.weight * counted
    length, charge = weights.sum(axis=1), np.einsum("sy,yc->sc", weights, record.charge)
    truthful = charge[:, _TRUTHFUL, None]
    relative = np.divide(charge, truthful, out=np.ones_like(charge), where=truthful > 0)
    return length[:, None] * relative + np.einsum("sy,yc->sc", weights, record.penalties), length


def _cheapest_in(years: Ints, records: Sequence[_Record]) -> float:
    """The constant with the lowest mean cost in these calendar years. Series count equally."""
    total = np.zeros(FRACTIONS.size)
    for record in records:
        (cost,), (length,) = _cost(record, np.isin(record.ended, years)[None])
        total += cost / (length or 1)
    return float(FRACTIONS[total.argmin()])


def _smoothed(cost: Floats) -> Floats:
    """Each entry of `cost` [span, constant], averaged with those of nearby constants."""
    weights = np.exp(-0.5 * ((FRACTIONS[:, None] - FRACTIONS) / _SMOOTHING) ** 2)
    return np.asarray(np.einsum("sc,cd->sd", cost, weights / weights.sum(axis=0)))


def _calendar_years(dates: Dates) -> Ints:
    return dates.astype("datetime64[Y]").astype(np.int64)
