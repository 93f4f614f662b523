from dataclasses import replace

import numpy as np
import pytest

from varpol.data.prices import sp500
from varpol.risk.forecasts.ewma import standardised
from varpol.risk.forecasts.forecast import Forecast, ForecastRequest, riskmetrics
from varpol.risk.forecasts.guard import guarded
from varpol.risk.forecasts.historical import filtered_historical, historical

DATES = np.busday_offset("2010-01-04", np.arange(1200))
RETURNS = np.random.default_rng(0).normal(0, 0.01, 1200)
REQUEST = ForecastRequest(returns=RETURNS, first=600, window=500, shortfall=0.975, dates=DATES)


def pegged(days, scale):
    returns = RETURNS.copy()
    returns[days] *= scale
    return replace(REQUEST, returns=returns)


@pytest.mark.parametrize("scale", [0, 1e-6, 0.01])
@pytest.mark.parametrize("days", [slice(350, 550), slice(0, 550)])
def test_the_end_of_a_peg_does_not_inflate_the_forecasts_after_it(days, scale):
    request = pegged(days, scale)
    usual = filtered_historical(REQUEST).measures.mean(axis=0)
    assert filtered_historical(request).measures.mean(axis=0) == pytest.approx(usual, rel=0.25)
    assert np.nanmax(np.abs(standardised(request.returns, 0.94)[30:])) < 15


def test_the_end_of_a_peg_is_warned_of():
    request = pegged(slice(350, 550), 1e-4)
    (warning,) = guarded(filtered_historical(request), request).warnings
    assert str(DATES[550]) in warning


@pytest.mark.parametrize(
    ("volatility", "shock", "is_break"),
    [(0.001, 14, False), (0.001, 16, True), (0.01, 16, False), (0.01, 39, False), (0.01, 41, True)],
)
def test_a_smaller_shock_ends_a_peg_than_a_floating_price(volatility, shock, is_break):
    returns = np.resize([volatility, -volatility], 1200)
    returns[550] = -shock * volatility
    request = replace(REQUEST, returns=returns)
    assert (standardised(returns, 0.94)[550] > -5) == is_break
    assert len(guarded(filtered_historical(request), request).warnings) == is_break


@pytest.mark.parametrize("factor", [100, 0.01, -1, np.nan, np.inf])
def test_an_absurd_forecast_is_replaced_on_its_own_days_alone(factor):
    sound = filtered_historical(REQUEST).measures
    measures = sound.copy()
    measures[100:103] *= factor
    found = guarded(Forecast(measures), REQUEST)
    expected = sound.copy()
    expected[100:103] = np.maximum(riskmetrics(REQUEST).measures, historical(REQUEST).measures)[
        100:103
    ]
    np.testing.assert_array_equal(found.measures, expected)
    assert f"On 3 of the days, from {DATES[700]}" in found.warnings[0]


def test_the_guard_uses_the_past_only():
    wild = Forecast(np.random.default_rng(1).lognormal(-4, 2, (600, 2)))
    calm, stormy = (guarded(wild, pegged(slice(900, None), by)).measures for by in (1, 50))
    np.testing.assert_array_equal(calm[:301], stormy[:301])
    assert (calm[302:] != stormy[302:]).any()


def test_the_crashes_of_the_sp500_are_left_alone():
    dates, returns = sp500().returns()
    request = ForecastRequest(returns=returns, first=280, window=250, shortfall=0.975, dates=dates)
    forecast = filtered_historical(request)
    found = guarded(forecast, request)
    np.testing.assert_array_equal(found.measures, forecast.measures)
    assert found.warnings == ()
