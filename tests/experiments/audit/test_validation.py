"""ES, PIT values, rival models and each review's desk tests, from a file to the summary."""

import doctest
from pathlib import Path

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import stats

from tests.oracles.audit_files import DAYS, QUICK, blanked, only_desk
from varpol.command.result import Result
from varpol.command.tables import columns_of
from varpol.core.losses import StudentT
from varpol.experiments.audit.report.pit_figure import pit_plot

LOSS = np.random.default_rng(0).standard_t(4, 500) / 2**0.5
TAIL, ONES = StudentT(4), np.ones(500)
VAR_99, VAR_975, ES = TAIL.isf(0.01), TAIL.isf(0.025), TAIL.expected_shortfall(0.025)
ES_TESTS = {"minimally_biased", "exceedance_residuals"}
PIT_TESTS = {"geary", "distribution", "berkowitz", "spectral", "du_escanciano"}
PLAIN = {"VaR 99%": VAR_99 * ONES, "VaR 97.5%": VAR_975 * ONES, "P&L": -LOSS}


def ranking(done):
    keys = "rank", "in_confidence_set", "rivals"
    return {name: tuple(each[key] for key in keys) for name, each in done.summary["series"].items()}


def test_an_es_is_tested_only_against_the_var_at_its_level(audit):
    shortfall = blanked(ES * ONES, [3])
    series = audit(PLAIN | {"ES 97.5%": shortfall}).summary["series"]
    other, own = series["VaR 99%"]["tests"], series["VaR 97.5%"]["tests"]
    assert own.keys() & (ES_TESTS | PIT_TESTS) == ES_TESTS
    assert not other.keys() & (ES_TESTS | PIT_TESTS)
    assert other["shortfall"] == dict.fromkeys(own["kupiec"]) | {"verdict": "ES at another level"}

    assert own["shortfall"]["statistic"] == approx(1 - LOSS[LOSS > VAR_975].sum() / ES / 12.5)
    realised = VAR_975 + np.maximum(np.delete(LOSS, 3) - VAR_975, 0).mean() / 0.025
    assert own["minimally_biased"]["statistic"] == approx(realised / ES - 1)
    assert {own[test]["verdict"] for test in ("shortfall", *ES_TESTS)} == {"not rejected"}


def test_an_es_that_is_too_low_is_rejected(audit):
    columns = {"VaR 97.5%": VAR_975 * ONES, "P&L": -LOSS, "ES 97.5%": 1.01 * VAR_975 * ONES}
    tests = audit(columns).summary["tests"]
    assert {tests[test]["verdict"] for test in ES_TESTS} == {"rejected"}


def test_pit_values_are_tested_saved_and_drawn(audit):
    pit = blanked(1 - TAIL.sf(LOSS), [5])
    done, without = audit(PLAIN | {"PIT": pit}), audit(PLAIN)
    for name, rate in (("VaR 99%", 0.01), ("VaR 97.5%", 0.025)):
        tests, others = (each.summary["series"][name]["tests"] for each in (done, without))
        assert tests.keys() - others.keys() == PIT_TESTS
        assert {test: tests[test] for test in others} == others
        assert all(tests[test].keys() == tests["kupiec"].keys() for test in PIT_TESTS)
        violation = np.nanmean(np.maximum(pit - 1 + rate, 0)) / rate
        assert tests["du_escanciano"]["statistic"] == approx(violation)
    assert columns_of(done.table("daily"), series="VaR 99%")["pit"] == approx(pit, nan_ok=True)

    def plot(daily):
        return pit_plot(Result(title="", summary={}, tables={"daily": daily}), ["VaR 99%"])

    histogram, quantiles = plot(done.table("daily")).figure.axes
    heights = [each.get_height() for each in histogram.containers[0]]
    assert heights == np.histogram(np.delete(pit, 5), 10, (0, 1))[0].tolist()
    assert quantiles.lines[1].get_ydata() == approx(stats.norm.ppf(np.sort(pit)[:-1]))
    assert plot(without.table("daily")) is None
    assert plot(done.table("daily").drop_columns("pit")) is None


def test_the_vars_of_one_pnl_are_ranked_apart_for_each_level_and_kind_of_pnl(audit):
    models = {"Wide VaR 99%": 3 * VAR_99, "Right VaR 99%": VAR_99, "Right VaR 97.5%": VAR_975}
    columns = {name: var * ONES for name, var in models.items()}
    done = audit(columns | {"P&L": -LOSS, "Hypothetical": -LOSS})
    for kind in ("", " (hypothetical)"):
        wide, right, alone = (name + kind for name in models)
        assert ranking(done)[right] == (1, True, [right, wide])
        assert ranking(done)[wide] == (2, False, [right, wide])
        assert ranking(done)[alone] == (None, None, [])
    plain = np.mean((LOSS - VAR_975) * (0.975 - (LOSS < VAR_975)))
    assert done.summary["series"]["Right VaR 97.5%"]["quantile_loss"] == approx(plain)


def test_models_in_rows_are_rivals_only_if_they_have_one_pnl_that_moves(audit):
    nudged = np.where(np.arange(500) == 9, 0.5, 0) - LOSS
    pnl = {"A": -LOSS, "Other": nudged, "Copy": -LOSS, "Idle": 0 * LOSS, "Shut": 0 * LOSS}
    columns = {
        "Model": np.repeat(list(pnl), 500),
        "VaR 99%": np.full(2500, VAR_99),
        "P&L": np.concatenate(list(pnl.values())),
    }
    found = ranking(audit(columns, "audit.scale=1", dates=np.tile(DAYS[:500], 5)))
    assert found.pop("A") == found.pop("Copy") == (1, True, ["A", "Copy"])
    assert list(found.values()) == [(None, None, [])] * 3


def test_a_model_gains_nothing_by_skipping_the_worst_days(audit):
    skipping = blanked(1.02 * VAR_99 * ONES, np.argsort(LOSS)[-20:])
    done = audit({"Full VaR 99%": VAR_99 * ONES, "Skipping VaR 99%": skipping, "P&L": -LOSS})
    full, skipped = done.summary["series"].values()
    assert skipped["quantile_loss"] < full["quantile_loss"]
    assert (full["rank"], skipped["rank"]) == (1, 2)
    assert "ranked on the 480 days that all of them have" in done.stderr


def test_the_confidence_set_is_at_the_level_of_the_tests(audit):
    columns = {"True VaR 99%": VAR_99 * ONES, "Wide VaR 99%": 1.2 * VAR_99 * ONES, "P&L": -LOSS}
    kept = [
        ranking(audit(columns, f"tests.significance={level}"))["Wide VaR 99%"][1]
        for level in (0.05, 0.3)
    ]
    assert kept == [True, False]


@pytest.mark.parametrize(("days", "are_rivals"), [(250, False), (251, True)])
def test_a_rival_has_most_of_the_longer_series_days(audit, days, are_rivals):
    short = blanked(1.1 * VAR_99 * ONES, range(500 - days))
    done = audit({"Long VaR 99%": VAR_99 * ONES, "Short VaR 99%": short, "P&L": -LOSS})
    assert bool(ranking(done)["Long VaR 99%"][2]) == are_rivals


def test_each_review_has_the_desk_tests_of_the_year_up_to_it(audit):
    rng, first_year = np.random.default_rng(1), np.arange(750) < 250
    hypothetical = rng.normal(size=750)
    theoretical = np.where(first_year, rng.normal(size=750), hypothetical)
    var = np.where(first_year, 1.0, 3.0)
    columns = {"VaR 99%": var, "VaR 97.5%": 0.9 * var, "HPL": hypothetical, "RTPL": theoretical}
    columns["APL"] = hypothetical
    desk = only_desk(audit(columns, "rules.preset=frtb", "audit.bank=false"))
    for review in desk["reviews"]:
        end = int(np.searchsorted(DAYS, np.datetime64(review["date"]))) + 1
        year = slice(max(end - 250, 0), end)
        pair = hypothetical[year], theoretical[year]
        assert review["attribution"]["spearman"] == approx(stats.spearmanr(*pair).statistic)
        assert review["attribution"]["ks"] == approx(stats.ks_2samp(*pair).statistic)
        assert review["desk_test"]["exceptions_975"] == np.sum(-pair[0] > 0.9 * var[year])
    early, bad, last = (desk["reviews"][each] for each in (0, 3, -1))
    assert early["attribution"]["zone"] is None
    assert (bad["attribution"]["zone"], bad["desk_test"]["passed"]) == ("red", False)
    assert (last["attribution"]["zone"], last["desk_test"]["passed"]) == ("green", True)


def test_a_review_has_no_desk_tests_under_rules_without_desks(audit):
    reviews = only_desk(audit(PLAIN))["reviews"]
    assert {(each["attribution"], each["desk_test"]) for each in reviews} == {(None, None)}


@pytest.mark.usefixtures("solved_once")
def test_the_full_example_shows_a_low_es_and_a_wasteful_model(run):
    done = run("audit audit-example-full", "tests.draws=199", QUICK[1])
    series = done.summary["series"]
    for desk, verdict in {"Rates": "not rejected", "Equities": "rejected"}.items():
        tests = series[f"{desk}: VaR 97.5%"]["tests"]
        assert tests["minimally_biased"]["verdict"] == tests["spectral"]["verdict"] == verdict
    rivals = [f"Rates{model}: VaR 99%" for model in ("", " fast", " fixed")]
    assert ranking(done)[rivals[-1]] == (3, False, rivals)
    assert "contradict" not in done.stderr


def test_the_guide_shows_what_the_full_example_gives():
    guide = Path(__file__).parents[3] / "docs" / "guides" / "validation.md"
    assert doctest.testfile(str(guide), module_relative=False, encoding="utf-8") == (0, 5)
