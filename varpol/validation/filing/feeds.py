"""Signs that a feed has broken: numbers that stop making sense beside each other.

Each check holds a book against its own past, because no fixed ratio suits both a steady book and
one that sells puts. `scripts/measure_feed_doubts.py` measures their false alarms.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from varpol.core.numerics.arrays import Bools, Floats, Ints
from varpol.core.rules import Rules
from varpol.data.wording import counted, quoted
from varpol.validation.filing.amounts import rows_on_calendar
from varpol.validation.filing.outcome import Doubt, outcome_of
from varpol.validation.filing.series import Series

_YEAR_DAYS = 250
_RECENT_DAYS = 20
_RUN_DAYS = 10
"""So many equal values in a row are no chance, in a series that used to move every day."""
_DAYS_BEFORE = 60
_MOST_STILL_BEFORE = 0.1
_JUMP = 10
_SPIKE = 50
_FEWEST_NEIGHBOURS = 5
_ROUNDED = 0.99
"""Two VaRs this close may be one that was rounded in two ways."""
_MOST_TOLD = 3
_MOST_WEIGHT = 7
"""No one day makes a scale over a thousand times likelier, since P&L has fat tails."""


class Break(NamedTuple):
    """The first and the last day of a fault, and what it is, as the end of a sentence."""

    first: int
    last: int
    what: str


def breaks_in(loss: Floats, var: Floats) -> list[Break]:
    """The faults of one series, the earliest first. Missing days and a closed book have none."""
    days = np.flatnonzero((var > 0) & ~np.isnan(loss))
    loss, var = loss[days], var[days]
    zero, spikes = "the P&L is zero beside a live VaR", list(_spikes(var))
    frozen = "the VaR, which used to move, stands still at its value of {day_before}"
    found = [*_runs(loss == 0, zero), *_runs(np.diff(var, prepend=0) == 0, frozen), *spikes]
    if loss.size >= _RUN_DAYS and not loss.any():
        found.append(Break(0, loss.size - 1, zero))
    # Zeros and spikes change the size of the P&L too, and have been named more exactly.
    moved = np.flatnonzero(loss)
    for first, last, what in _jumps(np.abs(loss / var)[moved]):
        if not any(abs(moved[first] - spike.first) <= _RECENT_DAYS for spike in spikes):
            found.append(Break(moved[first], moved[last], what))
    return sorted(Break(int(days[first]), int(days[last]), what) for first, last, what in found)


def feed_doubts(series: Series, rules: Rules) -> Iterator[Doubt]:
    """The latest faults that touch the days audited, or the trailing year."""
    whole = series.uncut or series
    dates, year_start = whole.dates, max(whole.dates.size - rules.year_days, 0)
    first_day = min(dates.size - series.dates.size, year_start)
    faults = [each for each in breaks_in(whole.loss, whole.var) if each.last >= first_day]
    for first, last, what in faults[-_MOST_TOLD:]:
        span = f"from {dates[first]}" + f" to {dates[last]}" * (last < dates.size - 1)
        yield Doubt(
            f"The feed of {quoted(whole.desk)} may be broken: {span}, "
            f"{what.format(day_before=dates[first - 1])}.",
            broken_since=dates[first] if last >= year_start else None,
        )


def order_doubts(
    name: str, series: Series, of_desk: Iterable[Series], rules: Rules
) -> Iterator[Doubt]:
    """The days on which a VaR is below that of its desk's next lower confidence."""
    if not (lower := [one for one in of_desk if one.confidence < series.confidence]):
        return
    other = max(lower, key=lambda one: one.confidence)
    rows, days = rows_on_calendar(other.dates, series.dates)
    floor = np.full(series.dates.size, np.nan)
    floor[days] = other.var[rows]
    if (crossed := np.flatnonzero((series.var > 0) & (series.var < _ROUNDED * floor))).size:
        taken = outcome_of(series, rules)
        swapped = outcome_of(replace(series, var=np.fmax(series.var, floor)), rules)
        yield Doubt(
            f"{quoted(name)} is below the {100 * other.confidence:g}% VaR on "
            f"{counted(crossed.size, 'day')}, the first on {series.dates[crossed[0]]}. As it was "
            f"read, it has {taken}. With the larger of the two it has {swapped}. Check the feed, "
            "or set audit.confidence.",
            max(taken.worst, swapped.worst),
        )


def _stretches(flags: Bools) -> Ints:
    """[stretch, 2]: the first day of each run of true flags, and the day after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _runs(still: Bools, what: str) -> Iterator[Break]:
    for first, end in _stretches(still).tolist():
        before = still[max(first - _DAYS_BEFORE, 0) : first]
        is_new = before.size >= _RECENT_DAYS and before.sum() < _MOST_STILL_BEFORE * before.size
        if end - first >= _RUN_DAYS and is_new:
            yield Break(first, end - 1, what)


def _past_range(values: Floats, lag: int, fewest: int) -> tuple[Floats, Floats]:
    """[day]: the least and the most in the year that ended `lag` days before, or NaN if too few."""
    extremes = (
        running(values, _YEAR_DAYS, mode="nearest", origin=(_YEAR_DAYS - 1) // 2)
        for running in (ndimage.minimum_filter1d, ndimage.maximum_filter1d)
    )
    low, high = (
        np.append(np.full(lag + fewest - 1, np.nan), each[fewest - 1 : -lag]) for each in extremes
    )
    return low, high


def _escapes(
    values: Floats, lag: int, fewest: int, factor: float
) -> Iterator[tuple[int, int, bool]]:
    """Each stretch in which the values are far outside their past range, and whether above it."""
    if values.size < lag + fewest:
        return
    low, high = _past_range(values, lag, fewest)
    end = 0
    for first in np.flatnonzero((values > factor * high) | (values < low / factor)).tolist():
        if first >= end:
            # The fault lasts until the values are back in the range that they had before it.
            is_above, rest = bool(values[first] > high[first]), values[first:]
            is_back = rest <= high[first] if is_above else rest >= low[first]
            end = first + int(np.argmax(np.append(is_back, True)))
            yield first, end - 1, is_above


def _spikes(var: Floats) -> Iterator[Break]:
    for first, last, is_above in _escapes(var, 1, _FEWEST_NEIGHBOURS, _SPIKE):
        side = "higher" if is_above else "lower"
        yield Break(first, last, f"the VaR is over {_SPIKE} times {side} than in the year before")


def _jumps(size: Floats) -> Iterator[Break]:
    """Lasting changes in the upper quartile of `size`, the P&L as a share of the VaR."""
    if size.size < _RECENT_DAYS:
        return
    ranked, place = np.sort(sliding_window_view(size, _RECENT_DAYS)), 0.75 * (_RECENT_DAYS - 1)
    recent = ranked[:, int(place) : int(place) + 2] @ [1 - place % 1, place % 1]
    for seen, last, is_above in _escapes(recent, _RECENT_DAYS, _DAYS_BEFORE - _RECENT_DAYS, _JUMP):
        # The first day is the likeliest, if sizes are exponential at one scale and then another.
        start = max(seen - _RECENT_DAYS, 0)
        near = size[start : seen + 2 * _RECENT_DAYS]
        old, new = np.median(near[:_RECENT_DAYS]), recent[min(seen + _RECENT_DAYS, last)]
        for_old = np.log(new / old) + near * (1 / new - 1 / old)
        first = start + 1 + int(np.argmax(np.cumsum(for_old.clip(-_MOST_WEIGHT, _MOST_WEIGHT))))
        side = "larger" if is_above else "smaller"
        what = f"the P&L is over {_JUMP} times {side} against the VaR than it was"
        yield Break(min(first, last + _RECENT_DAYS - 1), last + _RECENT_DAYS - 1, what)
