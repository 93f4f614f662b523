"""Historical simulation: tomorrow's loss is drawn from the window of losses before it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varpol.core.numerics.arrays import Floats
from varpol.core.numerics.jit import kernel
from varpol.risk.forecasts.book import CONFIDENCE, SHORTFALL_CONFIDENCE, Book
from varpol.risk.forecasts.ewma import ewma_volatility, memory_days, shocks, standardised
from varpol.risk.forecasts.forecast import Forecast, ForecastRequest

_VALUES_AT_ONCE = 500_000


def historical(request: ForecastRequest) -> Forecast:
    """VaR as a quantile of the window's returns."""
    return Forecast(_rolling_measures(request.returns, request))


def filtered_historical(request: ForecastRequest) -> Forecast:
    """Historical simulation, with each return rescaled from its day's volatility to today's."""
    volatility = ewma_volatility(request.returns, request.decay)
    past = np.nan_to_num(standardised(request.returns, request.decay))
    return Forecast(_rolling_measures(past, request) * volatility[request.begin :, None])


def _rolling_measures(returns: Floats, request: ForecastRequest) -> Floats:
    windows = sliding_window_view(returns[request.begin - request.window : -1], request.window)
    step = max(_VALUES_AT_ONCE // request.window, 1)
    parts = [windows[first : first + step] for first in range(0, len(windows), step)]
    return np.concatenate(list(request.parallel_map(_measures, request, parts, where="threads")))


def _measures(request: ForecastRequest, windows: Floats) -> Floats:
    count = _needed(request.window, min(request.confidence, request.shortfall or 1))
    worst = -np.sort(np.partition(windows, count - 1, axis=1)[:, :count], axis=1)
    var = _var(worst, request.window, request.confidence)
    if request.shortfall is None:
        return np.column_stack([var])
    return np.column_stack([var, _shortfall(worst, request.window, request.shortfall)])


def historical_of_book(book: Book, request: ForecastRequest) -> Forecast:
    """`historical`, for each day's own positions."""
    window, count = request.window, _needed(request.window, SHORTFALL_CONFIDENCE)

    def spell(returns: Floats, first: int, day: int) -> Floats:
        return _tails(returns, np.ones(returns.size - first), returns[first:], window, count)

    return _from_tails(book.by_spell(window, spell), window)


def filtered_historical_of_book(book: Book, request: ForecastRequest) -> Forecast:
    """`filtered_historical`, for each day's own positions."""
    window, count = request.window, _needed(request.window, SHORTFALL_CONFIDENCE)

    def spell(returns: Floats, first: int, day: int) -> Floats:
        volatility = ewma_volatility(returns, request.decay)
        past = shocks(returns[:-1], volatility, 0.0)[first - window :]
        return _tails(past, volatility[first:], returns[first:], window, count)

    return _from_tails(book.by_spell(window + memory_days(request.decay), spell), window)


def _from_tails(tails: Floats, window: int) -> Forecast:
    worst, pit = tails[:, :-1], tails[:, -1]
    var = [_var(worst, window, level) for level in (CONFIDENCE, SHORTFALL_CONFIDENCE)]
    return Forecast(np.column_stack([*var, _shortfall(worst, window, SHORTFALL_CONFIDENCE), pit]))


@kernel()
def _tails(past: Floats, scales: Floats, outcomes: Floats, window: int, count: int) -> Floats:
    """[day, the `count` worst losses from the worst down, and then the PIT of the day's outcome].

    A day's scenarios are its window of `past`, times its scale. The first window starts at 0.
    """
    tails = np.empty((outcomes.size, count + 1))
    for day, outcome in enumerate(outcomes):
        scenarios, least = past[day : day + window], np.full(count, np.inf)
        no_worse = 0
        for value in scenarios:
            no_worse += value * scales[day] >= outcome
        for value in scenarios:
            if value < least[-1]:
                place = count - 1
                while place > 0 and least[place - 1] > value:
                    least[place] = least[place - 1]
                    place -= 1
                least[place] = value
        for place in range(count):
            tails[day, place] = -least[place] * scales[day]
        tails[day, count] = no_worse / window
    return tails


def _needed(window: int, confidence: float) -> int:
    """How many of the window's worst losses a VaR and a shortfall depend on."""
    return min(int((1 - confidence) * window) + 2, window)


def _var(worst: Floats, window: int, confidence: float) -> Floats:
    """It interpolates linearly between two of the `worst` losses [day, from the worst down]."""
    below, part = divmod((1 - confidence) * (window - 1), 1)
    return worst[:, int(below)] + part * (worst[:, int(below) + 1] - worst[:, int(below)])


def _shortfall(worst: Floats, window: int, confidence: float) -> Floats:
    """The last loss of the tail counts in part."""
    tail = (1 - confidence) * window
    weights = np.clip(tail - np.arange(worst.shape[1]), 0, 1) / tail
    return np.asarray((worst * weights).sum(axis=1))
