"""Exact mean results, and the fine at which the optimal bank's mean fraction is 1."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from varpol.command.context import Context, stop_if_abandoned
from varpol.core.ledger import saving
from varpol.core.rules import Rules
from varpol.core.simulation.propagation import Expectations, propagate
from varpol.core.strategy import Strategy, truthful
from varpol.disclosure.paths.loss_path import tables_among
from varpol.disclosure.scoring.savings import Summaries
from varpol.disclosure.scoring.simulation import Simulation
from varpol.disclosure.solving.setup import Setup, solved
from varpol.disclosure.solving.variants import without_policy_cache

_PRECISION_DAYS = 0.005
_LARGEST_FINE = 2**20

Row = dict[str, Any]


def find_fine(context: Context, simulation: Simulation) -> tuple[float | None, dict[float, Row]]:
    """The fine in days of the truthful charge, if there is one, and the outcome of each tried."""
    from scipy.optimize import brentq

    scenario, programme = simulation.scenario, simulation.setup.programme
    rules, limit = scenario.rules, simulation.limit
    plain = propagate(scenario, truthful(rules).reporting_at_limit(limit, rules))
    tried: dict[float, Row] = {}

    @functools.cache
    def excess(fine: float) -> float:
        stop_if_abandoned()
        policy = solved(
            replace(programme, rules=replace(rules, fine=fine)), without_policy_cache(context)
        )
        optimal = propagate(scenario, policy.strategy(rules).reporting_at_limit(limit, rules))
        found = summarise({"truthful": plain, "optimal": optimal}, rules)["optimal"]
        kept = ("mean_fraction", "mean_exceptions", "saving")
        tried[fine] = {"fine": fine} | {key: found[key] for key in kept}
        return optimal.fraction - 1

    low = high = 0.0
    while excess(high) < 0:
        if high >= _LARGEST_FINE or programme.actions.max <= 1:
            return None, tried
        low, high = high, max(2 * high, 2.0)
    fine = brentq(excess, low, high, xtol=_PRECISION_DAYS) if high else 0.0
    return fine, tried


def exact_summary(
    simulation: Simulation, context: Context
) -> tuple[dict[str, Any], dict[str, Expectations]]:
    """The summary that `simulate` would give, without sampling, and each strategy's means."""

    def expect(strategies: Mapping[str, Strategy], context: Context) -> dict[str, Expectations]:
        tables = list(strategies.values())
        found = context.map(propagate, simulation.scenario, tables, label="Propagating")
        return dict(zip(strategies, found, strict=True))

    def results(expected: Mapping[str, Expectations]) -> Summaries:
        return simulation.with_fines(summarise(expected, simulation.setup.rules, simulation.paths))

    def measure(setup: Setup, limit: float | None, context: Context) -> Summaries:
        return results(expect(tables_among(setup.strategies(context, limit)), context))

    expected = expect(simulation.tables(context), context)
    return simulation.explained(results(expected), context, measure), expected


def summarise(
    expected: Mapping[str, Expectations], rules: Rules, paths: int = 1
) -> dict[str, dict[str, Any]]:
    """`summary.strategies`, with the keys of `simulate`. Counts are totals over `paths`."""
    plain = expected["truthful"].charge.mean()
    return {
        name: {
            "mean_charge": expectations.charge.mean(),
            "mean_exceptions": expectations.exceptions.mean(),
            "mean_multiplier": np.sum(expectations.tier_shares.mean(axis=0) * rules.tiers),
            "mean_fraction": expectations.fraction,
            "saving": saving(expectations.charge.mean(), plain),
            "withdrawn": expectations.withdrawn * paths,
            "withdrawn_share": expectations.withdrawn_share,
        }
        | ({} if expectations.ruined is None else {"ruined": expectations.ruined * paths})
        for name, expectations in expected.items()
    }
