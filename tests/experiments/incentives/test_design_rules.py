import datetime
import json

import numpy as np
import pytest

from varpol.command.context import Context
from varpol.command.style import house_style
from varpol.config.loading import load_config, parse_overrides
from varpol.core.ledger import run_ledger
from varpol.core.rules import Rules
from varpol.core.strategy import truthful
from varpol.experiments.incentives import design_rules
from varpol.experiments.incentives.figures.design_rules import draw
from varpol.experiments.incentives.findings import findings, worst_opponent

SMALL = (
    "rules={preset: basel-1996, multipliers: [3, 3, 3, 3.5, 3.8, 4], year_days: 60, "
    "average_days: 15, confidence: 0.98}",
    "model={penalty: 1000, actions: {min: 0.2, step: 0.01}}",
    "simulation={years: 10, paths: 4000}",
)
MODEL_ONLY = "design={real_series: false, tails: [], test_tails: [], test_levels: []}"
SCHEDULES = "present", "linear", "fitted", "fine", "long-average"


def designed(*settings, threads=1, warnings=None):
    config = load_config(design_rules.Config, None, parse_overrides([*SMALL, *settings]))
    context = Context(threads=threads, warnings=[] if warnings is None else warnings)
    return design_rules.run(design_rules.prepare(config, context), context)


@pytest.fixture(scope="module")
def result():
    return designed(
        "design={tails: [5], test_tails: [empirical], test_levels: [0.9]}",
        "model.volatility.states=3",
        "data={assets: [S&P 500], start: 1987-01-02, end: 1992-12-31}",
    )


def applying(design):
    schedule, days = json.dumps(design["multipliers"]), design.get("average_days", 15)
    return (
        f"rules.multipliers={schedule}",
        f"rules.fine={design['fine']}",
        f"rules.average_days={days}",
    )


def saving(summary):
    optimal = summary["strategies"]["optimal"]
    return optimal.get("net_saving", optimal["saving"])


def test_every_design_costs_an_honest_bank_the_same_and_cuts_the_gain(result):
    designs = dict(result.summary["designs"])
    assert list(designs) == [*SCHEDULES[:4], "score", "capped", "long-average", "weighted"]
    present, longer = designs.pop("present"), designs.pop("long-average")
    assert longer["honest_charge"] == pytest.approx(present["honest_charge"], rel=0.01)
    for design in designs.values():
        assert design["honest_charge"] == pytest.approx(present["honest_charge"], rel=1e-4)
        assert design["gain"] < present["gain"] / 2
        assert design["banks"]["t, 5 df"]["gain"] < present["banks"]["t, 5 df"]["gain"]
    assert designs["fine"]["honest_fine"] > 0 == present["honest_fine"]
    assert designs["fine"]["mean_fraction"] == pytest.approx(1, abs=0.001)


@pytest.mark.parametrize("name", SCHEDULES)
def test_evaluate_and_simulate_confirm_each_gain(result, run, name):
    design = result.summary["designs"][name]
    exact = run("evaluate", *SMALL, *applying(design)).summary
    assert saving(exact) == pytest.approx(design["gain"], abs=1e-8)
    assert exact["strategies"]["truthful"]["mean_charge"] == pytest.approx(design["honest_charge"])
    simulated = run("simulate", *SMALL, *applying(design)).summary
    error = simulated["strategies"]["optimal"]["saving_se"]
    assert saving(simulated) == pytest.approx(design["gain"], abs=4 * error)


@pytest.mark.parametrize(
    ("bank", "settings"),
    [
        ("t, 5 df", ["model.losses={kind: student-t, df: 5}"]),
        ("empirical", ["model.losses.kind=empirical", "data={start: 1987-01-02, end: 1992-12-31}"]),
        ("estimate × 0.9", ["simulation.level=0.9", "simulation.limit=null"]),
    ],
)
def test_evaluate_confirms_the_gain_of_each_test_bank(result, run, bank, settings):
    design = result.summary["designs"]["fitted"]
    exact = run("evaluate", *SMALL, *applying(design), *settings).summary
    assert saving(exact) == pytest.approx(design["banks"][bank]["gain"], abs=1e-8)


def test_study_assets_confirms_the_gain_on_a_real_series(result, run):
    design = result.summary["designs"]["linear"]
    found = run(
        "study-assets",
        *SMALL,
        *applying(design),
        "model.volatility.states=3",
        "data={assets: [S&P 500], start: 1987-01-02, end: 1992-12-31}",
        "study={start_days: 10, resamples: 100}",
    ).summary["strategies"]["volatility-aware"]
    assert design["banks"]["real series, volatility-aware"]["gain"] == pytest.approx(
        found["saving"]
    )


def test_the_honest_swing_is_that_of_the_ledger(result):
    design = result.summary["designs"]["linear"]
    rules = Rules(
        multipliers=tuple(design["multipliers"]),
        review="quarterly",
        year_days=60,
        average_days=15,
        confidence=0.98,
    )
    losses = 0.017 * np.random.default_rng(0).standard_normal((2000, 10 * 60))
    ledger = run_ledger(losses=losses, var=0.017 * 2.053749, strategy=truthful(rules), rules=rules)
    assert ledger.charge.std() == pytest.approx(design["honest_charge_std"], rel=0.02)


def test_the_crash_is_black_monday_and_the_score_charges_for_its_size(result):
    crash, designs = result.summary["crash"], result.summary["designs"]
    assert (crash["date"], round(crash["loss"], 3)) == ("1987-10-19", 0.205)
    rows = {row["date"]: row for row in result.tables["crash"].to_pylist()}
    monday, tuesday = (rows[datetime.date(1987, 10, day)] for day in (19, 20))
    assert designs["score"]["crash"]["charge_before"] == monday["score"]
    least_excess = 0.15 / 60 / 0.02 * 10**0.5 * designs["score"]["multiplier"]
    assert tuesday["score"] - monday["score"] > least_excess


def test_the_figures_are_drawn_with_and_without_real_series(result):
    with house_style():
        real, model = (
            [plot.name for plot in draw(each)]
            for each in (result, designed(MODEL_ONLY, "rules.review=yearly"))
        )
    assert model == ["remaining_gain", "honest_costs", "schedules"]
    assert real == [model[0], "trade_off", "quantile_loss", *model[1:]]


def test_every_design_meets_the_same_opponents_and_is_judged_by_the_worst(result):
    designs, rows = result.summary["designs"], result.tables["remaining_gain"].to_pylist()
    opponents = [row for row in rows if "hindsight" not in row["bank"]]
    assert len(opponents) == len(rows) - 1 == 10
    for (name, design), finding in zip(designs.items(), result.findings.details, strict=False):
        assert list(design["banks"]) == [row["bank"] for row in rows]
        worst = max(opponents, key=lambda row, name=name: row[name])
        assert (design["worst_bank"], design["worst_gain"]) == (worst["bank"], worst[name])
        if name not in ("capped", "long-average", "weighted"):
            assert worst["bank"].endswith("timed to year-ends")
            assert f"on a steady book ({worst['bank']}) gains {worst[name]:.2%}." in finding


def test_the_capped_score_pays_no_timing_and_softens_the_crash(result):
    present, score, capped = map(result.summary["designs"].get, ("present", "score", "capped"))
    timed = [bank["gain"] for name, bank in capped["banks"].items() if "timed" in name]
    assert timed == pytest.approx([0] * 4, abs=1e-12)
    for crash in score["crash"], capped["crash"]:
        today = present["crash"]["mean_charge"]
        assert crash["rise"] == pytest.approx(crash["mean_charge"] / today - 1)
    assert capped["crash"]["rise"] < 0.25 < score["crash"]["rise"]


def test_a_gain_by_a_better_forecast_is_told_from_a_misreport(result):
    banks = {
        "normal": {"gain": 0.001},
        "shrewd": {"gain": 0.02, "quantile_loss_rise": -0.03},
        "sly": {"gain": 0.004, "quantile_loss_rise": 0.01},
    }
    capped = result.summary["designs"]["capped"] | {"banks": banks} | worst_opponent(banks)
    sentences = findings(
        result.summary | {"designs": result.summary["designs"] | {"capped": capped}}
    )
    assert sentences.details[5].endswith(
        "(shrewd) gains 2.00%. It forecasts better: its quantile loss is 3.00% "
        "lower. Of those not shown to forecast better, the worst gains 0.40%."
    )


def test_a_floor_holds_and_threads_change_nothing():
    settings = MODEL_ONLY, "design.tails=5", "design.floor=2.95", "rules.review=yearly"
    summary = designed(*settings).summary
    assert summary["designs"]["fitted"]["multipliers"][0] == 2.95
    assert designed(*settings, threads=3).summary == summary


@pytest.mark.parametrize(
    ("setting", "warning"),
    [
        ("rules.multipliers=[3,4]", "limit or the fear of ruin decides it"),
        ("model={penalty: 5e9, losses: {kind: student-t, df: 6}}", "so 1000 is used"),
        ("simulation.years=3", "never paid for"),
        ("simulation.years=30", None),
    ],
)
def test_a_gain_that_is_not_the_designs_doing_is_warned_of(setting, warning):
    warnings = []
    designed(MODEL_ONLY, "rules.review=yearly", setting, warnings=warnings)
    assert warning in " ".join(warnings) if warning else warnings == []


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("design.floor=3.5", "design.floor: no schedule from 3.5 up"),
        ("design.cap=0", "design.cap"),
        ("design.tails=[cauchy]", "degrees of freedom"),
        ("design.test_tails=2", "above 2"),
        ("rules.review=daily", "Set it to quarterly"),
        ("rules.multipliers=[3]", "at least two"),
        (f"rules.multipliers={[3] * 30}", "table cells"),
        (f"rules.multipliers={[3] * 13}", "model.volatility.states"),
        ("simulation.process=garch", "too many states"),
        ("model.actions.max=1", "below and above 1"),
        ("model.rules=frtb", "knows each design"),
        ("policy=runs", "solves its own"),
    ],
)
def test_what_cannot_be_designed_is_refused_in_one_line(refusal, setting, cause):
    assert cause in refusal("design-rules", "--set", setting, "--set", "data.assets=WTI")
