"""The verdict on strategic reporting: yes, no, or none where the data cannot support one."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from varpol.core.losses import LossDistribution, value_at_risk
from varpol.core.numerics.arrays import Bools, Floats, Ints
from varpol.risk.backtests.policy_path import PolicyPath, policy_path
from varpol.risk.backtests.reported import Reported
from varpol.risk.backtests.sawtooth import Changes, LogRatios, habit_log_ratio, log_ratios

FEWEST_DAYS = 200
"""With a loss and a positive VaR, after the run-in. In fewer, the count hardly varies, and a cut
that has the policy's shape cannot be told from it."""

_GROWTH_BETWEEN_LOOKS = 1.1
"""Once a sample is long, the search for the first alarm skips reviews, so that it stays linear."""
_MOST_LOG_RATIO = math.log(1e12)
"""No account of a bank deserves more trust than this, so no p-value is given as smaller."""

_EVIDENCE = (
    "Evidence of strategic reporting (p = {p:.2g}): around reviews, the VaR follows the count of "
    "exceptions as the optimal policy would. That is no proof of intent."
)
_NO_EVIDENCE = (
    "No evidence that the VaR follows the optimal policy around reviews (p = {p:.2g}). That does "
    "not clear it: this test cannot see a VaR that is shaded by a constant, or by the count alone."
)
_WITHOUT_EXPOSURE = (
    " Real cuts that depend on the count can look the same: give each day's audit.exposure."
)
_WEAK = " In so few or such noisy days, it may well miss the policy too."
_CALENDAR_PATTERN = (
    " The VaR does move with the review calendar, but is not shown to follow the count. Real "
    "changes of position do that too."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class StrategicVerdict:
    """Whether a reported VaR follows the count and the calendar as the optimal policy would."""

    strategic_reporting: bool | None
    """None if there is no verdict. `sentence` then says why."""
    p_value: float | None = None
    sentence: str
    calendar_pattern: bool | None = None
    """Whether the VaR jumps at reviews by habit, with no evidence of the policy."""
    first_alarm_day: int | None = None
    """Only with a verdict of true: the first day after a review on which it was already so."""
    details: dict[str, Any] = field(default_factory=dict)
    """Further keys of `strategic_verdict`, if the VaR's changes could be measured."""
    saw: tuple[Changes, PolicyPath] | None = None
    """What the verdict rests on."""


def judge(
    reported: Reported,
    tail: LossDistribution,
    significance: float,
    *,
    exposure: Floats | None = None,
    earlier: Ints | None = None,
    find_alarm: bool = True,
) -> StrategicVerdict:
    """The verdict on one series, against the policy `reported.suspected`.

    `tail` is the shape of losses. With an `exposure` [day], the VaR per unit of it is judged.
    `earlier` is as for `policy_path`. Without `find_alarm`, `first_alarm_day` is not looked for.
    """
    if reported.suspected is None:
        return _no_verdict("the rules concern a VaR at another confidence")
    if reported.rules.review == "daily":
        return _no_verdict("under a daily review there is no calendar for the VaR to follow")
    var, loss, wanted = reported.var, reported.loss, "a P&L and a positive VaR"
    if exposure is not None:
        var, loss, wanted = var / exposure, loss / exposure, "a P&L, a positive VaR and an exposure"
    usable = (var > 0) & ~np.isnan(loss)
    if (days := np.count_nonzero(usable)) < FEWEST_DAYS:
        return _no_verdict(f"it needs {FEWEST_DAYS} days with {wanted}, and there are {days}")
    path, quantile = policy_path(reported, earlier), value_at_risk(tail, reported.rules)

    def changes_in(days: int) -> Changes | None:
        return Changes.of(var[:days], loss[:days], reported.exception[:days], path, quantile)

    if (changes := changes_in(var.size)) is None:
        return _no_verdict("too many days follow an exception")
    verdict = _weigh(changes, path, significance, 0 if earlier is None else earlier.size)
    if verdict.strategic_reporting and exposure is None:
        verdict = replace(verdict, sentence=verdict.sentence + _WITHOUT_EXPOSURE)
    if not (verdict.strategic_reporting and find_alarm):
        return verdict
    earlier_changes = ((day, changes_in(day + 1)) for day in _looks(path))
    alarms = (
        day
        for day, then in earlier_changes
        if then and _p_value(_log_ratios(then, path).seen) <= significance
    )
    return replace(verdict, first_alarm_day=next(alarms, var.size - 1))


def _weigh(
    changes: Changes, path: PolicyPath, significance: float, earlier_exceptions: int
) -> StrategicVerdict:
    """The verdict on these changes, without its first alarm."""
    ratios, judged = _log_ratios(changes, path), changes.judged
    p_value, least_p_value = _p_value(ratios.seen), _p_value(max(ratios))
    if p_value <= significance:
        verdict = StrategicVerdict(
            strategic_reporting=True, p_value=p_value, sentence=_EVIDENCE.format(p=p_value)
        )
    elif least_p_value <= significance:
        # Unless a perfect fit gives twice the evidence that is needed, noise often hides it.
        is_weak = least_p_value > significance**2
        sentence = _NO_EVIDENCE.format(p=p_value) + (_WEAK if is_weak else "")
        verdict = StrategicVerdict(strategic_reporting=False, p_value=p_value, sentence=sentence)
    else:
        verdict = _no_verdict(_why_unseen(changes, path))

    pattern = None
    if verdict.strategic_reporting:
        pattern = False
    elif (habit := habit_log_ratio(changes, path)) is not None:
        pattern = _p_value(habit) <= significance
    details = {
        "least_p_value": least_p_value,
        "log_ratio": ratios.seen,
        "earlier_exceptions": earlier_exceptions,
        "signal_to_noise": float(np.linalg.norm(changes.expected[judged])) / changes.spread,
        "spread": changes.spread,
        "changes": int(judged.sum()),
        "reviews": int(changes.is_jump[judged].sum()),
        "run_in_days": path.run_in_days,
    }
    sentence = verdict.sentence + (_CALENDAR_PATTERN if pattern else "")
    return replace(
        verdict, sentence=sentence, calendar_pattern=pattern, details=details, saw=(changes, path)
    )


def _log_ratios(changes: Changes, path: PolicyPath) -> LogRatios:
    """The evidence for the policy, which is none if too few days are judged."""
    return log_ratios(changes, path) if _are_enough(changes.judged) else LogRatios(0.0, 0.0)


def _are_enough(changes: Bools) -> bool:
    return bool(np.count_nonzero(changes) + 1 >= FEWEST_DAYS)


def _why_unseen(changes: Changes, path: PolicyPath) -> str:
    """Why even a bank that followed the policy exactly would not have been flagged."""
    if not _are_enough(changes.starts >= path.run_in_days):
        return (
            f"the first {path.run_in_days:,} days only establish the count, and too few are left. "
            "Give a longer file, or audit.earlier_exceptions"
        )
    if not _are_enough(changes.judged):
        return "too many days are at the exception limit, where any prudent bank over-reports"
    return (
        f"at these counts, and beside unexplained changes of {changes.spread:.1%} a day, the "
        "policy could not be told from honest habits in so few days"
    )


def _p_value(log_ratio: float) -> float:
    return math.exp(-min(max(log_ratio, 0), _MOST_LOG_RATIO))


def _looks(path: PolicyPath) -> list[int]:
    """The days at which to look for an alarm: each is the day after a review."""
    looks: list[int] = []
    for day in (np.flatnonzero(np.diff(path.period)) + 1).tolist():
        if day >= (_GROWTH_BETWEEN_LOOKS * looks[-1] if looks else path.run_in_days):
            looks.append(day)
    return looks


def _no_verdict(reason: str) -> StrategicVerdict:
    sentence = f"No verdict on strategic reporting: {reason}."
    return StrategicVerdict(strategic_reporting=None, sentence=sentence)


SKIPPED = _no_verdict("tests.draws is 0")
