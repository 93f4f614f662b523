"""Exponentially weighted volatility, and returns measured by it."""

import math

import numpy as np

from varpol.core.numerics.arrays import Bools, Floats
from varpol.core.numerics.jit import kernel

BURN_IN_DAYS = 30
"""Before this many returns, the estimate is too rough to divide by."""
MOST_FLAT_DAYS = 10
"""A price that stands still for longer is suspended or fixed, and says nothing of its risk."""

_LARGEST_SHOCK = 40
"""In volatilities. The S&P 500's worst day is 11, and a single share's can pass 30."""
_PEG_VOLATILITY, _LARGEST_SHOCK_OF_PEG = 0.0025, 15


@kernel()
def ewma_volatility(returns: Floats, decay: float) -> Floats:
    """Each day's volatility from the returns before it, with a zero mean; NaN on the first day.

    The weights are scaled to sum to one, so no starting value has to be taken from the future.
    After `MOST_FLAT_DAYS` zero returns in a row, it stays where it is until the price moves.
    """
    volatility, totals = np.zeros(returns.size), np.zeros(returns.size)
    squares = weights = 0.0
    flat_days = 0
    for day in range(1, returns.size):
        flat_days = flat_days + 1 if returns[day - 1] == 0 else 0
        if flat_days <= MOST_FLAT_DAYS:
            squares = decay * squares + returns[day - 1] ** 2
            weights = decay * weights + 1
        volatility[day], totals[day] = squares, weights
    for day in range(returns.size):  # apart from the recursion, several are taken at once
        volatility[day] = np.sqrt(volatility[day] / totals[day])
    return volatility


def memory_days(decay: float) -> int:
    """The returns before a day beyond which no other moves its volatility, even in the last digit.

    There is room for a price that stands still on half of them.
    """
    return BURN_IN_DAYS + 2 * math.ceil(math.log(np.finfo(float).eps) / math.log(decay))


@kernel()
def breaks(returns: Floats, volatility: Floats) -> Bools:
    """[day]: whether the return is out of all proportion to its volatility, as when a peg ends."""
    found = np.zeros(returns.size, np.bool_)
    for day in range(BURN_IN_DAYS, returns.size):
        found[day] = _is_break(returns[day], volatility[day])
    return found


def standardised(returns: Floats, decay: float) -> Floats:
    """[day]: each return ÷ its volatility; NaN where that is zero or unknown.

    A break is divided by the volatility that includes it, since the one before is no measure of it.
    """
    return shocks(returns, ewma_volatility(np.append(returns, 0.0), decay), np.nan)


@kernel()
def shocks(returns: Floats, volatility: Floats, unknown: float) -> Floats:
    """`standardised`, given the volatility of each day and of the day after the last."""
    found = np.empty(returns.size)
    for day, value in enumerate(returns):
        is_break = day >= BURN_IN_DAYS and _is_break(value, volatility[day])
        usual = volatility[day + is_break]
        found[day] = value / usual if usual > 0 else unknown
    return found


@kernel(inline=True)
def _is_break(value: float, volatility: float) -> bool:
    largest = _LARGEST_SHOCK_OF_PEG if volatility < _PEG_VOLATILITY else _LARGEST_SHOCK
    return abs(value) > largest * volatility
