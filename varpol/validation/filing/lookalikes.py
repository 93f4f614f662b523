"""Columns that are headed like a VaR or a P&L, and whose numbers show that they are none."""

from collections.abc import Callable, Sequence

import numpy as np

from varpol.core.numerics.arrays import Floats
from varpol.data.table import DatedTable
from varpol.data.wording import counted, quoted
from varpol.errors import InputError
from varpol.validation.filing import headers

_ROUNDING = 0.01
"""Two copies of a P&L may be rounded apart by this share of its typical move."""
_LEAST_FIT = 0.98
"""A VaR is a volatility times a quantile, plus a small mean, so their logs correlate this well."""
_MOST_EXCEEDED = 0.125
"""Even a 90% VaR is seldom exceeded on a larger share of days."""
_MOST_EXCEEDED_AMONG_EQUALS = 0.35
"""Where no header is plainly a VaR's, only a column that is next to zero is taken for none."""
_MOST_TIMES_VOLATILITY = 10
"""No VaR is this many standard deviations of its own P&L."""


def is_binary(table: DatedTable, header: str) -> bool:
    """Whether the column holds zeros, and nothing else but ones."""
    values = numbers_if_sound(table, header)
    return bool((values == 0).any() and np.isin(values[~np.isnan(values)], (0, 1)).all())


def names_measures(table: DatedTable, header: str) -> bool:
    """Whether the column's cells say which measure each row holds, such as 'VaR' and 'P&L'."""
    roles = (
        set() if table.is_numeric(header) else set(map(headers.role_of, set(table.texts(header))))
    )
    return "var" in roles and not roles.isdisjoint(("pnl", "hypothetical"))


def repeats(table: DatedTable, pnl: str, other: str) -> bool:
    """Whether `other` is `pnl` turned round, as a loss is a profit, and its header allows that.

    It may leave out the gains, as a column of losses often does.
    """
    written = numbers_if_sound(table, pnl)
    alike = headers.signs_named(other) == headers.signs_named(pnl) and not headers.is_negated(other)
    if alike or np.isnan(written).all():
        return False
    slack = _ROUNDING * np.nanmean(np.abs(written))
    versions = [-written] if headers.holds_losses(pnl) else [-written, np.maximum(-written, 0)]
    copy = numbers_if_sound(table, other)
    return any(np.allclose(copy, each, rtol=0, atol=slack, equal_nan=True) for each in versions)


def without_repeats(table: DatedTable, pnls: Sequence[str]) -> list[str]:
    """The one P&L that all the others repeat, or else all of them."""
    plain = (each for each in pnls if headers.signs_named(each) and not headers.is_negated(each))
    for pnl in plain:
        if all(repeats(table, pnl, other) for other in pnls if other != pnl):
            return [pnl]
    return list(pnls)


def without_variances(
    table: DatedTable, every_var: list[str], pnls: Sequence[str], warn: Callable[[str], None]
) -> list[str]:
    """The headers that are VaRs, since 'var' stands for variance as well."""
    sure = [each for each in every_var if "VaR" in each or headers.stated_confidence(each)]
    kept = list(every_var)
    for header in (each for each in every_var if each not in sure):
        values = numbers_if_sound(table, header)
        if (values < 0).any() or not (values > 0).any():
            continue
        rivals = [numbers_if_sound(table, each) for each in kept if each != header]
        powers = {_power_of(values, rival) for rival in rivals}
        pnl = numbers_if_sound(table, pnls[0]) * (-1 if headers.holds_losses(pnls[0]) else 1)
        # Size alone is weaker evidence: a VaR far too low may be as large as the variance.
        by_size = rivals and len(pnls) == 1 and 1 not in powers
        most_exceeded = _MOST_EXCEEDED if sure else _MOST_EXCEEDED_AMONG_EQUALS
        if 2 in powers or (by_size and _has_size_of_variance(values, pnl, most_exceeded)):
            kept.remove(header)
            warn(
                f"{quoted(header)} was passed over, since its numbers are those of a variance. As "
                f"a VaR it would have {counted(int(np.sum(-pnl > values)), 'exception')} against "
                f"{quoted(pnls[0])}. If it is one, name it with audit.var."
            )
    return kept


def _power_of(values: Floats, var: Floats) -> int | None:
    """The power of this VaR with which the values move, such as 2 for a variance, or None."""
    both = (values > 0) & (np.abs(var) > 0)
    logs = np.log(values[both]), np.log(np.abs(var[both]))
    if min(np.unique(each).size for each in logs) < 10:  # a few points always fit a line
        return None
    power = float(logs[0].std() / logs[1].std())
    fits = np.corrcoef(logs[0], logs[1])[0, 1] > _LEAST_FIT and abs(power - round(power)) < 0.2
    return round(power) if fits else None


def _has_size_of_variance(values: Floats, pnl: Floats, most_exceeded: float) -> bool:
    """Whether the values are within a factor of two of the P&L's variance, and absurd as a VaR."""
    both = ~np.isnan(values + pnl)
    values, pnl = values[both], pnl[both]
    if not pnl.size or not pnl.var() / 2 < values.mean() < 2 * pnl.var():
        return False
    too_low = np.mean(-pnl > values) > most_exceeded
    return bool(too_low or values.mean() > _MOST_TIMES_VOLATILITY * pnl.std())


def numbers_if_sound(table: DatedTable, header: str) -> Floats:
    """The column's numbers. A broken column is all NaN here, and is refused if it is ever read."""
    try:
        return table.numbers(header)
    except InputError:
        return np.full(table.dates.size, np.nan)
