"""The European index put of Kleinknecht's (2017) chapter 5, priced by Black and Scholes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from varpol.core.numerics.arrays import Floats
from varpol.experiments.portfolio.model.performance import YEAR_DAYS
from varpol.experiments.portfolio.model.variance import forecast_volatility
from varpol.risk.options import put_price

_TICK = 1e-4
"""The least that a put can cost, as a share of the index."""


@dataclass(frozen=True, kw_only=True)
class PutTerms:
    """The put that is bought each period: its days to expiry, and how it is priced."""

    days: int
    volatility: float | None
    """The yearly volatility. None takes the forecast for the index, as each period begins."""
    markup: float
    rate: float
    from_scenarios: bool = False
    """Whether that forecast is the spread of the scenarios, and not a GARCH model's."""

    def priced(self, index_returns: Floats, scenario_volatility: float = math.nan) -> "Put":
        """The put to be bought after these log returns [day] of the index."""
        volatility, converged = self.volatility, True
        if volatility is None and self.from_scenarios:
            volatility = scenario_volatility
        elif volatility is None:
            daily, converged = forecast_volatility(index_returns, self.days)
            volatility = daily * YEAR_DAYS**0.5
        return Put(self.days / YEAR_DAYS, self.rate, self.markup * volatility, converged)


@dataclass(frozen=True)
class Put:
    """A put bought at the money, which keeps the volatility that it was bought at."""

    years: float
    rate: float
    volatility: float
    converged: bool = True
    """False if the GARCH fit that should have given the volatility failed."""

    @property
    def premium(self) -> float:
        """The put's price, as a share of the index."""
        return max(float(put_price(1.0, 1.0, self.years, self.rate, self.volatility)), _TICK)

    def growth(self, index_growth: ArrayLike, years_held: ArrayLike) -> Floats:
        """The put's value ÷ its premium, after the index has grown so much in so many years."""
        left = self.years - np.asarray(years_held)
        return put_price(index_growth, 1.0, left, self.rate, self.volatility) / self.premium
