"""A charge on the size of each excess loss, in place of a count of exceptions.

    charge = k × (mean report over 60 days + mean excess loss over 250 days ÷ 1%)

The mean of report + max(loss − report, 0) ÷ 1% is least at the true 99% quantile, whatever the
distribution, and is then the expected shortfall (Rockafellar and Uryasev, 2000). There is no
schedule and no exception limit. The windows and the 1% are those of the rules.

That charge has two faults, and `Score` has a cure for each. If capital binds only on some dates,
a report and its excess do not count on the same ones, unless their windows are equal. And one huge
loss can double the charge, unless amounts above a cap count for less. The truth stays cheapest when
reports and losses pass through the same increasing function (Gneiting, 2011), provided that no
report can move that function.
"""

import math
from dataclasses import dataclass

import numpy as np

from varpol.core.losses import Empirical, LossDistribution, Normal, value_at_risk
from varpol.core.numerics.arrays import Bools, Floats
from varpol.core.rules import Rules
from varpol.core.simulation.simulator import Scenario
from varpol.core.solver.programme import Programme
from varpol.disclosure.strategies.timed import binding_weights

SLOPE_ABOVE_CAP = 0.1
"""The share of an amount above the cap that counts. At zero, a bank whose VaR is above the cap
could report the cap for free. This value was chosen together with the default of `design.cap`."""

_LEAST_CHANCE = 1e-12
"""Keeps a chance off 0 and 1, whose quantiles are infinite."""


@dataclass(frozen=True, kw_only=True)
class Score:
    """The terms of the charge, at k = 1."""

    equal_windows: bool = False
    """Whether reports and excesses are averaged over the same days: the 60 up to yesterday."""
    cap: float | None = None
    """In VaRs of a normal distribution with the volatility of the past year's losses."""

    def describe(self) -> dict[str, float]:
        """Its constants, as keys of a summary."""
        return {} if self.cap is None else {"cap": self.cap}

    def report_lags(self, rules: Rules) -> range:
        """The ages in days of the reports that today's charge averages."""
        return self.excess_lags(rules) if self.equal_windows else range(rules.average_days)

    def excess_lags(self, rules: Rules) -> range:
        """The ages in days of the excesses that today's charge averages. Today's is not known."""
        return range(1, 1 + (rules.average_days if self.equal_windows else rules.year_days))

    def charges(
        self, losses: Floats, var: Floats, reports: Floats, rules: Rules, multiplier: float = 1.0
    ) -> Floats:
        """The charge on each day after the first year of `losses` [day], in their units.

        `reports` are for the same days. The estimates `var` may start `rules.average_days`
        earlier, with days that were reported truthfully.
        """
        var = np.pad(var, (rules.average_days + losses.size - var.size, 0), mode="edge")
        if self.cap is not None:
            caps = trailing_caps(losses, self.cap, rules)
            losses, reports = _flattened(losses, caps), _flattened(reports, caps)
        days = losses.size - rules.year_days
        held = np.append(var[: rules.average_days], reports) + rules.stressed_ratio * var
        reported = _lagged_mean(held, self.report_lags(rules), days)
        excess = np.append(np.zeros(rules.average_days), np.maximum(losses - reports, 0))
        exceeded = _lagged_mean(excess, self.excess_lags(rules), days)
        terms = reported + exceeded / (1 - rules.confidence)
        return np.asarray(multiplier * (rules.horizon_scale * terms))

    def mean_charge(self, scenario: Scenario, fraction: float) -> float:
        """The long-run mean charge on this fraction, as a share of the position."""
        rules, report, cap = scenario.rules, fraction * scenario.var, self._model_cap(scenario)
        exceeded = _counted_excess(scenario.market.losses, report, cap) / (1 - rules.confidence)
        scale = rules.horizon_scale * scenario.market.volatility
        reported = float(_flattened(report, cap))
        return scale * (reported + exceeded + rules.stressed_ratio * scenario.var)

    def honest_std(self, scenario: Scenario) -> float:
        """The standard deviation of the truthful charge, as a share of the position."""
        from scipy.integrate import quad

        rules, losses, var = scenario.rules, scenario.market.losses, scenario.var
        cap = self._model_cap(scenario)

        def excess(loss: Floats | float) -> Floats:
            return np.asarray(np.maximum(_flattened(loss, cap) - _flattened(var, cap), 0))

        def over(low: float, high: float) -> float:
            return float(quad(lambda loss: 2 * excess(loss) * losses.sf(loss), low, high)[0])

        if isinstance(losses, Empirical):
            mean_square = float(np.mean(excess(losses.sample) ** 2))
        else:
            kink = max(var, cap)
            mean_square = over(var, kink) + SLOPE_ABOVE_CAP * over(kink, np.inf)
        variance = mean_square - _counted_excess(losses, var, cap) ** 2
        std = math.sqrt(variance / len(self.excess_lags(rules)))
        return rules.horizon_scale * scenario.market.volatility * std / (1 - rules.confidence)

    def best_fractions(self, programme: Programme, binds: Bools) -> Floats:
        """[day of the year]: the fraction with the least discounted charge on the days that bind.

        The best chance of an exception is 1% × the report's weight in those charges ÷ its excess's
        weight. A cap scales both alike, so it does not enter. If neither counts, nothing is gained
        by leaving the truth.
        """
        rules, discount = programme.rules, programme.daily_discount
        report_weight = binding_weights(binds, self.report_lags(rules), discount)
        excess_weight = binding_weights(binds, self.excess_lags(rules), discount)
        ratio = np.divide(
            report_weight, excess_weight, out=np.ones(binds.size), where=excess_weight > 0
        )
        chance = (1 - rules.confidence) * ratio
        estimate = programme.level * value_at_risk(programme.losses, rules)
        fractions = programme.losses.isf(chance.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)) / estimate
        return np.asarray(np.clip(fractions, programme.actions.min, programme.actions.max))

    def best_fraction(self, programme: Programme) -> float:
        """The best fraction in every state, if capital binds every day.

        With unequal windows it is a shade below the truth, because an excess is paid for later.
        """
        return float(self.best_fractions(programme, np.ones(programme.rules.year_days, bool))[0])

    def _model_cap(self, scenario: Scenario) -> float:
        """The cap in volatilities, taking the past year to show the true volatility."""
        return np.inf if self.cap is None else self.cap * value_at_risk(Normal(), scenario.rules)


def trailing_caps(losses: Floats, cap: float, rules: Rules) -> Floats:
    """[day]: `cap` normal VaRs, at the root mean square of the year's `losses` before that day."""
    volatility = np.sqrt(trailing_mean(losses**2, rules.year_days))
    return np.asarray(cap * value_at_risk(Normal(), rules) * volatility)


def trailing_mean(values: Floats, window: int) -> Floats:
    """[day]: the mean over the `window` days before it, or over as many as there are. First, 0."""
    totals = np.append(0, np.cumsum(values[:-1]))
    totals[window:] = totals[window:] - totals[:-window]
    return np.asarray(totals / np.arange(values.size).clip(1, window))


def _flattened(amount: Floats | float, cap: Floats | float) -> Floats:
    """What counts of a report or a loss: all of it up to the cap, and a share of the rest."""
    return np.asarray(amount - (1 - SLOPE_ABOVE_CAP) * np.maximum(amount - cap, 0))


def _counted_excess(losses: LossDistribution, report: float, cap: float) -> float:
    """The mean over all days of what counts of the loss beyond `report`, in volatilities."""
    above_cap = mean_excess(losses, max(report, cap))
    return mean_excess(losses, report) - (1 - SLOPE_ABOVE_CAP) * above_cap


def mean_excess(losses: LossDistribution, report: float) -> float:
    """The mean of max(loss − `report`, 0) over all days, in volatilities."""
    chance = float(losses.sf(report))
    return chance * (losses.expected_shortfall(chance) - report) if chance else 0.0


def _lagged_mean(values: Floats, lags: range, days: int) -> Floats:
    """For each of the last `days` of `values`, the mean of the values so many days before it."""
    totals = np.append(0, np.cumsum(values))
    end, window = totals.size - lags.start, len(lags)
    return np.asarray((totals[end - days : end] - totals[end - days - window :][:days]) / window)
