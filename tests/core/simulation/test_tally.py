import functools
import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from varpol.core.numerics.statistics import Histogram, Moments, describe_counts
from varpol.core.rules import Rules
from varpol.core.simulation.simulator import LossProcess, Scenario, Simulator
from varpol.core.simulation.tally import (
    ACROSS_PATHS,
    POOLED,
    WITHIN_PATHS,
    Details,
    Means,
    path_results,
)
from varpol.core.solver.iteration import solve
from varpol.core.solver.programme import Programme
from varpol.core.strategy import constant, truthful

RULES = Rules()


@given(st.lists(st.lists(st.floats(-50, 50), min_size=1, max_size=9), min_size=2, max_size=4))
def test_parts_add_up_to_the_whole(parts):
    whole = np.concatenate(parts)
    moments = functools.reduce(operator.add, [Moments.of(np.array(part)) for part in parts])
    histogram = functools.reduce(operator.add, [Histogram.of(np.array(p), 1) for p in parts])
    assert (moments.least, moments.most) == (whole.min(), whole.max())
    assert (moments.mean, moments.variance) == pytest.approx(
        (whole.mean(), whole.var(ddof=1)), abs=1e-9
    )
    assert histogram.median == pytest.approx(np.median(whole), abs=1e-5 * (1 + np.abs(whole).max()))


@given(st.lists(st.integers(0, 6), min_size=2, max_size=30))
def test_counts_describe_their_sample(sample):
    found = describe_counts(np.bincount(sample), np.arange(max(sample) + 1), len(sample))
    expected = np.mean(sample), stats.mode(sample).mode, np.median(sample), np.std(sample, ddof=1)
    assert list(found.values()) == pytest.approx(expected)


@pytest.fixture(scope="module")
def simulator():
    strategies = {
        "truthful": truthful(RULES),
        "optimal": solve(Programme()).strategy(RULES),
        "same": constant(1, RULES),
    }
    return Simulator(Scenario(market=LossProcess(level=0.9)), strategies)


def tallies(simulator, paths, name="optimal"):
    records = simulator.run(paths)
    results = path_results(records[name], records["truthful"], RULES)
    baseline = path_results(records["truthful"], records["truthful"], RULES)
    return Means.of(results, baseline, 0), Details.of(records[name], results, RULES, 0.1)


def test_the_tables_statistics_are_those_of_numpy_on_all_the_years(simulator):
    blocks = [tallies(simulator, paths)[1] for paths in (range(70), range(70, 200))]
    found = (blocks[0] + blocks[1]).statistics(RULES)
    records = simulator.run(range(200))
    own = records["optimal"]
    next_year = np.array(RULES.multipliers)[np.minimum(own.exceptions, 10)]
    variables = {
        "charge": own.charge.astype(float),
        "exceptions": own.exceptions,
        "multiplier": np.column_stack([np.full(200, 3), next_year[:, :-1]]),
        "better_share": (own.charge < records["truthful"].charge).mean(axis=1),
        "daily_saving": own.daily_saving,
        "annual_gain": own.annual_gain,
    }
    functions = {name: getattr(np, name) for name in ("mean", "median", "max", "min")} | {
        "std": functools.partial(np.std, ddof=1),
        "mode": lambda values, axis: stats.mode(values, axis).mode,
    }
    assert len(found) == 41
    for (variable, basis, statistic), value in found.items():
        axis = {WITHIN_PATHS: 1, POOLED: None, ACROSS_PATHS: None}[basis]
        expected = np.mean(functions[statistic](variables[variable], axis=axis))
        assert value == pytest.approx(expected, abs=1e-5), (variable, basis, statistic)


def test_standard_errors_match_the_spread_between_samples(simulator):
    summaries = [tallies(simulator, range(100 * n, 100 * n + 100))[0].summary() for n in range(60)]
    for key in ("saving", "mean_charge", "daily_saving"):
        spread = np.std([each[key] for each in summaries], ddof=1)
        assert np.mean([each[f"{key}_se"] for each in summaries]) == pytest.approx(spread, rel=0.3)


def test_a_copy_of_the_truthful_strategy_is_never_better(simulator):
    summary = tallies(simulator, range(100), "same")[0].summary()
    assert summary["better_share"] == 0
    assert summary["saving"] == pytest.approx(0, abs=1e-6)
