"""One series under the rules: its exceptions, zone, multiplier and charge, day by day."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varpol.core.ledger import Standing, charge_on, earned_multiplier, review_exceptions
from varpol.core.losses import LossDistribution
from varpol.core.numerics.arrays import Bools, Floats, Ints
from varpol.core.reviews import Calendar, trailing_count
from varpol.core.rules import Charge, Rules
from varpol.disclosure.sections.reviews import Reviews, review_calendar
from varpol.risk.backtests.coverage import ZONES, cumulative_probability, zone_limits, zone_of
from varpol.risk.backtests.reported import Reported, filled
from varpol.validation.filing.series import Series


@dataclass(frozen=True, kw_only=True, eq=False)
class ReviewedSeries:
    """A series as the rules would treat it if it stood alone. Arrays are [day]."""

    series: Series
    rules: Rules
    reviews: Reviews
    convention: Charge
    tail: LossDistribution
    """The shape assumed for its losses, where the charge needs an ES at another confidence."""
    lead: int = 0
    """How many of its first days are before `data.start`."""

    @cached_property
    def whole(self) -> "ReviewedSeries":
        """The same with the rows before `data.start`, which every count goes by."""
        uncut = self.series.uncut
        if uncut is None:
            return self
        return replace(self, series=uncut, lead=uncut.dates.size - self.series.dates.size)

    @cached_property
    def calendar(self) -> Calendar:
        """When its reviews fall."""
        return _shared_calendar(self.reviews, self.rules, self.series.dates.tobytes(), self.lead)

    @property
    def priced(self) -> bool:
        """Whether the VaR is at the rules' confidence. Any other has no multiplier or charge."""
        return self.series.confidence == self.rules.confidence

    @cached_property
    def reported(self) -> Reported:
        """The losses and reports, with their exceptions, in the form that the tests take."""
        series, shortfall = self.series, None
        if series.shortfall is not None:
            shortfall = np.where(series.shortfall > 0, series.shortfall, np.nan)
        return Reported(
            loss=series.loss,
            var=series.var,
            rules=self.rules if self.priced else replace(self.rules, confidence=series.confidence),
            shortfall=shortfall,
            shortfall_confidence=series.shortfall_confidence,
            pit=series.pit,
            calendar=self.calendar,
        )

    @property
    def unwaived(self) -> Bools:
        """Whether each day has an exception that reviews count."""
        return self.reported.exception & ~self.series.remarks.waived

    @cached_property
    def trailing(self) -> Ints:
        """The exceptions in the year that ends with each day, waived or not."""
        return self._own_days(trailing_count(self.whole.reported.exception, self.rules.year_days))

    @property
    def whole_sample_zone(self) -> int:
        """The traffic light of all its days after waivers, as an index into `ZONES`."""
        reported = self.reported
        return int(zone_of(self.unwaived.sum(), int(reported.counted.sum()), reported.rate))

    @property
    def multiplier(self) -> Floats:
        """The multiplier in force, after waivers and with any add-on."""
        return self._own_days(self.whole._standing.multiplier)

    @cached_property
    def charge(self) -> Floats:
        """The charge at its own multiplier."""
        return self._own_days(self.whole.charge_at(self.whole.multiplier))

    def charge_at(self, multiplier: Floats) -> Floats:
        """The charge on its reports at this multiplier. A missing report repeats the last one."""
        rules, series = self.rules, self.series
        level = rules.shortfall
        terms = [series.var if level is None else series.shortfall_at(level, self.tail)]
        if rules.stressed_ratio and series.stressed_var is not None:
            rules, terms = replace(rules, stressed_ratio=0), [*terms, series.stressed_var]
        charges = (
            charge_on(filled(each), multiplier, rules, self.convention, self.calendar)
            for each in terms
        )
        return np.asarray(sum(charges))

    def summary(self) -> dict[str, Any]:
        """The keys of `summary.series.NAME` that the rules decide."""
        reported, dates, rules = self.reported, self.series.dates, self.rules
        days, count = int(reported.counted.sum()), reported.exception.sum()
        recent = self.trailing[-1]
        summary = {
            "desk": self.series.desk,
            "first_date": dates[0],
            "last_date": dates[-1],
            "confidence": self.series.confidence,
            "hypothetical": self.series.hypothetical,
            "days": days,
            "missing_days": np.count_nonzero(~reported.observed),
            "exceptions": count,
            "expected_exceptions": days * reported.rate,
            "cumulative_probability": float(cumulative_probability(count, days, reported.rate)),
            **_zone(count, days, reported.rate),
            "last_year": {"exceptions": recent, **_zone(recent, rules.year_days, reported.rate)},
        }
        if not self.priced:
            return summary
        in_last_year = self.whole.unwaived[-rules.year_days :].sum()
        add_on = self.series.remarks.add_on[-1]
        return summary | {
            "multiplier": self.multiplier[-1],
            "earned_multiplier": earned_multiplier(in_last_year, rules, add_on),
            "charge": self.charge[-1],
            "mean_charge": self.charge.mean(),
            "withdrawn": self._own_days(self.whole._standing.withdrawn).sum(),
        }

    def daily(self) -> dict[str, Any]:
        """The columns of the table `daily` that the rules decide."""
        reported, blank = self.reported, np.full(self.series.dates.size, np.nan)
        return {
            "date": self.series.dates,
            "loss": reported.loss,
            "var": reported.var,
            "exception": reported.exception,
            "missing": ~reported.observed,
            "waived": reported.exception & self.series.remarks.waived,
            "trailing_exceptions": self.trailing,
            "zone": np.array(ZONES)[zone_of(self.trailing, self.rules.year_days, reported.rate)],
            "multiplier": self.multiplier if self.priced else blank,
            "charge": self.charge if self.priced else blank,
            "pit": blank if reported.pit is None else reported.pit,
        }

    @cached_property
    def _standing(self) -> Standing:
        return review_exceptions(
            self.reported.exception,
            rules=self.rules,
            calendar=self.calendar,
            waived=self.series.remarks.waived,
            add_on=self.series.remarks.add_on,
        )

    def _own_days(self, of_whole: NDArray[Any]) -> NDArray[Any]:
        return of_whole[-self.series.dates.size :]


@lru_cache(maxsize=16)
def _shared_calendar(reviews: Reviews, rules: Rules, dates: bytes, lead: int) -> Calendar:
    """Most series of a large file have the same dates."""
    return review_calendar(reviews, rules, np.frombuffer(dates, "M8[D]"), lead)


def _zone(count: int, days: int, rate: float) -> dict[str, Any]:
    yellow, red = zone_limits(days, rate)
    return {"zone": ZONES[int(zone_of(count, days, rate))], "yellow_from": yellow, "red_from": red}
