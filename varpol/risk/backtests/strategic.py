"""The strategic-reporting test: do exceptions come when the rules make them cheap?

A truthful bank has an exception with the same chance every day. One that follows a strategy has
P(loss > fraction × VaR), and the fraction depends only on earlier exceptions and the calendar,
which the supervisor sees. So the exceptions alone give the likelihood of the strategy. The
*evidence* is its log ratio to the likelihood of

    strategic           the claimed rate. Under that rate the ratio is a martingale.
    strategic_timing    the constant rate that fits best. At any rate, a martingale bounds it.

By Ville's inequality either ratio ever reaches 1/α with a chance of at most α, so both may be
watched daily. Days at the exception limit are left out: any prudent bank over-reports there.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varpol.core.bank import Bank, chosen_action, clean_record, close_day
from varpol.core.losses import LossDistribution, value_at_risk
from varpol.core.numerics.arrays import Bools, Floats, Ints
from varpol.core.numerics.jit import kernel
from varpol.core.reviews import Calendar
from varpol.core.rules import Rules
from varpol.core.strategy import Strategy
from varpol.risk.backtests.coverage import Significance, best_likelihood, likelihood
from varpol.risk.backtests.stretches import end_of_stretch, quiet_days, table_index

LEAST_CHANCE = 1e-6
"""No day is taken as certain either way, or one surprise would outweigh any other evidence."""


@dataclass(frozen=True)
class Likelihoods:
    """Sums over the days that were judged: of a whole sample, or up to each day."""

    log_likelihood: Floats
    """The log-likelihood of the exceptions under the strategy."""
    count: Ints
    days: Ints

    def against_rate(self, rate: float) -> Floats:
        """The log-likelihood ratio of the strategy to this constant rate."""
        return self.log_likelihood - likelihood(self.count, self.days, rate)

    def against_any_rate(self) -> Floats:
        """The log-likelihood ratio of the strategy to the best constant rate."""
        return self.log_likelihood - best_likelihood(self.count, self.days)

    def by_test(self, rate: float) -> dict[str, Floats]:
        """Both ratios, by the name of the test that each serves."""
        return {"strategic": self.against_rate(rate), "strategic_timing": self.against_any_rate()}


@dataclass(frozen=True, eq=False)
class StrategicHypothesis:
    """The hypothesis that a bank follows `strategy`, from a clean record."""

    strategy: Strategy
    rules: Rules
    losses: LossDistribution
    calendar: Calendar | None = None

    def evidence(self, exceptions: Bools, observed: Bools) -> Likelihoods:
        """The evidence [sample] in `exceptions` [sample, day].

        A day that was not `observed` [day] only moves the state on.
        """
        bank, exceptions = self._bank(observed.size), np.ascontiguousarray(exceptions)
        totals, (counts, days) = np.zeros(len(exceptions)), np.zeros((2, len(exceptions)), np.int64)
        quiet, expiring = quiet_days(bank), np.empty(bank.calendar.cycle, np.int64)
        _add_up(
            bank, quiet, expiring, exceptions, observed, self._log_chances, totals, counts, days
        )
        return Likelihoods(totals, counts, days)

    def running_evidence(self, exceptions: Bools, observed: Bools) -> Likelihoods:
        """The evidence [sample, day] up to each day."""
        action, count = follow(self._bank(observed.size), exceptions)
        judged = observed & (count < self.rules.exception_limit)
        terms = np.where(judged, self._log_chances[action, exceptions.astype(int)], 0.0)
        return Likelihoods(terms.cumsum(1), (exceptions & judged).cumsum(1), judged.cumsum(1))

    def _bank(self, days: int) -> Bank:
        calendar = self.calendar or Calendar.regular(self.rules, days)
        return Bank.following(self.strategy, self.rules, calendar)

    @cached_property
    def _log_chances(self) -> Floats:
        """[fraction, exception]: the log of the chance of a day without one, and with one."""
        exact = self.losses.sf(self.strategy.fractions * value_at_risk(self.losses, self.rules))
        chance = np.clip(exact, LEAST_CHANCE, 1 - LEAST_CHANCE)
        return np.column_stack([np.log1p(-chance), np.log(chance)])


def claimed_rate_test(running: Likelihoods, rate: float) -> Significance:
    """The test `strategic`, from the sums [sample, day] up to each day."""
    ratio = running.against_rate(rate)
    return Significance(ratio[:, -1], watched_p_value(ratio))


def timing_test(running: Likelihoods) -> Significance:
    """The test `strategic_timing`, from the sums [sample, day] up to each day."""
    ratio = running.against_any_rate()
    return Significance(ratio[:, -1], watched_p_value(ratio))


def watched_p_value(running: Floats) -> Floats:
    """1 ÷ the highest ratio so far: a p-value that holds however often one has looked."""
    return np.asarray(np.exp(-running.max(axis=-1, initial=0.0)))


def follow(bank: Bank, exceptions: Bools) -> tuple[Ints, Ints]:
    """What `bank` does and counts [sample, day], if it has these `exceptions` [sample, day].

    Returns each day's index into its fractions, and the exceptions that the next review will see.
    """
    actions, counts = np.empty((2, *exceptions.shape), np.int64)
    expiring = np.empty(bank.calendar.cycle, np.int64)
    _follow(bank, np.ascontiguousarray(exceptions), expiring, actions, counts)
    return actions, counts


@kernel(allocates=False)
def _follow(bank: Bank, exceptions: Bools, expiring: Ints, actions: Ints, counts: Ints) -> None:
    """Fill in the last two for `follow`. `expiring` is for `close_day` to keep."""
    (samples, days), usual = exceptions.shape, bank.volatility_states // 2
    for sample in range(samples):
        state = clean_record(bank, expiring)
        for day in range(days):
            action, exception = chosen_action(bank, state, day, usual), exceptions[sample, day]
            actions[sample, day], counts[sample, day] = action, state.exceptions
            state = close_day(bank, state, day, bank.fractions[action], exception, expiring)


@kernel(allocates=False)
def _add_up(
    bank: Bank,
    quiet: Bools,
    expiring: Ints,
    exceptions: Bools,
    observed: Bools,
    log_chances: Floats,
    totals: Floats,
    counts: Ints,
    judged_days: Ints,
) -> None:
    """Fill in the last three [sample] with where `running_evidence` ends, several times sooner."""
    (samples, days), limit = exceptions.shape, bank.tier_after.size - 1
    for sample in range(samples):
        state, first = clean_record(bank, expiring), 0
        while first < days:
            last = end_of_stretch(quiet, exceptions[sample], first)
            actions = bank.table[table_index(bank, state)]
            action, exception = actions[bank.table_day[last]], exceptions[sample, last]
            if state.exceptions < limit:
                total, judged = (
                    observed[last] * log_chances[action, int(exception)],
                    int(observed[last]),
                )
                # Unsigned indices spare the compiler a check for negative ones.
                for day in range(np.uint64(first), np.uint64(last)):
                    calm = log_chances[np.uint64(actions[np.uint64(bank.table_day[day])]), 0]
                    total, judged = total + observed[day] * calm, judged + observed[day]
                totals[sample] += total
                counts[sample] += observed[last] and exception
                judged_days[sample] += judged
            state = close_day(bank, state, last, bank.fractions[action], exception, expiring)
            first = last + 1
