"""A desk as its supervisor sees it: the greater count, the reviews, and the tests of FRTB."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from varpol.core.ledger import Standing, earned_multiplier, review_exceptions
from varpol.core.numerics.arrays import Bools, Dates, Floats, Ints
from varpol.core.reviews import trailing_count
from varpol.core.rules import Rules
from varpol.disclosure.sections.reviews import Reviews, due_dates, review_calendar
from varpol.experiments.audit.filing.series import Filing, main_series
from varpol.experiments.audit.regulation.series import ReviewedSeries
from varpol.risk.backtests.coverage import ZONES, zone_limits
from varpol.risk.backtests.desk_tests import attribution_test
from varpol.risk.backtests.reported import filled

COUNT_KEYS = {0.99: "exceptions_99", 0.975: "exceptions_975"}
"""The key of the count at each confidence, in the summary of the desk test."""


def desks_of(
    filing: Filing, reviewed: Mapping[str, ReviewedSeries], rules: Rules, reviews: Reviews
) -> dict[str, "Desk"]:
    """Each book of the filing. Under rules without desk limits, each is treated as a bank."""
    has_desks = rules.desk_limits is not None
    return {
        desk: Desk(
            members={name: reviewed[name] for name in series},
            rules=rules,
            reviews=reviews,
            is_bank=not has_desks or desk in filing.banks,
            takes_desk_tests=has_desks and desk in filing.trading_desks,
        )
        for desk, series in filing.by_desk().items()
    }


@dataclass(frozen=True, kw_only=True, eq=False)
class Desk:
    """The series of one book, reviewed together. Arrays are [day], on the desk's `dates`."""

    members: Mapping[str, ReviewedSeries]
    """Its series, by name."""
    rules: Rules
    reviews: Reviews
    is_bank: bool
    """Whether the traffic light and a multiplier apply. Under FRTB they are the bank's alone."""
    takes_desk_tests: bool
    """Whether FRTB's tests of a trading desk apply."""

    @cached_property
    def dates(self) -> Dates:
        """The business days of any of its series."""
        return reduce(np.union1d, (each.series.dates for each in self.members.values()))

    @cached_property
    def main(self) -> dict[str, ReviewedSeries]:
        """The series that its zone goes by: one for each kind of P&L."""
        series = {name: member.series for name, member in self.members.items()}
        return {name: self.members[name] for name in main_series(series, self.rules)}

    @property
    def confidence(self) -> float:
        """The confidence of the VaR that its zone goes by."""
        return next(iter(self.main.values())).series.confidence

    @cached_property
    def standing(self) -> Standing:
        """What the reviews make of the greater of its actual and hypothetical counts."""
        return review_exceptions(
            np.array([self._exceptions[name] for name in self.main]),
            rules=self.rules,
            calendar=review_calendar(self.reviews, self.rules, self.dates),
            add_on=self._add_on,
        )

    @cached_property
    def trailing(self) -> Ints:
        """The greater of the actual and hypothetical counts, in the year that ends with the day."""
        return reduce(np.maximum, (self._trailing[name] for name in self.main))

    @cached_property
    def zone_limits(self) -> tuple[int, int]:
        """The first yellow count of a year and the first red one. The desk test has no yellow."""
        if self._goes_by_desk_test:
            return (self.rules.most_desk_exceptions[self.confidence] + 1,) * 2
        yellow, red = zone_limits(self.rules.year_days, 1 - self.confidence)
        return yellow, red

    @cached_property
    def multiplier(self) -> Floats:
        """The multiplier in force on each day, including any add-on. NaN if the desk has none."""
        return self._if_priced(self.standing.multiplier)

    @cached_property
    def charge(self) -> Floats:
        """The charge on each day at that multiplier, or NaN."""
        longest = max(self.main.values(), key=lambda each: each.series.dates.size)
        charge = longest.charge_at(self.standing.multiplier[self.days_of(longest)])
        return self._if_priced(self._placed(longest, charge, np.nan))

    def days_of(self, member: ReviewedSeries) -> Ints:
        """Where the days of one of its series stand among the desk's."""
        return np.searchsorted(self.dates, member.series.dates)

    def summary(self) -> dict[str, Any]:
        """The keys of `summary.desks.NAME`, but for the verdict on strategy."""
        year = slice(-self.rules.year_days, None)
        totals = {name: member.unwaived.sum() for name, member in self.main.items()}
        worse = max(self.main, key=lambda name: (self._trailing[name][-1], totals[name]))
        waived = np.any([self._waived(member) for member in self.main.values()], axis=0)
        return {
            "confidence": self.confidence,
            "last_date": self.dates[-1],
            "days": self.dates[year].size,
            "exceptions": self.trailing[-1],
            **self._by_kind({name: self._trailing[name][-1] for name in self.main}),
            "waived": waived[year].sum(),
            "zone": self._latest_zone(),
            "yellow_from": self.zone_limits[0],
            "red_from": self.zone_limits[1],
            "multiplier": self.multiplier[-1],
            "reviewed_days": min(self._days_to_last_review, self.rules.year_days),
            "earned_multiplier": self._earned(self.trailing[-1], self._add_on[-1]),
            "add_on": self._add_on[-1] if np.isfinite(self.multiplier[-1]) else None,
            "charge": self.charge[-1],
            "whole_sample": self._whole_sample(),
            "reviews": self._reviews(),
            "desk_test": self._desk_test(-1),
            "attribution": self._attribution(-1),
            "series": list(self.members),
            "worse_series": worse,
        }

    def daily(self) -> dict[str, Any]:
        """The desk's columns of the table `desk_days`."""
        days = np.arange(self.dates.size)
        return {
            "date": self.dates,
            "exceptions": self.trailing,
            "zone": self._zones(self.trailing, days),
            "review": np.isin(days, self.standing.review_days),
            "multiplier": self.multiplier,
            "charge": self.charge,
        }

    @property
    def _days_to_last_review(self) -> int:
        """The days up to the review that set the multiplier of the last day."""
        held = self.standing.review_days[self.standing.review_days < self.dates.size - 1]
        return int(held[-1]) + 1 if held.size else 0

    @property
    def _goes_by_desk_test(self) -> bool:
        return not self.is_bank and self.confidence in self.rules.most_desk_exceptions

    def _if_priced(self, values: Floats) -> Floats:
        priced = self.is_bank and self.confidence == self.rules.confidence
        return values if priced else np.full_like(values, np.nan)[()]

    def _earned(self, count: ArrayLike, add_on: ArrayLike) -> Floats:
        return self._if_priced(earned_multiplier(count, self.rules, add_on))

    @cached_property
    def _add_on(self) -> Floats:
        members = self.members.values()
        each = [self._placed(one, one.series.remarks.add_on, np.nan) for one in members]
        return filled(np.fmax.reduce(each))

    @cached_property
    def _exceptions(self) -> dict[str, Bools]:
        """Each series' exceptions after waivers, by its name."""
        return {name: self._placed(one, one.unwaived, False) for name, one in self.members.items()}

    @cached_property
    def _trailing(self) -> dict[str, Ints]:
        days = self.rules.year_days
        return {name: trailing_count(each, days) for name, each in self._exceptions.items()}

    @cached_property
    def _desk_test_counts(self) -> dict[float, Ints]:
        """The greater trailing count, at each confidence of the desk test that is reported."""
        counts: dict[float, Ints] = {}
        for name, member in self.members.items():
            if (level := member.series.confidence) in self.rules.most_desk_exceptions:
                counts[level] = np.maximum(counts.get(level, 0), self._trailing[name])
        return counts

    def _latest_zone(self) -> str:
        """The zone of the trailing year. A shorter sample has the zone for its own length."""
        last = np.array([self.dates.size - 1])
        if self._goes_by_desk_test or self.dates.size >= self.rules.year_days:
            return str(self._zones(self.trailing[last], last)[0])
        return ZONES[max(member.whole_sample_zone for member in self.main.values())]

    def _zones(self, counts: Ints, days: Ints) -> NDArray[np.str_]:
        """The zone on each of `days`, on which the desk's own confidence has these `counts`."""
        zones = np.searchsorted(self.zone_limits, counts, side="right")
        if self._goes_by_desk_test:
            for level, trailing in self._desk_test_counts.items():
                zones[trailing[days] > self.rules.most_desk_exceptions[level]] = ZONES.index("red")
        return np.array(ZONES)[zones]

    def _reviews(self) -> list[dict[str, Any]]:
        days, counts = self.standing.review_days, self.standing.counts.max(axis=0)
        held, due = self.dates[days], due_dates(self.reviews, self.rules, self.dates)
        next_days = np.minimum(days + 1, self.dates.size - 1)
        columns = {
            "date": held,
            "due": held if due is None else due[np.searchsorted(due, held)],
            "exceptions": counts,
            **self._by_kind(dict(zip(self.main, self.standing.counts, strict=True))),
            "zone": self._zones(counts, days),
            "multiplier": self._earned(counts, self._add_on[next_days]),
            "desk_test": [self._desk_test(day) for day in days],
            "attribution": [self._attribution(day) for day in days],
        }
        return [
            {key: None if each is None else each[review] for key, each in columns.items()}
            for review in range(days.size)
        ]

    def _whole_sample(self) -> dict[str, Any]:
        worse = max(self.main.values(), key=lambda one: (one.whole_sample_zone, one.unwaived.sum()))
        return {
            "days": worse.reported.counted.sum(),
            "exceptions": worse.unwaived.sum(),
            "zone": None if self._goes_by_desk_test else ZONES[worse.whole_sample_zone],
        }

    def _desk_test(self, day: int) -> dict[str, Any] | None:
        """The desk test on the year up to this day, or None if the desk does not take it.

        `passed` is None for a desk that is within one limit, and has no VaR for the other.
        """
        if not self.takes_desk_tests:
            return None
        limits = self.rules.most_desk_exceptions
        counts = {level: trailing[day] for level, trailing in self._desk_test_counts.items()}
        within = all(count <= limits[level] for level, count in counts.items())
        return {
            **{key: counts.get(level) for level, key in COUNT_KEYS.items()},
            "passed": None if within and len(counts) < len(limits) else within,
        }

    def _attribution(self, day: int) -> dict[str, Any] | None:
        """The attribution test on the 250 days up to this day, or None if the desk has none."""
        if self.is_bank and not self.takes_desk_tests:
            return None
        for series in (member.series for member in self.main.values()):
            if series.theoretical_loss is not None:
                end = np.searchsorted(series.dates, self.dates[day], side="right")
                test = attribution_test(series.loss[:end], series.theoretical_loss[:end])
                return {**vars(test), "zone": test.zone}
        return None

    def _by_kind(self, by_series: Mapping[str, Any]) -> dict[str, Any]:
        """The main series' counts, as the keys of the actual and the hypothetical one."""
        counts = {self.members[name].series.hypothetical: each for name, each in by_series.items()}
        return {"actual_exceptions": counts.get(False), "hypothetical_exceptions": counts.get(True)}

    def _waived(self, member: ReviewedSeries) -> Bools:
        return self._placed(member, member.reported.exception & ~member.unwaived, False)

    def _placed(self, member: ReviewedSeries, values: NDArray[Any], otherwise: Any) -> NDArray[Any]:
        """A series' `values` on the desk's dates, with `otherwise` on days that it lacks."""
        placed = np.full(self.dates.size, otherwise, values.dtype)
        placed[self.days_of(member)] = values
        return placed
