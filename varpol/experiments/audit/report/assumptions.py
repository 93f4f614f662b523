"""What an audit took for granted, and what its file lacked, in sentences."""

from collections.abc import Iterable, Iterator
from typing import Any

from varpol.core.rules import Rules
from varpol.data.wording import counted, listed, quoted
from varpol.experiments.audit.config import Config
from varpol.validation.regulation.series import ReviewedSeries

_MOST_WARNED_OF = 5


def assumptions_of(config: Config, reviewed: Iterable[ReviewedSeries]) -> Iterator[str]:
    """Sentences on what the rules and the tests took for granted."""
    rules, shape = config.rules, f"{config.model.losses.kind} losses (model.losses)"
    timing = f"Years of {rules.year_days} days start on the first day, with a clean record."
    if config.reviews != "rows" and rules.review != "daily":
        period = "year" if rules.review == "yearly" else "quarter"
        when = f"end of each calendar {period}" if config.reviews == "calendar" else "dates given"
        timing = (
            f"It is held on the last business day up to the {when} (reviews), and its multiplier "
            "holds from the next day. The record is clean before a book's first row."
        )
    yield f"The rules are {rules.preset}, with a {rules.review} review. {timing}"
    yield f"The strategic tests look for the optimal policy under those rules and {shape}."
    for one in reviewed:
        series = one.series
        if rules.stressed_ratio and series.stressed_var is None and one.priced:
            yield f"Stressed VaR is {rules.stressed_ratio:g} times the reported VaR."
        if series.shortfall is None and rules.shortfall and one.priced:
            yield f"With no ES given, the charge is on one scaled from the VaR, for {shape}."
        elif one.priced and rules.shortfall not in (series.shortfall_confidence, None):
            yield f"ES is scaled to the confidence that the charge needs, for {shape}."
        if one.reported.can_test_shortfall:
            yield f"The verdict of the test `shortfall` allows for {shape}, and for t(3) losses."


def missing_day_warnings(reviewed: Iterable[ReviewedSeries], rules: Rules) -> Iterator[str]:
    """Warnings that name each desk's days without a VaR or a P&L, and what became of them."""
    gaps: dict[str, set[Any]] = {}
    for one in reviewed:
        missing = one.series.dates[~one.reported.observed]
        gaps.setdefault(one.series.desk, set()).update(missing.tolist())
    affected = [desk for desk, dates in gaps.items() if dates]
    fate = "counts as an exception" if rules.missing_is_exception else "is left out of the tests"
    for desk in affected[:_MOST_WARNED_OF]:
        yield (
            f"{quoted(desk)} is missing its VaR or P&L on {counted(len(gaps[desk]), 'day')}: "
            f"{listed(sorted(gaps[desk]))}. Under these rules such a day {fate}. If it was a "
            "holiday, set audit.holidays, or audit.calendar=desk."
        )
    if others := affected[_MOST_WARNED_OF:]:
        yield (f"Days are also missing from {listed(others)}.")
