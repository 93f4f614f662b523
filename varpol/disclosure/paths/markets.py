"""Paths to try banks on: GARCH returns, windows of real series, and independent losses."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from varpol.core.losses import StudentT, value_at_risk
from varpol.core.numerics.arrays import Dates, Floats
from varpol.core.rules import Rules
from varpol.core.simulation.draws import GarchProcess, apply_garch
from varpol.core.simulation.simulator import Scenario
from varpol.data.prices import Prices
from varpol.disclosure.paths.loss_path import LossPath
from varpol.risk.forecasts.forecast import ForecastRequest
from varpol.risk.forecasts.forecasters import FORECASTERS

WINDOW_DAYS = 250
LEAD_DAYS = WINDOW_DAYS + 50
"""The returns before the first forecast: a window, and the days that its volatility needs."""


@dataclass(frozen=True)
class GarchMarket:
    """So many `days` of GARCH(1,1) with Student t shocks, reviewed on the rules' regular days."""

    days: int
    garch: GarchProcess
    df: float
    seed: tuple[int, ...]

    def paths(self, models: Iterable[str], rules: Rules) -> dict[str, LossPath]:
        """The path under each forecaster, and under `true-quantile`, which no real bank knows."""
        draws = np.random.default_rng(self.seed).standard_t(self.df, LEAD_DAYS + self.days)
        shocks = draws * np.sqrt((self.df - 2) / self.df)
        losses, garch = shocks.copy(), self.garch
        apply_garch(losses[None], garch.alpha, garch.beta, garch.decay)
        var = (losses / shocks)[LEAD_DAYS:] * value_at_risk(StudentT(self.df), rules)
        true = LossPath(rules=rules, losses=losses[LEAD_DAYS:], measures=var[:, None])
        return {"true-quantile": true} | _forecast(true, -losses, models, garch.decay)


@dataclass(frozen=True, eq=False)
class RealMarket:
    """A window of a real series, reviewed at the ends of calendar quarters or years."""

    dates: Dates
    returns: Floats
    decay: float

    def paths(self, models: Iterable[str], rules: Rules) -> dict[str, LossPath]:
        """The window's days after the first `LEAD_DAYS`, under each forecaster."""
        losses, dates = -self.returns[LEAD_DAYS:], self.dates[LEAD_DAYS:]
        bare = LossPath(
            rules=rules, losses=losses, measures=losses[:0], dates=dates, reviews="calendar"
        )
        return _forecast(bare, self.returns, models, self.decay)


Market = GarchMarket | RealMarket


def _forecast(
    path: LossPath, returns: Floats, models: Iterable[str], decay: float
) -> dict[str, LossPath]:
    """The path with each model's VaR, from `returns` that start `LEAD_DAYS` before it."""
    request = ForecastRequest(
        returns=returns,
        first=LEAD_DAYS,
        confidence=path.rules.confidence,
        window=WINDOW_DAYS,
        decay=decay,
    )
    return {
        model: replace(path, measures=FORECASTERS[model].forecast(request).measures)
        for model in models
    }


def real_markets(
    assets: list[Prices], days: int, step: int, most: int, decay: float
) -> list[RealMarket]:
    """Windows of these returns, with forecasts for `days` days and `step` apart; `most` at most."""
    span = LEAD_DAYS + days
    windows = [
        RealMarket(asset.dates[end - span : end], asset.values[end - span : end], decay)
        for asset in assets
        for end in range(span, asset.values.size + 1, step)
    ]
    kept = min(most, len(windows))
    return [windows[number * len(windows) // kept] for number in range(kept)]


def independent_path(scenario: Scenario, days: int) -> LossPath:
    """So many of the scenario's losses: evenly spaced quantiles, in a random order."""
    market = scenario.market
    chances = (np.random.default_rng(scenario.seed).permutation(days) + 0.5) / days
    measures = market.volatility * np.array([scenario.var, scenario.measure])
    return LossPath(
        rules=scenario.rules,
        losses=market.volatility * market.losses.isf(chances),
        measures=np.tile(measures, (days, 1)),
    )
