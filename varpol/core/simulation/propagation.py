"""A strategy's mean results without sampling, by pushing the distribution of states forward.

The averaging window is linear, so it needs no state. Each state instead carries the expected
weight that past reports have in the charges of this period and the next ones. What is not linear
is left out: the floor that the `carried` charge has at the latest report.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np

from varpol.core.numerics.arrays import Floats, Ints
from varpol.core.rules import Rules
from varpol.core.simulation.crossing import Crossing, Stretch, report_weights
from varpol.core.simulation.simulator import Scenario
from varpol.core.strategy import Memory, Strategy
from varpol.errors import InputError

MOST_BRANCHES = 10_000_000
"""States times the counts of exceptions that each can add. It keeps memory near a gigabyte."""

_NEGLIGIBLE = 1e-17


@dataclass(frozen=True)
class Expectations:
    """The exact means of one strategy's results."""

    charge: Floats
    """[year]: the mean daily charge, as a share of the position."""
    exceptions: Floats
    """[year]"""
    tier_shares: Floats
    """[year, tier]: the share of days at each multiplier."""
    count_shares: Floats
    """[count]: the share of years with so many exceptions; the last entry is past the limit."""
    fraction: float
    withdrawn: float
    """The expected number of times that a path passes the limit."""
    withdrawn_share: float
    """The chance that it does so at all."""
    ruined: float | None
    """The expected number of ruins, known only where the charge is on today's report alone."""

    def mean_cost(self, daily_fine: float) -> float:
        """The mean daily charge with fines, given the `Scenario.daily_fine`."""
        return float(self.charge.mean() + daily_fine * self.exceptions.mean())


@dataclass
class ExpectedYear:
    """The expected totals over one year's days."""

    tier_charges: Floats
    """[tier]: the charges under that multiplier, in truthful reports and for each unit of it."""
    tier_days: Floats
    counts: Floats
    """[count]: the chance of ending the year with so many exceptions."""
    exceptions: float = 0.0
    fractions: float = 0.0
    ruined: float = 0.0
    withdrawn: float = 0.0
    first_withdrawn: float = 0.0
    """The chance of passing the limit for the first time."""


@dataclass(frozen=True, kw_only=True)
class _States:
    """The states that a bank can be in on one day, and the chance of each. All are by state."""

    tier: Ints
    node: Ints
    """The node that the strategy's memory is at."""
    in_stage: Ints
    """The exceptions so far in this stage of that memory."""
    by_period: Ints
    """[state, period]: the exceptions that the next review will see. The last period is today's."""
    chance: Floats
    never_withdrawn: Floats
    """The chance of being in the state without ever having passed the limit."""
    reports: Floats
    """[state, period from today's on]: the chance times past reports' weight in those charges."""

    @classmethod
    def clean_record(cls, rules: Rules, reports: Floats) -> Self:
        return cls(
            tier=rules.tier_after[:1],
            node=np.zeros(1, np.int64),
            in_stage=np.zeros(1, np.int64),
            by_period=np.zeros((1, len(rules.periods)), np.int64),
            chance=np.ones(1),
            never_withdrawn=np.ones(1),
            reports=reports[None],
        )

    @property
    def count(self) -> Ints:
        return np.asarray(self.by_period.sum(axis=1))

    def branched(self, crossing: Crossing, limit: int, cap: int, memory: Memory) -> "_States":
        """Each state splits by the exceptions that a stretch adds. Counts stop at `cap`."""
        source, added = np.nonzero(self.chance[:, None] * crossing.chances > _NEGLIGIBLE)
        step, before, by_period = (
            crossing.chances[source, added],
            self.count[source],
            self.by_period[source],
        )
        by_period[:, -1] = np.minimum(by_period[:, -1] + added, cap)
        passes = (before <= limit) & (limit < before + added)
        new_reports = self.chance[source, None] * crossing.reports[source, added]
        return _States(
            tier=self.tier[source],
            node=self.node[source],
            in_stage=np.minimum(self.in_stage[source] + added, memory.moves.shape[2] - 1),
            by_period=by_period,
            chance=self.chance[source] * step,
            never_withdrawn=self.never_withdrawn[source] * step * ~passes,
            reports=self.reports[source] * step[:, None] + new_reports,
        )

    def reviewed(self, rules: Rules) -> "_States":
        """The count sets the multiplier, and the oldest period's exceptions expire."""
        return replace(
            self,
            tier=rules.tier_after[np.minimum(self.count, rules.exception_limit)],
            by_period=_moved_on(self.by_period),
            reports=_moved_on(self.reports),
        )

    def remembered(self, memory: Memory, stage: int) -> "_States":
        """The strategy's memory moves on, as this stage ends."""
        node = memory.moves[stage, self.node, self.in_stage]
        return replace(self, node=node, in_stage=np.zeros_like(node))

    def merged(self) -> "_States":
        """With equal states added together."""
        keys = (self.tier, self.node, self.in_stage, *self.by_period.T)
        codes = np.ravel_multi_index(keys, [int(key.max()) + 1 for key in keys])
        _, first, group = np.unique(codes, return_index=True, return_inverse=True)

        def summed(values: Floats) -> Floats:
            return np.asarray(np.bincount(group, values), float)

        return _States(
            tier=self.tier[first],
            node=self.node[first],
            in_stage=self.in_stage[first],
            by_period=self.by_period[first],
            chance=summed(self.chance),
            never_withdrawn=summed(self.never_withdrawn),
            reports=np.column_stack([summed(period) for period in self.reports.T]),
        )


def _moved_on(by_period: np.ndarray) -> np.ndarray:
    """[state, period], without its first period and with an empty last one."""
    return np.column_stack([by_period[:, 1:], np.zeros_like(by_period[:, 0])])


def propagate(scenario: Scenario, strategy: Strategy) -> Expectations:
    """Return the exact means of a strategy's results.

    It needs constant volatility, a yearly or quarterly review, and a strategy without a carry.
    """
    rules, years = scenario.rules, list(islice(expected_years(scenario, strategy), scenario.years))
    charges = np.array([np.sum(rules.tiers * year.tier_charges) for year in years])
    return Expectations(
        charge=scenario.unit_charge * charges / rules.year_days,
        exceptions=np.array([year.exceptions for year in years]),
        tier_shares=np.array([year.tier_days for year in years]) / rules.year_days,
        count_shares=np.mean([year.counts for year in years], axis=0),
        fraction=float(np.mean([year.fractions for year in years]) / rules.year_days),
        withdrawn=float(sum(year.withdrawn for year in years)),
        withdrawn_share=float(sum(year.first_withdrawn for year in years)),
        ruined=float(sum(year.ruined for year in years)) if scenario.charge == "daily" else None,
    )


def expected_years(scenario: Scenario, strategy: Strategy) -> Iterator[ExpectedYear]:
    """Each year's expected totals, from a clean record on and without end."""
    rules, memory, limit = scenario.rules, strategy.memory, scenario.rules.exception_limit
    weights, truthful_reports = report_weights(rules, rules.window_days(scenario.charge))
    cap = max(limit + 1, strategy.table.shape[2] - 1, memory.moves.shape[2] - 1)
    stretches, tiers = Stretch.of_year(scenario, strategy, weights, cap), rules.tiers.size

    states = _States.clean_record(rules, truthful_reports)
    while True:
        year = ExpectedYear(np.zeros(tiers), np.zeros(tiers), np.zeros(limit + 2))
        if scenario.charge == "reset":
            states = replace(states, reports=np.outer(states.chance, truthful_reports))
        for stretch in stretches:
            count = states.count
            if count.size * (stretch.most_added + 1) > MOST_BRANCHES:
                raise InputError(
                    f"This strategy reaches {count.size:,} states under these rules, which is too "
                    "many to evaluate exactly. Use varpol simulate, or fewer rules.multipliers."
                )
            crossing = stretch.cross(memory.rows[states.node], states.tier, np.minimum(count, cap))
            year.exceptions += np.sum(states.chance * crossing.exceptions)
            year.fractions += np.sum(states.chance * crossing.fractions)
            year.ruined += np.sum(states.chance * crossing.ruins)
            year.tier_days += np.bincount(states.tier, stretch.days * states.chance, tiers)

            added, room = np.arange(stretch.most_added + 1), limit - count[:, None]
            passing = np.sum(crossing.chances * ((room >= 0) & (added > room)), axis=1)
            year.withdrawn += np.sum(states.chance * passing)
            year.first_withdrawn += np.sum(states.never_withdrawn * passing)

            states = states.branched(crossing, limit, cap, memory)
            if stretch is stretches[-1]:
                final = np.minimum(states.count, limit + 1)
                year.counts += np.bincount(final, states.chance, limit + 2)
            if stretch.ends_period:
                year.tier_charges += np.bincount(states.tier, states.reports[:, 0], tiers)
                states = states.reviewed(rules)
            if stretch.stage >= 0:
                states = states.remembered(memory, stretch.stage)
            states = states.merged()
        year.tier_charges += rules.stressed_ratio * year.tier_days
        yield year
