"""What a saving rests on, found by trying: forced reports, and the penalty for a shut-out."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from varpol.command.context import Context
from varpol.core.ledger import saving
from varpol.core.simulation.propagation import propagate
from varpol.core.simulation.simulator import LossProcess, Scenario
from varpol.core.solver.iteration import solve
from varpol.core.solver.programme import Programme
from varpol.core.strategy import Strategy, truthful
from varpol.core.volatility import VolatilityChain
from varpol.disclosure.scoring.savings import Summaries, net_saving
from varpol.disclosure.solving.setup import Setup
from varpol.disclosure.solving.variants import without_policy_cache
from varpol.disclosure.strategies.registry import STRATEGIES
from varpol.errors import InputError

Measure = Callable[[Setup, float | None, Context], Summaries]
"""The results of a setup's strategies, if they must report this at the exception limit."""

POINT = 0.01
"""A condition is stated if it moves a saving by more than this."""

_WORTH_MEASURING = POINT / 3
_USUAL_PENALTIES = 1000.0, 5e9
"""One of an economic size, and the thesis's."""
_YEARS_TO_SETTLE = 3


def with_conditions(
    summaries: Summaries,
    setup: Setup,
    limit: float | None,
    context: Context,
    *,
    measure: Measure | None = None,
    glance: Measure | None = None,
    unforeseen: Sequence[str] = (),
) -> dict[str, Any]:
    """The keys `strategies`, `limit` and `policies` of a summary: the savings, and their grounds.

    `measure` is what gave them. A `glance` is a quicker measure, on a part of the same losses, and
    the change that it sees is taken for the whole unless that is large and can be measured.
    `unforeseen` is what the losses have that the policy's model lacks.
    """
    found = {name: dict(summary) for name, summary in summaries.items()}
    policies: dict[str, dict[str, Any]] = {
        name: {
            "solved_for_other_rules": bool(setup.other_rules),
            "not_solved_for": [*filter(None, [setup.factory(name).disregards]), *unforeseen],
        }
        for name in found
        if setup.config.stands_for(name) in STRATEGIES and setup.factory(name).solved
    }
    keys = {"limit": limit, "strategies": found, "policies": policies}
    if len(found) == 1:
        return keys
    aside = context.aside()
    seen = glance and glance(setup, limit, aside)

    def tried(other: Setup, other_limit: float | None, context: Context) -> Summaries:
        if glance and seen:
            changed = glance(other, other_limit, context)
            shifts = {name: net_saving(changed[name]) - net_saving(seen[name]) for name in found}
            if not measure or max(map(abs, shifts.values())) < _WORTH_MEASURING:
                return {name: {"saving": net_saving(found[name]) + shifts[name]} for name in found}
        assert measure
        return measure(other, other_limit, context)

    if limit is not None:
        try:
            unforced = tried(setup, None, aside)
        except InputError as error:  # a user's function need not answer past the limit
            context.warn(f"The savings without forced reports are unknown, because {error}")
            unforced = {}
        for name, free in unforced.items():
            found[name]["saving_without_limit"] = net_saving(free)
            if "withdrawn" in free and abs(net_saving(free) - net_saving(found[name])) > POINT:
                found[name]["withdrawn_without_limit"] = free["withdrawn"]
    if not (policies and (anew := setup.without_saved())):
        return keys
    for penalty in rival_penalties(anew.programme):
        other = tried(anew.with_penalty(penalty), limit, without_policy_cache(aside))
        for name, policy in policies.items():
            if abs((saved := net_saving(other[name])) - net_saving(found[name])) > POINT:
                trial = {"penalty": penalty, "in_place_of": anew.programme.penalty}
                policy.setdefault("penalty_trial", trial | {"saving": saved})
        if all("penalty_trial" in policy for policy in policies.values()):
            break
    return keys


def rival_penalties(programme: Programme) -> list[float]:
    """The usual penalties under which the policy would save clearly more or less.

    That is judged in the model, where one history's luck plays no part. A yearly review stands in
    for the rules' own, because that takes milliseconds to solve.
    """
    rules = replace(programme.rules, review="yearly")
    plain = replace(programme, rules=rules, average="ignored", volatility=VolatilityChain())
    market = LossProcess(losses=programme.losses, level=programme.level)
    scenario = Scenario(rules=rules, market=market, charge="daily", years=_YEARS_TO_SETTLE)

    def cost(strategy: Strategy) -> float:
        return propagate(scenario, strategy).mean_cost(scenario.daily_fine)

    def saved(penalty: float) -> float:
        policy = solve(replace(plain, penalty=penalty), lean=True)
        return float(saving(cost(policy.strategy(rules)), baseline))

    baseline = cost(truthful(rules))
    own = saved(programme.penalty)
    rivals = (each for each in _USUAL_PENALTIES if each != programme.penalty)
    return [each for each in rivals if abs(saved(each) - own) > _WORTH_MEASURING]
