"""A book's one status, from which its row, its sentence and the exit status all follow.

It is the worst failure on the days that are there. Without a failure, a book is green only if
nothing that is missing could have made it otherwise.
"""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from varpol.data.wording import counted, joined
from varpol.risk.backtests.coverage import STATUSES, ZONES, zone_of
from varpol.risk.backtests.desk_tests import ATTRIBUTION_DAYS
from varpol.validation.regulation.desk import Desk
from varpol.validation.regulation.trading_desk import MOST_MISSING

Scope = Literal["all", "trailing-year", "whole-sample"]


class Ruling(NamedTuple):
    """A status, and the reason for it as the end of a sentence."""

    status: str
    reason: str


def status_keys(
    desk: Desk, scope: Scope, *, stale: bool, broken_since: np.datetime64 | None
) -> dict[str, Any]:
    """The keys `status`, `status_reason` and `stale`, which says that the rows have stopped."""
    found = list(_trailing_year(desk) if scope != "whole-sample" else ())
    days, _, zone = desk.whole_sample
    so_far = max((STATUSES.index(each.status) for each in found), default=-1)
    outlasts_year = days > desk.rules.year_days and not desk.goes_by_desk_test
    if not found or (scope == "all" and outlasts_year and STATUSES.index(zone) > so_far):
        found.append(_whole_sample(desk))
    of_feed = [f"its rows stop on {desk.dates[-1]}"] * stale
    of_feed += [f"its feed may have broken on {broken_since}"] * (broken_since is not None)
    status = max([each.status for each in found] + ["unknown"] * len(of_feed), key=STATUSES.index)
    reason = "; ".join([each.reason for each in found if each.status == status] + of_feed)
    return {"status": status, "status_reason": reason, "stale": stale}


def _whole_sample(desk: Desk) -> Ruling:
    days, count, zone = desk.whole_sample
    tally = f"{counted(count, 'exception')} in all {counted(days, 'day')}"
    if zone != "green":
        return Ruling(zone, tally)
    due = desk.dates.size - desk.first_day
    for member in desk.main.values():
        reported = member.reported
        seen = int(reported.counted.sum())
        missing, hidden = due - seen, int(np.sum(reported.may_hide_exception & ~reported.counted))
        if missing > MOST_MISSING * due:
            return Ruling("unknown", f"no VaR or no P&L on {missing:,} of all {due:,} days")
        if zone_of(member.unwaived.sum() + hidden, seen + hidden, reported.rate):
            return Ruling("unknown", f"{tally}, but {missing:,} missing could hide more")
    return Ruling(zone, tally)


def _trailing_year(desk: Desk) -> Iterator[Ruling]:
    if not desk.goes_by_desk_test:
        yield _traffic_light(desk)
    if desk.takes_desk_tests:
        # A lone book may be the bank, which need not take these tests unless it has their columns.
        has_columns = desk.tests.pair or len(desk.tests.counts) > 1
        for finding in _desk_test(desk), _attribution(desk):
            if not desk.is_bank or has_columns or finding.status in ZONES[1:]:
                yield finding


def _traffic_light(desk: Desk) -> Ruling:
    year_days, count = desk.rules.year_days, int(desk.trailing[-1])
    year, days = slice(-year_days, None), min(desk.dates.size, year_days)
    missing, most_possible = 0, 0
    for name, member in desk.main.items():
        reported, exceptions = member.whole.reported, desk.exceptions[name]
        counted_days = desk.placed(member.whole, reported.counted, False) | exceptions
        possible = desk.placed(member.whole, reported.may_hide_exception, True) & ~counted_days
        missing = max(missing, int(np.sum(~counted_days[year])))
        most_possible = max(most_possible, int(np.sum((possible | exceptions)[year])))

    span = f"the latest {days:,} days" if days == year_days else counted(days, "day")
    tally = f"{counted(count, 'exception')} in {span}"
    if desk.zone != "green":
        return Ruling(desk.zone, tally)
    if missing > MOST_MISSING * year_days:
        return Ruling("unknown", f"no VaR or no P&L on {missing:,} of {span}")
    if most_possible + year_days - days < desk.zone_limits[0]:
        return Ruling("green", tally)
    if days < year_days:
        return Ruling("unknown", f"only {days:,} of a year's {year_days:,} days")
    return Ruling("unknown", f"{tally}, but {missing:,} missing could hide more")


def _desk_test(desk: Desk) -> Ruling:
    tests, limits, last = desk.tests, desk.rules.most_desk_exceptions, desk.dates.size - 1
    if tests.failed[last]:
        past = [
            f"{count[last]:,} exceptions at {100 * level:g}% ({limits[level]} are allowed)"
            for level, count in tests.counts.items()
            if count[last] > limits[level]
        ]
        return Ruling("red", f"it fails the desk test, with {joined(past)}")
    if lacking := list(tests.lacking(last)):
        return Ruling("unknown", f"the desk test needs {joined(lacking)}")
    return Ruling("green", "it passes the desk test")


def _attribution(desk: Desk) -> Ruling:
    last = desk.dates.size - 1
    test, standing = desk.tests.attribution(last).values()
    if test is None:
        return Ruling("unknown", "P&L attribution needs the HPL and the RTPL")
    if standing is None:
        cause = f"both P&Ls on {desk.tests.recent_days(last)} of the latest {ATTRIBUTION_DAYS} days"
        if test["days"] > 1 and np.isnan(test["spearman"]):
            cause = "a P&L that never moves"
        return Ruling("unknown", f"P&L attribution has {cause}")
    reason = f"P&L attribution is {standing}"
    if desk.tests.is_held_back(last):
        reason = f"P&L attribution stays {standing} until a review finds both tests passed"
    return Ruling("yellow" if standing == "amber" else standing, reason)
