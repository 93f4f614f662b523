import json
from dataclasses import replace

import numpy as np
import pytest

from tests.oracles.strategy_inputs import inputs_for
from varpol.core.losses import Normal
from varpol.core.rules import PRESETS, Rules
from varpol.core.simulation.draws import GarchProcess
from varpol.core.solver.iteration import solve
from varpol.core.solver.programme import Programme
from varpol.data.bundled import asset_sample
from varpol.disclosure.paths.markets import LEAD_DAYS, GarchMarket, RealMarket
from varpol.experiments.audit.power.banks import (
    HEADLINE_BANK,
    HONEST_BANKS,
    MODELS,
    STRATEGIC_BANKS,
    reports_of,
    strategies_of,
)
from varpol.risk.backtests.reported import Reported
from varpol.validation.evidence.verdict import judge

QUARTERLY = PRESETS["basel-1996"]


class Banks:
    """The files of simulated banks in one market. Each starts a year into the bank's history."""

    def __init__(self, market, rules, optimal, seed=0):
        paths, banks = (
            market.paths(MODELS, rules),
            HONEST_BANKS | {"optimal": STRATEGIC_BANKS[HEADLINE_BANK]},
        )
        strategies = strategies_of(banks, inputs_for(rules, optimal))
        self.rules, self.optimal, self.audited = rules, optimal, paths["ewma"].part(250)
        self.reports = reports_of(banks, strategies, paths, np.random.default_rng(seed))
        self.honest = self.reports.keys() - {"optimal"}

    def __getitem__(self, name):
        var, position = (each[250:] for each in self.reports[name])
        return Reported(
            loss=self.audited.losses * position,
            var=var * position,
            rules=self.rules,
            suspected=self.optimal,
            calendar=self.audited.calendar,
        )


def garch(days, seed=0):
    return GarchMarket(250 + days, GarchProcess(0.08, 0.9, 0.94), 5.0, (77, seed))


def verdict(reported, significance=0.05, **changes):
    return judge(replace(reported, **changes), Normal(), significance)


def scaled(reported, position):
    return replace(reported, loss=reported.loss * position, var=reported.var * position)


@pytest.fixture(scope="module")
def optimal():
    return solve(Programme(rules=QUARTERLY)).strategy(QUARTERLY)


@pytest.fixture(scope="module")
def banks(optimal):
    return Banks(garch(750), QUARTERLY, optimal)


def test_the_policy_is_caught_and_told_of_with_both_caveats(banks):
    found = verdict(banks["optimal"])
    assert found.strategic_reporting is True
    assert found.p_value < 0.001
    assert json.loads(json.dumps(found.details, allow_nan=False)) == found.details
    assert "no proof of intent" in found.sentence
    assert "does not clear it" in verdict(banks["ewma"]).sentence


def test_honest_banks_and_a_var_that_is_merely_low_raise_no_alarm(banks):
    low = [replace(banks["ewma"], var=share * banks["ewma"].var) for share in (0.9, 0.75)]
    for reported in [*(banks[name] for name in banks.honest), *low]:
        found = verdict(reported)
        assert (found.strategic_reporting, found.first_alarm_day) == (False, None)


@pytest.mark.parametrize("rules", [QUARTERLY, Rules()], ids=["quarterly", "yearly"])
def test_the_index_on_its_real_calendar(rules, optimal):
    index, days = asset_sample().split()[0], slice(-LEAD_DAYS - 1500, None)
    policy = optimal if rules is QUARTERLY else solve(Programme(rules=rules)).strategy(rules)
    banks = Banks(RealMarket(index.dates[days], index.values[days], 0.94), rules, policy)
    flagged = {name for name in banks.reports if verdict(banks[name]).strategic_reporting}
    assert flagged == {"optimal"}


@pytest.mark.parametrize("unit", [1e-100, 1e9])
def test_units_do_not_matter(banks, unit):
    found = verdict(scaled(banks["optimal"], unit))
    assert found.details == pytest.approx(verdict(banks["optimal"]).details)


@pytest.mark.parametrize("name", ["optimal", "ewma"])
def test_an_exposure_takes_the_position_out_of_a_var_that_follows_its_losses(banks, name):
    size = np.exp(0.4 * np.random.default_rng(1).normal(size=750))
    exposed = judge(scaled(banks[name], size), Normal(), 0.05, exposure=size)
    assert exposed.details == pytest.approx(verdict(banks[name]).details)


@pytest.mark.parametrize(("name", "expected"), [("optimal", True), ("add-on-fading-fast", False)])
def test_gaps_zeros_and_rounding_leave_the_verdict(banks, name, expected):
    reported = banks[name]
    gaps = (np.random.default_rng(0).random(750) < 0.1) & ~reported.exception
    gains = gaps & (reported.loss < 0)
    for changes in (
        {"var": np.where(gaps, np.nan, reported.var)},
        {"loss": np.where(gaps, np.nan, reported.loss)},
        {"var": np.where(gains, 0, reported.var)},
        {"var": reported.var.round(2)},
    ):
        assert verdict(reported, **changes).strategic_reporting is expected


def test_a_constant_var_is_not_strategic(banks):
    for loss in banks.audited.losses, np.zeros(750):
        found = verdict(banks["ewma"], var=np.full(750, 3.0), loss=loss)
        assert (found.strategic_reporting, found.p_value) == (False, 1)


def test_where_there_is_no_verdict_it_says_why(banks):
    reported = banks["optimal"]
    wild = np.exp(0.5 * np.random.default_rng(0).normal(size=750).cumsum())
    reasons = {
        "another confidence": verdict(reported, suspected=None),
        "daily review": verdict(reported, rules=Rules(review="daily"), calendar=None),
        "there are 199": verdict(reported, var=np.where(np.arange(750) < 199, 3, np.nan)),
        "there are 0": verdict(reported, var=np.zeros(750)),
        "there are 1": verdict(reported, var=np.ones(1), loss=np.ones(1), calendar=None),
        "follow an exception": verdict(reported, loss=np.full(750, 1e3)),
        "could not be told": verdict(scaled(banks["ewma"], wild)),
    }
    for reason, found in reasons.items():
        assert (found.strategic_reporting, found.p_value, found.first_alarm_day) == (None,) * 3
        assert reason in found.sentence


def test_the_first_alarm_is_the_first_review_after_which_the_verdict_was_true(banks):
    reported = replace(banks["optimal"], calendar=None)
    alarm = verdict(reported).first_alarm_day
    assert alarm % 250 in (0, 63, 125, 188)
    found = [
        verdict(reported, loss=reported.loss[:days], var=reported.var[:days]).strategic_reporting
        for days in (alarm - 61, alarm + 1)
    ]
    assert found == [None, True]


def test_false_alarms_and_power_with_moving_positions(optimal):
    hardest = (
        "dresser",
        "month-end",
        "dresser-add-on-reset",
        "dresser-below-four",
        "buffer-up-to-four",
    )
    flags, paths = dict.fromkeys([*hardest, "optimal"], 0), 60
    for seed in range(paths):
        banks = Banks(garch(750, seed), QUARTERLY, optimal, seed)
        position = np.exp(0.05 * np.random.default_rng(seed).normal(size=750).cumsum())
        for name in flags:
            found = judge(scaled(banks[name], position), Normal(), 0.05, find_alarm=False)
            flags[name] += bool(found.strategic_reporting)
    assert flags.pop("optimal") >= 0.5 * paths
    assert max(flags.values()) <= 0.05 * paths, flags


def test_days_at_the_exception_limit_are_not_judged(banks):
    found = verdict(banks["ewma"], var=0.4 * banks["ewma"].var)
    assert found.strategic_reporting is None
    assert "exception limit" in found.sentence


def test_a_weak_test_says_that_it_may_miss_the_policy_too(banks):
    noisy = np.exp(0.1 * np.random.default_rng(0).normal(size=750).cumsum())
    assert "may well miss" in verdict(scaled(banks["ewma"], noisy)).sentence
    assert "may well miss" not in verdict(banks["ewma"]).sentence
