"""The variance-covariance method: normal returns with the window's mean and volatility."""

import numpy as np

from varpol.core.losses import Normal
from varpol.core.numerics.arrays import Floats
from varpol.core.numerics.jit import kernel
from varpol.risk.forecasts.book import Book, parametric
from varpol.risk.forecasts.forecast import Forecast, ForecastRequest


def rolling_normal(request: ForecastRequest) -> Forecast:
    """VaR as a normal quantile times the window's sample standard deviation, less its mean."""
    returns = np.array(request.returns[request.begin - request.window : -1], float)
    means, volatilities = _rolling_moments(returns, request.window)
    return Forecast(np.outer(volatilities, request.measures(Normal())) - means[:, None])


def rolling_normal_of_book(book: Book, request: ForecastRequest) -> Forecast:
    """`rolling_normal`, for each day's own positions."""
    moments = book.by_spell(
        request.window,
        lambda returns, *_: np.column_stack(_rolling_moments(returns[:-1], request.window)),
    )
    return Forecast(parametric(book.losses, moments[:, 0], moments[:, 1], Normal()))


@kernel()
def _rolling_moments(returns: Floats, window: int) -> tuple[Floats, Floats]:
    """The mean and the sample standard deviation of every `window` returns in a row."""
    count = returns.size - window + 1
    means, volatilities = np.empty(count), np.empty(count)
    # Each window is summed afresh: running sums would keep the rounding error of a wild return.
    for first in range(count):
        sample = returns[first : first + window]
        mean, squares = sample.mean(), 0.0
        for value in sample:
            squares += (value - mean) ** 2
        means[first], volatilities[first] = mean, np.sqrt(squares / (window - 1))
    return means, volatilities
