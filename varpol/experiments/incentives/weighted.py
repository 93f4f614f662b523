"""A charge on an exponential mean of reports and excesses, with a limit on each excess.

    excess = min(max(loss − report, 0), limit × max(report, mean of the last 250 reports))
    charge = max(k × exponential mean of (report + excess ÷ 1%), today's report)

A report and its excess always have the same weight, so timing gains nothing. The report counts in
full, so no book escapes its VaR. The limit bounds the surge after a crash. But it shrinks with the
reports, so a day that is reported as next to nothing may cost far less than its true VaR.
"""

import math
from dataclasses import dataclass

import numpy as np

from varpol.core.losses import Empirical, LossDistribution, value_at_risk
from varpol.core.numerics.arrays import Bools, Floats
from varpol.core.numerics.jit import kernel
from varpol.core.rules import Rules
from varpol.core.simulation.simulator import Scenario
from varpol.core.solver.programme import Programme
from varpol.experiments.incentives.score import mean_excess, trailing_mean

_LEAST_CREDIBLE_FRACTION = 0.5
"""The model banks report at least this. The bank that reports next to nothing is tried apart."""


@dataclass(frozen=True, kw_only=True)
class WeightedScore:
    """The terms of the charge, at k = 1. It has the methods of `Score`."""

    span_years: float = 0.5
    """The span of the mean, which ends yesterday. Its weights fall by 2 ÷ (days + 1) each day."""
    limit: float = 1.0

    def describe(self) -> dict[str, float]:
        """Its constants, as keys of a summary."""
        return {"span_years": self.span_years, "excess_limit": self.limit}

    def charges(
        self, losses: Floats, var: Floats, reports: Floats, rules: Rules, multiplier: float = 1.0
    ) -> Floats:
        """The charge on each day after the first year, as for `Score.charges`."""
        held = reports + rules.stressed_ratio * var[-losses.size :]
        most = self.limit * np.maximum(reports, trailing_mean(reports, rules.year_days))
        terms = held + np.clip(losses - reports, 0, most) / (1 - rules.confidence)
        mean = _exponential_mean(terms, self._decay(rules))
        charges = rules.horizon_scale * np.maximum(multiplier * mean, held)
        return np.asarray(charges[rules.year_days :])

    def mean_charge(self, scenario: Scenario, fraction: float) -> float:
        """The long-run mean charge on this fraction, as a share of the position."""
        rules = scenario.rules
        term = self._mean_term(scenario.market.losses, fraction * scenario.var, rules)
        scale = rules.horizon_scale * scenario.market.volatility
        return scale * (term + rules.stressed_ratio * scenario.var)

    def honest_std(self, scenario: Scenario) -> float:
        """The standard deviation of the truthful charge, as a share of the position."""
        from scipy.integrate import quad

        rules, losses, var = scenario.rules, scenario.market.losses, scenario.var
        most, decay = self.limit * var, self._decay(rules)
        if isinstance(losses, Empirical):
            mean_square = float(np.mean(np.clip(losses.sample - var, 0, most) ** 2))
        else:
            mean_square = quad(lambda excess: 2 * excess * losses.sf(var + excess), 0, most)[0]
        variance = mean_square - (mean_excess(losses, var) - mean_excess(losses, var + most)) ** 2
        std = math.sqrt(variance * (1 - decay) / (1 + decay))
        return rules.horizon_scale * scenario.market.volatility * std / (1 - rules.confidence)

    def best_fractions(self, programme: Programme, binds: Bools) -> Floats:
        """[day of the year]: the same on every day, whichever days bind."""
        return np.full(binds.size, self.best_fraction(programme))

    def best_fraction(self, programme: Programme) -> float:
        """The cheapest of the credible fractions."""
        from scipy.optimize import minimize_scalar

        rules, losses, actions = programme.rules, programme.losses, programme.actions
        estimate = programme.level * value_at_risk(losses, rules)
        found = minimize_scalar(
            lambda fraction: self._mean_term(losses, fraction * estimate, rules),
            bounds=(max(actions.min, _LEAST_CREDIBLE_FRACTION), actions.max),
        )
        return float(found.x)

    def _mean_term(self, losses: LossDistribution, report: float, rules: Rules) -> float:
        counted = mean_excess(losses, report) - mean_excess(losses, (1 + self.limit) * report)
        return report + counted / (1 - rules.confidence)

    def _decay(self, rules: Rules) -> float:
        return max(1 - 2 / (self.span_years * rules.year_days + 1), 0)


@kernel()
def _exponential_mean(values: Floats, decay: float) -> Floats:
    """[day]: the weighted mean of the values before it. First, 0."""
    means, total, weight = np.zeros(values.size), 0.0, 0.0
    for day in range(1, values.size):
        total, weight = decay * total + values[day - 1], decay * weight + 1
        means[day] = total / weight
    return means
