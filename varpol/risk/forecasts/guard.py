"""A check on any forecaster: its forecast may not be absurd beside the losses before it."""

from dataclasses import replace

import numpy as np

from varpol.core.numerics.arrays import Bools, Floats
from varpol.risk.forecasts.ewma import breaks, ewma_volatility, standardised
from varpol.risk.forecasts.forecast import Forecast, ForecastRequest, riskmetrics
from varpol.risk.forecasts.historical import historical

MOST_TIMES_OFF = 5
_STANDARD_ERRORS = 4
"""By so many, a correlation is too large for chance."""


def guarded(forecast: Forecast, request: ForecastRequest, *, own: bool = False) -> Forecast:
    """The forecast with its absurd days replaced and warned of.

    The yardsticks are `ewma` and `historical`, which use the past only and cannot run away. A
    forecast is absurd if it is `MOST_TIMES_OFF` times above both or below both, or is no number.
    The larger yardstick then takes its place, unless the forecast is the user's `own`.
    """
    measures, warnings, dates = forecast.measures, list(forecast.warnings), request.dates
    high = low = riskmetrics(request).measures

    def absurd_days() -> Bools:
        above, below = measures > MOST_TIMES_OFF * high, MOST_TIMES_OFF * measures < low
        return np.asarray((above | (below & (low > 0)) | np.isnan(measures)).any(axis=1))

    # The second yardstick is slow, and most series never need it.
    if absurd_days().any():
        past = historical(replace(request, window=min(request.window, request.begin))).measures
        high, low = np.maximum(high, past), np.minimum(low, past)
        if (absurd := absurd_days()).any():
            measures = measures if own else np.where(absurd[:, None], high, measures)
            remedy = "It must be a share of the position, such as 0.02."
            warnings.append(
                f"On {absurd.sum():,} of the days, from {dates[request.begin :][absurd][0]}, the "
                f"forecast was over {MOST_TIMES_OFF} times above or below both ewma's and "
                f"historical's. {remedy if own else 'The larger of those took its place.'}"
            )

    if own and sees_its_own_day(measures[:, 0], request):
        warnings.append(
            "The forecasts look as though they knew their own day's loss: they move with it, more "
            "than with the day before's. If each was made at its row's close, move it down a row."
        )

    broken = np.flatnonzero(
        breaks(request.returns, ewma_volatility(request.returns, request.decay))
    )
    if (broken := broken[broken >= request.begin - request.window]).size:
        largest = broken[np.abs(request.returns[broken]).argmax()]
        others = f", one of {broken.size:,} such," if broken.size > 1 else ""
        warnings.append(
            f"The move of {request.returns[largest]:+.2%} on {dates[largest]}{others} is out of "
            "all proportion to the volatility before it, as when a peg ends. Forecasts near it are "
            "unreliable."
        )
    return replace(forecast, measures=measures, warnings=(*warnings,))


def sees_its_own_day(var: Floats, request: ForecastRequest) -> bool:
    """Whether a VaR [day from `request.begin`] changes with the size of its own day's return.

    An honest one does so a little, since it foresees volatility. But it follows the day before far
    more.
    """
    size = np.abs(standardised(request.returns, request.decay))[request.begin :]
    with np.errstate(all="ignore"):
        rows = np.array([np.diff(np.log(var)), size[1:], size[:-1]])
        rows = rows[:, np.isfinite(rows).all(axis=0)]
        if rows.shape[1] <= _STANDARD_ERRORS**2:
            return False
        _, same_day, day_before = np.corrcoef(rows)[0]
    return bool(same_day > max(day_before, _STANDARD_ERRORS / np.sqrt(rows.shape[1])))
