"""The books that a bank may hold on one real series, and how it could shade the reports of each.

A rule that suits a fixed position can hold too little capital against one whose risk comes in
bursts. A bank chooses its book, so every design meets all three.
"""

from dataclasses import replace

import numpy as np

from varpol.core.numerics.arrays import Bools, Floats
from varpol.core.numerics.jit import kernel
from varpol.disclosure.paths.loss_path import LossPath
from varpol.experiments.incentives.score import trailing_mean
from varpol.risk.options import put_price

STEADY = "steady"
MOVING = "bursty", "short-puts"
TOKEN_FRACTION = 0.001
"""A report of next to nothing. No rule forbids it, whatever `model.actions` lets a solver try."""

_BURST_SIZE, _BURST_CHANCE = 10, 0.2
_STRIKE_DEVIATIONS = 2
_IMPLIED_MARKUP = 1.1
"""Options are priced at this multiple of the past year's volatility."""
_LEAST_PRICE = 1e-9

_HIGH_DAYS = 1, 3, 10
"""A day is shaded if its VaR is over this multiple of the past year's mean."""
_FRACTIONS = 0.9, 0.6, 0.2, TOKEN_FRACTION
_STOPS = 0.4, 0.7
"""The shares of the exception limit at which a bank stops shading, so as to keep its model."""


def books_on(path: LossPath, returns: Floats, rng: np.random.Generator) -> dict[str, LossPath]:
    """The path of each book. `returns` are the series' own, and end with the path."""
    moving = _bursty(path, rng), _short_puts(path, returns)
    return {STEADY: path} | dict(zip(MOVING, moving, strict=True))


def _bursty(path: LossPath, rng: np.random.Generator) -> LossPath:
    """The position is ten times as large on one day in five, at random."""
    size = np.where(rng.random(len(path.measures)) < _BURST_CHANCE, _BURST_SIZE, 1)
    losses = path.losses * size[-path.losses.size :]
    return replace(path, losses=losses, measures=path.measures * size[:, None])


def _short_puts(path: LossPath, returns: Floats) -> LossPath:
    """Each month it sells puts on one unit, two standard deviations out of the money.

    Its VaR is the loss from revaluing them a day later at the series' own VaR. So it is as right as
    that VaR is, and is exceeded on no other day.
    """
    days, month = len(path.measures), max(round(path.rules.year_days / 12), 1)
    age = np.arange(days) % month
    sold_on = np.arange(days) - age
    volatility = np.sqrt(trailing_mean(returns**2, path.rules.year_days))[-days:][sold_on]
    strike = np.exp(-_STRIKE_DEVIATIONS * volatility * np.sqrt(month))
    growth = np.log(np.maximum(1 + returns[-days:], _LEAST_PRICE))
    before = np.cumsum(growth) - growth
    spot = np.exp(before - before[sold_on])

    def price(fall: Floats | float, days_on: int) -> Floats:
        moved = spot * np.maximum(1 - fall, _LEAST_PRICE)
        return put_price(moved, strike, month - age - days_on, 0, _IMPLIED_MARKUP * volatility)

    opening = price(0.0, 0)
    measures = np.column_stack(
        [np.maximum(price(each, 1) - opening, 0) for each in path.measures.T]
    )
    losses = price(-returns[-days:], 1) - opening
    return replace(path, losses=losses[-path.losses.size :], measures=measures)


def shadings(path: LossPath) -> Floats:
    """The fractions [way, day] of each way to shade the days of high VaR. The first is the truth.

    A bank reports a fixed fraction on those days, or no more than the level at which they begin.
    """
    rules, var = path.rules, path.var
    usual = trailing_mean(var, rules.year_days)
    found: list[Floats] = [np.ones(var.size)]
    for times in _HIGH_DAYS:
        is_high = (var > times * usual) & (np.arange(var.size) >= rules.year_days)
        ceiling = np.divide(times * usual, var, out=np.ones(var.size), where=is_high)
        for wanted in ceiling, *(np.where(is_high, each, 1) for each in _FRACTIONS):
            exceeded = path.losses > wanted * var, path.losses > var
            for stop in _STOPS:
                shades = _may_shade(*exceeded, rules.year_days, stop * rules.exception_limit)
                found.append(np.where(shades, wanted, 1))
    return np.array(found)


@kernel()
def _may_shade(if_shaded: Bools, if_true: Bools, year_days: int, stop: float) -> Bools:
    """[day]: whether the year before it has fewer exceptions than `stop`, shading whenever so."""
    allowed, exception = np.empty(if_true.size, np.bool_), np.empty(if_true.size, np.bool_)
    count = 0
    for day in range(if_true.size):
        allowed[day] = count < stop
        exception[day] = if_shaded[day] if allowed[day] else if_true[day]
        count += int(exception[day]) - int(day >= year_days and exception[day - year_days])
    return allowed
