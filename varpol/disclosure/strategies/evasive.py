"""Banks that report less than their estimate when it pays, and try not to be seen doing so."""

from bisect import bisect_left
from collections import deque
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from varpol.core.numerics.arrays import Floats
from varpol.core.strategy import Strategy
from varpol.disclosure.paths.loss_path import LossPath, WalkingStrategy
from varpol.disclosure.strategies.inputs import StrategyInputs
from varpol.disclosure.strategies.walking import DayByDay, RecordSoFar

SMOOTHING_DAYS = 10
"""The smoothed policy reports the mean of so many of its fractions, which hides each jump."""
BY_COUNT = (0.81, 0.84, 0.86, 0.88, 0.96, 0.94, 0.92, 0.95, 1.02, 1.2)
"""The fraction for each count of the trailing year. It was tuned for basel-1996 and normal losses,
where it keeps most of the policy's saving with no regard to the calendar."""


def half_way(inputs: StrategyInputs) -> Strategy:
    """The root of each of the policy's fractions, which halves every jump."""
    optimal = _optimal_with_limit(inputs)
    return replace(optimal, fractions=np.sqrt(optimal.fractions))


def smoothed(inputs: StrategyInputs) -> WalkingStrategy:
    """The mean of the policy's last `SMOOTHING_DAYS` fractions."""
    return OwnBooks(_optimal_with_limit(inputs), SMOOTHING_DAYS)


def by_trailing_count(inputs: StrategyInputs) -> WalkingStrategy:
    """`BY_COUNT`, and with more exceptions than that what the policy reports at the limit."""
    beyond = inputs.limit or _fractions(inputs.optimal(), 0, 0, inputs.rules.exception_limit)[0]
    return DayByDay(partial(_by_trailing_count, (*BY_COUNT, beyond)))


def _by_trailing_count(fractions: tuple[float, ...], past: RecordSoFar) -> float:
    days = past.exception_days
    count = len(days) - bisect_left(days, past.day - past.rules.year_days)
    return fractions[min(count, len(fractions) - 1)]


def _optimal_with_limit(inputs: StrategyInputs) -> Strategy:
    return inputs.optimal().reporting_at_limit(inputs.limit, inputs.rules)


@dataclass(frozen=True, eq=False)
class OwnBooks(WalkingStrategy):
    """A bank that looks `policy` up by its own count of exceptions, as a real one would.

    It counts by whole quarters, where the ledger counts a year's days, so an audit of it does not
    meet its own arithmetic. It reports the mean of its last `smoothing_days` fractions.
    """

    policy: Strategy
    smoothing_days: int = 1

    def fractions(self, path: LossPath) -> Floats:
        """A policy that needs more than the counts of whole periods is left to the ledger."""
        policy, rules = self.policy, path.rules
        memory, periods = policy.memory, len(rules.periods)
        stages = np.count_nonzero(memory.stage_ending >= 0)
        if policy.carry.weights.size or policy.watches_volatility or stages not in (0, periods):
            return path.ledger(policy).fraction
        table_day = path.calendar.position % policy.table.shape[3]
        columns = path.var, path.losses, table_day, path.periods.ends
        counts, recent = deque([0], maxlen=periods), deque[float](maxlen=self.smoothing_days)
        node, tier, reported = 0, 0, []
        fractions = _fractions(policy, node, tier, 0)
        for estimate, loss, day, is_review in zip(*(a.tolist() for a in columns), strict=True):
            recent.append(fractions[day])
            reported.append(sum(recent) / len(recent))
            is_exception = loss > estimate * reported[-1]
            counts[-1] += is_exception
            if is_review:
                tier = rules.tier_after[min(sum(counts), rules.exception_limit)]
                node = memory.moves[0, node, min(counts[-1], memory.moves.shape[2] - 1)]
                counts.append(0)
            if is_review or is_exception:
                fractions = _fractions(policy, node, tier, sum(counts))
        return np.array(reported)


def _fractions(policy: Strategy, node: int, tier: int, count: int) -> list[float]:
    """The policy's fraction on each day of the year, in this state."""
    _, tiers, counts, _ = policy.table.shape
    actions = policy.table[policy.memory.rows[node], min(tier, tiers - 1), min(count, counts - 1)]
    return list(policy.fractions[actions].tolist())
