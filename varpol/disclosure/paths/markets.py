"""The returns on which the verdict is tried, simulated or real, and each model's VaR for them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from varpol.core.losses import StudentT, value_at_risk
from varpol.core.numerics.arrays import Dates, Floats, Ints
from varpol.core.reviews import NO_REVIEW, Calendar
from varpol.core.rules import Rules
from varpol.core.simulation.draws import GarchProcess, apply_garch
from varpol.data.prices import Prices
from varpol.disclosure.paths.positions import Periods
from varpol.disclosure.sections.reviews import review_calendar
from varpol.risk.forecasts.forecast import ForecastRequest, riskmetrics
from varpol.risk.forecasts.historical import filtered_historical, historical

WINDOW_DAYS = 250
LEAD_DAYS = WINDOW_DAYS + 50
"""The returns before the first estimate: a window, and the days that its volatility needs."""

MODELS = {"historical": historical, "filtered-historical": filtered_historical, "ewma": riskmetrics}


@dataclass(frozen=True, eq=False)
class Estimates:
    """The losses [day] of a position of one, the VaR [day] of each model, and the reviews."""

    loss: Floats
    var: dict[str, Floats]
    calendar: Calendar
    months: Ints
    """[day]: the number of its month, where January of some year is 0."""

    @classmethod
    def of(
        cls, returns: Floats, calendar: Calendar, months: Ints, rules: Rules, decay: float
    ) -> Self:
        """The estimates of `MODELS`. The first `LEAD_DAYS` of `returns` are only their history."""
        request = ForecastRequest(
            returns=returns,
            first=LEAD_DAYS,
            confidence=rules.confidence,
            window=WINDOW_DAYS,
            decay=decay,
        )
        var = {name: model(request).measures[:, 0].copy() for name, model in MODELS.items()}
        return cls(-returns[LEAD_DAYS:], var, calendar, months)

    @cached_property
    def reviews(self) -> Periods:
        """The periods that the reviews end."""
        return Periods(self.calendar.review != NO_REVIEW)

    def part(self, first: int, end: int) -> Self:
        """The estimates for the days from `first` up to `end`."""
        days, (review, expiry, cycle, position) = slice(first, end), self.calendar
        return replace(
            self,
            loss=self.loss[days],
            var={name: var[days] for name, var in self.var.items()},
            calendar=Calendar(review[days], expiry[days], cycle, position[days]),
            months=self.months[days],
        )


class Market(Protocol):
    """One path of returns."""

    def estimates(self, rules: Rules) -> Estimates:
        """The path's losses, each model's VaR for them, and the calendar of reviews."""


@dataclass(frozen=True)
class GarchMarket:
    """So many `days` of GARCH(1,1) with Student t shocks, reviewed on the rules' regular days."""

    days: int
    garch: GarchProcess
    df: float
    seed: tuple[int, ...]

    def estimates(self, rules: Rules) -> Estimates:
        """With the model `true-quantile` too, which only a simulation knows."""
        draws = np.random.default_rng(self.seed).standard_t(self.df, LEAD_DAYS + self.days)
        shocks = draws * np.sqrt((self.df - 2) / self.df)
        losses, garch = shocks.copy(), self.garch
        apply_garch(losses[None], garch.alpha, garch.beta, garch.decay)
        true = (losses / shocks)[LEAD_DAYS:] * value_at_risk(StudentT(self.df), rules)
        calendar = Calendar.regular(rules, self.days)
        months = 12 * np.arange(self.days) // rules.year_days
        estimates = Estimates.of(-losses, calendar, months, rules, garch.decay)
        return replace(estimates, var={"true-quantile": true} | estimates.var)


@dataclass(frozen=True, eq=False)
class RealMarket:
    """A window of a real series, reviewed at the ends of calendar quarters or years."""

    dates: Dates
    returns: Floats
    decay: float

    def estimates(self, rules: Rules) -> Estimates:
        """The estimates for the window's days after the first `LEAD_DAYS`."""
        dates = self.dates[LEAD_DAYS:]
        calendar, months = review_calendar("calendar", rules, dates), dates.astype("M8[M]")
        return Estimates.of(self.returns, calendar, months.astype(np.int64), rules, self.decay)


def real_markets(
    assets: list[Prices], days: int, step: int, most: int, decay: float
) -> list[RealMarket]:
    """Windows of these returns, with estimates for `days` days and `step` apart; `most` at most."""
    span = LEAD_DAYS + days
    windows = [
        RealMarket(asset.dates[end - span : end], asset.values[end - span : end], decay)
        for asset in assets
        for end in range(span, asset.values.size + 1, step)
    ]
    kept = min(most, len(windows))
    return [windows[number * len(windows) // kept] for number in range(kept)]
