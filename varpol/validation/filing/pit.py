"""A column of PIT values: which P&L it ranks, which way round, and whether its VaR agrees."""

from collections.abc import Sequence

import numpy as np

from varpol.core.numerics.arrays import Dates, Floats
from varpol.data import names
from varpol.data.table import DatedTable
from varpol.data.wording import quoted
from varpol.errors import InputError
from varpol.validation.filing.amounts import on_calendar
from varpol.validation.filing.series import Series

LEAST_AGREEMENT = 0.5
"""A PIT's rank correlation with loss ÷ VaR is near 1, and that of an unrelated column near 0."""

_MOST_STRAYS = 0.1
"""With a larger share of its cells outside 0 to 1, a column holds no probabilities at all."""
_FLOATING_POINT = 1e-6
"""A sum of probabilities may pass 0 or 1 by so much in single precision."""
_ONE_SCENARIO = 1 / 250
"""Historical simulation over a year interpolates its VaR between PIT values this far apart."""
_ROUNDING = 0.005
"""A loss within this share of a VaR of three digits may lie on either side of it."""


def holds_probabilities(table: DatedTable, header: str) -> bool:
    """Whether nearly all of the column's cells are from 0 to 1, on both sides of a half."""
    try:
        written = _as_shares(header, table.numbers(header))
    except InputError:
        return False
    written = written[~np.isnan(written)]
    inside = written[(written >= 0) & (written <= 1)]
    enough = inside.size > (1 - _MOST_STRAYS) * written.size
    return bool(enough and inside.min() < 0.5 < inside.max())


def pit_column(table: DatedTable, header: str, dates: Dates) -> Floats:
    """The column's value on each of `dates`, or NaN. A value outside 0 to 1 is refused."""
    written = _as_shares(header, table.numbers(header))
    if (wrong := np.flatnonzero(np.abs(written - 0.5) > 0.5 + _FLOATING_POINT)).size:
        cause = f"{quoted(header)} is {written[wrong[0]]:.10g}, but a PIT value is from 0 to 1"
        raise table.refusal(wrong[0], cause, "Correct it, or write percentages with their sign")
    return _as_shares(header, on_calendar(table, header, dates)).clip(0, 1)


def agreements(values: Floats, series: Sequence[Series]) -> list[float]:
    """The rank correlation of `values` with each series' losses, as multiples of its VaR."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return [rank_correlation(values, one.loss / one.var) for one in series]


def contradictions(series: Series) -> Dates:
    """The days on which only one of the PIT and the VaR says that there was an exception."""
    if series.pit is None:
        return series.dates[:0]
    # Rounded values, and those of a short history, lie on a coarser grid.
    steps = np.diff(np.unique(series.pit[~np.isnan(series.pit)]))
    slack = max(_ONE_SCENARIO, steps.min() if steps.size else 0) + 1e-9
    over, under = (series.var * (1 + sign * _ROUNDING) for sign in (1, -1))
    too_low = (series.loss > over) & (series.pit < series.confidence - slack)
    too_high = (series.loss < under) & (series.pit > series.confidence + slack)
    return series.dates[too_low | too_high]


def _as_shares(header: str, written: Floats) -> Floats:
    """The values, divided by 100 if both the header and their size say that they are percent."""
    says_percent = "%" in header or names.mentions(header, ("percentile", "percent", "pct"))
    return written / 100 if says_percent and np.sum(written > 1) > np.sum(written <= 1) else written


def rank_correlation(one: Floats, other: Floats) -> float:
    """Spearman's correlation on the days that have both values, or 0 if either is constant."""
    both = np.isfinite(one) & np.isfinite(other)
    first, second = (np.searchsorted(np.sort(each[both]), each[both]) for each in (one, other))
    return float(np.corrcoef(first, second)[0, 1]) if first.any() and second.any() else 0.0
