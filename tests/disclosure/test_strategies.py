"""Both kinds of strategy, against the ledger and against a plain simulation."""

from dataclasses import replace

import numpy as np
import pytest

from tests.oracles.plain_simulation import plain_simulation
from tests.oracles.strategy_inputs import inputs_for
from varpol.core.ledger import run_ledger
from varpol.core.rules import PRESETS, Rules
from varpol.core.simulation.draws import GarchProcess
from varpol.core.simulation.simulator import LossProcess, Scenario
from varpol.core.solver.programme import Actions
from varpol.core.strategy import Strategy, truthful
from varpol.disclosure.paths.loss_path import LossPath
from varpol.disclosure.scoring.walked import MixedSimulator
from varpol.disclosure.strategies.registry import STRATEGIES
from varpol.disclosure.strategies.walking import DayByDay

BY_COUNT = np.linspace(0.5, 0.9, 30)
each_review = pytest.mark.parametrize(
    "rules", [Rules(), PRESETS["frtb"], Rules(review="daily")], ids=lambda rules: rules.review
)


def both_kinds(rules, limit):
    """One strategy, as a table and as a function of the past."""
    table = Strategy.tabulate(BY_COUNT[:, None], rules)
    walking = DayByDay(lambda past: BY_COUNT[min(past.count, BY_COUNT.size - 1)])
    return [each.reporting_at_limit(limit, rules) for each in (table, walking)]


def random_path(rules, seed=0, days=900, **more):
    rng = np.random.default_rng(seed)
    var = rng.uniform(1.5, 2.5, days)
    measures = np.column_stack([var, 1.2 * var])
    return LossPath(rules=rules, losses=rng.normal(size=days), measures=measures, **more)


@each_review
@pytest.mark.parametrize("limit", [None, 3.0])
@pytest.mark.parametrize("dated", [False, True])
def test_a_walk_keeps_the_ledger_of_the_same_table(rules, limit, dated):
    dates = np.busday_offset("2001-02-05", np.arange(900))
    path = random_path(rules, **({"dates": dates, "reviews": "calendar"} if dated else {}))
    table, walked = map(path.ledger, both_kinds(rules, limit))
    assert table.exceptions_before.max() >= rules.exception_limit
    np.testing.assert_equal(tuple(walked), tuple(table))


@each_review
def test_given_fractions_are_reported_and_charged_on_the_true_estimates(rules):
    path = random_path(rules)
    followed = path.ledger(both_kinds(rules, None)[0])
    np.testing.assert_equal(tuple(path.ledger(followed.fraction)), tuple(followed))
    forced = run_ledger(
        losses=path.losses,
        var=path.var,
        shortfall=path.var,
        strategy=np.full(900, 0.5),
        rules=rules,
        at_limit=2.0,
    )
    at_limit = forced.exceptions_before >= rules.exception_limit
    assert at_limit.any()
    np.testing.assert_equal(forced.fraction, np.where(at_limit, 2.0, 0.5))


@pytest.mark.parametrize("name", STRATEGIES)
def test_each_strategy_is_what_the_registry_says_and_sees_no_future(name):
    rules, factory = Rules(), STRATEGIES[name]
    strategy = factory.make(inputs_for(rules, actions=Actions(0.05, 3.0, 0.05)))
    assert isinstance(strategy, Strategy) is not factory.walks
    path = random_path(rules)
    fractions = path.ledger(strategy).fraction
    assert (fractions.min() >= 1) == factory.honest
    crashed = replace(path, losses=np.where(np.arange(900) < 400, path.losses, 9.0))
    np.testing.assert_equal(crashed.ledger(strategy).fraction[:401], fractions[:401])


@each_review
@pytest.mark.parametrize("garch", [None, GarchProcess(0.08, 0.9, 0.94)])
def test_a_simulated_walk_meets_the_losses_that_a_table_meets(rules, garch):
    scenario = Scenario(rules=rules, market=LossProcess(garch=garch), years=3, charge="carried")
    table, walking = both_kinds(rules, 3.0)
    levels, paths = [0.8, 1.1], range(5, 9)
    simulator = MixedSimulator(
        scenario, {"truthful": truthful(rules), "it": walking}, levels=levels
    )
    for level, found in zip(levels, simulator.run_levels(paths), strict=True):
        plain = {"truthful": truthful(rules), "it": table}
        expected = plain_simulation(scenario.at_level(level), plain, paths)["it"]
        for field, values in expected._asdict().items():
            np.testing.assert_allclose(
                getattr(found["it"], field), values, rtol=1e-5, err_msg=field
            )


def test_a_walk_cannot_be_evaluated_exactly(refusal):
    assert "smoothed has too many states" in refusal("evaluate", "--set", "strategies=smoothed")
