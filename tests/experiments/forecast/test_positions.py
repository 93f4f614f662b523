"""Positions as people write them, beside prices with gaps."""

import numpy as np
import pandas as pd
import pytest

from tests.oracles.plain_forecasts import made_up_positions
from varpol import InputError
from varpol.command.tables import columns_of


def days(result):
    columns = columns_of(result.tables["forecasts"], model="ewma")
    return pd.DataFrame(columns).set_index("date")


def written(tmp_path, text):
    (tmp_path / "positions.csv").write_text(text)
    return tmp_path / "positions.csv"


WIDE = "Date,A,B\n2015-01-02,1000,-500\n2016-06-01,,0\n2016-09-03,250,\n"


@pytest.mark.parametrize(
    "text",
    [
        "Date,Asset,Amount\n2015-01-02,A,1000\n2015-01-02,B,-500\n2016-06-01,b,0\n2016-09-03,A.,250",
        "Date;Ticker;Quantity;Price;Market value\n3 Sep 2016;a;1;7;250\n1 Jun 2016;b;0;7;0\n"
        "2 Jan 2015;a;9;7;1000\n2 Jan 2015;b;9;7;-500\n",
        'Date,A,B,Unheld,Note\n2015-01-02,"$1,000.00",(500),0,\n2016-06-01,,0,0,sold\n'
        "2016-09-03,250,0,0,\n",
    ],
)
def test_every_layout_gives_the_same_book(forecast, tmp_path, text):
    found = days(forecast(written(tmp_path, text)))
    assert found.equals(days(forecast(written(tmp_path, WIDE))))


def test_the_order_of_day_and_month_is_never_guessed_from_a_few_trades(forecast, tmp_path):
    expected = days(forecast(written(tmp_path, WIDE)))
    file = written(tmp_path, "Date,A,B\n02.01.2015,1000,-500\n01.06.2016,,0\n03.09.2016,250,\n")
    with pytest.raises(InputError, match="may have the day first, or the month"):
        forecast(file)
    assert days(forecast(file, data__date_order="dmy")).equals(expected)


def test_an_amount_holds_from_its_close_until_it_is_changed(forecast, prices, tmp_path):
    found, returns = days(forecast(written(tmp_path, WIDE))), prices.pct_change()
    amounts = {"06-01": (1000, -500), "06-02": (1000, 0), "09-02": (1000, 0), "09-05": (250, 0)}
    for day, (a, b) in amounts.items():
        assert found.pnl[f"2016-{day}"] == pytest.approx(returns.loc[f"2016-{day}"] @ [a, b, 0])


def test_amounts_without_dates_are_held_throughout(forecast, tmp_path):
    expected = days(forecast({"A": 1000, "B": -500}))
    for text in "Asset,Amount\nA,1000\nB,-500\n", "A,B\n1000,-500\n":
        assert days(forecast(written(tmp_path, text))).equals(expected)
    assert days(forecast(pd.Series({"A": 1000, "B": -500}, name="today"))).equals(expected)


def test_a_single_series_needs_no_name(forecast, prices):
    one = prices[["A"]].rename(columns={"A": "Close"})
    expected = days(forecast({"A": -5e5}))
    assert days(forecast(-5e5, data=one)).equals(expected)
    assert days(forecast(pd.Series(-5e5, prices.index), data=one)).equals(expected)
    assert days(forecast(None, data=one)).pnl.to_numpy() == pytest.approx(expected.pnl / -5e5)


def test_returns_give_the_book_that_prices_give(forecast, prices):
    positions = made_up_positions(prices, 20)
    found = forecast(positions, data=prices.pct_change().iloc[1:], data__kind="returns")
    assert days(found).var_99.to_numpy() == pytest.approx(days(forecast(positions)).var_99)


def test_a_holiday_in_one_market_moves_its_return_to_the_next_day(forecast, prices):
    gapped = prices.copy()
    gapped.iloc[600, 0] = np.nan
    found = days(forecast({"A": 1, "B": 1}, data=gapped)).pnl[prices.index[600:602]]
    assert found.to_numpy() == pytest.approx(
        gapped.ffill().pct_change().iloc[600:602, :2].sum(axis=1)
    )


def test_a_new_position_earns_nothing_from_before_its_opening(forecast, prices):
    prices.iloc[500:, 0] = np.nan
    positions = pd.DataFrame({"A": [1, 0, 0], "B": [0, 0, 1]}, prices.index[[0, 499, 550]])
    found = days(forecast(positions, data=prices)).pnl
    assert found[prices.index[551]] == pytest.approx(prices.B.pct_change().iloc[551])


def test_a_new_assets_past_keeps_its_moves_on_the_days_that_the_book_was_shut(forecast, prices):
    prices.iloc[5:500:7, 0] = np.nan
    positions = pd.DataFrame({"A": [1, 0], "B": [0, 1]}, prices.index[[0, 520]])
    found = days(forecast(positions, data=prices))[prices.index[521] :]
    alone = days(forecast({"B": 1}, data=prices.dropna()))[prices.index[521] :]
    assert found.var_99.to_numpy() == pytest.approx(alone.var_99.to_numpy())


def test_a_race_starts_with_the_positions_or_with_enough_history(forecast, prices):
    late = forecast(made_up_positions(prices)[400:], forecast__window=None)
    assert late.summary["first_date"] == str(prices.index[401].date())
    assert late.summary["models"]["historical"]["window"] == 400
    early = forecast(made_up_positions(prices), forecast__window=None)
    assert early.summary["first_date"] == str(prices.index[251].date())


def test_history_begins_with_the_last_listing_of_the_first_positions(forecast, prices):
    prices.iloc[:200, 1] = np.nan
    assert days(forecast({"A": 1, "B": 1}, data=prices)).equals(
        days(forecast({"A": 1, "B": 1}, data=prices[200:]))
    )
    with pytest.raises(InputError, match="has 99 returns of 'B' before 2016-02-25"):
        forecast({"A": 1, "B": 1}, data=prices, data__start="2016-02-25")


def test_an_asset_that_is_bought_soon_after_its_listing_is_warned_of(forecast, prices):
    prices.iloc[:400, 1] = np.nan
    positions = pd.DataFrame({"A": [1, 0], "B": [0, 1]}, prices.index[[0, 450]])
    result = forecast(positions, ["garch", "ewma"], data=prices)
    assert "past of 'B' is shorter than the 250 days" in result.warnings[0]
    assert f"up to {prices.index[650].date()}" in result.warnings[0]
    assert min(result.tables["forecasts"]["var_99"].to_pylist()) > 0


def test_an_asset_that_snapshots_stop_listing_is_warned_of(forecast, prices):
    positions = made_up_positions(prices, 50)
    positions.iloc[10:, 2] = np.nan
    (warning,) = forecast(positions).warnings
    assert "lists 'C' on nearly every date for a time, and then not" in warning
    positions.iloc[4, 0] = np.nan
    assert "lists 'A', 'C' on" in forecast(positions).warnings[0]


def test_a_broken_column_that_is_not_held_does_no_harm(forecast, prices):
    assert not forecast({"A": 1}, data=prices.assign(B=-1.0)).warnings


@pytest.mark.parametrize(
    ("positions", "message"),
    [
        ({"A": 1, "Z": 1}, "has no prices of 'Z'. It has 'A', 'B', 'C', 'Late', 'Gone', 'Empty'"),
        ({"Empty": 1}, "there is no price of 'Empty'"),
        ({"A": 1, "Gone": 1}, "'Gone' is held, and has no price for over 10 days from 2016-12-01"),
        ("Date,A,Late\n2015-01-02,1,0\n2015-03-02,1,5", "'Late' is held from 2015-03-02, before"),
        ("Date,A\n2014-12-31,1", "'A' is held from 2014-12-31, before its prices begin on 2015"),
        ("Date,A\n2019-01-02,1", "has a position"),
        ("Date,Asset,Amount\n2015-01-02,A,1\n2015-01-02,A,2", "line 3: 'A' has two amounts for"),
        ("Date,Asset,Quantity\n2015-01-02,A,1\n2015-01-02,B,2", "holds amounts of money"),
        ("Date,Asset,Shares,Price\n2015-01-02,A,1,9\n2015-01-02,B,2,9", "holds amounts of money"),
        ("Date,A,B\n2015-01-02,1,2\n2015-01-05,lots,2", "line 3"),
        ("Date,A\n2015-01-02,1e30", "past the limit"),
        ("Date,Asset,Amount\n2015-01-02,A,1\n2015-01-02,B,", "line 3: 'Amount' is empty"),
        ({"A": 1, "a": 1}, "'A', 'a' are one asset"),
        ({"A": 1, "Twin": -1}, "P&L is zero on every day"),
        ({"A": 0}, "nothing is ever held"),
        ({"A": "much"}, "'A' needs an amount of money, not 'much'"),
        ({"A": float("nan")}, "'A' needs an amount of money"),
        (None, "For a book of several assets, set positions"),
    ],
)
def test_a_book_that_cannot_be_valued_is_refused_by_name(
    forecast, prices, tmp_path, positions, message
):
    prices = prices.assign(Late=prices.A[100:], Gone=prices.B[:500], Empty=np.nan, Twin=prices.A)
    with pytest.raises(InputError) as refusal:
        forecast(
            written(tmp_path, positions) if isinstance(positions, str) else positions, data=prices
        )
    assert message in str(refusal.value)


def test_dated_positions_need_dated_prices(forecast, prices):
    with pytest.raises(InputError, match="no dates to match"):
        forecast(made_up_positions(prices), data=prices.reset_index(drop=True))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("models=historicl", "models: 'historicl' is not one of"),
        ("models=ewma-250", "ewma has no window"),
        ("models=garch-50", "needs at least 100 days"),
        ("models=normal-1", "from 2 to 25,000"),
        ("models=reported", "give its file"),
        ("positions={AAPL: 1}", "Without --data, varpol has no prices of 'AAPL'"),
        ("positions=nowhere.csv", "nowhere.csv"),
        ("data.start=1950-06-01", "Set a later data.start"),
        ("data.start=2030-01-01", "ends on 2018-12-31"),
        ("data.end=1900-01-01", "has no return"),
    ],
)
def test_a_bad_setting_is_refused_at_once(refusal, setting, message):
    assert message in refusal("forecast", "--set", setting)
