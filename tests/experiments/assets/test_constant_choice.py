"""The constant that `study-assets` sets each policy against, and how it is scored."""

from dataclasses import replace

import numpy as np
import pytest

from tests.oracles.plain_ledger import plain_ledger
from varpol.command.context import Context
from varpol.core.rules import Rules
from varpol.core.strategy import constant, truthful
from varpol.disclosure.paths.loss_path import LossPath
from varpol.experiments.assets.constant_choice import (
    CHOSEN,
    FRACTIONS,
    HINDSIGHT,
    UNFORCED,
    Constants,
    choose_constants,
)
from varpol.experiments.assets.one_series import score_series

RULES = Rules(year_days=20, average_days=5, multipliers=(3, 3, 3.4, 4), review="quarterly")
LIMIT = 3.0


def made_up(seed, *, days=130, start="2000-01-01", rules=RULES, risk=0.6):
    """A path with about 24 rows in a calendar year, and an exception on one day in twenty."""
    random = np.random.default_rng(seed)
    var = np.exp(0.2 * random.normal(size=rules.average_days + days))
    var[: rules.average_days] = var[rules.average_days]
    return LossPath(
        rules=rules,
        charge="carried",
        dates=np.datetime64(start) + 15 * np.arange(days),
        losses=risk * var[rules.average_days :] * random.normal(size=days),
        measures=var[:, None],
    )


def choose(*paths, limit=LIMIT):
    return choose_constants(paths, limit, Context(threads=1))


def years_of(path):
    return path.dates.astype("datetime64[Y]").astype(int) + 1970


@pytest.mark.parametrize("series", [1, 3])
@pytest.mark.parametrize("year", [2003, 2004])
def test_nothing_from_new_year_on_moves_that_years_constant(series, year):
    paths = [made_up(seed, days=170) for seed in range(series)]
    stormy = [
        replace(each, losses=np.where(years_of(each) >= year, 1.2 * each.var, each.losses))
        for each in paths
    ]
    for path, before, after in zip(paths, choose(*paths), choose(*stormy), strict=True):
        known = years_of(path) <= year
        assert not np.isnan(before.chosen[known][-1])
        np.testing.assert_array_equal(after.chosen[known], before.chosen[known])
        assert after.chosen[~known][0] > before.chosen[~known][0]


def plain_costs(path, counts):
    """The cost of each constant in the ledger's years that `counts`, and how many those are."""
    rules, (charge, penalties), years = path.rules, np.zeros((2, FRACTIONS.size)), 0
    for shift in range(0, 20, 2):
        part = path.part(shift)
        spans = [slice(end - 20, end) for end in range(20, part.losses.size + 1, 20)]
        spans = [span for span in spans if counts(years_of(part)[span][-1])]
        years += len(spans) / 10
        for place, fraction in enumerate(FRACTIONS):
            ledger = part.ledger(constant(fraction, rules).reporting_at_limit(LIMIT, rules))
            counted = ledger.exceptions_before + ledger.exception
            for span in spans:
                charge[place] += ledger.charge[span].sum()
                fines = ledger.exception[span].sum() * rules.fine / 20
                penalties[place] += (fines + (counted[span].max() > rules.exception_limit)) / 10
    return years * charge / charge[FRACTIONS == 1] + penalties, years


def test_the_choice_is_that_of_one_ledger_for_each_constant():
    rules = replace(RULES, fine=0.5)
    paths = [made_up(1, rules=rules, risk=0.45), made_up(2, rules=rules, risk=0.7)]
    paths[1].losses[40:46] = 10  # a shut-out for every constant
    paths[0].losses[50:55] = np.array([0.9, 0.9, 0.9, 4, 4]) * paths[0].var[50:55]
    found = choose(*paths)

    past = [plain_costs(path, lambda year: year < 2004) for path in paths]
    mean = sum(cost for cost, _ in past) / sum(years for _, years in past)
    for path, constants, (own, _) in zip(paths, found, past, strict=True):
        smoothed = [
            np.average(own + 10 * mean, weights=np.exp(-200 * (FRACTIONS - fraction) ** 2))
            for fraction in FRACTIONS
        ]
        assert set(constants.chosen[years_of(path) == 2004]) == {FRACTIONS[np.argmin(smoothed)]}

    first = years_of(paths[0])[~np.isnan(found[0].chosen)][0]
    later = [plain_costs(path, lambda year: year >= first) for path in paths]
    assert found[0].hindsight == FRACTIONS[sum(cost / years for cost, years in later).argmin()]


def test_a_new_series_borrows_the_past_of_an_old_one():
    old, new = made_up(0, days=300), made_up(1, days=60, start="2008-01-01")
    (alone,), (_, helped) = choose(new), choose(old, new)
    assert np.isnan(alone.chosen).all()
    assert not np.isnan(helped.chosen).any()


def test_without_a_forced_report_shut_outs_keep_the_constant_off_the_floor():
    (constants,) = choose(made_up(0, days=600), limit=None)
    assert constants.chosen[-1] > 0.7


def test_a_fine_raises_the_constant():
    (free,), (fined,) = (choose(made_up(0, rules=replace(RULES, fine=fine))) for fine in (0, 20))
    assert fined.chosen[-1] > free.chosen[-1]


@pytest.mark.parametrize("fine", [0, 2])
def test_every_bank_is_scored_on_the_days_that_have_a_constant(fine):
    rules = replace(RULES, fine=fine)
    path, shifts, unchosen = made_up(3, rules=rules, risk=0.9), [0, 7], 48
    path.measures[:25] = 1  # as the plain ledger takes the days before its first to be
    path.measures[25] = 1
    chosen = np.where(np.arange(130) < unchosen, np.nan, 0.7 + 0.1 * (np.arange(130) // 24))
    strategies = {"truthful": truthful(rules), "low": constant(0.8, rules)}
    strategies = {name: each.reporting_at_limit(LIMIT, rules) for name, each in strategies.items()}
    _, compared = score_series(path, strategies, shifts, Constants(chosen, 0.9), LIMIT)

    def plain(fractions, limit, shift, rules=rules):
        opened = 20 - shift
        fractions = np.broadcast_to(fractions, 130)[opened:]

        def report(day, count, multiplier, days):
            return limit if limit and count >= 3 else fractions[day]

        books = plain_ledger(path.losses[opened:], path.var[opened:], report, rules, "carried")
        return {key: np.array(values[unchosen - opened :]) for key, values in books.items()}

    fines = fine * plain(1.0, None, 0, replace(rules, multipliers=(3,)))["charge"]
    banks = {
        "truthful": (1.0, LIMIT),
        "low": (0.8, LIMIT),
        CHOSEN: (np.nan_to_num(chosen, nan=1), LIMIT),
        HINDSIGHT: (0.9, LIMIT),
        UNFORCED: (1.0, None),
    }
    books = {name: [plain(*bank, shift) for shift in shifts] for name, bank in banks.items()}
    costs = {
        name: np.array([np.sum(each["charge"] + fines * each["exception"]) for each in trials])
        for name, trials in books.items()
    }
    assert compared.days == 130 - unchosen
    assert compared.means[UNFORCED]["saving"] > 0.01
    assert compared.means[UNFORCED]["withdrawn"] > 0
    for name, trials in books.items():
        found = compared.means[name]
        assert found["saving"] == pytest.approx(np.mean(1 - costs[name] / costs["truthful"]))
        assert found["withdrawn"] == np.mean([each["withdrawn"].sum() for each in trials])
        at_limit = [each["exceptions_before"] >= 3 for each in trials]
        assert found["limit_share"] == pytest.approx(np.mean(at_limit))
