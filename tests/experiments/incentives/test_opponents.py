from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from varpol.command.context import Context
from varpol.core.rules import Rules
from varpol.core.simulation.simulator import Scenario
from varpol.core.solver.programme import Actions, Programme
from varpol.core.strategy import Strategy, constant, truthful
from varpol.core.volatility import relative_volatility
from varpol.disclosure.paths.loss_path import LossPath
from varpol.disclosure.scoring.savings import summarise_ledgers
from varpol.disclosure.strategies.timed import binding_days, binding_weights
from varpol.experiments.incentives import searching
from varpol.experiments.incentives.banks import ModelBank
from varpol.experiments.incentives.books import gain_over
from varpol.experiments.incentives.designs import ScheduleDesign, ScoreDesign
from varpol.experiments.incentives.opponents import Contest, play, simulated_path
from varpol.experiments.incentives.real_series import honest_costs
from varpol.experiments.incentives.score import Score

RULES = Rules(
    multipliers=(3, 3, 3, 3.5, 3.8, 4),
    review="quarterly",
    year_days=60,
    average_days=12,
    confidence=0.98,
)
ACTIONS = Actions(0.2, 3, 0.01)
CONTEXT = Context(threads=1)
SCORE, CAPPED = ScoreDesign(Score(), 1), ScoreDesign(Score(equal_windows=True, cap=1.5), 1)
QUANTILE = stats.norm.isf(0.02)


def bold_bank(rules=RULES):
    programme = Programme(rules=rules, actions=ACTIONS)
    return ModelBank(programme=programme, scenario=Scenario(rules=rules), limit=3).bold(1000)


@pytest.fixture(scope="module")
def simulated():
    return simulated_path(Scenario(rules=RULES))


def stormy(seed, days=20_000, power=1.0, rules=RULES):
    """A path whose estimate goes with the true volatility to this power."""
    rng, lead = np.random.default_rng(seed), rules.average_days
    volatility = np.exp(0.5 * np.sin(np.arange(lead + days) / 15))
    var = QUANTILE * volatility**power
    return LossPath(
        rules=rules,
        charge="carried",
        dates=np.arange(days).astype("datetime64[D]"),
        losses=volatility[lead:] * rng.standard_normal(days),
        measures=var[:, None],
        volatility=relative_volatility(var[None])[0, lead:],
    )


def gain_of(design, path, fractions):
    books = design.books(path)
    honest = books.reporting(np.ones(path.losses.size))
    return gain_over(honest, books.reporting(fractions), path)


def test_a_report_weighs_only_if_a_binding_charge_averages_it():
    assert np.flatnonzero(binding_days("quarter-ends", Rules())).tolist() == [62, 124, 187, 249]
    year_end = binding_days("year-ends", RULES)
    assert binding_weights(year_end, range(12)) == pytest.approx([0] * 48 + [5] * 12)
    assert binding_weights(year_end, range(1, 13)) == pytest.approx([0] * 47 + [5] * 12 + [0])


def test_the_timed_policy_is_that_of_plain_value_iteration():
    rules = replace(RULES, review="yearly", fine=2)
    bank, binds = bold_bank(rules), binding_days("quarter-ends", rules)
    programme, fractions = bank.programme, ACTIONS.fractions
    weights = np.tile([1e-4] * 3 + [15 / 12] * 12, 4)
    chance, discount = stats.norm.sf(QUANTILE * fractions), programme.daily_discount
    charge = programme.unit_charge * rules.tiers[:, None, None] * fractions
    starts, best = np.zeros(rules.tiers.size), np.zeros((rules.tiers.size, 6, 60))
    for _ in range(30):
        shut_out = programme.shut_out_cost + programme.discount * starts[0]
        value = np.tile(np.append(starts[rules.tier_after], shut_out), (rules.tiers.size, 1))
        for day in reversed(range(60)):
            staying, stepping = discount * value[:, :-1, None], discount * value[:, 1:, None]
            costs = weights[day] * charge + staying + chance * (programme.fine + stepping - staying)
            best[..., day] = fractions[costs.argmin(axis=2)]
            withdrawn = weights[day] * charge[:, 0, 0] + discount * value[:, -1]
            value = np.column_stack([costs.min(axis=2), withdrawn])
        # A common shift of nine times the last change skips most of the slow discounting.
        starts = value[:, 0] + 9 * (value[0, 0] - starts[0])
    found = ScheduleDesign(rules).timed(bank, binds, CONTEXT)
    np.testing.assert_array_equal(found.fractions[found.table[0]], best)


@pytest.mark.parametrize("dates", ["quarter-ends", "year-ends"])
def test_timing_beats_the_daily_optimum_on_the_dates_that_bind(simulated, dates):
    bank, design, binds = bold_bank(), ScheduleDesign(RULES), binding_days(dates, RULES)
    timed, daily = design.timed(bank, binds, CONTEXT), bank.policy(RULES, CONTEXT).strategy(RULES)
    contests = {
        "timed": Contest(timed, truthful(RULES), binds),
        "daily": Contest(daily, truthful(RULES), binds),
        "timed, on all days": Contest(timed, truthful(RULES)),
    }
    gains = play(contests, design.books(simulated), start_days=2)
    assert (
        gains["timed"].gain > gains["daily"].gain + 0.01 > 0.01 > gains["timed, on all days"].gain
    )
    assert gains["timed"].quantile_loss_rise > 0


def test_timing_the_score_gains_what_the_formula_says_and_equal_windows_cure_it(simulated):
    binds, honest = binding_days("year-ends", RULES), truthful(RULES)
    timed = SCORE.timed(bold_bank(), binds, CONTEXT)
    contests = {"timed": Contest(timed, honest, binds)}
    # Only a fifth of the reports count, so on those days it takes the expected shortfall at 10%.
    cost = 0.02 / 0.1 * stats.norm.pdf(stats.norm.isf(0.1)) / stats.norm.pdf(QUANTILE)
    found = play(contests, SCORE.books(simulated), start_days=3)["timed"]
    assert found.gain == pytest.approx(1 - cost, abs=0.005)
    assert play(contests, CAPPED.books(simulated), start_days=1)["timed"].gain < -0.1
    assert CAPPED.timed(bold_bank(), binds, CONTEXT).fractions == pytest.approx(1)


def test_under_equal_windows_no_report_outside_them_moves_a_binding_charge():
    path, binds = stormy(0, days=600), binding_days("year-ends", RULES)
    outside = Strategy.tabulate([0.2] * 47 + [1] * 12 + [0.2], RULES)
    gains = play({"free": Contest(outside, truthful(RULES), binds)}, CAPPED.books(path))
    assert gains["free"].gain == pytest.approx(0, abs=1e-12)


def test_given_fractions_are_charged_and_fined_as_a_backtest_does():
    rules = replace(RULES, fine=3, stressed_ratio=1)
    path, by_day = stormy(0, 900, rules=rules), np.random.default_rng(0).uniform(0.5, 1.2, 60)
    scored, strategies = path.part(60), (truthful(rules), Strategy.tabulate(by_day, rules))
    ledgers = dict(zip(("truthful", "bank"), map(scored.ledger, strategies), strict=True))
    found = gain_of(ScheduleDesign(rules), path, np.resize(by_day, 900))
    assert found.gain == pytest.approx(
        summarise_ledgers(scored, ledgers)["bank"]["net_saving"], rel=1e-9
    )

    def pinball(reports):
        return np.mean(((scored.losses <= reports) - 0.98) * (reports - scored.losses))

    rise = pinball(ledgers["bank"].fraction * scored.var) / pinball(scored.var) - 1
    assert found.quantile_loss_rise == pytest.approx(rise)


def cross_fitted(design, paths, signals=searching.watching_signals):
    return searching.cross_fitted_fractions(design, paths, [*map(signals, paths)], ACTIONS, CONTEXT)


@pytest.mark.parametrize("design", [SCORE, CAPPED])
def test_a_bank_that_watches_volatility_mends_an_estimate_that_overreacts(design):
    path = stormy(1, power=1.5)
    (fractions,) = cross_fitted(design, [path])
    assert np.polyfit(path.volatility, np.log(fractions), 1)[0] == pytest.approx(-1 / 3, abs=0.08)
    found = gain_of(design, path, fractions)
    assert found.gain > 0.03
    assert found.quantile_loss_rise < -0.03


@pytest.mark.parametrize("seed", range(3))
def test_no_search_gains_from_a_true_estimate_under_the_cap(seed):
    path = stormy(seed)
    (fractions,) = cross_fitted(CAPPED, [path], lambda each: searching.knowing_signals(each, 1.5))
    assert gain_of(CAPPED, path, fractions).gain < 0.001


def test_no_day_is_scored_with_coefficients_fitted_on_it():
    path = stormy(2, days=4060)
    doubled = replace(path, losses=path.losses * np.repeat([1, 2], [2060, 2000]))
    (plain,), (changed,) = cross_fitted(SCORE, [path]), cross_fitted(SCORE, [doubled])
    np.testing.assert_array_equal(changed[2060:], plain[2060:])
    assert changed[60:2060].mean() == pytest.approx(2, rel=0.15)
    assert set(changed[:60]) == {1}


def test_no_signal_looks_ahead():
    path = stormy(3, days=400)
    changed = replace(path, losses=path.losses * np.repeat([1, 5], 200))
    before, after = (searching.knowing_signals(each, 0.8) for each in (path, changed))
    np.testing.assert_array_equal(before[:, :201], after[:, :201])
    assert (before[2:, 201:] != after[2:, 201:]).any(axis=1).all()


def test_a_searching_bank_may_not_live_past_the_exception_limit():
    path, design = stormy(4), ScheduleDesign(RULES)
    assert design.books(path).following(constant(0.2, RULES)).cost() < 3 * QUANTILE * 10**0.5 / 2
    assert cross_fitted(design, [path])[0].mean() > 0.8


def test_the_honest_costs_are_of_the_storms_and_of_the_year_from_the_largest_loss():
    path = stormy(5, days=1000)
    path.losses[500], today = 99, np.ones(1000)
    after = honest_costs(np.repeat([1, 3, 1], [500, 30, 470]), today, path)
    assert (after["crash_rise"], after["charge_ratio"]) == pytest.approx((1, 1.06))
    in_storms = honest_costs(path.var, today, path)["storm_ratio"]
    assert in_storms == pytest.approx(np.sort(path.var)[-50:].mean())
