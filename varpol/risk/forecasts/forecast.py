"""What a forecaster is asked, and what it answers. `forecasters.py` lists them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from varpol.core.losses import LossDistribution, Normal
from varpol.core.numerics.arrays import Dates, Floats
from varpol.risk.forecasts.book import CONFIDENCE, SHORTFALL_CONFIDENCE, Book, parametric
from varpol.risk.forecasts.ewma import ewma_volatility
from varpol.risk.parallel import ParallelMap, serial_map

FitSample = Literal["rolling", "expanding", "once"]
"""What a model is fitted on. The first fit is always on the window before the first day."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ForecastRequest:
    """What to forecast: each day from `first` on, from the returns before that day alone.

    The `lead` days before `first` only fill a charge's average, so a model may forecast them with
    the parameters of its first fit.
    """

    returns: Floats
    first: int
    lead: int = 0
    confidence: float = 0.99
    shortfall: float | None = None
    """The confidence of the expected shortfall, if one is wanted."""
    window: int
    decay: float = 0.94
    fit: FitSample = "rolling"
    refit_days: int = 250
    warm_start: bool = False
    """Whether a refit starts from the parameters of the fit before it."""
    t_quantile: Literal["scaled", "raw"] = "scaled"
    parallel_map: ParallelMap = serial_map
    dates: Dates = field(default_factory=lambda: np.zeros(0, "M8[D]"))
    """Those of real returns."""

    @property
    def begin(self) -> int:
        """The first day that gets a forecast."""
        return self.first - self.lead

    def measures(self, losses: LossDistribution) -> Floats:
        """The VaR of this distribution, and its expected shortfall if that is wanted."""
        tail = [] if self.shortfall is None else [losses.expected_shortfall(1 - self.shortfall)]
        return np.array([float(losses.isf(1 - self.confidence)), *tail])


@dataclass(frozen=True)
class Fit:
    """One estimate of a model's parameters."""

    day: int
    """The first day that it forecasts."""
    converged: bool
    parameters: dict[str, float]


@dataclass(frozen=True, eq=False)
class Forecast:
    """A forecaster's VaR for each day, as a share of the position, with its fits and warnings."""

    measures: Floats
    """[day from `ForecastRequest.begin`, VaR and perhaps shortfall], or a book's `MEASURES`"""
    fits: tuple[Fit, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Forecaster:
    """A way to forecast VaR, and how much history it needs."""

    forecast: Callable[[ForecastRequest], Forecast]
    burn_in: int = 0
    """The returns that it needs before its window."""
    windowed: bool = True
    fitted: bool = False
    empirical: bool = False
    """Whether VaR is a sample quantile, which a short window cannot show."""
    own: bool = False
    """Whether it is the user's, whose forecasts are doubted aloud but never replaced."""
    of_book: Callable[[Book, ForecastRequest], Forecast] | None = None
    """Gives `book.MEASURES` quickly, by the request's settings. Without it, there is no PIT."""

    def history(self, window: int) -> int:
        """The returns that it needs before its first forecast."""
        return self.burn_in + window * self.windowed

    def forecast_book(self, book: Book, request: ForecastRequest) -> Forecast:
        """`book.MEASURES` for each day of a book. Only the request's settings are read."""
        if self.of_book:
            return self.of_book(book, request)

        def spell(returns: Floats, first: int, day: int) -> Floats:
            one = replace(request, returns=returns, first=first, confidence=CONFIDENCE)
            other = replace(one, confidence=SHORTFALL_CONFIDENCE, shortfall=SHORTFALL_CONFIDENCE)
            measures = np.hstack([self.forecast(each).measures for each in (one, other)])
            return np.pad(measures, [(0, 0), (0, 1)], constant_values=np.nan)

        return Forecast(book.by_spell(book.returns.shape[1], spell))


def riskmetrics(request: ForecastRequest) -> Forecast:
    """Normal losses with a zero mean and the exponentially weighted volatility."""
    volatility = ewma_volatility(request.returns, request.decay)[request.begin :]
    return Forecast(np.outer(volatility, request.measures(Normal())))


def riskmetrics_of_book(book: Book, request: ForecastRequest) -> Forecast:
    """`riskmetrics`, for each day's own positions."""
    volatility = book.volatility(request.decay)
    return Forecast(parametric(book.losses, np.zeros(volatility.size), volatility, Normal()))
