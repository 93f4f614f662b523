"""The user's forecasts and losses."""

import numpy as np
import pandas as pd
import pytest

import varpol
from varpol.command.tables import columns_of
from varpol.data.prices import sp500
from varpol.risk.forecasts.forecast import ForecastRequest
from varpol.risk.forecasts.forecasters import FORECASTERS
from varpol.risk.forecasts.guard import sees_its_own_day

INDEX = sp500()
CLOSE = pd.Series(INDEX.values, pd.DatetimeIndex(INDEX.dates, name="Date"), name="Close")[-1500:]
AT_THE_CLOSE = -CLOSE.pct_change().rolling(250).quantile(0.01).rename("VaR")
VAR = AT_THE_CLOSE.shift()
WINDOW = {"forecast.window": 250}


def my_var(returns, confidence, days=250):
    assert returns.base is None
    return -np.quantile(returns[-days:], 1 - confidence)


def with_shortfall(returns, confidence):
    worst = np.sort(-returns[-200:])[::-1]
    return my_var(returns, confidence, 200), worst[: round(200 * (1 - confidence))].mean()


def daily(result):
    return columns_of(result.tables["daily"])


@pytest.fixture(scope="module")
def historical():
    return varpol.backtest(data=CLOSE, forecast="historical", overrides=WINDOW)


def assert_same(result, historical):
    assert daily(result)["date"].tolist() == daily(historical)["date"].tolist()
    assert daily(result)["var"] == pytest.approx(daily(historical)["var"])
    assert daily(result)["optimal_charge"] == pytest.approx(daily(historical)["optimal_charge"])
    assert result.warnings == ()


def test_a_function_gives_what_the_same_built_in_forecaster_gives(historical):
    result = varpol.backtest(data=CLOSE, forecast=my_var, overrides=WINDOW)
    assert_same(result, historical)
    assert result.summary["forecast"]["model"] == "my_var"


def test_its_shortfall_is_asked_for_at_the_rules_confidence():
    settings = {"rules": "frtb", "forecast.window": 200}
    own, usual = (
        daily(varpol.backtest(data=CLOSE, forecast=each, overrides=settings))
        for each in (with_shortfall, "historical")
    )
    assert own["shortfall"] == pytest.approx(usual["shortfall"])
    assert own["var"] == pytest.approx(usual["var"])


@pytest.mark.parametrize("scale", [1, -1, 100])
def test_a_column_or_a_series_in_any_usual_unit(historical, scale):
    frame = pd.DataFrame({"SPX": CLOSE, "VaR": scale * VAR})
    assert_same(varpol.backtest(data=frame, overrides={"forecast.column": "VaR"}), historical)
    assert_same(varpol.backtest(data=CLOSE, forecast=scale * VAR.dropna()[::-1]), historical)
    assert_same(varpol.backtest(data=CLOSE, forecast=scale * VAR.to_numpy()), historical)


def test_a_column_of_shortfall():
    frame = pd.DataFrame({"Close": CLOSE, "VaR": VAR, "ES": 1.1 * VAR})
    settings = {"rules": "frtb", "forecast.column": "VaR"}
    with pytest.raises(varpol.InputError, match=r"Set forecast\.shortfall_column"):
        varpol.backtest(data=frame, overrides=settings)
    found = daily(
        varpol.backtest(data=frame, overrides=settings | {"forecast.shortfall_column": 4})
    )
    assert found["shortfall"] == pytest.approx(1.1 * found["var"])


def test_a_gap_before_the_days_that_are_wanted_does_no_harm():
    start = {"data.start": str(VAR.index[700].date())}
    whole, holed = (
        varpol.backtest(data=CLOSE, forecast=each, overrides=start)
        for each in (VAR, VAR.drop(VAR.index[600]))
    )
    assert whole.summary == holed.summary


@pytest.mark.parametrize(
    ("forecast", "settings", "words"),
    [
        (VAR.drop(VAR.index[600]), {}, f"no value for {VAR.index[600].date()}"),
        (VAR[:-5], {}, "5 such in all"),
        (VAR.mask(VAR.index == VAR.index[600], -0.02), {}, "the other sign"),
        (pd.concat([VAR, 2 * VAR[-1:]]), {}, "two values"),
        (1e6 * VAR, {}, "as a share of the position"),
        (VAR.to_numpy()[1:], {}, "1,499 rows"),
        (lambda returns, confidence: returns[-250:].min(), WINDOW, "must be 0 or more"),
        (my_var, {"rules": "frtb"}, "return (VaR, ES)"),
        (lambda r, c: (0.03, 0.02), {"rules": "frtb"}, "below its VaR"),
        (lambda returns: 0.02, {}, "function of (returns, confidence)"),
        (my_var, {"own.my_var.dayz": 5}, "Its parameters are 'days'"),
        ("mine", {}, "give its file with --code"),
    ],
)
def test_a_faulty_forecast_is_refused(forecast, settings, words):
    with pytest.raises(varpol.InputError) as raised:
        varpol.backtest(data=CLOSE, forecast=forecast, overrides=settings)
    assert words in str(raised.value)


def test_an_absurd_forecast_of_ones_own_is_doubted_and_not_replaced():
    result = varpol.backtest(data=CLOSE, forecast=lambda returns, confidence: 2.3, overrides=WINDOW)
    assert set(daily(result)["var"]) == {2.3}
    assert "must be a share of the position" in result.warnings[0]


def test_a_forecast_that_knew_its_own_day_is_warned_of():
    (warning,) = varpol.backtest(data=CLOSE, forecast=AT_THE_CLOSE).warnings
    assert "knew their own day's loss" in warning


@pytest.mark.parametrize("model", ["ewma", "normal", "historical", "filtered-historical"])
@pytest.mark.parametrize("end", [3000, 9000, 15_000])
def test_only_a_forecast_that_is_a_day_early_sees_its_own_day(model, end):
    request = ForecastRequest(returns=INDEX.returns()[1][end - 1800 : end], first=300, window=250)
    var = FORECASTERS[model].forecast(request).measures[:, 0]
    assert not sees_its_own_day(var, request)
    assert sees_its_own_day(np.append(var[1:], var[-1]), request)


@pytest.mark.parametrize(
    ("command", "settings"),
    [
        ("compare", {"compare.start_days": 2, "strategies": "optimal"} | WINDOW),
        ("study-assets", {"study.start_days": 2, "strategies": "optimal"} | WINDOW),
        ("dyles-calibrate", WINDOW),
    ],
)
def test_other_commands_take_a_function(command, settings):
    own, usual = (
        varpol.run(command, data=CLOSE, forecast=each, overrides=settings).summary
        for each in (my_var, "historical")
    )
    found = [each.get("strategies") or next(iter(each["models"].values())) for each in (own, usual)]
    assert found[0]["truthful"] == pytest.approx(found[1]["truthful"])


def test_a_study_of_many_series_refuses_a_column():
    with pytest.raises(varpol.InputError, match="only a backtest of one series"):
        varpol.run("study-assets", data=CLOSE, forecast=VAR)


def test_a_sample_can_be_the_distribution_itself():
    # Calm and then wild: its days are normal once standardised, and fat-tailed as they stand.
    returns = np.random.default_rng(0).normal(0, np.repeat([0.002, 0.02], [4500, 500]))
    settings = {"model.losses.kind": "empirical", "strategies": "0.5", "simulation.limit": None}

    def rate(standardise):
        changes = settings | {"model.losses.standardise": standardise}
        summary = varpol.run("evaluate", data=returns, overrides=changes).summary
        return summary["strategies"]["0.5"]["mean_exceptions"] / 250

    assert rate(False) == pytest.approx(np.mean(-returns > 0.5 * np.sort(-returns)[-51]))
    assert rate(True) > 3 * rate(False)
