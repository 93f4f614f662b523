"""FRTB's two tests of a trading desk, and the standing that they give it (MAR32.18 to 32.44)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from varpol.core.numerics.arrays import Bools, Floats, Ints
from varpol.core.rules import Rules
from varpol.risk.backtests.desk_tests import ATTRIBUTION_DAYS, Attribution, attribution_test

COUNT_KEYS = {0.99: "exceptions_99", 0.975: "exceptions_975"}
"""The key of the count at each confidence, in the summary of the desk test."""
MOST_MISSING = 0.1
"""No pass rests on days of which a larger share is missing. A desk's own holidays are fewer."""

_FROM_BEST = (None, "green", "amber", "red")


class Pair(NamedTuple):
    """The two losses [day] that the attribution test compares."""

    hypothetical: Floats
    theoretical: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class DeskTests:
    """The backtest and the P&L attribution of one desk. A `day` is an index into its dates."""

    rules: Rules
    trailing: Mapping[tuple[float, bool], Ints]
    """The trailing count [day], by the VaR's confidence and whether the P&L is hypothetical."""
    pair: Pair | None
    review_days: Ints

    @cached_property
    def counts(self) -> dict[float, Ints]:
        """The greater trailing count, at each confidence of the backtest that is reported."""
        counts: dict[float, Ints] = {}
        for (level, _), trailing in self.trailing.items():
            if level in self.rules.most_desk_exceptions:
                counts[level] = np.maximum(counts.get(level, 0), trailing)
        return counts

    @cached_property
    def failed(self) -> Bools:
        """[day]: whether a count is past its limit."""
        failed = np.zeros(len(next(iter(self.trailing.values()))), bool)
        for level, count in self.counts.items():
            failed |= count > self.rules.most_desk_exceptions[level]
        return failed

    def lacking(self, day: int) -> Iterator[str]:
        """What the backtest would need in order to be passed on this day (CRR 325bf(2))."""
        for level in self.rules.most_desk_exceptions:
            if level not in self.counts:
                yield f"a {100 * level:g}% VaR"
        for hypothetical, kind in (False, "actual"), (True, "hypothetical"):
            if any((level, hypothetical) not in self.trailing for level in self.counts):
                yield f"the {kind} P&L"
        if day + 1 < self.rules.year_days:
            yield f"{self.rules.year_days:,} days, not {day + 1:,}"

    def backtest(self, day: int) -> dict[str, Any]:
        """The key `desk_test`. `passed` is None within the limits, if anything is `lacking`."""
        counts = {level: count[day] for level, count in self.counts.items()}
        return {
            **{key: counts.get(level) for level, key in COUNT_KEYS.items()},
            "passed": False if self.failed[day] else None if any(self.lacking(day)) else True,
        }

    def attribution(self, day: int) -> dict[str, Any]:
        """The keys `attribution` and `attribution_standing`.

        Once a review has found it red or amber, a desk stands so until another finds it green and
        its backtest passed. Until then its own zone cannot be green either.
        """
        if self.pair is None:
            return {"attribution": None, "attribution_standing": None}
        test, zone = self._outcome(day)
        standing = self._standings[np.searchsorted(self.review_days, day, side="right")]
        standing = max(standing, zone, key=_FROM_BEST.index)
        return {
            "attribution": {**vars(test), "zone": standing if zone == "green" else zone},
            "attribution_standing": standing,
        }

    def is_held_back(self, day: int) -> bool:
        """Whether an earlier review keeps the desk's standing worse than its test on this day."""
        return bool(self.attribution(day)["attribution_standing"] != self._outcome(day)[1])

    @cached_property
    def _standings(self) -> list[str | None]:
        """What holds the desk back, before the first review and after each: amber, red or None."""
        standings: list[str | None] = [None]
        for day in self.review_days.tolist():
            zone = self._outcome(day)[1]
            if zone != "green":
                standings.append(max(standings[-1], zone, key=_FROM_BEST.index))
            else:
                standings.append(None if self.backtest(day)["passed"] else standings[-1])
        return standings

    def recent_days(self, day: int) -> int:
        """How many of the latest 250 days have both P&Ls."""
        assert self.pair
        return int(np.sum(~np.isnan(np.add(*self.pair)[: day + 1][-ATTRIBUTION_DAYS:])))

    def _outcome(self, day: int) -> tuple[Attribution, str | None]:
        """The test and its zone. Earlier days make up for a few missing ones, but no more."""
        assert self.pair
        slack = round(MOST_MISSING * ATTRIBUTION_DAYS)
        test = attribution_test(
            *(each[: day + 1][-ATTRIBUTION_DAYS - slack :] for each in self.pair)
        )
        is_thin = self.recent_days(day) < ATTRIBUTION_DAYS - slack
        return test, None if is_thin and test.zone == "green" else test.zone
