"""What the commands that backtest one series have in common."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from varpol.command.context import Context
from varpol.core.numerics.arrays import Floats
from varpol.core.reviews import NO_REVIEW
from varpol.core.rules import Rules
from varpol.disclosure.paths.forecasting import count_fits, forecast_path
from varpol.disclosure.paths.loss_path import LossPath
from varpol.disclosure.paths.own_forecasts import forecaster_named, read_with_forecasts
from varpol.disclosure.paths.sample import Sample, plan_sample
from varpol.disclosure.scoring.conditions import Measure, with_conditions
from varpol.disclosure.scoring.savings import Summaries, summarise_ledgers
from varpol.disclosure.sections.backtest import BacktestSection, ThesisData
from varpol.disclosure.sections.reviews import Reviews, review_calendar
from varpol.disclosure.solving.config import ReportingConfig
from varpol.disclosure.solving.losses import FEWEST_EMPIRICAL_DAYS
from varpol.disclosure.solving.setup import (
    Setup,
    own_strategies,
    prepare_setup,
)
from varpol.errors import InputError
from varpol.risk.backtests.coverage import two_sided_p_value
from varpol.risk.forecasts.ewma import BURN_IN_DAYS

REAL_LOSSES = "real losses and a forecast that errs"


class RealPricesConfig(ReportingConfig):
    """The keys of a command that runs strategies on real prices."""

    unread = "simulation"

    backtest: BacktestSection = BacktestSection()
    """The charge convention, and what is reported at the exception limit."""

    def idle_keys(self) -> dict[str, str]:
        """A file that sets the charge or the limit of a simulation alone may be meant for both."""
        unset = {"charge", "limit"} - self.backtest.model_fields_set
        mistaken = {
            f"simulation.{key}": f"on a backtest, whose key is backtest.{key}" for key in unset
        }
        return super().idle_keys() | mistaken


class BacktestConfig(RealPricesConfig):
    """The keys of a backtest of one series."""

    reviews: Reviews = "rows"
    """When reviews fall: by rows, at the calendar's quarter-ends, or on a list of dates, all
    as YYYY-MM-DD or all as MM-DD."""


class Sp500Config(BacktestConfig):
    """A backtest that is by default the thesis's, on the bundled S&P 500."""

    data: ThesisData = ThesisData()


@dataclass(frozen=True)
class Backtest:
    """A checked backtest. Nothing has been solved or forecast yet."""

    config: BacktestConfig
    """The settings, with the length of window that the data allowed."""
    setup: Setup
    sample: Sample

    def path(self, context: Context) -> LossPath:
        """Forecast the VaR, and return it with the losses."""
        model, charge = self.config.forecast.name, self.config.backtest.charge
        return forecast_path(
            self.sample, model, self.setup.rules, charge, context, self.config.reviews
        )

    def describe(self, path: LossPath) -> dict[str, Any]:
        """The keys that head a summary."""
        forecast = self.config.forecast
        return self.sample.describe() | {
            "forecast": {"model": forecast.name, "window": forecast.window}
            | count_fits(path)
            | forecast_record(path.losses, path.var, path.rules),
            "policy_for_other_rules": bool(self.setup.other_rules),
        }


def explained_on(
    path: LossPath,
    summaries: Summaries,
    setup: Setup,
    limit: float | None,
    context: Context,
    measure: Measure | None = None,
) -> dict[str, Any]:
    """The summary of these results on a real path, with all that their savings rest on."""

    def on_path(setup: Setup, limit: float | None, context: Context) -> Summaries:
        strategies = setup.strategies(context, limit)
        return summarise_ledgers(
            path, {name: path.ledger(each) for name, each in strategies.items()}
        )

    calendar = path.calendar
    # A review on the last day sets a multiplier that is never charged.
    last_review = np.flatnonzero(calendar.review[:-1] != NO_REVIEW).max(initial=-1)
    reviewed = np.count_nonzero(calendar.expiry[: last_review + 1] != NO_REVIEW)
    return {
        "years": path.losses.size / path.rules.year_days,
        "charge": path.charge,
        "unreviewed_share": 1 - reviewed / path.losses.size,
    } | with_conditions(
        summaries, setup, limit, context, measure=measure or on_path, unforeseen=[REAL_LOSSES]
    )


def forecast_record(losses: Floats, var: Floats, rules: Rules) -> dict[str, Any]:
    """The exceptions of the forecast itself, with the two-sided binomial p-value of their count."""
    count, days, rate = int(np.sum(losses > var)), losses.size, 1 - rules.confidence
    p_value = two_sided_p_value(count, days, rate)
    return {"exceptions": count, "expected_exceptions": days * rate, "p_value": p_value}


def prepare_backtest(
    config: BacktestConfig, rules: Rules, context: Context, run_in: int = 0
) -> Backtest:
    """Read the prices and settle the days to evaluate, after `run_in` more of history."""
    own_strategies(config, context)  # a wrong name is refused before the data are read
    empirical = config.model.losses.kind == "empirical"
    if config.forecast.is_given:
        prices, forecaster = read_with_forecasts(config.data, config.forecast, rules, context)
    else:
        forecaster, prices = forecaster_named(config.forecast.model, context), config.data.read()
    if prices.undated and config.reviews != "rows":
        raise InputError(f"reviews: {prices.source} has no dates. Give it some, or use rows.")
    sample = plan_sample(
        prices,
        config.data,
        config.forecast,
        {config.forecast.name: forecaster},
        rules,
        context,
        run_in=run_in,
        fewest_past=empirical * (FEWEST_EMPIRICAL_DAYS + BURN_IN_DAYS),
    )
    dates = sample.dates[sample.first :]
    held = review_calendar(config.reviews, rules, dates).review != NO_REVIEW
    if config.reviews not in ("rows", "calendar") and not held.any():
        context.warn(
            f"None of the reviews falls from {dates[0]} to {dates[-1]}. Check their dates."
        )
    config = config.model_copy(update={"forecast": sample.estimation})
    setup = prepare_setup(config, rules, context, past_returns=sample.returns[: sample.first])
    return Backtest(config, setup, sample)
