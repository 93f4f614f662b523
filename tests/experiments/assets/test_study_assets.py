import numpy as np
import pytest

from tests.oracles.price_files import recent_closes, write_prices
from varpol.command.context import Context
from varpol.command.tables import columns_of
from varpol.data import bundled
from varpol.data.prices import sp500
from varpol.disclosure.paths.assets import AssetsSection, chosen_assets

AWARE = "volatility-aware"
QUICK = "model.actions.step=0.05", "forecast.model=ewma"
FEW = "study={start_days: 3, resamples: 200}"
ROWS = 3200


def write_wide(path, dates, **closes):
    rows = zip(dates, *(values.tolist() for values in closes.values()), strict=True)
    lines = [",".join(map(str, row)).replace("nan", "") for row in [("Date", *closes), *rows]]
    path.write_text("\n".join(lines))
    return f"data.path={path}"


@pytest.fixture
def pair():
    """Dates, and the closes of two series that have nothing in common."""
    dates, closes = recent_closes(ROWS)
    return dates, {"new": closes, "old": sp500().values[:ROWS]}


def test_the_bundled_sample_has_its_known_days():
    sample = bundled.asset_sample()
    found = {asset.name: asset for asset in sample.split()}
    classes = [each for each in sample.classes.values() if each != "shares"]
    counts = {name: classes.count(name) for name in classes}
    assert counts == {"indices": 2, "bonds": 3, "mixes": 4, "oil": 1, "currencies": 15}

    def on(name, day):
        return found[name].values[found[name].dates == np.datetime64(day)].item()

    # The franc rose as its floor went; oil fell as the Gulf War began; bonds rose after the crash.
    assert on("CHF", "2015-01-15") == pytest.approx(1.201 / 1.028 - 1)
    assert on("WTI", "1991-01-17") == pytest.approx(-0.334, abs=0.001)
    assert on("30-year Treasury", "1987-10-20") > on("10-year Treasury", "1987-10-20") > 0.04
    parts = on("S&P 500", "1987-10-19"), on("10-year Treasury", "1987-10-19")
    assert on("60/40 mix", "1987-10-19") == pytest.approx(np.dot([0.6, 0.4], parts))


def test_a_mix_carries_a_return_over_the_other_markets_holiday():
    days = np.arange("2020-01-06", "2020-01-10", dtype="datetime64[D]")
    stocks = days, np.array([0.5, 0.1, 0.2, -0.1])
    bonds = days[[0, 2, 3]], np.array([0.5, 0.02, 0.04])
    dates, returns = bundled.mix(stocks, bonds, 75)
    assert dates.tolist() == days[2:].tolist()
    assert returns == pytest.approx([0.75 * 0.32 + 0.25 * 0.02, -0.075 + 0.01])


def test_the_shares_are_there_only_with_skfolio(monkeypatch, refusal):
    chosen = chosen_assets(AssetsSection(assets=("shares", "WTI")), Context())
    assert [chosen.classes[name] for name in chosen.assets] == ["oil"] + ["shares"] * 20
    monkeypatch.setattr(bundled.importlib.util, "find_spec", lambda name: None)
    assert len(chosen_assets(AssetsSection(), Context()).assets) == 25
    assert "[examples]" in refusal("study-assets", "--set", "data.assets=shares")


@pytest.mark.parametrize("rules", ["thesis", "{preset: frtb, year_days: 40, fine: 1}"])
def test_each_series_is_scored_as_compare_does(run, tmp_path, pair, rules):
    dates, closes = pair
    settings = *QUICK, f"rules={rules}", f"strategies=optimal,{AWARE}", "model.volatility.states=2"
    study = run("study-assets", *settings, FEW, write_wide(tmp_path / "both.csv", dates, **closes))
    for name, values in closes.items():
        alone = write_prices(tmp_path / "one.csv", dates, values)
        compared = run("compare", *settings, FEW.replace("study", "compare"), alone).summary
        series = study.summary["series"][name]
        assert series["first_date"] == compared["first_date"]
        for strategy, expected in compared["strategies"].items():
            found = series["strategies"][strategy]
            assert found["saving"] == pytest.approx(expected["start_day_mean"])
            assert found["saving_low"] <= found["saving"] <= found["saving_high"]


def test_storms_and_counts_are_those_of_a_backtest(run, tmp_path, pair):
    dates, closes = pair
    file = write_prices(tmp_path / "one.csv", dates, closes["new"])
    settings = *QUICK, file, "strategies=constant", "constant=0.6", "backtest.limit=null"
    (series,) = run("study-assets", *settings, "study.start_days=1").summary["series"].values()
    plain = run("backtest", *settings, f"data.start={series['first_date']}")
    found, daily = series["strategies"]["constant"], columns_of(plain.table("daily"))
    expected = plain.summary["strategies"]["constant"]
    del expected["saving_se"], expected["saving_low"], expected["saving_high"]  # other blocks
    assert expected["withdrawn"] > 0
    assert {key: found[key] for key in expected} == pytest.approx(expected)

    order, tenth = np.argsort(daily["var"]), -(-series["days"] // 10)
    for key, days in ("storm_saving", order[-tenth:]), ("calm_saving", order[:tenth]):
        ratio = daily["constant_charge"][days].sum() / daily["truthful_charge"][days].sum()
        assert found[key] == pytest.approx(1 - ratio)


def test_series_that_share_their_days_are_no_surer_together(run, tmp_path, pair):
    dates, closes = pair
    file = write_wide(tmp_path / "prices.csv", dates, **closes, twin=2 * closes["new"])
    summary = run("study-assets", *QUICK, FEW, file, "data.classes={twins: [new, twin]}").summary
    groups = summary["series"] | summary["classes"] | {"all": summary}
    found = {name: group["strategies"][AWARE] for name, group in groups.items()}
    for key in "saving", "saving_low", "saving_high", "gain_low", "storm_saving_high":
        assert found["twins"][key] == pytest.approx(found["new"][key])
    mean = (2 * found["new"]["saving"] + found["old"]["saving"]) / 3
    assert found["all"]["saving"] == pytest.approx(mean)
    assert found["all"]["gain"] == pytest.approx(mean - summary["strategies"]["optimal"]["saving"])
    assert found["all"]["exceptions"] == pytest.approx(
        2 * found["new"]["exceptions"] + found["old"]["exceptions"]
    )


def test_short_and_broken_series_are_named_and_the_rest_go_on(run, tmp_path, pair):
    dates, closes = pair
    new, day = closes["new"], np.arange(ROWS)
    faulty = {
        "short": np.where(day > ROWS - 400, new, np.nan),
        "pegged": np.where(day == 2000, 7.5, 7.4),
        "negative": np.where(day == 2000, -1, new),
    }
    clean = run("study-assets", *QUICK, FEW, write_wide(tmp_path / "clean.csv", dates, **closes))
    file = write_wide(tmp_path / "faulty.csv", dates, **closes, **faulty)
    done = run("study-assets", *QUICK, FEW, file, flags=("--threads", 1))
    assert done.summary["series"] == clean.summary["series"]
    assert "to score" in done.summary["skipped"]["short"]
    assert "like a peg" in done.summary["skipped"]["pegged"]
    assert all(f"'{name}'" in done.stderr for name in faulty)
    assert (done.run_dir / "figures" / "series.png").is_file()


def test_a_weekly_series_is_warned_of_and_a_brief_one_has_no_interval(run, tmp_path, pair):
    dates, closes = pair
    day = np.arange(ROWS)
    weekly, brief = (np.where(kept, closes["new"], np.nan) for kept in (day % 5 == 0, day > 2200))
    file = write_wide(tmp_path / "prices.csv", dates, old=closes["old"], weekly=weekly, brief=brief)
    done = run("study-assets", *QUICK, FEW, file)
    assert "'weekly': The rows look weekly" in done.stderr
    lows = {
        name: series["strategies"][AWARE]["saving_low"]
        for name, series in done.summary["series"].items()
    }
    assert lows["brief"] is None
    assert lows["old"] is not None


def test_a_long_file_gives_the_same_and_a_late_series_starts_when_it_can(run, tmp_path, pair):
    dates, closes = pair
    closes["new"][:1000] = np.nan
    rows = [
        f"{date},{name},{close!r}"
        for name, values in closes.items()
        for date, close in zip(dates, values.tolist(), strict=True)
        if close > 0
    ]
    (tmp_path / "long.csv").write_text("\n".join(["Date,Ticker,Close", *rows]))
    settings = *QUICK, FEW, f"data.start={dates[800]}"
    long = run("study-assets", *settings, "data.path=long.csv").summary
    wide = run("study-assets", *settings, write_wide(tmp_path / "wide.csv", dates, **closes))
    assert long == wide.summary
    assert long["series"]["old"]["first_date"] == str(dates[800])
    assert long["series"]["new"]["first_date"] > str(dates[1250])
    assert "too narrow, or are left out: 'new'" in wide.stderr


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("data.assets=gold", "has no 'gold'"),
        ("data.classes={a: [USD], b: [USD]}", "in two classes"),
        ("data.classes={all: [USD]}", "Rename it"),
        ("data.classes={a: [XYZ]}", "has no 'XYZ'"),
        ("data.end=1951-01-01", "No series can be scored"),
        ("model.losses.kind=empirical", "cannot be empirical"),
        ("strategies=best", "is not one of"),
    ],
)
def test_refusals(refusal, setting, words):
    assert words in refusal("study-assets", "--set", setting)
