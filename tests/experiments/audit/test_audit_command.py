import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import stats

from tests.oracles.audit_files import DAYS, QUICK, SEVEN, VAR, blanked, counts, findings, pnl_with
from varpol.command.context import Context
from varpol.command.tables import columns_of
from varpol.core.ledger import run_ledger
from varpol.disclosure.sections.reviews import review_calendar
from varpol.disclosure.solving.config import ReportingConfig
from varpol.disclosure.solving.setup import prepare_setup
from varpol.validation.filing.headers import stated_confidence

pytestmark = pytest.mark.usefixtures("solved_once")

BRIEF = ("data.start=2006-01-01", "data.end=2009-01-01", "forecast.model=ewma")


def test_a_year_with_seven_exceptions(audit):
    done = audit({"VaR": VAR, "P&L": SEVEN}, "rules.preset=thesis")
    summary, exceptions = done.summary, done.table("exceptions").to_pylist()
    assert (summary["days"], summary["exceptions"], summary["zone"]) == (250, 7, "yellow")
    assert (summary["multiplier"], summary["earned_multiplier"]) == (3, 3.65)
    assert summary["charge"] == approx(3 * 2 * 10**0.5)
    kupiec = summary["tests"]["kupiec"]
    assert (kupiec["statistic"], kupiec["p_value"]) == approx((5.49699, 0.019049), rel=1e-4)
    assert kupiec["conservative_p_value"] == approx(stats.binom.sf(6, 250, 0.01))
    assert stats.binom.sf(7, 250, 0.01) < kupiec["finite_p_value"] < kupiec["conservative_p_value"]
    assert [(row["date"], row["excess"]) for row in exceptions[:2]] == [
        (DAYS[10], 1),
        (DAYS[40], 1),
    ]
    assert findings(done).startswith("'VaR' is yellow: 7 exceptions in the latest 250 days.")


def test_no_exception_is_green_yet_rejected_by_the_chi_square(audit):
    summary = audit({"VaR": VAR, "P&L": np.maximum(SEVEN, -2)}).summary
    assert (summary["exceptions"], summary["zone"]) == (0, "green")
    assert summary["tests"]["kupiec"]["p_value"] == approx(0.02498, abs=5e-6)
    assert summary["tests"]["kupiec"]["verdict"] != "rejected"
    assert summary["tests"]["weibull"]["statistic"] is None


@pytest.mark.parametrize(
    ("columns", "settings"),
    [
        ({"var": -VAR, "pnl": SEVEN}, ()),
        ({"Loss": -SEVEN, "Value at Risk (EUR)": VAR}, ()),
        ({"VaR99_1d": VAR / 100, "Return": SEVEN / 100}, ()),
        ({"DailyVaR": VAR * 1e6, "Profit and loss": SEVEN * 1e6, "VaR limit": VAR * 9e6}, ()),
        ({"VaR": VAR, "SVaR": 2 * VAR, "VaR 10d": 3 * VAR, "P/L": SEVEN, "YTD P/L": VAR}, ()),
        ({"VaR": VAR, "Clean P&L": SEVEN}, ()),
        ({"VaR": VAR / 1000, "PnL": SEVEN}, ("audit.scale=1000",)),
        ({"a": VAR, "b": -SEVEN}, ("audit.var=a", "audit.pnl=3", "audit.positive=loss")),
    ],
)
def test_the_same_year_written_otherwise(audit, columns, settings):
    assert list(counts(audit(columns, *settings)).values()) == [7]


def test_what_was_assumed_is_said(audit):
    said = " ".join(audit({"VaR": -VAR / 100, "Loss": -SEVEN / 100}).summary["assumptions"])
    for words in ("a negative number", "a loss positive", "in returns", "its own day", "99% VaR"):
        assert words in said


@pytest.mark.parametrize(
    ("header", "confidence"),
    {
        "VaR 99%": 0.99, "Normal95": 0.95, "es_975": 0.975, "ES 97,5": 0.975, "VaR 1%": 0.99,
        "VaR_0.05": 0.95, "VaR 0.999": 0.999, "VaR 1d": None, "VaR 1999": None, "VaR (%)": None,
        "VaR 99 1d": 0.99, "var_99_1d": 0.99, "VaR 1,99": 0.99, "var_97_5": 0.975,
        "EWMA 0.94 VaR": None, "Desk 91 VaR99": 0.99, "VaR 96.5%": 0.965, "var_99_1": 0.99,
    }.items(),
)  # fmt: skip
def test_confidence_in_a_header(header, confidence):
    assert stated_confidence(header) == approx(confidence)


def test_a_forecast_for_the_next_day(audit):
    columns = {"VaR": np.where(np.roll(SEVEN, -1) == -3, 4.0, 2.0), "P&L": SEVEN}
    shifted = audit(columns, "audit.timing=next-day").summary
    assert (shifted["days"], shifted["exceptions"]) == (249, 0)
    assert audit(columns).summary["exceptions"] == 7


@pytest.mark.parametrize(("preset", "days", "exceptions"), [("thesis", 247, 7), ("frtb", 250, 10)])
def test_missing_days(audit, preset, days, exceptions):
    columns = {"VaR": blanked(VAR, [20, 249]), "P&L": blanked(SEVEN, [21])}
    done = audit(columns, f"rules.preset={preset}")
    summary = done.summary
    assert (summary["days"], summary["exceptions"], summary["missing_days"]) == (
        days,
        exceptions,
        3,
    )
    assert str(DAYS[20]) in done.stderr
    assert np.isfinite(columns_of(done.table("daily"))["charge"]).all()


def test_a_weekday_without_a_row_is_a_holiday_unless_told(audit):
    columns, dates = {"VaR": VAR, "P&L": SEVEN}, np.delete(DAYS, 5)
    assert audit(columns, dates=dates).summary["missing_days"] == 0
    strict = audit(
        columns, "audit.calendar=weekdays", "rules.missing_is_exception=true", dates=dates
    )
    assert (strict.summary["days"], strict.summary["exceptions"]) == (251, 8)


def test_warm_up_and_tomorrows_forecast_are_not_missing_days(audit):
    summary = audit({"VaR": blanked(VAR, range(5)), "P&L": blanked(SEVEN, [249])}).summary
    assert (summary["days"], summary["missing_days"]) == (244, 0)


def test_desks_side_by_side_meet_their_own_pnl(audit):
    columns = {"FX VaR": VAR, "Rates VaR": VAR, "Rates P&L": SEVEN, "FX P&L": pnl_with([1])}
    done = audit(columns | {"FX hypothetical P&L": pnl_with([1, 2])})
    assert counts(done) == {"FX VaR": 1, "FX VaR (hypothetical)": 2, "Rates VaR": 7}
    assert (done.summary["worst_series"], done.summary["exceptions"]) == ("Rates VaR", 7)
    assert counts(audit(columns, "data.column=FX VaR")) == {"FX VaR": 1}


def test_desks_in_rows_and_a_day_that_one_of_them_lacks(audit):
    columns = {"Desk": np.repeat([101, 102], 250), "VaR": np.full(500, 2.0)}
    columns = {name: np.delete(values, 300) for name, values in columns.items()}
    columns["PnL"] = np.delete([SEVEN, pnl_with([1])], 300)
    done = audit(columns, dates=np.delete(np.tile(DAYS[:250], 2), 300))
    assert counts(done) == {"101": 7, "102": 1}
    assert done.summary["series"]["102"]["missing_days"] == 1


def test_a_mistyped_desk_is_warned_of(audit):
    columns = {"Desk": ["FX", "Rates", "FX", "RATES"], "VaR": VAR, "P&L": SEVEN}
    assert "one desk, spelled in several ways" in audit(columns, dates=DAYS.repeat(2)).stderr


def test_too_many_exceptions_are_not_taken_for_dependent_ones(audit):
    tests = audit({"VaR": VAR, "P&L": pnl_with([1, 6, 36, 39, 57], 60)}).summary["tests"]
    assert (tests["kupiec"]["verdict"], tests["independence"]["verdict"]) == (
        "rejected",
        "not rejected",
    )
    bunched = audit({"VaR": VAR, "P&L": pnl_with(range(20, 25), 60)}).summary["tests"]
    assert bunched["independence"]["verdict"] == bunched["weibull"]["verdict"] == "rejected"


def test_each_var_is_tested_at_its_own_confidence(audit):
    series = audit({"VaR95": VAR, "VaR99": VAR, "Return": SEVEN}).summary["series"]
    assert [each["zone"] for each in series.values()] == ["green", "yellow"]
    assert ["strategic" in each["tests"] for each in series.values()] == [False, True]
    assert series["VaR95"]["expected_exceptions"] == approx(12.5)


def test_expected_shortfall_is_tested_and_charged(audit):
    columns = {"VaR": VAR, "P&L": SEVEN, "ES": 1.2 * VAR}
    z2 = audit(columns).summary["tests"]["shortfall"]["statistic"]
    assert z2 == approx(1 - 7 * 3 / 2.4 / 2.5)
    frtb = audit(columns, "rules.preset=frtb", "rules.review=yearly").summary
    assert frtb["charge"] == approx(1.5 * 2.4 * 10**0.5)
    assert frtb["tests"]["shortfall"]["verdict"] == "ES at another level"


def test_the_multiplier_follows_the_quarterly_reviews(audit):
    columns = {"VaR": np.full(400, 2.0), "P&L": pnl_with(range(0, 60, 10), 400)}
    daily = columns_of(audit(columns, "reviews=rows").table("daily"))
    assert daily["multiplier"][[62, 63, 312, 313]].tolist() == [3, 3.5, 3.5, 3]
    assert daily["zone"][[39, 40, 259, 260]].tolist() == ["green", "yellow", "yellow", "green"]


def test_only_the_strategic_desk_is_flagged_and_chance_is_counted(audit):
    config, rng, dates = ReportingConfig(rules="basel-1996"), np.random.default_rng(0), DAYS[:750]
    rules, losses, var = config.rules.build(), rng.normal(size=750), stats.norm.ppf(0.99)
    strategy = prepare_setup(config, rules, Context()).policy(Context()).strategy(rules)
    calendar = review_calendar("calendar", rules, dates)
    ledger = run_ledger(losses=losses, var=var, strategy=strategy, rules=rules, calendar=calendar)
    banks = {"Optimal": ledger.fraction, "Low": np.full(750, 0.75), "Right": np.ones(750)}
    columns = {f"{name} VaR99": var * each for name, each in banks.items()} | {"Loss": losses}
    done = audit(columns, "model.actions.step=0.001")
    series = done.summary["series"]
    assert [each["strategic_reporting"] for each in series.values()] == [True, False, False]
    assert [bool(each["first_alarm"]) for each in series.values()] == [True, False, False]
    assert done.summary["desks"]["Optimal"]["strategic_reporting"] is True
    assert done.summary["strategic_flags"] == {
        "judged": 3,
        "flagged": ["Optimal VaR99"],
        "expected_by_chance": approx(0.15),
    }
    assert "chance alone would flag up to 0.15" in findings(done)
    assert "no proof of intent" in findings(done)
    assert not {"strategic", "strategic_timing"} & set(done.table("statistics")["test"].to_pylist())


def test_a_short_sample_gets_no_verdict_on_strategy(audit):
    assert audit({"VaR": VAR[:60], "P&L": SEVEN}).summary["strategic_reporting"] is None


def test_each_desk_has_its_own_empirical_tail_whatever_the_order(audit):
    rng = np.random.default_rng(1)
    thin = {"A VaR": np.full(400, 0.97), "A P&L": rng.uniform(-1, 1, 400)}
    fat = {"B VaR": np.full(400, 4.0), "B P&L": rng.standard_t(3, 400)}
    settings = "model.losses.kind=empirical", "rules.preset=thesis", "model.penalty=1000"
    one, other = (audit(both, *settings).summary for both in (thin | fat, fat | thin))
    assert (one["series"], one["desks"]) == (other["series"], other["desks"])
    assert one["series"]["B VaR"] == audit(fat, *settings).summary["series"]["B VaR"] | {
        "desk": "B"
    }


@pytest.mark.parametrize(
    ("flags", "status"), [((), 0), (("--fail-on", "red"), 0), (("--fail-on", "yellow"), 1)]
)
def test_exit_status(cli, file, flags, status):
    path = file({"VaR": VAR, "P&L": SEVEN})
    done = cli("audit", "--data", path, "--set", QUICK[1], "--no-report", "--json", *flags)
    assert (done.status, done.summary["zone"]) == (status, "yellow")


@pytest.mark.parametrize(
    ("columns", "setting", "words"),
    [
        ({"VaR": VAR * 100, "P&L": SEVEN}, "", "different units"),
        ({"VaR": VAR / 100, "P&L": SEVEN}, "", "different units"),
        ({"VaR": VAR, "P&L": SEVEN, "ES": VAR * 1e6}, "", "different units"),
        ({"VaR": [2, 2, -2, 2], "P&L": SEVEN}, "", "line 4: 'VaR' is -2"),
        ({"VaR": [2, 2, "two", 2], "P&L": SEVEN}, "", "line 4"),
        ({"VaR": [2, 2, 1e300, 2], "P&L": SEVEN}, "", "past the limit"),
        ({"Close": VAR}, "", "audit.var"),
        ({"VaR": VAR}, "", "audit.pnl"),
        ({"VaR": VAR, "FX P&L": SEVEN, "Rates P&L": SEVEN}, "", "unclear which"),
        ({"A VaR": VAR, "B VaR": VAR, "A P&L": SEVEN}, "", "goes with 'B VaR'"),
        ({"VaR": VAR, "P&L": SEVEN}, "audit.var=risk", "no column 'risk'"),
        ({"VaR": VAR, "P&L": SEVEN}, "data.start=2030-01-01", "no day has both"),
        ({"VaR": VAR, "P&L": SEVEN}, "tests.draws=2000000", "tests.draws"),
        ({"VaR": VAR, "P&L": SEVEN}, "tests={draws: 19, significance: 0.01}", "never reject"),
        ({"VaR": VAR * np.nan, "P&L": SEVEN}, "", "holds numbers"),
        ({"VaR": VAR, "P&L": SEVEN}, "fail_on=green", "fail_on"),
    ],
)
def test_refusals(refusal, file, columns, setting, words):
    assert words in refusal("audit", "--data", file(columns), "--set", setting or QUICK[0])


def test_a_date_may_repeat_only_with_the_same_values(audit, refusal, file):
    dates = np.insert(DAYS, 3, DAYS[3])
    repeated = {"VaR": np.full(251, 2.0), "P&L": np.insert(SEVEN, 3, SEVEN[3])}
    assert audit(repeated, dates=dates).summary["days"] == 250
    path = file({"VaR": VAR, "P&L": SEVEN}, dates)
    assert "line 6: 'P&L' has another value" in refusal("audit", "--data", path)


def test_a_backtest_is_audited_from_its_run_or_afresh(run, refusal, tmp_path):
    rules = ("rules.preset=frtb", "rules.review=yearly")
    backtest = run("backtest-sp500", QUICK[1], *BRIEF, *rules)
    afresh = run("audit", *QUICK, *BRIEF, *rules)
    stored = run("audit", f"data.path={backtest.run_dir}", *QUICK, *rules)
    assert stored.summary["series"] == afresh.summary["series"]
    books = columns_of(backtest.table("daily"))
    for name in ("truthful", "optimal"):
        daily = columns_of(stored.table("daily"), series=name)
        assert daily["exception"].tolist() == books[f"{name}_exception"].tolist()
        assert daily["charge"][60:] == approx(books[f"{name}_charge"][60:])
    other = run("audit", f"data.path={backtest.run_dir / 'daily.parquet'}", *QUICK)
    assert "other rules" in other.stderr
    assert counts(other) == counts(stored)
    assert "no daily.parquet" in refusal("audit", "--data", tmp_path)


def test_a_run_repeats_at_any_thread_count(audit, cli):
    first = audit(
        {"VaR": VAR, "P&L": SEVEN}, "tests.draws=4500", flags=("--no-report", "--threads", 1)
    )
    again = cli("audit", first.run_dir / "config.yaml", "--threads", 3, "--json", "--no-report")
    assert again.table("tests").equals(first.table("tests"))


def test_names_stay_text_in_the_page_and_the_terminal(cli, file, tmp_path):
    name = "<script>x</script> [/red] $\\frac$ VaR"
    done = cli("audit", "--data", file({name: VAR, "P&L": blanked(SEVEN, [3])}), "--set", QUICK[1])
    (run_dir,) = tmp_path.glob("runs/*")
    page = (run_dir / "report.html").read_text()
    assert "[/red]" in done.stdout
    assert "<script" not in page
    marks = ["is yellow", "needs a decision", "The latest reviews", "Appendix"]
    assert sorted(marks, key=page.index) == marks
    figures = {path.stem for path in run_dir.glob("figures/*.png")}
    assert figures == {"pnl", "zone", "charge"}
