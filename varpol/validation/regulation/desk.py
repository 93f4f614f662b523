"""A desk as its supervisor sees it: the greater count, its zone, the reviews and the charge."""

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
from varpol.risk.backtests.coverage import ZONES, zone_limits, zone_of
from varpol.risk.backtests.reported import filled
from varpol.validation.filing.series import Filing, main_series
from varpol.validation.regulation.series import ReviewedSeries
from varpol.validation.regulation.trading_desk import DeskTests, Pair

LARGE_LOSS = 3
"""A loss of over so many times the VaR is named, whatever the tests say."""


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
        """The business days of any of its series, including those before `data.start`."""
        return reduce(np.union1d, (each.whole.series.dates for each in self.members.values()))

    @cached_property
    def first_day(self) -> int:
        """The first of its days that is audited."""
        first = min(each.series.dates[0] for each in self.members.values())
        return int(np.searchsorted(self.dates, first))

    @cached_property
    def main(self) -> dict[str, ReviewedSeries]:
        """The series that its zone goes by: one for each kind of P&L."""
        series = {name: member.series for name, member in self.members.items()}
        return {name: self.members[name] for name in main_series(series, self.rules)}

    @property
    def confidence(self) -> float:
        """The confidence of the VaR that its zone goes by."""
        return next(iter(self.main.values())).series.confidence

    @property
    def goes_by_desk_test(self) -> bool:
        """Whether it has no traffic light, as a trading desk under FRTB has none."""
        is_desk = self.takes_desk_tests and not self.is_bank
        return is_desk and self.confidence in self.rules.most_desk_exceptions

    @cached_property
    def standing(self) -> Standing:
        """What the reviews make of the greater of its actual and hypothetical counts."""
        return review_exceptions(
            np.array([self.exceptions[name] for name in self.main]),
            rules=self.rules,
            calendar=review_calendar(self.reviews, self.rules, self.dates, self.first_day),
            add_on=self._add_on,
        )

    @cached_property
    def exceptions(self) -> dict[str, Bools]:
        """Each series' exceptions after waivers, by its name.

        A series that starts after its desk does, or stops before it, has missing days there.
        """
        missing = self.rules.missing_is_exception
        return {
            name: self.placed(one.whole, one.whole.unwaived, missing)
            for name, one in self.members.items()
        }

    @cached_property
    def trailing(self) -> Ints:
        """The greater of the actual and hypothetical counts, in the year that ends with the day."""
        return reduce(np.maximum, (self._trailing[name] for name in self.main))

    @cached_property
    def zone_limits(self) -> tuple[int, int]:
        """The first yellow count of a year and the first red one. The desk test has no yellow."""
        if self.goes_by_desk_test:
            return (self.rules.most_desk_exceptions[self.confidence] + 1,) * 2
        yellow, red = zone_limits(self.rules.year_days, 1 - self.confidence).tolist()
        return yellow, red

    @cached_property
    def zone(self) -> str:
        """The zone of the trailing year. A shorter sample has the zone for its own length."""
        last = np.array([self.dates.size - 1])
        if self.goes_by_desk_test or self.dates.size >= self.rules.year_days:
            return str(self._zones(self.trailing[last], last)[0])
        return ZONES[max(map(self._zone_of_days_counted, self.main))]

    @cached_property
    def whole_sample(self) -> tuple[int, int, str]:
        """The days audited, and the exceptions and the traffic light of the worse P&L on them."""
        worse = max(self.main.values(), key=lambda one: (one.whole_sample_zone, one.unwaived.sum()))
        days, count = int(worse.reported.counted.sum()), int(worse.unwaived.sum())
        return days, count, ZONES[worse.whole_sample_zone]

    @cached_property
    def tests(self) -> DeskTests:
        """FRTB's tests of a trading desk."""
        pair = None
        for member in (each.whole for each in self.main.values()):
            if (theoretical := member.series.theoretical_loss) is not None:
                losses = member.series.loss, theoretical
                pair = Pair(*(self.placed(member, each, np.nan) for each in losses))
        return DeskTests(
            rules=self.rules,
            trailing={
                (one.series.confidence, one.series.hypothetical): self._trailing[name]
                for name, one in self.members.items()
            },
            pair=pair if self.takes_desk_tests else None,
            review_days=self.standing.review_days,
        )

    @cached_property
    def multiplier(self) -> Floats:
        """The multiplier in force on each day, including any add-on. NaN if the desk has none."""
        return self._if_priced(self.standing.multiplier)

    @cached_property
    def charge(self) -> Floats:
        """The charge on each day at that multiplier, or NaN."""
        return self._charge_at(self.standing.multiplier)

    def placed(self, member: ReviewedSeries, values: NDArray[Any], otherwise: Any) -> NDArray[Any]:
        """A series' `values` on the desk's dates, with `otherwise` on days that it lacks."""
        placed = np.full(self.dates.size, otherwise, values.dtype)
        placed[self.days_of(member)] = values
        return placed

    def days_of(self, member: ReviewedSeries) -> Ints:
        """Where the days of one of its series stand among the desk's."""
        return np.searchsorted(self.dates, member.series.dates)

    def summary(self) -> dict[str, Any]:
        """The keys of `summary.desks.NAME` that the rules decide, but for the status.

        Counts are for the trailing year, from `year_from`. `earned_multiplier` is what that count
        would set at a review. With fewer `reviewed_days` than a year, `multiplier` may be too low.
        """
        year, (days, count, zone) = slice(-self.rules.year_days, None), self.whole_sample
        totals = {name: member.unwaived.sum() for name, member in self.main.items()}
        worse = max(self.main, key=lambda name: (self._trailing[name][-1], totals[name]))
        waived = np.any([self._waived(member.whole) for member in self.main.values()], axis=0)
        return {
            "confidence": self.confidence,
            "year_from": self.dates[year][0],
            "last_date": self.dates[-1],
            "days": self.dates[year].size,
            "exceptions": self.trailing[-1],
            **self._by_kind({name: self._trailing[name][-1] for name in self.main}),
            "waived": waived[year].sum(),
            "without_reason": self._without_reason()[year].sum(),
            "zone": self.zone,
            "yellow_from": self.zone_limits[0],
            "red_from": self.zone_limits[1],
            "multiplier": self.multiplier[-1],
            "reviewed_days": min(self._days_to_last_review, self.rules.year_days),
            "earned_multiplier": self._earned(self.trailing[-1], self._add_on[-1]),
            "add_on": self._add_on[-1] if np.isfinite(self.multiplier[-1]) else None,
            "charge": self.charge[-1],
            **self._just_set(),
            "whole_sample": {
                "days": days,
                "exceptions": count,
                "zone": None if self.goes_by_desk_test else zone,
            },
            "reviews": self._reviews(),
            **self._desk_tests(self.dates.size - 1),
            "large_losses": self._large_losses(),
            "series": list(self.members),
            "worse_series": worse,
        }

    def daily(self) -> dict[str, Any]:
        """The desk's columns of the table `desk_days`."""
        days = np.arange(self.first_day, self.dates.size)
        return {
            "date": self.dates[days],
            "exceptions": self.trailing[days],
            "zone": self._zones(self.trailing[days], days),
            "review": np.isin(days, self.standing.review_days),
            "multiplier": self.multiplier[days],
            "charge": self.charge[days],
        }

    @property
    def _days_to_last_review(self) -> int:
        """The days up to the review that set the multiplier of the last day."""
        held = self.standing.review_days[self.standing.review_days < self.dates.size - 1]
        return int(held[-1]) + 1 if held.size else 0

    def _if_priced(self, values: Floats) -> Floats:
        priced = self.is_bank and self.confidence == self.rules.confidence
        return values if priced else np.full_like(values, np.nan)[()]

    def _earned(self, count: ArrayLike, add_on: ArrayLike) -> Floats:
        return self._if_priced(earned_multiplier(count, self.rules, add_on))

    def _charge_at(self, multiplier: Floats) -> Floats:
        wholes = (each.whole for each in self.main.values())
        longest = max(wholes, key=lambda each: each.series.dates.size)
        charge = longest.charge_at(multiplier[self.days_of(longest)])
        return self._if_priced(self.placed(longest, charge, np.nan))

    def _just_set(self) -> dict[str, Any]:
        """The multiplier that a review on the last day has set, and that day's charge at it."""
        if self.dates.size - 1 not in self.standing.review_days:
            return {"next_multiplier": np.nan, "next_charge": np.nan}
        multiplier = self._earned(self.standing.counts[:, -1].max(), self._add_on[-1])
        charge = self._charge_at(np.full(self.dates.size, multiplier))
        return {"next_multiplier": multiplier, "next_charge": charge[-1]}

    @cached_property
    def _add_on(self) -> Floats:
        wholes = (each.whole for each in self.members.values())
        each = [self.placed(one, one.series.remarks.add_on, np.nan) for one in wholes]
        return filled(np.fmax.reduce(each))

    @cached_property
    def _trailing(self) -> dict[str, Ints]:
        days = self.rules.year_days
        return {name: trailing_count(each, days) for name, each in self.exceptions.items()}

    def _zone_of_days_counted(self, name: str) -> int:
        member = self.members[name].whole
        counted = self.placed(member, member.reported.counted, self.rules.missing_is_exception)
        return int(zone_of(self.exceptions[name].sum(), int(counted.sum()), 1 - self.confidence))

    def _zones(self, counts: Ints, days: Ints) -> NDArray[np.str_]:
        """The zone on each of `days`, on which the desk's own confidence has these `counts`."""
        zones = np.searchsorted(self.zone_limits, counts, side="right")
        if self.goes_by_desk_test:
            zones[self.tests.failed[days]] = ZONES.index("red")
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
        }
        return [
            {key: None if each is None else each[review] for key, each in columns.items()}
            | self._desk_tests(day)
            for review, day in enumerate(days.tolist())
            if day >= self.first_day
        ]

    def _desk_tests(self, day: int) -> dict[str, Any]:
        backtest = self.tests.backtest(day) if self.takes_desk_tests else None
        return {"desk_test": backtest, **self.tests.attribution(day)}

    def _large_losses(self) -> list[dict[str, Any]]:
        """Each day with a large loss in either P&L. One on a VaR of zero has no `times_var`."""
        main = self.main.values()
        loss = np.fmax.reduce([self.placed(one, one.series.loss, np.nan) for one in main])
        var = np.fmax.reduce([self.placed(one, one.series.var, np.nan) for one in main])
        return [
            {"date": self.dates[day], "loss": loss[day], "var": var[day]}
            | {"times_var": loss[day] / var[day] if var[day] > 0 else None}
            for day in np.flatnonzero((loss > LARGE_LOSS * var) & (var >= 0))
        ]

    def _by_kind(self, by_series: Mapping[str, Any]) -> dict[str, Any]:
        """The main series' counts, as the keys of the actual and the hypothetical one."""
        counts = {self.members[name].series.hypothetical: each for name, each in by_series.items()}
        return {"actual_exceptions": counts.get(False), "hypothetical_exceptions": counts.get(True)}

    def _without_reason(self) -> Bools:
        """The days with an exception in either P&L, waived or not, that nobody has explained."""
        wholes = [member.whole for member in self.main.values()]
        explained = [self.placed(one, one.series.remarks.reason != "", False) for one in wholes]
        found = [*(self.exceptions[name] for name in self.main), *map(self._waived, wholes)]
        return np.asarray(np.any(found, axis=0) & ~np.any(explained, axis=0))

    def _waived(self, member: ReviewedSeries) -> Bools:
        return self.placed(member, member.reported.exception & ~member.unwaived, False)
