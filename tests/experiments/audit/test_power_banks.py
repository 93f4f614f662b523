"""The simulated banks do what their names say."""

import numpy as np
import pytest

from tests.oracles.strategy_inputs import inputs_for
from varpol.core.rules import PRESETS
from varpol.core.simulation.draws import GarchProcess
from varpol.core.solver.iteration import solve
from varpol.core.solver.programme import Actions, Programme
from varpol.disclosure.paths.markets import GarchMarket
from varpol.disclosure.strategies.evasive import BY_COUNT, OwnBooks, by_trailing_count
from varpol.experiments.audit.power.banks import (
    BASELINE,
    HONEST_BANKS,
    MODELS,
    reports_of,
    strategies_of,
)

RULES, DAYS = PRESETS["basel-1996"], 1000
MARKET = GarchMarket(DAYS, GarchProcess(0.08, 0.9, 0.94), 5.0, (77, 0))


@pytest.fixture(scope="module")
def path():
    return MARKET.paths(["ewma"], RULES)["ewma"]


@pytest.fixture(scope="module")
def reports():
    strategies, paths = strategies_of(HONEST_BANKS, inputs_for(RULES)), MARKET.paths(MODELS, RULES)
    return reports_of(HONEST_BANKS, strategies, paths, np.random.default_rng(0))


def last_year(exception):
    return np.convolve(exception, np.append(0, np.ones(250)))[:DAYS]


def test_the_add_ons(path, reports):
    def margin_and_exceptions(name):
        return reports[name].var / path.var - 1, path.losses > reports[name].var

    for name, step, fade in ("slowly", 0.1, 0.01), ("fast", 0.2, 0.03):
        margin, exception = margin_and_exceptions(f"add-on-fading-{name}")
        lapsing = np.append(0, step * (1 - fade) ** np.arange(DAYS))
        assert margin == pytest.approx(np.convolve(exception, lapsing)[:DAYS])

    margin, exception = margin_and_exceptions("add-on-reset-at-reviews")
    periods = np.split(exception, np.flatnonzero(path.periods.ends) + 1)
    assert margin == pytest.approx(
        0.1 * np.concatenate([np.cumsum(each) - each for each in periods])
    )

    margin, exception = margin_and_exceptions("add-on-by-count")
    assert margin == pytest.approx(0.1 * np.maximum(last_year(exception) - 4, 0))
    assert margin.max() > 0

    margin, exception = margin_and_exceptions("dresser-with-buffer")
    assert margin == pytest.approx(0.05 * np.clip(last_year(exception) - 2, 0, 3))


def test_some_banks_change_only_at_reviews(path, reports):
    margin = reports["add-on-set-at-reviews"].var / path.var
    for values in reports["ewma-at-reviews"].var, reports["limit-set-at-reviews"].position, margin:
        changes = np.abs(np.diff(values)) > 1e-12
        assert changes.any()
        assert path.periods.ends[:-1][changes].all()


def test_the_cuts(reports):
    assert reports["dresser"].position[[40, 62, 63]] == pytest.approx([1, 0.9, 1])
    assert reports["dresser-deep"].position[[52, 57, 62, 63, 67]] == pytest.approx(
        [1, 0.9, 0.8, 0.84, 1]
    )
    assert reports["month-end"].position[17:22] == pytest.approx([1, 0.85, 0.85, 0.85, 1])
    assert reports["half-year"].position[[62, 124, 249]] == pytest.approx([1, 0.85, 0.85])
    assert reports["year-end"].position[[124, 249, 250]] == pytest.approx([1, 0.7, 1])


def test_no_two_honest_banks_are_alike(reports):
    # The baseline is ewma until it reaches the limit.
    distinct = {(var * size).tobytes() for name, (var, size) in reports.items() if name != BASELINE}
    assert len(distinct) == len(reports) - 1
    assert all(position.min() > 0 for _, position in reports.values())


@pytest.mark.parametrize("preset", ["basel-1996", "thesis"])
def test_on_a_regular_calendar_a_banks_own_books_agree_with_the_ledger(preset):
    rules = PRESETS[preset]
    policy = solve(Programme(rules=rules, actions=Actions(0.02, 3.0, 0.02))).strategy(rules)
    path = MARKET.paths(["ewma"], rules)["ewma"]
    own = OwnBooks(policy).fractions(path)
    assert own == pytest.approx(path.ledger(policy).fraction)
    smoothed = OwnBooks(policy, 10).fractions(path)
    assert np.abs(np.diff(smoothed)).max() < np.abs(np.diff(own)).max() / 3


def test_the_bank_that_goes_by_its_trailing_count(path):
    ledger = path.ledger(by_trailing_count(inputs_for(RULES)))
    count = last_year(ledger.exception).astype(int)
    assert ledger.fraction == pytest.approx(np.array([*BY_COUNT, 3.0])[count])
