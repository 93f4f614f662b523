"""The moving books, the weighted score, and the three aims, against plain loops."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.experiments.incentives.test_design_rules import MODEL_ONLY, designed
from varpol.command.context import Context
from varpol.core.losses import StudentT
from varpol.core.rules import PRESETS
from varpol.disclosure.paths.loss_path import LossPath
from varpol.disclosure.paths.markets import independent_path
from varpol.experiments.incentives import aims, design_rules
from varpol.experiments.incentives.adequacy import Underlying, _cross_fitted, on_books, token_gain
from varpol.experiments.incentives.designs import ScheduleDesign, ScoreDesign
from varpol.experiments.incentives.findings import findings
from varpol.experiments.incentives.score import Score
from varpol.experiments.incentives.trading_books import books_on, shadings
from varpol.experiments.incentives.weighted import WeightedScore

RULES = PRESETS["basel-1996"]
PRESENT, WEIGHTED = ScheduleDesign(RULES), ScoreDesign(WeightedScore(), 2.4)


def underlying(seed=0, days=2500, start="2003-01-01"):
    """Fat-tailed returns whose volatility swings, with their true VaR."""
    rng, size = np.random.default_rng(seed), 400 + days
    volatility = 0.01 * np.exp(0.5 * np.sin(np.arange(size) / 70 + seed))
    returns = volatility * rng.standard_t(5, size) * np.sqrt(3 / 5)
    var = (volatility * StudentT(5).isf(0.01))[-days - 60 :, None]
    dates = np.busday_offset(start, np.arange(days), "forward")
    path = LossPath(rules=RULES, losses=-returns[-days:], measures=var, dates=dates)
    return Underlying(books_on(path, returns, rng), PRESENT), returns


UNDERLYING, RETURNS = underlying()
STEADY, BURSTY, PUTS = UNDERLYING.paths.values()


def test_a_burst_scales_the_loss_and_the_var_of_one_day_in_five():
    size = BURSTY.var / STEADY.var
    assert BURSTY.losses == pytest.approx(size * STEADY.losses)
    assert set(size.round(9)) == {1, 10}
    assert np.mean(size > 5) == pytest.approx(0.2, abs=0.02)


def test_the_short_puts_are_those_of_a_plain_loop():
    def put(spot, strike, deviation):
        if not deviation:
            return max(strike - spot, 0)
        upper = np.log(spot / strike) / deviation + deviation / 2
        return strike * stats.norm.cdf(deviation - upper) - spot * stats.norm.cdf(-upper)

    rows = []
    for day in range(300):
        today, left = RETURNS.size - len(STEADY.measures) + day, 21 - day % 21
        if left == 21:
            spot, volatility = 1, np.sqrt(np.mean(RETURNS[today - 250 : today] ** 2))
            strike = np.exp(-2 * volatility * np.sqrt(21))
        opening, ahead = (
            put(spot, strike, 1.1 * volatility * left**0.5),
            1.1 * volatility * (left - 1) ** 0.5,
        )
        var = put(spot * (1 - STEADY.measures[day, 0]), strike, ahead) - opening
        spot *= 1 + RETURNS[today]
        rows.append((put(spot, strike, ahead) - opening, max(var, 0)))
    found = np.column_stack([PUTS.losses, PUTS.var])[:240]
    assert found == pytest.approx(np.array(rows[60:]), abs=1e-12)
    assert not ((PUTS.losses > PUTS.var) & (STEADY.losses <= STEADY.var)).any()


@pytest.mark.parametrize(("span", "limit", "stressed"), [(0.5, 1, 0), (0.25, 2, 2)])
def test_the_weighted_charge_is_that_of_pandas(span, limit, stressed):
    reports = pd.Series(BURSTY.var * np.random.default_rng(1).uniform(0.3, 1.2, 2500))
    most = limit * np.fmax(reports, reports.rolling(250, min_periods=1).mean().shift())
    held = reports + stressed * BURSTY.var
    terms = held + np.minimum((BURSTY.losses - reports).clip(lower=0), most) / 0.01
    expected = 10**0.5 * np.maximum(0.9 * terms.ewm(span=250 * span).mean().shift(), held)
    score, rules = (
        WeightedScore(span_years=span, limit=limit),
        replace(RULES, stressed_ratio=stressed),
    )
    found = score.charges(BURSTY.losses, BURSTY.measures[:, 0], reports.to_numpy(), rules, 0.9)
    assert found == pytest.approx(expected[250:].to_numpy())
    assert (expected == 10**0.5 * held).any()


def test_the_weighted_scores_exact_mean_and_swing_are_those_of_a_long_path():
    config = design_rules.Config.model_validate(
        {"design": {"real_series": False, "test_tails": [3]}}
    )
    bank = design_rules.prepare(config, Context()).bold_banks["t, 3 df"]
    books, score = WEIGHTED.books(independent_path(bank.scenario, 400_000)), WEIGHTED.score
    best = score.best_fraction(bank.programme)
    charges = {
        each: books.reporting(np.full(400_000, each)).charge
        for each in (1, best, best - 0.05, best + 0.05)
    }
    for fraction, charge in charges.items():
        assert charge.mean() == pytest.approx(
            2.4 * score.mean_charge(bank.scenario, fraction), rel=1e-3
        )
    assert min(charges, key=lambda each: charges[each].mean()) == best < 1
    assert charges[1].std() == pytest.approx(WEIGHTED.honest_charge_std(bank), rel=0.05)


def test_a_long_average_has_the_real_year_before_its_first_day():
    longer = ScheduleDesign(replace(RULES, average_days=250))
    multiplier = UNDERLYING.today["steady"] / pd.Series(STEADY.var).rolling(60).mean()[250:]
    expected = multiplier * pd.Series(STEADY.var).rolling(250).mean()[250:]
    assert UNDERLYING.honest(longer, "steady") == pytest.approx(expected.to_numpy())


def test_adequacy_is_that_of_pandas():
    found = on_books(WEIGHTED, [UNDERLYING], Context())
    for book, path in UNDERLYING.paths.items():
        charge, today = (
            pd.Series(UNDERLYING.honest(each, book), path.dates[250:])
            for each in (WEIGHTED, PRESENT)
        )
        ahead = pd.Series(path.losses[250:], charge.index).rolling(10).sum().shift(-9)
        assert found["books"][book]["charge_ratio"] == pytest.approx(charge.mean() / today.mean())
        assert found["books"][book]["breach_share"] == pytest.approx((ahead > charge)[:-9].mean())
        if book == "steady":
            crisis = charge["2008-10":"2008-12"].mean() / today["2008-10":"2008-12"].mean()
            assert found["crises"]["2008"]["charge_ratio"] == pytest.approx(crisis)
    assert found["books"]["short-puts"]["breach_share"] > 0
    assert found["crises"]["2020"]["charge_ratio"] is None


def test_the_cap_lets_moving_books_hold_less_and_the_weighted_score_does_not():
    underlyings = [underlying(seed)[0] for seed in range(4)]
    capped, weighted = (
        on_books(each, underlyings, Context())["books"]
        for each in (ScoreDesign(Score(equal_windows=True, cap=1.5), 2.67), WEIGHTED)
    )
    for book in "bursty", "short-puts":
        assert capped[book]["charge_ratio"] < 0.85 < 0.95 < weighted[book]["charge_ratio"]


def test_a_shading_bank_uses_the_past_alone_and_stops_short_of_the_limit():
    ways, later = (
        shadings(PUTS),
        replace(PUTS, losses=np.append(PUTS.losses[:1500], PUTS.losses[1500:] + 1)),
    )
    assert (ways[0] == 1).all()
    for fractions, changed in zip(ways[1:], shadings(later)[1:], strict=True):
        count = (
            pd.Series(PUTS.losses > fractions * PUTS.var).rolling(250, min_periods=1).sum().shift()
        )
        assert 0 < fractions.min() < fractions.max() == 1
        assert count[fractions < 1].max() < 7
        assert np.array_equal(fractions[:1501], changed[:1501])


def test_many_ways_to_report_cost_what_each_does_alone():
    books, ways = ScheduleDesign(replace(RULES, fine=2)).books(BURSTY), shadings(BURSTY)
    assert books.costs(ways) == pytest.approx([books.reporting(each).cost() for each in ways])


def test_a_way_of_shading_is_scored_on_series_that_it_was_not_chosen_on():
    assert _cross_fitted(np.array([[0, 0.5, -0.1], [0, -0.3, 0.2]])) == pytest.approx(-0.2)


def test_reporting_next_to_nothing_beats_the_weighted_score_alone():
    gains = [
        token_gain(each, [UNDERLYING]) for each in (WEIGHTED, ScoreDesign(Score(), 2.7), PRESENT)
    ]
    assert (gains[0] > 0.9, gains[1] < -1, gains[2]) == (True, True, None)


@pytest.fixture(scope="module")
def halves():
    return designed(
        "design={tails: [], test_tails: [], test_levels: []}",
        "model.volatility.states=3",
        "rules.review=yearly",
        "data={assets: [S&P 500, NASDAQ, WTI], start: 2008-01-02, end: 2009-12-31}",
    )


def test_weighted_is_chosen_on_one_half_and_scored_on_the_other(halves):
    weighted, rows = halves.summary["designs"]["weighted"], halves.tables["series"].to_pandas()
    assert (weighted["chosen_on"], weighted["scored_on"]) == (["NASDAQ"], ["S&P 500", "WTI"])
    charges = rows.pivot(index="series", columns="design", values="honest_charge")
    ratios = (charges["weighted"] / charges["present"]).dropna()
    assert list(ratios.index) == weighted["scored_on"]
    assert weighted["books"]["steady"]["charge_ratio"] == pytest.approx(ratios.mean())


def test_the_chosen_constants_have_todays_charge_and_the_least_shortfall(monkeypatch):
    crash = STEADY.dates[250:][STEADY.losses[250:].argmax()]
    chosen = aims.choose_weighted([UNDERLYING], crash, Context())
    assert on_books(chosen, [UNDERLYING], Context())["books"]["steady"][
        "charge_ratio"
    ] == pytest.approx(1)
    monkeypatch.setattr(aims, "MOST_SURGE", 10)
    monkeypatch.setattr(aims, "LEAST_ADEQUACY", 0)
    assert aims.choose_weighted([UNDERLYING], crash, Context()).score.limit == 2


def test_the_headline_table_has_each_designs_worst_case(halves):
    for row in halves.tables["designs"].to_pylist():
        design = halves.summary["designs"][row["design"]]
        cases = design["books"] | design["crises"]
        gains = [
            design["worst_gain"],
            design["token_gain"],
            *(each.get("gain") for each in cases.values()),
        ]
        assert row["widest_gain"] == max(each for each in gains if each is not None)
        assert row["worst_adequacy"] == min(
            filter(None, (each["charge_ratio"] for each in cases.values()))
        )
        missed = row["widest_gain"] > 0.03, row["worst_adequacy"] < 0.95, row["surge"] > 0.3
        assert [aim in row["fails"] for aim in ("gain", "adequacy", "surge")] == list(missed)


def test_a_design_that_only_a_token_report_beats_still_fails(halves):
    sound = halves.summary["designs"]["capped"] | {"worst_gain": 0.01, "token_gain": 0.9}
    sound["books"] = {name: each | {"gain": 0.02} for name, each in sound["books"].items()}
    found = aims.judged(sound)
    assert (found["widest_gain"], found["credible_gain"], found["fails"][0]) == (0.9, 0.02, "gain")


@pytest.mark.parametrize(
    ("fails", "in_2020", "opening"),
    [
        ([], 1.0, "'capped' is recommended"),
        ([], None, "No design is recommended, since these series do not cover"),
        (["surge"], 1.0, "No design is recommended, since each misses"),
    ],
)
def test_only_a_design_that_was_seen_to_meet_every_aim_is_recommended(
    halves, fails, in_2020, opening
):
    designs = {name: each | {"fails": ["gain"]} for name, each in halves.summary["designs"].items()}
    designs["capped"] |= {"fails": fails, "crises": {"2020": {"charge_ratio": in_2020}}}
    summary = halves.summary | {"designs": designs, "recommended": aims.recommended(designs)}
    assert findings(summary)[0].startswith(opening)


def test_without_real_series_nothing_is_recommended():
    result = designed(MODEL_ONLY, "rules.review=yearly")
    assert (result.summary["recommended"], "none is recommended" in result.findings[0]) == (
        None,
        True,
    )
