"""The exceptions before the first day audited, from the config and from rows that were cut off."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from varpol.core.rules import Rules
from varpol.data.wording import listed
from varpol.validation.filing.remarks import concerns
from varpol.validation.filing.section import AuditSection
from varpol.validation.filing.series import Series, by_desk, main_series

_YEAR = timedelta(days=366)


def with_earlier_exceptions(
    audited: Mapping[str, Series],
    section: AuditSection,
    rules: Rules,
    warn: Callable[[str], None],
) -> dict[str, Series]:
    """The audited series, each with its exceptions of the year before, where those are known."""
    result, late, desks = {}, set[date](), by_desk(audited)
    for name, series in audited.items():
        first: date = series.dates[0].item()
        whole = series.uncut or series
        days, known = _cut_off(whole.take(whole.dates < series.dates[0]), rules)
        of_desk = desks[series.desk]
        # A date in the config names no confidence, so it is for the VaR that the zone goes by.
        if section.earlier_exceptions is not None and name in main_series(of_desk, rules):
            entries = section.earlier_exceptions
            given = {entry.date for entry in entries if concerns(entry.desk, series.desk)}
            late |= {day for day in given if day >= first}
            days, known = days | given, True
        in_year = tuple(sorted(day for day in days if timedelta(0) < first - day <= _YEAR))
        result[name] = replace(series, earlier_exceptions=in_year if known else None)
    if late:
        warn(
            f"audit.earlier_exceptions is for days before the first one audited, so it has no "
            f"effect on {listed(sorted(late))}."
        )
    return result


def _cut_off(before: Series, rules: Rules) -> tuple[set[date], bool]:
    """The exceptions that count among these earlier days, and whether the days cover a year."""
    exceptional = before.loss > before.var
    if rules.missing_is_exception:
        exceptional |= np.isnan(before.loss + before.var)
    days = before.dates[exceptional & ~before.remarks.waived]
    return set(days.tolist()), before.dates.size >= rules.year_days
