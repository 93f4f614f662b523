"""The first answer is the true one, off the thesis's settings too."""

import numpy as np
import pytest

import varpol
from varpol.command.context import Context
from varpol.core.losses import Normal, StudentT
from varpol.core.rules import Rules
from varpol.core.solver.iteration import solve
from varpol.core.solver.programme import Programme
from varpol.core.strategy import truthful
from varpol.disclosure.display.savings import Saving
from varpol.disclosure.paths.loss_path import LossPath
from varpol.disclosure.scoring.conditions import rival_penalties
from varpol.disclosure.scoring.resampling import ResamplingSection, bootstrapped
from varpol.experiments.policy.level_curves import shape_of

CRISIS = {
    "forecast.model": "historical",
    "forecast.window": 1000,
    "data.start": "2000-01-01",
    "data.end": "2008-12-31",
}


def simulated(settings, command="simulate"):
    return varpol.run(command, overrides={"simulation.paths": 2000} | settings)


def results(result, name="optimal"):
    return result.summary["strategies"][name]


def conditions(result, name="optimal"):
    return list(Saving(name, result.summary).conditions)


@pytest.mark.parametrize("command", ["simulate", "evaluate"])
@pytest.mark.parametrize(
    ("settings", "expected", "words"),
    [
        ({}, [], "saves 4.3"),
        ({"rules.fine": 30}, [], "of the truthful cost after fines"),
        ({"model.penalty": 50}, ["forced reports", "the penalty"], "but is shut out once in 1.9"),
        ({"rules.horizon_days": 1}, ["the penalty"], "=1000 in place of 5e+09, it saves 4."),
        ({"rules.confidence": 0.95}, ["forced reports"], "exception limit, it adds 1."),
        ({"rules.review": "quarterly"}, [], "(carried convention"),
        ({"rules": "frtb", "model.rules": "thesis"}, ["other rules"], "for other rules"),
        ({"simulation.level": 0.9}, [], "not solved for an estimate of 90%"),
        ({"model.actions.min": 1.1}, [], "The solver discounts later charges"),
    ],
)
def test_the_headline_has_each_condition_that_matters_and_no_other(
    command, settings, expected, words
):
    result = simulated(settings, command)
    assert conditions(result) == expected
    assert words in result.findings[0]


def test_a_bank_that_is_shut_out_every_year_is_said_to_be():
    result = simulated({"strategies": "constant", "constant": 0.4, "simulation.limit": None})
    assert "shut out 1.0 times a year" in result.findings[0]


@pytest.mark.parametrize("command", ["simulate", "evaluate"])
def test_each_other_way_is_what_that_setting_gives(command):
    first = simulated({"model.penalty": 50}, command)
    unforced = simulated({"model.penalty": 50, "simulation.limit": None}, command)
    assert results(first)["saving_without_limit"] == results(unforced)["saving"]
    assert results(first)["withdrawn_without_limit"] == results(unforced)["withdrawn"]
    trial = first.summary["policies"]["optimal"]["penalty_trial"]
    assert trial["saving"] == results(simulated({"model.penalty": 1000}, command))["saving"]


def test_a_small_effect_of_forced_reports_is_estimated_closely():
    glanced, whole = simulated({}), simulated({"simulation.limit": None})
    assert results(glanced)["saving_without_limit"] == pytest.approx(
        results(whole)["saving"], abs=0.001
    )


def test_a_saved_policy_is_tried_under_another_penalty_too(tmp_path):
    short = {"rules.horizon_days": 1}
    saved = varpol.solve(overrides=short)
    assert "The penalty drives this policy" in saved.findings[1]
    result = simulated(short | {"policy": str(saved.save(tmp_path))})
    assert result.summary["policies"] == simulated(short).summary["policies"]


@pytest.mark.parametrize(
    ("programme", "rivals"),
    [
        (Programme(), []),
        (Programme(rules=Rules(review="quarterly", stressed_ratio=2)), []),
        (Programme(losses=StudentT(5)), [1000]),
        (Programme(losses=StudentT(5), penalty=1000), [5e9]),
        (Programme(losses=Normal(), penalty=50), [1000, 5e9]),
    ],
)
def test_only_a_penalty_that_matters_has_a_rival(programme, rivals):
    assert rival_penalties(programme) == rivals


def test_the_second_penalty_is_tried_if_the_first_changes_little():
    losses = {"kind": "student-t", "df": 7}
    result = simulated({"rules": "basel-1996", "model.losses": losses, "model.penalty": 60})
    assert result.summary["policies"]["optimal"]["penalty_trial"]["penalty"] == 5e9


def test_the_error_of_a_saving_after_fines_matches_its_spread():
    settings = {"rules.fine": 30, "simulation.paths": 100, "simulation.years": 3}
    found = [results(simulated(settings | {"simulation.seed": seed})) for seed in range(60)]
    spread = np.std([each["net_saving"] for each in found], ddof=1)
    assert np.mean([each["net_saving_se"] for each in found]) == pytest.approx(spread, rel=0.25)
    assert found[0]["net_saving_se"] > 2 * found[0]["saving_se"]


def test_a_backtest_shows_what_forced_reports_hide():
    forced = varpol.backtest(overrides=CRISIS)
    free = varpol.backtest(overrides=CRISIS | {"backtest.limit": None})
    assert results(forced)["saving_without_limit"] == results(free)["saving"]
    assert "saves 9.11%" in forced.findings[0]
    assert "it saves 1.29%" in forced.findings[0]
    assert forced.summary["forecast"]["exceptions"] == results(free, "truthful")["exceptions"] == 56
    assert forced.tables["p_values"]["forecast"] == free.tables["p_values"]["truthful"]


def test_an_audit_of_a_backtest_tests_the_forecast_too(tmp_path):
    run_dir = varpol.backtest(overrides=CRISIS).save(tmp_path)
    for audit in varpol.audit(overrides=CRISIS), varpol.audit(run_dir, data=run_dir):
        assert audit.summary["forecast"]["tests"]["kupiec"]["verdict"] == "rejected"
        assert "had 56 exceptions" in audit.findings[1]
        assert "the truthful bank 36 of them" in audit.findings[1]
        assert list(audit.summary["series"]) == ["truthful", "optimal"]


@pytest.mark.parametrize(("significance", "is_accused"), [(0.05, True), (0.001, False)])
def test_an_audit_judges_the_forecast_at_its_own_significance(significance, is_accused):
    audit = varpol.audit(overrides={"strategies": "buffer", "tests.significance": significance})
    assert "(p = 0.0088)" in audit.findings[1]
    assert ("too low" in audit.findings[1]) == is_accused


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"reviews": ["2024-03-31", "2024-06-30"]}, "No review falls in the sample"),
        ({"data.start": "2015-06-01"}, "No review falls in the sample"),
        ({"data.start": "2014-01-01", "reviews": ["2014-12-31"]}, "On 51% of days, no review"),
        ({"data.start": "2013-01-01"}, "too few days for an interval"),
    ],
)
def test_a_backtest_says_what_its_sample_lacks(settings, words):
    assert words in varpol.backtest(overrides=settings).findings[0]


@pytest.mark.parametrize("fine", [0, 30])
def test_a_backtest_has_the_intervals_of_compare(fine):
    settings = {"strategies": "optimal,constant", "constant": 0.93, "rules.fine": fine}
    plain = varpol.backtest(overrides=settings)
    compared = varpol.run("compare", overrides=settings | {"compare.start_days": 1})
    own = results(plain)
    assert own == pytest.approx({key: results(compared)[key] for key in own})
    low, high = Saving("optimal", plain.summary).interval
    assert low < own.get("net_saving", own["saving"]) < high
    assert plain.summary["gaps"] == [pytest.approx(each) for each in compared.summary["gaps"]]


def test_a_gap_is_paired():
    settings = {"strategies": "constant,buffer", "constant": 1.0, "compare.start_days": 1}
    summary = varpol.run("compare", overrides=settings).summary
    (gap,), buffer = summary["gaps"], summary["strategies"]["buffer"]
    assert (gap["gap_low"], gap["gap_high"]) == pytest.approx(
        (-buffer["saving_high"], -buffer["saving_low"])
    )
    settings |= {"strategies": "constant,optimal", "constant": 0.93}
    result = varpol.run("compare", overrides=settings)
    assert "optimal leads constant by 1.6 points (-0.5 to 3.8, within" in result.findings[2]


def test_the_shape_of_a_curve():
    shape = shape_of([1, 2, 3, 4, 5], [1, -1, -3, -1, 3])
    assert shape == {"crossings": [1.5, 4.25], "trough": {"level": 3, "saving": -3}}


def test_the_sweep_gives_every_crossing_and_what_forced_reports_add():
    result = simulated({"sweep.step": 0.05}, "sweep-volatility")
    curves = result.summary["curves"]["optimal"]
    assert curves["daily_saving"]["crossings"] == pytest.approx([0.655, 0.938], abs=0.01)
    assert curves["daily_saving"]["trough"]["level"] == 0.8
    assert curves["saving_without_limit"]["crossings"] == pytest.approx([0.935], abs=0.01)
    assert "Forced reports of 3 times VaR" in result.findings[0]
    assert {"saving_se", "daily_saving_se"} <= set(result.tables["savings"].column_names)


def test_caution_is_given_without_forced_reports_too():
    settings = {"study.levels": [0.94], "sweep": {"start": 0.6, "stop": 1, "step": 0.02}}
    result = varpol.run("study-caution", overrides=settings)
    (row,) = result.summary["rows"]
    (free,) = varpol.run("study-caution", overrides=settings | {"simulation.limit": None}).summary[
        "rows"
    ]
    assert row["break_even"] is None
    assert row["break_even_without_limit"] == free["break_even"] == pytest.approx(0.88, abs=0.005)
    assert "Without them no policy does" in result.findings[1]


def test_the_policy_meets_dyles_in_the_papers_setting():
    settings = {"models": "ewma", "holdout.end": "2018-12-31", "strategies": "optimal,dyles"}
    result = varpol.run("dyles-calibrate", overrides=settings)
    assert "shut out 21 times" in result.findings[0]
    found = result.summary["models"]["ewma"]["holdout"]
    assert found["dyles"]["saving"] == found["published_parameters"]["saving"]
    assert found["optimal"]["withdrawn"] == 0
    assert any("the optimal strategy" in each and "other rules" in each for each in result.findings)


def test_the_fine_that_makes_the_mean_report_true_leaves_a_saving():
    result = varpol.run("study-fine", overrides={"study.presets": "thesis"})
    row = result.summary["presets"]["thesis"]
    exact = varpol.run("evaluate", overrides={"rules.fine": row["fine"]})
    assert row["net_saving"] == pytest.approx(results(exact)["net_saving"])
    assert f"saves {row['net_saving']:.2%}" in result.findings[0]


def test_many_series_have_an_interval_after_fines():
    settings = {"data.assets": ["S&P 500"], "strategies": "optimal", "study.start_days": 2}
    result = varpol.run("study-assets", overrides=settings | {"rules.fine": 30})
    own = results(result)
    assert own["saving_high"] < own["net_saving"]
    assert own["net_saving_low"] < own["net_saving"] < own["net_saving_high"]
    assert f"saves {own['net_saving']:.2%}" in result.findings[0]


def test_a_batch_states_savings_after_fines_and_names_mixed_conventions(cli, tmp_path):
    (tmp_path / "grid.yaml").write_text(
        "command: evaluate\nset: {rules.fine: 30}\ngrid: {rules.review: [yearly, quarterly]}"
    )
    printed = " ".join(cli("batch", "grid.yaml", "--no-report").stdout.split())
    assert "to 5.42% (cell 1) after fines, by the reset or carried convention" in printed
    assert "not like for like" in printed


def test_a_batch_of_audits_shows_money_as_money(cli, tmp_path):
    (tmp_path / "grid.yaml").write_text(
        "command: audit\nconfig: audit-example\nset: {data.column: FX, tests.draws: 99}"
    )
    printed = cli("batch", "grid.yaml", "--no-report", "--full").stdout
    assert "%" not in printed
    assert "green" in printed


def test_a_bootstrap_interval_is_as_narrow_as_the_guide_says():
    rules, found = Rules(), []
    strategies = {"truthful": truthful(rules), "optimal": solve(Programme()).strategy(rules)}
    for seed in range(200):
        losses = np.random.default_rng(seed).normal(size=7500)
        path = LossPath(rules=rules, losses=losses, measures=np.full((7500, 1), 2.3263))
        ledgers = {name: path.ledger(each) for name, each in strategies.items()}
        summaries, _ = bootstrapped(path, ledgers, ResamplingSection(resamples=300), 500, Context())
        found.append([summaries["optimal"][f"saving{end}"] for end in ("", "_low", "_high")])
    saving, low, high = np.transpose(found)
    assert 0.78 < np.mean((low <= saving.mean()) & (saving.mean() <= high)) < 0.93
    assert (
        "likely too narrow" in varpol.backtest(overrides={"data.start": "2000-01-01"}).findings[0]
    )


def test_a_calibration_without_the_policy_takes_rules_that_are_too_large_to_solve():
    settings = {"models": "ewma", "rules.multipliers": [3 + count / 50 for count in range(40)]}
    assert varpol.run("dyles-calibrate", overrides=settings).summary["models"]["ewma"]["best"]
    with pytest.raises(varpol.InputError, match="table cells"):
        varpol.run("dyles-calibrate", overrides=settings | {"strategies": "optimal"})
