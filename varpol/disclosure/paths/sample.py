"""Which days of a series are evaluated, and which are history."""

import datetime
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from varpol.command.context import Context
from varpol.config.data import DataSection
from varpol.core.numerics.arrays import Dates, Floats
from varpol.core.rules import Rules
from varpol.data.prices import Prices
from varpol.data.wording import counted
from varpol.disclosure.paths.own_forecasts import forecaster_named
from varpol.disclosure.sections.forecast import EstimationSection
from varpol.errors import InputError
from varpol.risk.forecasts.forecast import Forecaster
from varpol.risk.forecasts.garch import FEWEST_RETURNS

MOST_FITS = 20_000
LARGEST_RETURN = 1e6
SHORTEST_DEFAULT_WINDOW = 250
_WEEKDAYS_A_YEAR = 261
_FEWEST_ROWS_FOR_A_RATE = 20


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    """A series of returns, split into history and the days to evaluate."""

    source: str
    reading: str
    """How the file was understood."""
    dates: Dates
    returns: Floats
    """The history, and then the days evaluated."""
    first: int
    """The first day evaluated."""
    earliest: int
    """The first day that could have been."""
    estimation: EstimationSection
    """The settings, with the length of window that the data allowed."""
    forecasters: Mapping[str, Forecaster]
    """Those that it was planned for, by name."""

    @property
    def days(self) -> int:
        """How many days are evaluated."""
        return self.returns.size - self.first

    def describe(self) -> dict[str, Any]:
        """The keys that head a summary."""
        return {
            "first_date": self.dates[self.first],
            "last_date": self.dates[-1],
            "days": self.days,
        }

    def __str__(self) -> str:
        return f"{self.source}, {self.dates[self.first]} to {self.dates[-1]}"


def plan_sample(
    prices: Prices,
    data: DataSection,
    estimation: EstimationSection,
    forecasters: Mapping[str, Forecaster],
    rules: Rules,
    context: Context,
    *,
    run_in: int = 0,
    fewest_past: int = 0,
) -> Sample:
    """Split the prices into history and the days to evaluate, and settle the window.

    Without `data.start`, evaluation starts as soon as there is enough history. That is what the
    forecasters need, one averaging window of forecasts and `run_in` more, and no fewer than
    `fewest_past` returns in all.
    """
    context.warn(*prices.warnings)
    dates, returns = _returns_until_end(prices, data)
    start = None if data.start is None else day_index(dates, data.start)

    def needed(window: int) -> int:
        """The returns of history that must come before the first day evaluated."""
        history = max(each.history(window) for each in forecasters.values())
        return max(history + rules.average_days + run_in, fewest_past)

    # `room` is the most returns that can go to history: those before the start, or all but one.
    window, room = estimation.window, returns.size - 1 if start is None else start
    if "window" not in estimation.model_fields_set:
        window = window_that_fits(window, needed, room, rules.year_days * (start is None))
    if needed(window) > room:
        raise _too_short(prices, data, room, needed(window), needed(2) < needed(window))
    warn_if_shortened(estimation.window, window, prices.source, context)
    sample = Sample(
        source=prices.source,
        reading=" ".join(prices.notes),
        dates=dates,
        returns=returns,
        first=needed(window) if start is None else start,
        earliest=needed(window) - run_in,
        estimation=estimation.model_copy(update={"window": window}),
        forecasters=forecasters,
    )
    for model, forecaster in forecasters.items():
        check_estimation(
            model, forecaster, sample.estimation, sample.days, rules.confidence, context
        )
    _check_year(sample.dates[sample.first :], rules, context)
    return sample


def forecasters_of(
    estimation: EstimationSection, models: Iterable[str], context: Context
) -> dict[str, Forecaster]:
    """The forecasters of these names, for a command that must make its forecasts itself."""
    if getattr(estimation, "is_given", False):
        raise InputError(
            "Forecasts made elsewhere suit only a backtest of one series. Give a function."
        )
    return {model: forecaster_named(model, context) for model in models}


def day_index(dates: Dates, day: datetime.date) -> int:
    """The position of the first of `dates` that is on or after `day`."""
    return int(np.searchsorted(dates, np.datetime64(day)))


def _returns_until_end(prices: Prices, data: DataSection) -> tuple[Dates, Floats]:
    with np.errstate(all="ignore"):
        dates, returns = prices.returns(data.returns)
    kept = dates <= np.datetime64(data.end or datetime.date.max)
    if dates.size and not data.within(dates).any():
        raise InputError(
            f"{prices.source} runs from {prices.dates[0]} to {prices.dates[-1]}, and has no return "
            f"from {data.start or 'its start'} to {data.end or 'its end'}. Change those dates."
        )
    dates, returns = dates[kept], returns[kept]
    if (wild := ~(np.abs(returns) <= LARGEST_RETURN)).any():
        raise InputError(
            f"{prices.source}: the return of {dates[wild][0]} is past the limit of "
            f"{LARGEST_RETURN:,.0f}-fold. Correct that row."
        )
    if returns.size > 1 and not returns.any():
        raise InputError(f"{prices.source}: the price never moves. Choose another data.column.")
    return dates, returns


def _too_short(
    prices: Prices, data: DataSection, history: int, needed: int, windowed: bool
) -> InputError:
    if data.start:
        where, remedy = f" before {data.start}", "Set a later data.start"
    else:
        # One more return is needed, to evaluate.
        history, needed = history + 1, needed + 1
        where, remedy = f" up to {data.end}" if data.end else "", "Give a longer series"
    return InputError(
        f"{prices.source} has {counted(prices.dates.size, 'row')}, for "
        f"{counted(history, 'return')}{where}; {needed:,} are needed. {remedy}, or lower "
        f"{'forecast.window' if windowed else 'rules.average_days'}."
    )


def window_that_fits(
    default: int, needed: Callable[[int], int], room: int, to_evaluate: int
) -> int:
    """The default window, or a shorter one if `room` returns are too few for it.

    Of those, at least so many are `to_evaluate`: none, if they all come before a given start.
    """
    if needed(default) + to_evaluate <= room:
        return default

    besides_window = needed(default) - default
    available = room - besides_window
    if to_evaluate:
        # Half goes to the window, in whole years, and the rest is evaluated.
        available = available // 2 // SHORTEST_DEFAULT_WINDOW * SHORTEST_DEFAULT_WINDOW
    shorter = min(default, max(available, SHORTEST_DEFAULT_WINDOW))
    # A model that has no window, such as EWMA, gains nothing from a shorter one.
    return shorter if needed(shorter) < needed(default) else default


def warn_if_shortened(default: int, window: int, source: str, context: Context) -> None:
    """Say so, if `window_that_fits` gave less than the default."""
    if window != default:
        context.warn(
            f"Shortened forecast.window from {default:,} to {window:,} days, as "
            f"{source} has too little history for the default."
        )


def _check_year(dates: Dates, rules: Rules, context: Context) -> None:
    """Warn of a market that trades at weekends, if the rules' year is then far short of one."""
    if dates.size < _FEWEST_ROWS_FOR_A_RATE:
        return
    rows_a_year = min(365, 365.25 * (dates.size - 1) / (dates[-1] - dates[0]).astype(np.int64))
    if rows_a_year > 1.1 * max(rules.year_days, _WEEKDAYS_A_YEAR):
        context.warn(
            f"The series has about {rows_a_year:.0f} rows a year, but the rules count "
            f"{rules.year_days} as one. Set rules.year_days to match it, or drop the weekends."
        )


def check_estimation(
    model: str,
    forecaster: Forecaster,
    estimation: EstimationSection,
    days: int,
    confidence: float,
    context: Context,
) -> None:
    """Refuse, or warn of, settings with which this model cannot forecast so many days well."""
    if forecaster.fitted and estimation.window < FEWEST_RETURNS:
        raise InputError(f"forecast.window: {model} needs at least {FEWEST_RETURNS} days.")
    fits = 1 if estimation.fit == "once" else days / estimation.refit_days
    if forecaster.fitted and fits > MOST_FITS:
        raise InputError(
            f"{fits:,.0f} fits are past the limit of {MOST_FITS:,}. Raise forecast.refit_days."
        )
    if forecaster.empirical and round(estimation.window * (1 - confidence), 9) < 1:
        context.warn(
            f"A forecast.window of {estimation.window:,} days is too short to show a "
            f"{100 * confidence:g}% quantile, so VaR will be too low."
        )
