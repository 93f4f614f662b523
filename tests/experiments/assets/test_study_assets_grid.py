"""`study-assets` against a constant, alone and over a grid of rules by forecaster."""

import weakref

import pytest

from tests.oracles.price_files import recent_closes, write_prices
from varpol.core.rules import PRESETS
from varpol.disclosure.paths import many_series
from varpol.disclosure.solving import setup
from varpol.experiments.assets import grid_findings

QUICK = (
    "model.actions.step=0.05",
    "strategies=optimal",
    "study.start_days=2",
    "study.resamples=100",
)
TWO = "data={assets: [S&P 500, WTI], start: 1998-01-02, end: 2009-12-31}"
FORECASTERS = "study.forecasters=[ewma, {model: historical, window: 250}]"


def one_file(tmp_path, rows):
    return write_prices(tmp_path / "one.csv", *recent_closes(rows))


def test_a_gain_is_a_paired_difference_on_the_same_days(run, tmp_path):
    settings = *QUICK, "forecast.model=ewma", one_file(tmp_path, 3200)
    first = run("study-assets", *settings, flags=())
    best = first.summary["against_constant"]["hindsight_constant"]
    assert (first.run_dir / "figures" / "constant.png").is_file()

    summary = run("study-assets", *settings, "strategies=constant", f"constant={best}").summary
    comparison = summary["against_constant"]
    assert summary["years"] - 3 < comparison["years"] < summary["years"] - 1
    twin, chosen = (comparison["strategies"][name] for name in ("constant", "chosen-constant"))
    assert twin["saving_low"] < twin["saving_high"]
    assert twin["gain_over_hindsight_low"] == twin["gain_over_hindsight_high"] == 0
    assert twin["gain_over_constant"] == pytest.approx(twin["saving"] - chosen["saving"])
    assert twin["gain_over_constant_low"] < twin["gain_over_constant_high"]


def test_the_unforced_saving_is_against_a_bank_that_ignores_the_limit(run):
    settings = *QUICK, TWO, "data.assets=S&P 500", "study.start_days=1", "rules=basel-1996"
    settings += "forecast={model: historical, window: 250}", "strategies=constant"
    forced = run("study-assets", *settings).summary["against_constant"]["strategies"]
    free = run("study-assets", *settings, "backtest.limit=null").summary["against_constant"]
    plain, bank = free["strategies"]["truthful"], forced["constant"]
    assert bank["unforced_saving"] == pytest.approx(1 - bank["mean_charge"] / plain["mean_charge"])
    assert bank["unforced_saving"] < bank["saving"] - 0.01
    assert forced["unforced"]["withdrawn"] == plain["withdrawn"] > 0


@pytest.mark.parametrize("grid", [(), ("study.presets=thesis",)])
def test_too_little_past_is_said_and_leaves_no_comparison(run, tmp_path, grid):
    file = one_file(tmp_path, 700)
    done = run("study-assets", *QUICK, "forecast.model=ewma", file, *grid, flags=())
    (cell,) = done.summary.get("grid", [done.summary])
    assert cell["against_constant"] is None
    assert "Not set against a constant" in done.stderr


def test_each_cell_is_the_plain_study_of_its_rules_and_forecaster(run):
    small = *QUICK, TWO, "rules.year_days=100"
    done = run("study-assets", *small, FORECASTERS, "study.presets=basel-2.5,frtb", flags=())
    forecasts = {"ewma": "{model: ewma}", "historical 250": "{model: historical, window: 250}"}
    assert len(done.summary["grid"]) == 4
    for cell in done.summary["grid"]:
        case = f"rules.preset={cell['rules']}", f"forecast={forecasts[cell['forecaster']]}"
        plain = run("study-assets", *small, *case).summary
        assert cell["against_constant"] == plain["against_constant"]
    assert [each.name for each in (done.run_dir / "figures").glob("*.png")] == ["grid.png"]
    assert done.table("grid_series").num_rows == 2 * done.table("grid").num_rows == 40


def test_every_forecaster_is_scored_on_the_days_of_the_slowest(run, tmp_path):
    settings = *QUICK, one_file(tmp_path, 2000)
    cells = run("study-assets", *settings, FORECASTERS).summary["grid"]
    slowest = run("study-assets", *settings, "forecast={model: historical, window: 250}").summary
    years = {cell["against_constant"]["years"] for cell in cells}
    assert years == {slowest["against_constant"]["years"]}


def test_cells_share_their_work_and_no_policy_outlives_its_rules(run, monkeypatch):
    solve, forecast, policies, forecasts = setup.solve, many_series.forecast_path, [], []

    def solving(*arguments, **options):
        assert not any(earlier() for earlier in policies)
        policies.append(weakref.ref(policy := solve(*arguments, **options)))
        return policy

    def forecasting(sample, model, *rest):
        forecasts.append(model)
        return forecast(sample, model, *rest)

    monkeypatch.setattr(setup, "solve", solving)
    monkeypatch.setattr(many_series, "forecast_path", forecasting)
    done = run("study-assets study-assets-grid", *QUICK, TWO, FORECASTERS, "rules.year_days=40")
    assert len(done.summary["grid"]) == 8
    assert len(policies) == 4
    assert forecasts.count("ewma") == 2 * 2  # for each series, with and without a shortfall


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["study.start_days=250", "strategies=optimal,volatility-aware,dyles,constant",
          "study.forecasters=ewma,normal,historical,filtered-historical"], "days of ledgers"),
        (["study.resamples=100000"], "Lower study.resamples"),
        (["study.forecasters=ewma,best"], "'best' is not one of"),
        (["study.presets=basel-4"], "study.presets"),
        (["study.forecasters=[{model: historical, window: 20000}]"], "No series can be scored"),
    ],
)  # fmt: skip
def test_refusals(refusal, settings, words):
    changes = [part for setting in settings for part in ("--set", setting)]
    assert words in refusal("study-assets", "study-assets-grid", *changes)


def test_a_key_that_the_grid_replaces_is_warned_of(run):
    done = run("study-assets", *QUICK, TWO, "study.forecasters=ewma", "forecast.model=normal")
    assert "forecast.model has no effect beside study.forecasters" in done.stderr


def cell(rules, forecaster, *, chosen=0.9, charge=1.0, forced=0.0, **optimal):
    """Every saving and gain is 4%, within 3% to 5%, unless it is given."""
    usual = {"mean_charge": charge, "mean_fraction": 0.9, "withdrawn": 0}
    for key in "saving", "unforced_saving", "gain_over_constant", "gain_over_hindsight":
        usual |= {key: 0.04, f"{key}_low": 0.03, f"{key}_high": 0.05}
    strategies = dict.fromkeys(["truthful", "chosen-constant", "hindsight"], usual)
    strategies |= {"unforced": usual | {"saving": forced}, "optimal": usual | optimal}
    comparison = {"years": 100, "mean_constant": chosen, "strategies": strategies}
    return {"rules": rules, "forecaster": forecaster, "against_constant": comparison}


def test_the_findings_follow_the_numbers():
    grid = [
        cell("basel-1996", "good"),
        cell("basel-1996", "poor", unforced_saving_low=-0.01, forced=0.05, withdrawn=7),
        cell("basel-2.5", "good", saving=0.01, charge=3, gain_over_hindsight_low=-0.01),
        cell("basel-2.5", "poor", chosen=1.1, gain_over_constant_low=-0.01),
    ]
    text = " ".join(grid_findings.findings(grid, PRESETS, 3))
    for words in (
        "saves 4.0% with good (all rules) and poor (basel-1996). Elsewhere",
        "Reporting more than the forecast saves 4.0% with poor (basel-2.5).",
        "beats the constant, by 4.0 points, with good (basel-1996).",
        "With poor (basel-1996), optimal beats the constant, but",
        "With good (basel-2.5) and poor (basel-2.5), optimal does not clearly beat a constant.",
        "to basel-2.5 (stressed VaR), the saving of optimal with good goes from 4.0% to 1.0%",
        "about 0.8 times",
        "up to 5.0% with poor.",
        "7.0 for optimal",
    ):
        assert words in text
