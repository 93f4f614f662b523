import numpy as np
import pytest

from tests.oracles.plain_ledger import plain_ledger
from tests.oracles.price_files import recent_closes, write_prices
from varpol.command.tables import columns_of
from varpol.disclosure.sections.rules import RulesSection

COARSE = "model.actions.step=0.05"
UNSOLVED = "strategies=constant"


@pytest.fixture
def prices(tmp_path):
    return lambda rows: write_prices(tmp_path / "prices.csv", *recent_closes(rows))


def test_the_thesis_tables_21_and_22(run):
    done = run("backtest-sp500 thesis-6")
    summary = done.summary
    assert (summary["first_date"], summary["last_date"]) == ("1986-04-22", "2016-01-20")
    assert (summary["days"], summary["policy_for_other_rules"]) == (7500, False)
    for name, charge, median, exceptions, std in [
        ("truthful", 0.2661, 0.2174, 3.30, 1.93),
        ("optimal", 0.2499, 0.2059, 4.83, 1.61),
    ]:
        assert summary["strategies"][name]["mean_charge"] == pytest.approx(charge, abs=5e-5)
        row = columns_of(done.table("charge"), strategy=name, measure="charge")
        assert row["median"] == pytest.approx([median], abs=5e-5)
        row = columns_of(done.table("exceptions"), strategy=name)
        assert [*row["mean"], *row["std"]] == pytest.approx([exceptions, std], abs=5e-3)
    excess = columns_of(done.table("charge"), measure="truthful_excess")
    printed = {"median": 0.0690, "max": 0.5713, "min": -0.1915, "std": 0.0886}
    assert {key: excess[key][0] for key in printed} == pytest.approx(printed, abs=5e-5)
    fields = ["fraction", "exception", "multiplier", "charge"]
    own = [f"{name}_{field}" for name in ("truthful", "optimal") for field in fields]
    assert done.table("daily").column_names == ["date", "loss", "var", *own]


@pytest.mark.parametrize(
    "rules",
    [{"preset": "basel-1996", "review": "daily"}, {"preset": "basel-2.5"}, {"preset": "frtb"}],
)
def test_real_rules_keep_the_plain_ledgers_books(run, prices, rules):
    given = prices(700), f"rules={rules}", "rules.average_days=5", "forecast.model=ewma"
    done = run("backtest", *given, UNSOLVED, "constant=0.8", "backtest.limit=null")
    daily, built = columns_of(done.table("daily")), RulesSection(**rules, average_days=5).build()
    assert ("shortfall" in daily) == (rules["preset"] == "frtb")
    charged = daily.get("shortfall")
    books = plain_ledger(daily["loss"], daily["var"], lambda *_: 0.8, built, "carried", charged)
    assert list(daily["constant_multiplier"]) == books["multiplier"]
    assert len(set(books["multiplier"])) > 1
    # The plain ledger knows nothing of the forecasts before the first day.
    np.testing.assert_allclose(daily["constant_charge"][5:], books["charge"][5:])


def test_a_five_year_file_runs_and_its_config_repeats_it(run, prices):
    done = run("backtest", prices(1258), COARSE, flags=())
    assert "Shortened forecast.window from 2,500 to 500" in done.stderr
    assert done.summary["days"] == 1257 - 30 - 500 - 60
    yearly = columns_of(done.table("yearly"), strategy="truthful")
    assert list(yearly["days"]) == [250, 250, 167]
    assert columns_of(done.table("exceptions"), strategy="truthful")["mean"] == pytest.approx(
        yearly["exceptions"][:2].mean()
    )
    mean = done.summary["strategies"]["truthful"]["mean_exceptions"]
    assert mean == pytest.approx(yearly["exceptions"].sum() * 250 / 667)
    assert len(list(done.run_dir.glob("figures/*.png"))) == 4
    assert "kupiec" in (done.run_dir / "report.html").read_text()

    again = run(f"backtest {done.run_dir / 'config.yaml'}")
    assert "warning" not in again.stderr
    assert again.summary == done.summary
    assert again.table("daily") == done.table("daily")


def test_the_thesis_dates_do_not_apply_to_a_file(run, prices):
    assert run("backtest-sp500", prices(400), UNSOLVED).summary["last_date"] == "2018-12-31"


def test_a_late_start_takes_all_the_history_there_is(run, prices):
    start = recent_closes(900)[0][701]
    summary = run("backtest", prices(900), f"data.start={start}", UNSOLVED).summary
    assert (summary["first_date"], summary["forecast"]["window"]) == (str(start), 610)


def test_empirical_losses_come_from_the_past_alone(run, tmp_path):
    dates, closes = recent_closes(900)
    settings = "model.losses.kind=empirical", "model.penalty=1000", "forecast.model=ewma", COARSE
    before = run("backtest", write_prices(tmp_path / "a.csv", dates, closes), *settings)
    closes[600::20] *= 0.9
    after = run("backtest", write_prices(tmp_path / "b.csv", dates, closes), *settings)
    shared = 599 - 230
    assert before.table("daily")[:shared] == after.table("daily")[:shared]
    assert before.table("daily")[: shared + 1] != after.table("daily")[: shared + 1]


def test_a_fine_is_so_many_days_of_the_lowest_truthful_charge(run, prices):
    done = run("backtest", prices(500), UNSOLVED, "rules.fine=7", "backtest.charge=daily")
    daily, own = columns_of(done.table("daily")), done.summary["strategies"]
    fines = {name: 7 * 3 * 10**0.5 * daily["var"] * daily[f"{name}_exception"] for name in own}
    costs = {name: np.mean(daily[f"{name}_charge"] + fines[name]) for name in own}
    assert own["constant"]["mean_fine"] == pytest.approx(fines["constant"].mean())
    assert own["constant"]["net_saving"] == pytest.approx(1 - costs["constant"] / costs["truthful"])


def test_failed_fits_and_riskless_days_are_counted(run, tmp_path):
    dates, closes = recent_closes(500)
    closes[:200] = closes[200]
    settings = "forecast={model: garch, window: 100, refit_days: 100}", UNSOLVED
    done = run("backtest", write_prices(tmp_path / "stale.csv", dates, closes), *settings)
    assert done.summary["forecast"] | {"fits": 4, "unconverged_fits": 1} == done.summary["forecast"]
    assert done.table("fits")["converged"].to_pylist() == [False, True, True, True]
    assert "garch: 1 of 4 fits did not converge" in done.stderr
    assert "41 of the days have no positive VaR" in done.stderr


def test_one_day_is_enough_and_ignored_keys_are_named(run):
    done = run("backtest", "data.start=2018-12-31", "simulation.limit=5", UNSOLVED)
    assert done.summary["days"] == 1
    assert "simulation.limit has no effect on a backtest" in done.stderr


@pytest.mark.parametrize(
    ("rows", "setting", "words"),
    [
        (60, "reviews=rows", ["60 rows", "341 are needed", "forecast.window"]),
        (1258, "forecast.window=2500", ["1,258 rows", "2,591 are needed", "forecast.window"]),
        (900, "data.start=2015-07-01", ["before 2015-07-01", "later data.start"]),
        (900, "data.start=2019-01-01", ["to 2018-12-31", "no return"]),
        (900, "data.end=1999-01-01", ["no return"]),
        (900, "forecast={model: gjr, window: 99}", ["at least 100"]),
        (900, "forecast.model=figarch", ["'figarch' is not one of", "egarch-t"]),
        (900, "forecast.window=25001", ["at most 25000"]),
        (900, "strategies=lucky", ["'lucky' is not one of"]),
    ],
)
def test_refusals(refusal, prices, rows, setting, words):
    line = refusal("backtest", "--set", prices(rows), "--set", setting)
    assert all(word in line for word in words), line


@pytest.mark.parametrize(("last", "words"), [(1.0, "never moves"), (1e9, "past the limit")])
def test_prices_without_usable_returns_are_refused(cli, tmp_path, last, words):
    closes = np.append(np.ones(499), last)
    done = cli("backtest", "--set", write_prices(tmp_path / "p.csv", recent_closes(500)[0], closes))
    assert done.status == 2
    assert words in done.stderr


def test_a_suspension_is_warned_of_and_charged_like_other_days(run, tmp_path):
    dates, closes = recent_closes(900)
    closes = np.r_[closes[:400], np.full(150, closes[399]), closes[400:750]]
    given = write_prices(tmp_path / "prices.csv", dates, closes), UNSOLVED, "rules.preset=frtb"
    filtered, plain = (
        run("backtest", *given, "forecast.window=500", f"forecast.model={model}")
        for model in ("filtered-historical", "historical")
    )
    charges = [each.summary["strategies"]["truthful"]["mean_charge"] for each in (filtered, plain)]
    assert charges[0] < 1.5 * charges[1]
    assert "does not move for 150 days" in filtered.stderr


@pytest.mark.parametrize("year_days", [250, 365])
def test_a_market_without_weekends_needs_a_longer_year(run, tmp_path, year_days):
    dates = np.datetime64("2020-01-01") + np.arange(400)
    given = write_prices(tmp_path / "prices.csv", dates, recent_closes(400)[1])
    done = run("backtest", given, UNSOLVED, "forecast.model=ewma", f"rules.year_days={year_days}")
    assert ("rules.year_days" in done.stderr) == (year_days == 250)
