"""Does the reported VaR follow the count of exceptions and the review calendar, as a policy would?

The optimal policy leaves a saw-tooth in the VaR: a *drift* as a review nears, and a *jump* after
it. So does a bank that really cuts its positions before reviews. But the policy's teeth have a size
that its count of exceptions dictates: tall with few, and turned over at the edge of the green zone.

So the changes in log VaR that the P&L does not explain are given rival accounts. The policy's says
just what each jump and drift should be. The honest ones allow for no pattern, any habit of the
calendar, and a habit that grows or shrinks with the count. The evidence is the ratio of the two
sides' likelihoods. If the bank is drawn from the honest accounts, that ratio has a mean of 1, and
so by Markov's inequality 1 ÷ the ratio is a p-value (Vovk and Wang 2021, "E-values").

Changes that follow an exception are weighed apart. They may clear a bank but cannot accuse it
alone, since any prudent bank may raise its VaR then.

The constants say how large honest habits are. They were set on twenty US shares, with the banks of
`audit-power`.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from varpol.core.numerics.arrays import Bools, Floats, Ints
from varpol.risk.backtests.linear_models import LinearModel, log_likelihoods, log_mixture
from varpol.risk.backtests.policy_path import PolicyPath
from varpol.risk.backtests.var_changes import LEAST_SPREAD, MEDIAN_TO_SPREAD, unexplained_changes

FEWEST_CHANGES = 100
"""With fewer, the response of the VaR to the P&L cannot be fitted."""
HABIT = 0.1
"""The usual size of a real cut before a review."""
MARGIN = 0.06
"""What the policy adds after an exception while its count is low. So may a prudent bank."""
PER_EXCEPTION = 0.04
"""The usual size of what a margin or a limit changes by, for each exception."""
LOOSELY = 0.2
"""Both the chance that a bank follows the policy only loosely, and by how much of each change it
then misses."""
LIKENESS = 0.1
"""The share of each of the policy's changes that an honest bank may happen to show. Without it, any
faint likeness would be an accusation in a long enough sample."""
REACTS_ALIKE = 0.1
"""The chance that an honest bank reacts to its exceptions just as the policy does. So reactions can
clear a bank, but can never be enough to accuse one at 5%."""
SAFETY = 1.5
"""What the ratio is divided by. Markov's bound holds on average over the honest accounts, and this
keeps within it each single bank that was tried, even in one year's data."""
PIECE_DAYS = 21
"""The drift is summed over a month at a time, in which a stale or rounded VaR catches up."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Changes:
    """The changes in log VaR from each usable day to the next. Each array is [change]."""

    starts: Ints
    ends: Ints
    seen: Floats
    """What the P&L leaves unexplained."""
    expected: Floats
    """The policy's, or NaN where they are unknown. As in `seen`, the mean drift is taken out."""
    is_jump: Bools
    """Whether the change spans a review, and follows no exception."""
    is_reaction: Bools
    """Whether it follows an exception."""
    spread: float
    """The usual size of `seen`."""

    @classmethod
    def of(
        cls, var: Floats, loss: Floats, exception: Bools, path: PolicyPath, quantile: float
    ) -> Self | None:
        """The changes in `var` [day], or None if too few are usable. `path` may run on past it.

        `quantile` is a VaR in volatilities.
        """
        known = np.flatnonzero((var > 0) & ~np.isnan(loss))
        starts, ends = known[:-1], known[1:]
        is_reaction = np.diff(np.append(0, np.cumsum(exception))[known]) > 0
        if np.count_nonzero(~is_reaction) < FEWEST_CHANGES:
            return None
        seen, spread = unexplained_changes(var[known], loss[known], quantile, ~is_reaction)
        is_jump = ~is_reaction & (path.period[starts] != path.period[ends])
        expected = np.log(path.fraction[ends] / path.fraction[starts])
        drift = expected[~(is_jump | is_reaction | np.isnan(expected))]
        expected -= drift.sum() / max(drift.size, 1)
        return cls(
            starts=starts,
            ends=ends,
            seen=seen,
            expected=expected,
            is_jump=is_jump,
            is_reaction=is_reaction,
            spread=spread,
        )

    @property
    def judged(self) -> Bools:
        """Whether the policy's change is known."""
        return ~np.isnan(self.expected)


class LogRatios(NamedTuple):
    """Logs of the likelihood of the policy over that of the honest accounts."""

    seen: float
    """For the bank's changes."""
    perfect: float
    """For changes that are exactly the policy's, and are taken to be as noisy as the bank's."""


def log_ratios(changes: Changes, path: PolicyPath) -> LogRatios:
    """The evidence for the policy in the jumps, the drift and the reactions together."""
    total = _in_jumps(changes, path) + _in_drift(changes, path) + _in_reactions(changes)
    return LogRatios(*(total - np.log(SAFETY)).tolist())


def habit_log_ratio(changes: Changes, path: PolicyPath) -> float | None:
    """The log of the likelihood that the VaR jumps alike at reviews, over that of mere noise.

    It is None for fewer than two reviews.
    """
    # No count is needed, so the run-in serves too. Days at the exception limit do not.
    kept = changes.is_jump & (changes.judged | (changes.starts < path.run_in_days))
    if np.count_nonzero(kept) < 2:
        return None
    jumps, noise = changes.seen[None, kept], np.array([changes.spread])
    seasons = path.season[changes.starts[kept]]
    habits = [LinearModel(terms=[np.full(seasons.size, HABIT)]), _by_season(seasons)]
    logs = log_likelihoods(jumps, [LinearModel(), *habits], noise)[0]
    return float(log_mixture(logs[1:], 1 / 2) - logs[0])


def _in_jumps(changes: Changes, path: PolicyPath) -> Floats:
    """The two `LogRatios` of the changes at reviews."""
    kept = changes.is_jump & changes.judged
    if not kept.any():
        return np.zeros(2)
    before, after, expected = changes.starts[kept], changes.ends[kept], changes.expected[kept]
    habit, count = np.full(before.size, HABIT), path.count[before]
    # What an honest margin or limit may go by. The policy jumps less after more exceptions, so it
    # is a response in that direction which could be taken for it.
    expiring, rise = count - path.count[after], count - path.last_counted[before]
    signs = [count, expiring, rise, path.in_period[before]]
    responses = [PER_EXCEPTION * (sign - sign.mean()) for sign in signs]
    near_yellow = count >= path.last_green_count
    responses.append(HABIT * (near_yellow - near_yellow.mean()))
    honest = [
        LinearModel(),
        _about(habit),
        LinearModel(terms=[habit, LIKENESS * expected]),
        _by_season(path.season[before]),
        *(LinearModel(-response, [habit, response]) for response in responses),
        LinearModel(terms=[habit, *responses]),
    ]
    strategic = [LinearModel(expected, quiet=1 - LOOSELY), _loosely(expected, [habit])]
    samples = np.array([changes.seen[kept], expected])
    return _weighed(samples, strategic, honest, np.full(2, changes.spread))


def _by_season(seasons: Ints) -> LinearModel:
    """The account of a jump that differs by the time of year, as a cut at year-ends does."""
    return LinearModel(terms=[HABIT * (seasons == season) for season in range(seasons.max() + 1)])


def _in_drift(changes: Changes, path: PolicyPath) -> Floats:
    """The two `LogRatios` of the changes between reviews."""
    kept = ~changes.is_jump & ~changes.is_reaction & changes.judged
    if not kept.any():
        return np.zeros(2)
    days = changes.starts[kept]
    to_go = np.maximum(path.days_left[days] - 1, 1)
    breaks = (days[1:] != changes.ends[kept][:-1]) | (np.diff((to_go - 1) // PIECE_DAYS) != 0)
    firsts = np.flatnonzero(np.append(True, breaks))
    root_days = np.sqrt(np.diff(np.append(firsts, days.size)))

    def pieces(daily: Floats) -> Floats:
        """Sums over each piece, scaled so that a random walk gives each the same noise."""
        return np.asarray(np.add.reduceat(daily, firsts, axis=-1) / root_days)

    samples = pieces(np.array([changes.seen[kept], changes.expected[kept]]))
    # One large cut must not decide the matter, so no piece counts as more than three usual ones.
    usual = np.sort(np.abs(samples))[:, firsts.size // 2]
    samples = samples.clip(-3 * usual.max(), 3 * usual.max())
    expected = samples[1]

    # A habit is any mix of cuts over the last 3, 9, 27... days before a review.
    spans = 3.0 ** np.arange(1, np.log(to_go.max()) / np.log(3) + 2)[:, None]
    cuts = pieces((to_go <= spans) / spans)
    trend, habits = HABIT * cuts[-1], list(HABIT / 2 * cuts[:-1])
    # The count may deepen a late cut, or tilt the whole period.
    shapes = PER_EXCEPTION * cuts[[len(cuts) // 3, -1]]
    signs = [sign[days[firsts]] for sign in (path.count, path.in_period)]
    responses = [(sign - sign.mean()) * shapes for sign in signs]
    honest = [
        LinearModel(terms=[trend]),
        LinearModel(terms=[trend, *habits, LIKENESS * expected]),
        *(LinearModel(terms=[trend, *habits, *each]) for each in responses),
    ]
    strategic = [LinearModel(expected, [trend]), _loosely(expected, [trend, *habits])]
    # The bank's noise over a month is left open, since a day's may be undone the day after.
    noise = np.maximum([0, MEDIAN_TO_SPREAD * usual[0]], LEAST_SPREAD)
    return _weighed(samples, strategic, honest, noise)


def _in_reactions(changes: Changes) -> Floats:
    """The two `LogRatios` of the changes after exceptions, to which any model may react too."""
    kept = changes.is_reaction & changes.judged
    if not kept.any():
        return np.zeros(2)
    expected = changes.expected[kept]
    margin = [np.full(expected.size, HABIT)]
    strategic = [LinearModel(expected), _loosely(expected, margin)]
    honest = [LinearModel(), _about(np.full(expected.size, MARGIN)), LinearModel(terms=margin)]
    samples = np.array([changes.seen[kept], expected])
    ratios = _weighed(samples, strategic, honest, np.full(2, changes.spread))
    return np.asarray(-np.logaddexp(np.log(1 - REACTS_ALIKE) - ratios, np.log(REACTS_ALIKE)))


def _about(usual: Floats) -> LinearModel:
    """The account of a habit of about the `usual` size. The policy is like it at low counts."""
    return LinearModel(usual, [usual / 2])


def _loosely(expected: Floats, habits: list[Floats]) -> LinearModel:
    """The account of a bank that follows the policy in part, and has honest `habits` too.

    They are half as large. Or else the policy would gain by explaining a part of any very deep cut.
    """
    return LinearModel(
        (1 - LOOSELY) * expected, [LOOSELY * expected, *(each / 2 for each in habits)]
    )


def _weighed(
    samples: Floats, strategic: list[LinearModel], honest: list[LinearModel], noise: Floats
) -> Floats:
    """[sample]: the log ratio of the two `strategic` accounts, exact and loose, to the `honest`."""
    logs = log_likelihoods(samples, strategic + honest, noise)
    chances = np.array([1 - LOOSELY, LOOSELY])
    return log_mixture(logs[:, :2], chances) - log_mixture(logs[:, 2:], 1 / len(honest))
