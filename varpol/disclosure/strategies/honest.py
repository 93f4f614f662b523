"""The margins that an honest bank adds to its VaR, in answer to its exceptions."""

import math
from bisect import bisect_left
from dataclasses import dataclass

from varpol.disclosure.strategies.walking import RecordSoFar


@dataclass(frozen=True, kw_only=True)
class MarginPerException:
    """Each exception adds a `step` to the fraction, which lapses."""

    step: float
    fade: float = 0.0
    """The share that lapses each day. Without one, it all lapses at the next review."""

    def __call__(self, past: RecordSoFar) -> float:
        """Today's fraction."""
        days, kept = past.exception_days, 1 - self.fade
        if not self.fade:
            days = days[bisect_left(days, past.periods.first_day.item(past.day)) :]
        return 1 + self.step * sum([kept ** (past.day - 1 - day) for day in days])


@dataclass(frozen=True, kw_only=True)
class MarginByCount:
    """Each exception of the last year adds a `step`, beyond the `usual` number of them."""

    step: float
    usual: int = 4
    most: float = math.inf
    """The most that they add."""
    counted_at_review: bool = False
    """Whether they are counted only at reviews."""
    looks_ahead: bool = False
    """Whether it counts only those that the next review will see."""

    def __call__(self, past: RecordSoFar) -> float:
        """Today's fraction."""
        day = past.periods.first_day.item(past.day) if self.counted_at_review else past.day
        since = day - past.rules.year_days
        if self.looks_ahead:
            since = min(since + past.periods.days_left.item(day), day)
        count = bisect_left(past.exception_days, day) - bisect_left(past.exception_days, since)
        return 1 + min(self.step * max(count - self.usual, 0), self.most)
