"""A doubt about a series, and the count and traffic light by which two readings are compared."""

from typing import NamedTuple

import numpy as np

from varpol.core.rules import Rules
from varpol.data.wording import counted
from varpol.risk.backtests.coverage import ZONES, zone_of
from varpol.risk.backtests.reported import Reported
from varpol.validation.filing.series import Series


class Outcome(NamedTuple):
    """A series' count of exceptions after waivers, and its zones as indices into `ZONES`."""

    exceptions: int
    days: int
    zone: int
    last_zone: int
    """The zone of the trailing year."""

    @property
    def worst(self) -> int:
        """The worse of its two zones."""
        return max(self.zone, self.last_zone)

    @property
    def light(self) -> str:
        """The zones in words."""
        last = f", and {ZONES[self.last_zone]} in the last year" * (self.last_zone != self.zone)
        return ZONES[self.zone] + last

    def __str__(self) -> str:
        count = counted(self.exceptions, "exception")
        return f"{count} in {counted(self.days, 'day')} ({self.light})"


class Doubt(NamedTuple):
    """A warning about one series."""

    text: str
    worst_zone: int = 0
    """The worst zone under either reading, as an index into `ZONES`. Those come first."""
    broken_since: np.datetime64 | None = None
    """If a feed was broken during the trailing year, the first day of the fault."""


def outcome_of(series: Series, rules: Rules) -> Outcome:
    """The count and the traffic light that the series gets as it is read."""
    reported, rate = Reported(loss=series.loss, var=series.var, rules=rules), 1 - series.confidence
    exceptions = reported.exception & ~series.remarks.waived
    count, days = int(exceptions.sum()), int(reported.counted.sum())
    zone = last_zone = int(zone_of(count, days, rate))
    if series.dates.size > rules.year_days:
        last_zone = int(zone_of(exceptions[-rules.year_days :].sum(), rules.year_days, rate))
    return Outcome(count, days, zone, last_zone)
