"""When reviews fall, which exceptions each one counts, and what a review does.

Each kernel that walks through time keeps the count of exceptions that the next review will see. An
exception joins that count at once, and is filed under the last review that will see it. After that
review it expires.
"""

from typing import NamedTuple, Self

import numpy as np

from varpol.core.numerics.arrays import Bools, Dates, Ints
from varpol.core.numerics.jit import kernel
from varpol.core.rules import Rules

NO_REVIEW = -1


class Calendar(NamedTuple):
    """The reviews over a run of days.

    Reviews are numbered in a cycle, which is long enough that an exception expires before its
    review's number comes round again.
    """

    review: Ints
    """[day]: the number of the review that is held at the close of this day, or `NO_REVIEW`."""
    expiry: Ints
    """[day]: that of the last review that counts this day's exception; `NO_REVIEW` if none does."""
    cycle: int
    """How many numbers there are."""
    position: Ints
    """[day]: the day that a strategy takes it for, in years of `Rules.year_days` from day 0."""

    @classmethod
    def regular(cls, rules: Rules, days: int) -> Self:
        """The rules' own calendar: years of `year_days`, of which the first starts on day 0."""
        position, cycle = np.arange(days), len(rules.periods)
        # A review looks back a year, so the last to see a period is the one before its return.
        expiry = (np.arange(cycle).repeat(rules.periods) - 1) % cycle
        day_of_year = position % rules.year_days
        return cls(rules.period_ending[day_of_year], expiry[day_of_year], cycle, position)

    @classmethod
    def on_dates(cls, rules: Rules, dates: Dates, due: Dates, first_period: int = 0) -> Self:
        """The calendar of the business days `dates`, with a review for each of the dates `due`.

        A review is held at the close of the last business day on or before its date, and counts
        the latest `year_days` of them; a yearly one counts those since the last review. Both
        arrays ascend, and `due` must reach the last of `dates`. `first_period` says which of the
        year's periods the first review ends. Days after the last are taken to be weekdays.
        """
        due = due[due >= dates[0]]
        due = due[: np.searchsorted(due, dates[-1]) + 1]
        last_days = np.searchsorted(dates, due, side="right") - 1
        last_days[-1] += np.busday_count(dates[-1] + 1, due[-1] + 1)
        last_days, kept = np.unique(last_days, return_index=True)

        day = np.arange(dates.size)
        coming = np.searchsorted(last_days, day)
        expiry = coming
        if rules.review != "yearly":
            expiry = np.searchsorted(last_days, day + rules.year_days) - 1

        # A strategy goes by the days left, so it waits out a long period at that period's start.
        year, period = np.divmod(first_period + kept[coming], len(rules.periods))
        days_left = np.minimum(last_days[coming] - day + 1, np.array(rules.periods)[period])
        return cls(
            review=np.where(last_days[coming] == day, coming, NO_REVIEW),
            expiry=np.where(expiry >= coming, expiry, NO_REVIEW),
            cycle=last_days.size,
            position=year * rules.year_days + np.cumsum(rules.periods)[period] - days_left,
        )

    def part(self, days: slice) -> Self:
        """The same reviews, on these days alone."""
        return self._replace(
            review=self.review[days], expiry=self.expiry[days], position=self.position[days]
        )


def trailing_count(exception: Bools, days: int) -> Ints:
    """For each day, the number of exceptions among the `days` days that end with it."""
    count = np.cumsum(exception, dtype=np.int64)
    count[days:] = count[days:] - count[:-days]
    return count


@kernel(inline=True, allocates=False)
def hold_review(tier_after: Ints, count: int, expiring: int) -> tuple[int, int]:
    """Review a `count` of exceptions, of which `expiring` are seen for the last time.

    Returns the tier of the new multiplier, and the count that goes on to the next review.
    """
    return tier_after[min(count, tier_after.size - 1)], count - expiring
