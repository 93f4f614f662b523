"""The one statement of a saving, which every command, batch and report makes from a summary."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from scipy.special import stdtrit

from varpol.data.wording import joined
from varpol.disclosure.scoring.conditions import POINT
from varpol.disclosure.scoring.savings import net_saving

Summary = Mapping[str, Any]

LEAST_SHOWN = 0.00005
"""A smaller saving would be printed as 0.00%."""
_RARE_PER_YEAR = 1e-4
"""An event that is rarer would move a saving by under a point, if it cost a century's charges."""
_MOST_UNREVIEWED = 0.25
_FEWEST_YEARS_TO_RESAMPLE = 20
"""With fewer, a bootstrap's interval misses far too often. docs/guides/backtest.md has figures."""


@dataclass(frozen=True)
class Saving:
    """What one strategy saves, and all that a reader must know so as not to misread it.

    It reads only the keys of a summary, and does without those that a command or an earlier
    release does not give.
    """

    name: str
    summary: Summary

    @classmethod
    def all_in(cls, summary: Summary) -> list["Saving"]:
        """That of each strategy but the truthful one."""
        return [cls(name, summary) for name in summary["strategies"] if name != "truthful"]

    @property
    def own(self) -> Summary:
        """The strategy's results."""
        return dict(self.summary["strategies"][self.name])

    @property
    def policy(self) -> Summary:
        """What a solved strategy was solved for. It is empty for any other."""
        return dict(self.summary.get("policies", {}).get(self.name, {}))

    @property
    def net(self) -> float:
        """The saving after any fines."""
        return net_saving(self.own)

    @property
    def interval(self) -> tuple[float, float] | None:
        """That of the net saving."""
        return self.interval_of("net_saving" if "net_saving" in self.own else "saving")

    def interval_of(self, key: str) -> tuple[float, float] | None:
        """That of one result: a bootstrap's, or else from a simulation's standard error."""
        own = self.own
        if _is_number(own.get(f"{key}_low")):
            return own[f"{key}_low"], own[f"{key}_high"]
        if not (_is_number(own.get(f"{key}_se")) and "paths" in self.summary):
            return None
        margin = stdtrit(self.summary["paths"] - 1, (1 + self._confidence) / 2) * own[f"{key}_se"]
        return own[key] - margin, own[key] + margin

    @property
    def conditions(self) -> dict[str, str]:
        """By a short name, a sentence on each thing that changes what the saving means."""
        own, found = self.own, {}
        if (unreviewed := self.summary.get("unreviewed_share", 0)) > _MOST_UNREVIEWED:
            found["missing reviews"] = (
                "No review falls in the sample, so no exception is ever paid for."
                if unreviewed == 1
                else f"On {unreviewed:.0%} of days, no review in the sample would see an exception."
            )
        if fates := _fates(own, self.summary):
            found[joined([*fates])] = f"It is {joined([*fates.values()])}, at no cost here."
        if abs(own.get("saving_without_limit", self.net) - self.net) > POINT:
            often = how_often(own.get("withdrawn_without_limit"), self.summary)
            found["forced reports"] = (
                f"If no bank is forced to report {self.summary['limit']:g} times its VaR at the "
                f"exception limit, it {saves(own['saving_without_limit'])}"
                + (f", but is shut out {often}." if often else ".")
            )
        if trial := self.policy.get("penalty_trial"):
            found["the penalty"] = (
                f"The penalty drives it: solved with model.penalty={trial['penalty']:g} in place "
                f"of {trial['in_place_of']:g}, it {saves(trial['saving'])}."
            )
        if self.policy.get("solved_for_other_rules"):
            found["other rules"] = "It was solved for other rules than it meets."
        return found

    def statement(self, subject: str | None = None) -> str:
        """The saving, net of fines and with its convention and uncertainty, and its conditions."""
        own, plain = self.own, self.summary["strategies"]["truthful"]
        whole = "cost after fines" if "net_saving" in own else "charge"
        sentences = [
            f"{subject or f'The {self.name} strategy'} {saves(self.net)} "
            f"{'to' if _is_loss(self.net) else 'of'} the truthful {whole} ({self._basis}), with "
            f"{own['mean_exceptions']:.2f} exceptions a year against "
            f"{plain['mean_exceptions']:.2f}."
        ]
        if "net_saving" in own:
            side = "higher" if own["saving"] < 0 else "lower"
            sentences.append(f"Its charge alone is {abs(own['saving']):.2%} {side}.")
        return " ".join([*sentences, *self.conditions.values(), *self._why_it_loses()])

    @property
    def _confidence(self) -> float:
        return float(self.summary.get("confidence", 0.95))

    @property
    def _basis(self) -> str:
        """The convention of the charge, and the interval in the direction of the verb."""
        convention = f"{self.summary.get('charge', 'unstated')} convention"
        if (interval := self.interval) is None:
            return convention + "; too few days for an interval" * ("block_days" in self.summary)
        low, high = sorted(-end if _is_loss(self.net) else end for end in interval)
        is_short = (
            "block_days" in self.summary and self.summary["years"] < _FEWEST_YEARS_TO_RESAMPLE
        )
        doubt = ", within the noise" if low < 0 < high else ""
        if not doubt and is_short:
            doubt = ", likely too narrow"
        return (
            f"{convention}; {100 * self._confidence:g}% interval {low:z.2%} to {high:z.2%}{doubt}"
        )

    def _why_it_loses(self) -> Iterator[str]:
        """A solved policy should not cost more than the truth, so that always gets a reason."""
        own = self.own
        if not _is_loss(self.net) or not self.policy:
            return
        others = (
            own.get("saving_without_limit"),
            (self.policy.get("penalty_trial") or {}).get("saving"),
        )
        if any(saving is not None and saving > max(0, self.net + POINT) for saving in others):
            return
        unknown = self.policy["not_solved_for"]
        yield (
            f"It reports {own['mean_fraction']:.0%} of its estimate on average"
            + (f", and was not solved for {joined(unknown)}." if unknown else ".")
        )
        if not unknown or own["mean_fraction"] > 1:
            yield (
                "The solver discounts later charges and pays to avoid ruin and shut-outs, which a "
                "saving does not count."
            )


def state_savings(summary: Summary) -> list[str]:
    """The statement of each strategy's saving, and then what bears on them all."""
    return [*(each.statement() for each in Saving.all_in(summary)), *shared_conditions(summary)]


def state_range(subject: str, cases: Mapping[str, Saving]) -> str:
    """One strategy's savings in many cases, which are by their labels, and where to take care."""
    if len(cases) == 1:
        ((label, only),) = cases.items()
        return only.statement(f"{subject} ({label})")
    worst, best = (pick(cases, key=lambda label: cases[label].net) for pick in (min, max))
    conventions = dict.fromkeys(each.summary.get("charge", "unstated") for each in cases.values())
    fined = any("net_saving" in each.own for each in cases.values())
    sentences = [
        f"{subject} saves from {cases[worst].net:z.2%} ({worst}) to {cases[best].net:z.2%} "
        f"({best}){' after fines' * fined}, by the {' or '.join(conventions)} convention."
    ]
    names = [name for each in cases.values() for name in each.conditions]
    if counts := [f"{name} in {names.count(name):,}" for name in dict.fromkeys(names)]:
        sentences.append(f"Of the {len(cases):,} cases, that involves {joined(counts)}.")
    if _is_loss(cases[worst].net) and cases[worst].policy:
        sentences.append(cases[worst].statement("At worst it"))
    return " ".join(sentences)


def shared_conditions(summary: Summary) -> Iterator[str]:
    """A sentence on the truthful bank, if its fate bears on every saving in a summary."""
    if fates := _fates(summary["strategies"]["truthful"], summary):
        yield f"The truthful bank itself is {joined([*fates.values()])}, at no cost here."


def bootstrap_note(summary: Summary) -> str:
    """A caution, if any saving has an interval from resampling one history."""
    has_one = any(each.interval for each in Saving.all_in(summary))
    return "Bootstrap intervals run narrow, so the true uncertainty is larger." * has_one


def saves(saving: float) -> str:
    """Gives "saves 4.34%", or "adds 4.34%"."""
    return f"adds {-saving:.2%}" if _is_loss(saving) else f"saves {saving:z.2%}"


def in_points(gap: float, low: float, high: float) -> str:
    """A gap between two savings, such as "0.4 points (-0.2 to 1.1, within the noise)"."""
    if not _is_number(low):
        return f"{100 * gap:z.1f} points (too little history for an interval)"
    noise = ", within the noise" if low <= 0 <= high else ""
    return f"{100 * gap:z.1f} points ({100 * low:z.1f} to {100 * high:z.1f}{noise})"


def how_often(count: float | None, summary: Summary) -> str:
    """How often so many events are in the summary's years. It is empty if they are too rare."""
    years = summary.get("years", 1) * summary.get("paths", 1)
    if not count or count < _RARE_PER_YEAR * years:
        return ""
    if "paths" not in summary and count == round(count):
        times = {1.0: "once", 2.0: "twice"}.get(count, f"{count:,.0f} times")
        return f"{times} in {'a year' if years < 1.5 else f'{years:,.0f} years'}"
    if count > 0.95 * years:
        return f"{count / years:.1f} times a year"
    return f"once in {float(f'{years / count:.2g}'):,g} years"


def _fates(own: Summary, summary: Summary) -> dict[str, str]:
    """How often a strategy is shut out and ruined, where that is often enough to matter."""
    events = ("shut-outs", "shut out", "withdrawn"), ("ruin", "ruined", "ruined")
    counted_events = ((name, verb, how_often(own.get(key), summary)) for name, verb, key in events)
    return {name: f"{verb} {often}" for name, verb, often in counted_events if often}


def _is_loss(saving: float) -> bool:
    return saving <= -LEAST_SHOWN


def _is_number(value: float | None) -> bool:
    return value is not None and not math.isnan(value)
