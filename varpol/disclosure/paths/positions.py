"""The ways in which an honest bank really changes its position around reviews.

Each rule returns the position [day], where 1 is the usual one. It scales the loss and the VaR
alike, so it changes no exception.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from varpol.core.numerics.arrays import Floats, Ints
from varpol.core.reviews import trailing_count
from varpol.disclosure.paths.loss_path import LossPath, Periods


@dataclass(frozen=True, eq=False)
class Circumstances:
    """What a bank's position may depend on. Each array is [day], for a position of one."""

    path: LossPath
    var: Floats
    """What the bank reports."""
    rng: np.random.Generator

    @property
    def reviews(self) -> Periods:
        """The periods that the reviews end."""
        return self.path.periods

    def every(self, months: int) -> Periods:
        """The calendar's periods of so many months."""
        return Periods(np.append(np.diff(self.path.months // months) > 0, False))

    @property
    def count(self) -> Ints:
        """The exceptions in the year before each day."""
        exception = self.path.losses > self.var
        return np.append(0, trailing_count(exception, self.path.rules.year_days)[:-1])

    def drawn(self, low: float, high: float) -> Floats:
        """A uniform number that is drawn afresh after each review."""
        by_period = self.rng.uniform(low, high, int(self.reviews.number[-1]) + 1)
        return by_period[self.reviews.number]


Position = Callable[[Circumstances], Floats]


def _cut(periods: Periods, depth: Floats | float, days: Floats | float, rebuild: int = 1) -> Floats:
    """Less by `depth` at each period's end: cut evenly over `days`, and rebuilt over `rebuild`."""
    cut = depth * np.maximum(1 - (periods.days_left - 1) / days, 0)
    since = np.arange(cut.size) - periods.first_day + 1
    left_over = np.append(0, cut)[periods.first_day] * np.maximum(1 - since / rebuild, 0)
    return np.asarray(1 - cut - left_over)


def unchanged(now: Circumstances) -> Floats:
    """The usual position on every day."""
    return np.ones(now.var.size)


def dressed(now: Circumstances) -> Floats:
    """10% is cut over the last 5 to 15 days before a review, and rebuilt the next day."""
    return _cut(now.reviews, 0.1, now.drawn(5, 15))


def dressed_deeply(now: Circumstances) -> Floats:
    """20% is cut over the last ten days, and rebuilt over five."""
    return _cut(now.reviews, 0.2, 10, rebuild=5)


def dressed_unevenly(now: Circumstances) -> Floats:
    """Anything up to 20% is cut, so that the jumps vary about as much as the policy's do."""
    return _cut(now.reviews, now.drawn(0, 0.2), 10)


def dressed_all_period(now: Circumstances) -> Floats:
    """5% to 20% is cut ever faster over sixty days, which is the shape of the policy's drift."""
    return np.asarray(1 - now.drawn(0.05, 0.2) * (1 - _cut(now.reviews, 1, 60)) ** 2)


def dressed_by_count(now: Circumstances) -> Floats:
    """The cut is 4%, and two points deeper for each exception of the last year."""
    return _cut(now.reviews, np.minimum(0.04 + 0.02 * now.count, 0.5), 10)


def dressed_against_count(now: Circumstances) -> Floats:
    """The cut is 20%, and three points shallower for each exception, much as the policy's is."""
    return _cut(now.reviews, np.maximum(0.2 - 0.03 * now.count, 0), 10)


def dressed_with_few_exceptions(now: Circumstances) -> Floats:
    """10% is cut, but only with fewer than four exceptions. That is nearly the policy's rule."""
    return _cut(now.reviews, np.where(now.count < 4, 0.1, 0), 10)


def dressed_after_losses(now: Circumstances) -> Floats:
    """The cut is 20% if the period has so far lost money, and otherwise 5%."""
    return _cut(now.reviews, np.where(now.reviews.so_far(now.path.losses) > 0, 0.2, 0.05), 10)


def dressed_to_a_limit(now: Circumstances) -> Floats:
    """The VaR is cut to 90% of its mean so far in the period, if it is above that."""
    mean = (now.reviews.so_far(now.var) + now.var) / (now.reviews.so_far(unchanged(now)) + 1)
    return _cut(now.reviews, np.maximum(1 - 0.9 * mean / now.var, 0), 5)


def light_at_month_ends(now: Circumstances) -> Floats:
    """15% less is held on the last three days of every month."""
    return np.where(now.every(1).days_left <= 3, 0.85, 1.0)


def light_at_half_years(now: Circumstances) -> Floats:
    """15% is cut over the last ten days of June and December."""
    return _cut(now.every(6), 0.15, 10)


def light_at_year_ends(now: Circumstances) -> Floats:
    """30% is cut over the last twenty days of the year."""
    return _cut(now.every(12), 0.3, 20)


def stopped_out(now: Circumstances) -> Floats:
    """30% is cut until the next review, once the period has lost twice the VaR it began with."""
    breached = now.reviews.so_far(now.path.losses) > 2 * now.var[now.reviews.first_day]
    return np.where(now.reviews.so_far(breached) > 0, 0.7, 1.0)


def cut_after_exceptions(now: Circumstances) -> Floats:
    """Each exception cuts the desk's limit by 10%, until the next review."""
    return np.asarray(0.9 ** now.reviews.so_far(now.path.losses > now.var))


def limit_set_at_reviews(now: Circumstances) -> Floats:
    """Each review sets the limit 4% lower for every exception that it counts."""
    return np.asarray(0.96 ** now.count[now.reviews.first_day])
