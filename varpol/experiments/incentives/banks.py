"""The banks that a design is tried on, and what each gains from its best reporting policy."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from varpol.command.context import Context, stop_if_abandoned
from varpol.core.ledger import saving
from varpol.core.numerics.arrays import Bools
from varpol.core.rules import Rules
from varpol.core.simulation.simulator import Scenario
from varpol.core.solver.iteration import solve
from varpol.core.solver.policy import Policy
from varpol.core.solver.programme import Programme
from varpol.core.strategy import Strategy, truthful
from varpol.disclosure.strategies.timed import timed_policy
from varpol.experiments.incentives.exposure import Exposure, exposure, with_tier_per_count

_BEYOND_RUIN = 1e4
"""Scaling every cost by this leaves a bank's problem as it was, but no loss reaches the charge."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ModelBank:
    """A bank that solves `programme` and then lives through `scenario`, under any schedule."""

    programme: Programme
    scenario: Scenario
    limit: float | None
    """What it reports from the exception limit on, honest or not; None leaves it free."""
    fears_ruin: bool = True
    _responses: dict[Rules, Exposure] = field(default_factory=dict, init=False)
    _honest: dict[int, Exposure] = field(default_factory=dict, init=False)

    def bold(self, penalty: float) -> "ModelBank":
        """A copy that only the design, and a shut-out of at most this daily cost, hold back.

        A bank that over-reports for fear of ruin, or is made to at the exception limit, shows a
        small gain under any schedule. This one does neither, so no design gets credit for that.
        It also pays for every report, which under the charge `reset` it would not.
        """
        charge = self.scenario.charge
        return ModelBank(
            programme=replace(self.programme, penalty=min(penalty, self.programme.penalty)),
            scenario=replace(self.scenario, charge="carried" if charge == "reset" else charge),
            limit=None,
            fears_ruin=False,
        )

    @property
    def honest(self) -> Exposure:
        """The exposure of the truthful strategy, which is the same under every schedule."""
        return self.honest_under(self.scenario.rules)

    def honest_under(self, rules: Rules) -> Exposure:
        """The same under rules that may average over other days."""
        if rules.average_days not in self._honest:
            self._honest[rules.average_days] = self._exposure(truthful(rules), rules)
        return self._honest[rules.average_days]

    def policy(self, rules: Rules, context: Context, binds: Bools | None = None) -> Policy:
        """Its best choices, without their values, if capital binds on these days or on all."""
        stop_if_abandoned()
        scale = 1 if self.fears_ruin else _BEYOND_RUIN
        scaled = replace(rules, multipliers=tuple(scale * each for each in rules.multipliers))
        programme = replace(self.programme, rules=scaled, penalty=scale * self.programme.penalty)
        best = solve if binds is None else partial(timed_policy, binds=binds)
        policy = best(programme, lean=True)
        if not policy.converged:
            context.warn(f"The solver stopped at a Bellman residual of {policy.residual:.3g}.")
        return policy

    def response(
        self, rules: Rules, context: Context, alike: Sequence["ModelBank"] = ()
    ) -> Exposure:
        """The exposure of its optimal policy under these rules, which is solved only once.

        The banks `alike` solve the same problem, so their responses come from the same policy.
        """
        if waiting := [bank for bank in {self, *alike} if rules not in bank._responses]:
            strategy = self.policy(rules, context).strategy(with_tier_per_count(rules))
            for bank in waiting:
                bank._responses[rules] = bank._exposure(strategy, rules)
        return self._responses[rules]

    def gain(self, rules: Rules, context: Context) -> float:
        """The share of the truthful charge and fines that its optimal policy saves."""
        costs = (
            each.cost(rules) for each in (self.response(rules, context), self.honest_under(rules))
        )
        return float(saving(*costs))

    def _exposure(self, strategy: Strategy, rules: Rules) -> Exposure:
        own = replace(self.scenario.rules, average_days=rules.average_days)
        scenario = replace(self.scenario, rules=own)
        return exposure(scenario, strategy.reporting_at_limit(self.limit, own))
