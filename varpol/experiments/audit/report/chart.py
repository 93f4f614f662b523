"""A book's P&L under its VaR, as the coordinates of a small vector drawing.

The page has one for every book. Drawn by matplotlib, a thousand would take minutes.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from varpol.core.numerics.arrays import Floats
from varpol.validation.regulation.desk import LARGE_LOSS

WIDTH, HEIGHT = 750, 150
"""A longer history shares each of these columns between several days."""
_MOST_TICKS = 8
_LAST_TICK = 0.94 * WIDTH
"""A label further right would be cut off."""


def chart_of(
    days: Mapping[str, Any], year_from: str, money: Callable[[float], str]
) -> dict[str, Any]:
    """The paths, marks and ticks for the columns [day] of one series."""
    dates, pnl, floor = days["date"], -days["loss"], -days["var"]
    x = (np.arange(dates.size) + 0.5) * WIDTH / dates.size
    # One huge loss would flatten all else, so the scale stops short of it, and it gets a label.
    usual = 1.2 * np.nanquantile(np.abs([pnl, floor]), 0.9) or 1
    low = max(min(np.nanmin([pnl, floor]), -usual), -LARGE_LOSS * usual) * 1.05
    high = np.clip(np.nanmax(pnl), usual / 2, 1.5 * usual)

    def y(amount: Any) -> Floats:
        return np.asarray(np.clip((high - amount) / (high - low), 0, 1) * HEIGHT).round(1)

    firsts = np.unique(x.astype(int), return_index=True)[1]
    at, known = x[firsts].round(1), np.nan_to_num(pnl)
    gains = y(np.maximum.reduceat(np.maximum(known, 0), firsts))
    losses = y(np.minimum.reduceat(np.minimum(known, 0), firsts))
    line = y(np.fmax.reduceat(floor, firsts))
    starts = np.where(np.isnan(np.append(np.nan, line[:-1])), "M", "L")
    hit = np.flatnonzero(days["exception"] & ~days["missing"])
    return {
        "bars": "".join(map("M{:g} {:g}V{:g}".format, at, gains, losses)),
        "line": "".join(
            map("{}{:g} {:g}".format, *(e[~np.isnan(line)] for e in (starts, at, line)))
        ),
        "exceptions": [
            (round(x[day], 1), y(pnl[day]), money(pnl[day]) * bool(pnl[day] < low)) for day in hit
        ],
        "missing": np.unique(x[days["missing"]].round()),
        "year": round(np.searchsorted(dates, np.datetime64(year_from)) * WIDTH / dates.size, 1),
        "zero": y(0),
        "amounts": [(y(each), money(each)) for each in _round_amounts(low, high)],
        "dates": [
            (round(x[day], 1), label) for day, label in _date_ticks(dates) if x[day] < _LAST_TICK
        ],
    }


def _round_amounts(low: float, high: float) -> Floats:
    power = 10 ** np.floor(np.log10((high - low) / 4))
    step = next(power * each for each in (1, 2, 5, 10) if (high - low) / (power * each) <= 5)
    return np.asarray(step * np.arange(np.ceil(low / step), np.floor(high / step) + 1))


def _date_ticks(dates: Any) -> list[tuple[int, str]]:
    """The first day of some of the years, or of the months or days of a short history."""
    for unit in "YMD":
        periods, firsts = np.unique(dates.astype(f"M8[{unit}]"), return_index=True)
        if periods.size > 2:
            break
    every = -(-periods.size // _MOST_TICKS)
    return list(zip(firsts.tolist(), map(str, periods), strict=True))[::every]
