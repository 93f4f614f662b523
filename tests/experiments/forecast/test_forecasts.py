"""The forecasts themselves: against plain code, and from the past alone."""

import numpy as np
import pandas as pd
import pytest

import varpol
from tests.oracles import plain_forecasts as plain
from tests.oracles.plain_forecasts import made_up_positions, made_up_prices
from varpol.command.tables import columns_of
from varpol.risk.forecasts.forecasters import FORECASTERS

COLUMNS = "pnl", "var_99", "var_97.5", "es_97.5", "pit"
FOUR = "historical", "ewma", "filtered-historical", "garch-t"


def rows(result, model):
    columns = columns_of(result.tables["forecasts"], model=model)
    return np.column_stack([columns[name] for name in COLUMNS])


@pytest.mark.parametrize("every", [1, 7, 1000])
@pytest.mark.parametrize("model", ["historical", "normal", "ewma", "filtered-historical"])
def test_each_day_is_that_of_plain_pandas(forecast, prices, model, every):
    positions, start = made_up_positions(prices, every), prices.index[-60]
    result = forecast(positions, [model], data__start=start.date())
    oracle = getattr(plain, model.replace("-", "_"))
    expected, found = plain.plain_forecasts(oracle, prices, positions, start, 250), result.summary
    assert rows(result, model) == pytest.approx(expected[:-1], rel=1e-8)
    assert found["models"][model]["next_var"] == pytest.approx(expected[-1, 1])
    assert found["models"][model]["next_shortfall"] == pytest.approx(expected[-1, 3])
    assert found["models"][model]["exceptions"] == np.sum(-expected[:, 0] > expected[:, 1])


def test_garch_is_archs_for_each_days_positions(forecast, prices):
    positions, start = made_up_positions(prices), prices.index[-45]
    keys = {"data__start": start.date(), "forecast__window": 600, "forecast__refit_days": 20}
    result = forecast(positions, ["garch-t"], **keys)
    expected = plain.plain_forecasts(plain.GarchT(20), prices, positions, start, 600)
    assert result.tables["fits"]["converged"].to_pylist() == [True] * 3
    assert rows(result, "garch-t") == pytest.approx(expected[:-1], rel=1e-3)


def test_a_long_past_is_forgotten_only_beyond_the_last_digits(forecast):
    prices = made_up_prices(2500)
    positions, start = made_up_positions(prices), prices.index[-5]
    result = forecast(positions, ["filtered-historical"], data=prices, data__start=start.date())
    expected = plain.plain_forecasts(plain.filtered_historical, prices, positions, start, 250)
    assert rows(result, "filtered-historical") == pytest.approx(expected[:-1], rel=1e-11)


@pytest.mark.parametrize("fit", ["rolling", "expanding", "once"])
def test_one_unit_of_one_series_has_the_backtests_forecasts(fit):
    keys = {"data.start": "2014-01-01", "data.end": "2015-06-30", "forecast.window": 1000}
    models = list(FORECASTERS) if fit == "rolling" else ["garch"]
    keys |= {"forecast.fit": fit}
    result = varpol.forecast(models=models, overrides=keys | {"tests.draws": 0})
    for model in models:
        backtest = varpol.backtest(forecast=model, strategies="truthful", overrides=keys)
        daily = columns_of(backtest.tables["daily"])
        # A backtest starts its first recursion sixty days earlier.
        assert rows(result, model)[:, 1] == pytest.approx(daily["var"], rel=1e-4)
        assert rows(result, model)[:, 0] == pytest.approx(-daily["loss"])


@pytest.mark.parametrize("change", ["price", "position", "new asset"])
def test_nothing_later_moves_an_earlier_forecast(forecast, prices, change):
    positions, day = made_up_positions(prices, 3).assign(C=0.0), prices.index[603]
    prices.loc[prices.index[5::17], ["A", "B"]] = np.nan  # holidays, on which C alone trades
    before = forecast(positions, FOUR, data=prices)
    if change == "price":
        prices.loc[day:, "A"] *= 0.9
    else:
        positions.loc[day:, "A" if change == "position" else "C"] = -4e6
    after = forecast(positions, FOUR, data=prices)
    for model in FOUR:
        dates = columns_of(after.tables["forecasts"], model=model)["date"]
        known = int(np.sum(dates <= day.to_datetime64()))
        old, new = rows(before, model), rows(after, model)
        assert np.array_equal(old[:known, 1:4], new[:known, 1:4])
        assert old[known, 1] != new[known, 1] or model == "historical"


def test_a_forecast_follows_a_change_of_size_at_once(forecast, prices):
    steady = pd.DataFrame({"A": 1e6, "B": -4e5}, prices.index)
    factor = pd.Series(np.where(np.arange(700) % 9 < 4, 1, 100), prices.index)
    small, large = forecast(steady, FOUR), forecast(steady.mul(factor, axis=0), FOUR)
    for model in FOUR:
        ratio = rows(large, model)[:, :4] / rows(small, model)[:, :4]
        assert ratio == pytest.approx(
            np.tile(factor.shift().to_numpy()[-len(ratio) :, None], 4), rel=1e-4
        )


def test_a_fitted_model_follows_a_hedge_before_its_next_fit(forecast, prices):
    prices["B"] = prices["A"] * np.cumprod(1 + 0.02 * prices["C"].pct_change().fillna(0))
    positions = pd.DataFrame({"A": 1e6, "B": [0, -1e6]}, prices.index[[0, 400]])
    result = forecast(positions, ["garch-t", "ewma"], data=prices)
    assert rows(result, "garch-t")[200:, 1] == pytest.approx(rows(result, "ewma")[200:, 1], rel=0.8)


def test_days_without_a_position_have_no_risk_and_no_pit(forecast, prices):
    positions = pd.DataFrame({"A": [1e6, 0, 1e6, 0]}, prices.index[[0, 500, 560, 699]])
    result = forecast(positions, FOUR)
    for model, found in result.summary["models"].items():
        flat = rows(result, model)[-199:-139]
        assert not flat[:, :4].any()
        assert np.isnan(flat[:, 4]).all()
        assert (found["days"], found["next_var"]) == (result.summary["days"] - 60, 0)


def test_one_model_races_with_several_windows(forecast):
    result = forecast({"A": 1.0}, ["historical-100", "historical-400", "historical"])
    windows = {name: each["window"] for name, each in result.summary["models"].items()}
    assert windows == {"historical-100": 100, "historical-400": 400, "historical": 250}
    alone = forecast({"A": 1.0}, ["historical"], forecast__window=100)
    assert np.array_equal(rows(result, "historical-100"), rows(alone, "historical")[300:])


def test_own_functions_see_each_days_positions_and_are_repeated_without_them(forecast, prices, cli):
    def with_es(returns, confidence):
        return plain.empirical(-returns[-250:], 0)[0 if confidence == 0.99 else 1], 1.0

    def var_alone(returns, confidence):
        return np.quantile(-returns[-250:], confidence)

    result = forecast(made_up_positions(prices, 5), ["historical", with_es, var_alone])
    for own in "with_es", "var_alone":
        assert rows(result, own)[:, :3] == pytest.approx(rows(result, "historical")[:, :3])
        assert result.summary["models"][own]["questions"]["distribution"]["passed"] is None
    assert result.summary["models"]["var_alone"]["next_shortfall"] is None
    assert result.summary["models"]["with_es"]["joint_rank"] == 2
    again = cli("runs", "rerun", result.save("runs"), "--no-report")
    assert again.status == 0, again.stdout


def test_an_own_var_in_percent_is_doubted(forecast):
    (warning,) = forecast({"A": 1e6}, {"mine": lambda returns, confidence: 2.3}).warnings
    assert warning.startswith("mine: the VaR is typically 2.3")
