"""Forecast a book's risk with several models, then test and rank them as an audit would."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from varpol.command.context import Context
from varpol.command.result import Result
from varpol.core.numerics.arrays import Floats
from varpol.data.wording import counted, quoted
from varpol.disclosure.paths.forecasting import (
    fit_rows,
    fits_table,
    forecast_request,
    warn_of_forecast,
)
from varpol.disclosure.paths.own_forecasts import forecaster_named
from varpol.disclosure.paths.sample import (
    SHORTEST_DEFAULT_WINDOW,
    check_estimation,
    day_index,
    warn_if_shortened,
    window_that_fits,
)
from varpol.disclosure.sections.forecast import EstimationSection
from varpol.errors import InputError
from varpol.experiments.forecast.config import Config
from varpol.experiments.forecast.holdings import Holdings, holdings_of
from varpol.experiments.forecast.positions import read_positions
from varpol.experiments.forecast.race import RULES, Race
from varpol.experiments.forecast.reported import BankVar, gap_sentence, pnl_gap, read_reported
from varpol.experiments.forecast.result import race_result
from varpol.risk.forecasts.book import CONFIDENCE, Book
from varpol.risk.forecasts.forecast import Forecast, Forecaster, riskmetrics_of_book
from varpol.risk.forecasts.guard import MOST_TIMES_OFF
from varpol.validation.filing.forecasts import REPORTED, kind_and_window

__all__ = ["Config", "prepare", "run"]

MOST_ROWS = 2_000_000
"""Of the table `forecasts`, which has one for each model and day."""


class Entrant(NamedTuple):
    """A forecaster, with the window that is its own or that the data allowed."""

    forecaster: Forecaster
    estimation: EstimationSection

    @property
    def history(self) -> int:
        """The returns that it needs before its first forecast."""
        return self.forecaster.history(self.estimation.window)


@dataclass(frozen=True, kw_only=True)
class RacePlan:
    """A checked book, and the models that forecast its days from `first` on."""

    config: Config
    holdings: Holdings
    first: int
    models: Mapping[str, Entrant]
    reported: BankVar | None


def prepare(config: Config, context: Context) -> RacePlan:
    """Read the prices, the positions and the bank's file, and settle the first day and window."""
    _models(config, config.forecast.window, context)  # a misspelled name is refused at once
    holdings = holdings_of(
        read_positions(config.positions, config.data, context.warn), config.data, context
    )
    reported = read_reported(config.reported, config, RULES, context) if config.reported else None
    is_wanted = holdings.gross(0)[:-1] > 0
    if reported:
        if holdings.undated:
            raise InputError(f"{holdings.source} has no dates to match {reported.source}'s.")
        is_wanted &= ~np.isnan(reported.on(holdings.dates[:-1])[1][:, 0])
    first, window = _first_day(config, holdings, int(is_wanted.argmax()), context)
    if not is_wanted[first:].any():
        lacking = f"a position and a VaR in {reported.source}" if reported else "a position"
        raise InputError(
            f"No day from {holdings.dates[first]} to {holdings.dates[-2]} has {lacking}. The days "
            "before are needed as history. Check the dates, or lower forecast.window."
        )

    if not holdings.book(first).losses.any():
        raise InputError(
            f"The book's P&L is zero on every day from {holdings.dates[first]}, so it has no risk "
            "to forecast. Check the prices and the positions."
        )

    models, days = _models(config, window, context), is_wanted.size - first
    if days * len(models) > MOST_ROWS:
        raise InputError(f"{days * len(models):,} forecasts are past the limit of {MOST_ROWS:,}.")
    config.tests.check_work(2 * days * len(models))
    for name, (forecaster, estimation) in models.items():
        check_estimation(name, forecaster, estimation, days, CONFIDENCE, context)
    holdings.warn_of_short_pasts(first, max(each.history for each in models.values()), context)
    return RacePlan(config=config, holdings=holdings, first=first, models=models, reported=reported)


def _models(config: Config, window: int, context: Context) -> dict[str, Entrant]:
    return {
        name: Entrant(
            forecaster_named(kind, context, "models"),
            config.forecast.model_copy(update={"window": own_window or window}),
        )
        for name in config.models
        for kind, own_window in [kind_and_window(name)]
    }


def _first_day(
    config: Config, holdings: Holdings, wanted: int, context: Context
) -> tuple[int, int]:
    """The first day that is forecast, and the window that the returns before it allow.

    It is `data.start`, or else the day that is `wanted`, or the first after it with enough history.
    """

    def needed(window: int) -> int:
        return max(each.history for each in _models(config, window, context).values())

    dates, start, window = holdings.dates[:-1], config.data.start, config.forecast.window
    if start and np.datetime64(start) > dates[-1]:
        raise InputError(f"{holdings.source} ends on {dates[-1]}, before data.start.")
    wanted = day_index(dates, start) if start else wanted
    is_settled = bool(start) or wanted >= needed(min(window, SHORTEST_DEFAULT_WINDOW))
    if "window" not in config.forecast.model_fields_set:
        room, to_evaluate = (wanted, 0) if is_settled else (dates.size - 1, RULES.year_days)
        window = window_that_fits(window, needed, room, to_evaluate)
    if needed(window) > (room := wanted if start else dates.size - 1):
        of_asset = f" of {quoted(holdings.latest_listed)}" * bool(holdings.latest_listed)
        remedy = "Set a later data.start" if start else "Give a longer series"
        raise InputError(
            f"{holdings.source} has {counted(room, 'return')}{of_asset} before {dates[room]}, and "
            f"the models need {needed(window):,}. {remedy}, or lower forecast.window."
        )
    warn_if_shortened(config.forecast.window, window, holdings.source, context)
    return max(wanted, needed(window)), window


def run(plan: RacePlan, context: Context) -> Result:
    """Forecast with each model, and hold the race."""
    config, holdings, first = plan.config, plan.holdings, plan.first
    book, gross = holdings.book(first), holdings.gross(first)
    forecasts = {name: _forecast(name, plan, book, context) for name in plan.models}
    measures = {name: _in_money(each.measures, gross) for name, each in forecasts.items()}
    dates, pnl, gap = holdings.dates[first:], 0.0 - book.losses * gross, None
    if plan.reported:
        their_pnl, measures[REPORTED] = plan.reported.on(dates)
        gap = pnl_gap(their_pnl[:-1], pnl[:-1])
        if not gap["fair"]:
            context.warn(
                f"{gap_sentence(gap)} So the race is unfair to a VaR that was made for another "
                "P&L. Check the positions, their dates and their units."
            )
    race = Race(dates=dates, pnl=pnl, gross=gross, measures=measures)
    judged = race.judge(config.tests, config.seed, context)
    for name, model in plan.models.items():
        has_window = model.forecaster.windowed and not model.forecaster.own
        judged[name]["window"] = model.estimation.window if has_window else None
    fits = fits_table(*(fit_rows(name, each, holdings.dates) for name, each in forecasts.items()))
    return race_result(race, judged, gap, holdings, config, fits)


def _forecast(name: str, plan: RacePlan, book: Book, context: Context) -> Forecast:
    """A model's forecast, uncorrected, with a warning if a user's seems to be in other units."""
    forecaster, estimation = plan.models[name]
    request = forecast_request(
        name, estimation, context, returns=np.zeros(0), first=0, dates=plan.holdings.dates
    )
    forecast = forecaster.forecast_book(book, request)
    var = forecast.measures[book.held_days - book.first, 0]
    warn_of_forecast(name, forecast, var, context)
    if forecaster.own:
        usual = np.nanmedian(
            riskmetrics_of_book(book, request).measures[book.held_days - book.first, 0]
        )
        if not usual / MOST_TIMES_OFF <= np.median(var) <= MOST_TIMES_OFF * usual:
            context.warn(
                f"{name}: the VaR is typically {np.median(var):.3g}, and ewma's {usual:.3g}. It "
                "must be a share of the position, such as 0.02."
            )
    return forecast


def _in_money(measures: Floats, gross: Floats) -> Floats:
    """A day without a position has no PIT, nor has tomorrow."""
    pit = np.append(np.where(gross > 0, measures[:, -1], np.nan)[:-1], np.nan)
    return np.column_stack([np.maximum(measures[:, :-1], 0) * gross[:, None], pit])
