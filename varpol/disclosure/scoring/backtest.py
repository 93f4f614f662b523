"""What the commands that backtest one series have in common."""

from dataclasses import dataclass
from typing import Any

from varpol.command.context import Context
from varpol.core.rules import Rules
from varpol.disclosure.paths.forecasting import count_fits, forecast_path
from varpol.disclosure.paths.loss_path import LossPath
from varpol.disclosure.paths.sample import Sample, plan_sample
from varpol.disclosure.sections.backtest import BacktestSection, ThesisData
from varpol.disclosure.sections.reviews import Reviews, review_calendar
from varpol.disclosure.sections.simulation import SimulationSection
from varpol.disclosure.solving.config import ReportingConfig
from varpol.disclosure.solving.setup import (
    FEWEST_EMPIRICAL_DAYS,
    Setup,
    prepare_setup,
)
from varpol.errors import InputError
from varpol.risk.forecasts.ewma import BURN_IN_DAYS


class BacktestConfig(ReportingConfig):
    """The keys of a backtest of one series."""

    backtest: BacktestSection = BacktestSection()
    """The charge convention, and what is reported at the exception limit."""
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
        model, charge = self.config.forecast.model, self.config.backtest.charge
        return forecast_path(
            self.sample, model, self.setup.rules, charge, context, self.config.reviews
        )

    def describe(self, path: LossPath) -> dict[str, Any]:
        """The keys that head a summary."""
        forecast = self.config.forecast
        return self.sample.describe() | {
            "years": self.sample.days / path.rules.year_days,
            "charge": path.charge,
            "forecast": {"model": forecast.model, "window": forecast.window} | count_fits(path),
            "policy_for_other_rules": bool(self.setup.other_rules),
        }


def prepare_backtest(
    config: BacktestConfig, rules: Rules, context: Context, run_in: int = 0
) -> Backtest:
    """Read the prices and settle the days to evaluate, after `run_in` more of history."""
    empirical = config.model.losses.kind == "empirical"
    prices = config.data.read()
    if prices.undated and config.reviews != "rows":
        raise InputError(f"reviews: {prices.source} has no dates. Give it some, or use rows.")
    sample = plan_sample(
        prices,
        config.data,
        config.forecast,
        [config.forecast.model],
        rules,
        context,
        run_in=run_in,
        fewest_past=empirical * (FEWEST_EMPIRICAL_DAYS + BURN_IN_DAYS),
    )
    review_calendar(config.reviews, rules, sample.dates[sample.first :])  # for its checks
    config = config.model_copy(update={"forecast": sample.estimation})
    setup = prepare_setup(config, rules, context, past_returns=sample.returns[: sample.first])
    warn_of_ignored_simulation(config, context)
    return Backtest(config, setup, sample)


def warn_of_ignored_simulation(config: ReportingConfig, context: Context) -> None:
    """Name any keys of `simulation` that are set, since real losses need none."""
    usual = SimulationSection(charge=config.rules.default_charge)
    if ignored := [
        f"simulation.{key}" for key, value in config.simulation if value != vars(usual)[key]
    ]:
        context.warn(
            f"A backtest ignores {', '.join(ignored)}. Its own keys are backtest.charge and "
            "backtest.limit."
        )
