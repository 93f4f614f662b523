import numpy as np
import pytest

from tests.oracles.price_files import recent_closes, write_prices
from varpol.command.tables import columns_of
from varpol.risk.backtests.bootstrap import resampled_sums

SMALL = "compare={start_days: 5, resamples: 200}", "model.actions.step=0.05", "forecast.model=ewma"
YEARS = "data={start: 2006-01-03, end: 2011-12-30}"


@pytest.mark.parametrize("rules", ["thesis", "frtb", "{preset: basel-2.5, review: daily}"])
def test_the_first_start_day_is_the_backtest(run, rules):
    comparison = run("compare", *SMALL, YEARS, f"rules={rules}")
    plain = run("backtest", *SMALL[1:], YEARS, f"rules={rules}", "strategies=optimal,dyles")
    for name, expected in plain.summary["strategies"].items():
        own = comparison.summary["strategies"][name]
        del expected["saving_se"], expected["saving_low"], expected["saving_high"]  # other blocks
        assert {key: own[key] for key in expected} == pytest.approx(expected)
        savings = columns_of(comparison.table("start_days"), strategy=name)["saving"]
        assert savings[0] == pytest.approx(own["saving"])
        assert (own["start_day_min"], own["start_day_max"]) == (savings.min(), savings.max())
        assert own["saving_low"] <= own["saving"] <= own["saving_high"]


def test_an_earlier_start_is_scored_on_the_same_days(run):
    dates = recent_closes(1000)[0]
    comparison = run(
        "compare", *SMALL, f"data={{start: {dates[100]}, end: null}}", "strategies=dyles"
    )
    earlier = run("backtest", *SMALL[1:], f"data.start={dates[0]}", "strategies=dyles")
    daily = columns_of(earlier.table("daily")[100:])
    expected = 1 - daily["dyles_charge"].sum() / daily["truthful_charge"].sum()
    found = columns_of(comparison.table("start_days"), strategy="dyles", days_earlier=100)
    assert found["saving"] == pytest.approx([expected])


def test_a_year_takes_the_cell_that_was_best_in_the_years_before(run):
    # With one multiplier and no average, a year's charge owes nothing to the year before it.
    flat = "rules.multipliers=[3,3,3,3,3,3,3,3,3,3,3]", "backtest={charge: daily, limit: 3}"
    comparison = run("compare", *SMALL, YEARS, "compare.calibration_years=1", *flat)
    dates, chosen = comparison.table("daily")["date"], comparison.table("calibration").to_pylist()
    for year in (1, 3):
        days = f"data={{start: {dates[250 * year - 250]}, end: {dates[250 * year - 1]}}}"
        thesis = "rules={review: yearly, year_days: 250}", "data.calendar=given"
        fit = run("dyles-calibrate", "models=ewma", days, *thesis, "data.returns=simple", *flat)
        best = fit.summary["models"]["ewma"]["best"]
        assert all(chosen[year][key] == best[key] for key in ("start", "penalty", "reward"))
        daily = columns_of(comparison.table("daily"))
        assert daily["dyles-recalibrated_fraction"][250 * year] == best["start"]


def test_no_strategy_sees_the_future(run, tmp_path):
    dates, closes = recent_closes(1600)
    before = run("compare", *SMALL, write_prices(tmp_path / "a.csv", dates, closes))
    # From the first day of the third year, for which parameters have just been chosen.
    closes[841::7] *= 0.95
    after = run("compare", *SMALL, write_prices(tmp_path / "b.csv", dates, closes))
    assert before.table("daily")[:500] == after.table("daily")[:500]
    assert before.table("calibration")[:3] == after.table("calibration")[:3]
    assert before.table("calibration")[3:] != after.table("calibration")[3:]


def test_a_five_year_file_runs_alike_on_any_threads(run, tmp_path):
    settings = *SMALL[:2], write_prices(tmp_path / "p.csv", *recent_closes(1258))
    done = run("compare", *settings, flags=("--threads", "2"))
    assert "likely to be too narrow" in done.stderr
    assert len(list(done.run_dir.glob("figures/*.png"))) == 3
    assert "dyles-recalibrated" in (done.run_dir / "report.html").read_text()
    again = run(f"compare {done.run_dir}", flags=("--threads", "1", "--no-report"))
    assert again.summary == done.summary


def test_resamples_are_sums_over_wrapped_blocks():
    values = np.random.default_rng(0).random((23, 2))
    firsts = np.random.default_rng([7, 0]).integers(23, size=(50, 5))
    days = (firsts[:, :, None] + np.arange(5)).reshape(50, -1)[:, :23] % 23
    np.testing.assert_allclose(resampled_sums(values, 5, 50, 7), values[days].sum(axis=1))


LONG_SCHEDULE = f"rules.multipliers={[3] * 101}"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["strategies=best"], "dyles-recalibrated"),
        (["grid.start.step=0.0001"], "100,000 cells"),
        (["grid.start.step=0.0002", "compare.start_days=250"], "Lower compare.start_days"),
        (
            ["rules.year_days=2000", LONG_SCHEDULE],
            "DYLES needs a table",
        ),
    ],
)
def test_refusals(refusal, settings, words):
    assert words in refusal("compare", *(part for each in settings for part in ("--set", each)))
