"""Banks that report less than their model's VaR when it pays, to try the verdict on.

Those that follow a policy keep books of their own, as a real bank would. They count by whole
quarters, where the ledger counts a year's days, so the verdict is not tried on its own arithmetic.
"""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from varpol.core.ledger import run_ledger
from varpol.core.numerics.arrays import Floats
from varpol.core.rules import Rules
from varpol.core.strategy import Strategy
from varpol.disclosure.paths.markets import Estimates
from varpol.experiments.audit.power.verdict_tables import COUNTING_BANK, HEADLINE_BANK

FAT_TAILED_BANK = "optimal-for-t5"

SMOOTHING_DAYS = 10
"""The smoothed policy reports the mean of so many of its fractions, which hides each jump."""
BY_COUNT = (0.81, 0.84, 0.86, 0.88, 0.96, 0.94, 0.92, 0.95, 1.02, 1.2)
"""The fraction for each count of the trailing year. It was tuned for basel-1996 and normal losses,
where it keeps most of the policy's saving with no regard to the calendar."""


def strategic_reports(
    estimates: Estimates, strategies: Mapping[str, Strategy], rules: Rules, first_audited: int
) -> dict[str, Floats]:
    """The VaR [day] that each bank reports on a position of one, by its name.

    Each starts on the first day, but `optimal` reports its estimate until `first_audited`, and
    then starts with a clean record. Every strategy but `truthful` is laid on the EWMA model.
    """
    optimal, ewma = strategies["optimal"], estimates.var["ewma"]
    half_way = replace(optimal, fractions=np.sqrt(optimal.fractions))
    at_limit = _fractions(optimal, 0, 0, rules.exception_limit)[0]
    audited = estimates.part(first_audited, ewma.size)
    fresh = own_books(optimal, audited.var["ewma"], audited, rules)
    return {
        "optimal": np.append(ewma[:first_audited], fresh),
        **{
            f"optimal-{model}": own_books(optimal, estimates.var[model], estimates, rules)
            for model in ("historical", "filtered-historical")
        },
        HEADLINE_BANK: own_books(optimal, ewma, estimates, rules),
        FAT_TAILED_BANK: own_books(strategies[FAT_TAILED_BANK], ewma, estimates, rules),
        "half-way": own_books(half_way, ewma, estimates, rules),
        "smoothed": own_books(optimal, ewma, estimates, rules, SMOOTHING_DAYS),
        COUNTING_BANK: by_trailing_count(ewma, estimates.loss, rules, at_limit),
        **{
            name: by_ledger(strategy, ewma, estimates, rules)
            for name, strategy in strategies.items()
            if name not in ("truthful", "optimal", FAT_TAILED_BANK)
        },
    }


def own_books(
    policy: Strategy, var: Floats, estimates: Estimates, rules: Rules, smoothing_days: int = 1
) -> Floats:
    """The VaR [day] that a bank reports, if it looks `policy` up by its own count of exceptions.

    It reports the mean of its last `smoothing_days` fractions. A policy that needs more than the
    counts of whole periods, such as a carried mean, is left to the ledger.
    """
    memory, periods = policy.memory, len(rules.periods)
    stages = np.count_nonzero(memory.stage_ending >= 0)
    if policy.carry.weights.size or policy.watches_volatility or stages not in (0, periods):
        return by_ledger(policy, var, estimates, rules)
    table_day = estimates.calendar.position % policy.table.shape[3]
    days = zip(
        *(a.tolist() for a in (var, estimates.loss, table_day, estimates.reviews.ends)), strict=True
    )
    counts, recent = deque([0], maxlen=periods), deque[float](maxlen=smoothing_days)
    node, tier, reported = 0, 0, []
    fractions = _fractions(policy, node, tier, 0)
    for estimate, loss, day, is_review in days:
        recent.append(fractions[day])
        reported.append(estimate * sum(recent) / len(recent))
        is_exception = loss > reported[-1]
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


def by_trailing_count(var: Floats, loss: Floats, rules: Rules, at_limit: float) -> Floats:
    """The VaR [day] of a bank that reports `BY_COUNT`, and `at_limit` with more exceptions."""
    fractions = (*BY_COUNT, at_limit)
    reported, exceptions = [], deque[int]()
    for day, (estimate, lost) in enumerate(zip(var.tolist(), loss.tolist(), strict=True)):
        if exceptions and exceptions[0] < day - rules.year_days:
            exceptions.popleft()
        reported.append(estimate * fractions[min(len(exceptions), len(BY_COUNT))])
        if lost > reported[-1]:
            exceptions.append(day)
    return np.array(reported)


def by_ledger(strategy: Strategy, var: Floats, estimates: Estimates, rules: Rules) -> Floats:
    """The VaR [day] that a bank reports, if varpol's ledger keeps its books for `strategy`."""
    ledger = run_ledger(
        losses=estimates.loss,
        var=var,
        shortfall=var,  # only the charge would use it
        strategy=strategy,
        rules=rules,
        calendar=estimates.calendar,
    )
    return ledger.fraction * var
