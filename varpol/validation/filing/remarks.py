"""Waivers, reasons and add-ons, from a file's columns and from the config."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from varpol.core.numerics.arrays import Dates
from varpol.data.table import DatedTable
from varpol.data.wording import listed, quoted
from varpol.errors import InputError
from varpol.risk.backtests.reported import filled
from varpol.validation.filing.amounts import on_calendar, rows_on_calendar
from varpol.validation.filing.columns import Columns
from varpol.validation.filing.section import EVERY_DESK, MOST_ADD_ON, AuditSection
from varpol.validation.filing.series import Remarks, Series

_MOST_ADD_ONS = 100
YES = {"yes", "y", "true", "t", "1", "1.0", "x", "waived", "ja", "wahr", "oui", "vrai", "sí", "si"}
NO = {"", "no", "n", "false", "f", "0", "0.0", "-", "na", "n/a", "nan", "nein", "falsch", "non"}
NO |= {"faux", "not waived", "none", "null"}


def read_remarks(table: DatedTable, columns: Columns, dates: Dates) -> Remarks:
    """What the columns of one desk's rows say of each of its `dates`."""
    remarks = Remarks.blank(dates.size)
    rows, days = rows_on_calendar(table.dates, dates)
    if columns.waived_column:
        answers = [text.casefold() for text in table.texts(columns.waived_column)]
        for row in (row for row, answer in enumerate(answers) if answer not in YES | NO):
            cause = f"{quoted(columns.waived_column)} is {quoted(answers[row])}"
            raise table.refusal(row, cause, "Write yes or no, and any reason in a column 'Reason'")
        remarks.waived[days[np.array([answers[row] in YES for row in rows], bool)]] = True
    if columns.reason_column:
        reasons = np.array(table.texts(columns.reason_column), object)[rows]
        remarks.reason[days[reasons != ""]] = reasons[reasons != ""]
    if columns.add_on_column:
        written = table.numbers(columns.add_on_column)
        for row in np.flatnonzero((written < 0) | (written > MOST_ADD_ON)).tolist():
            cause = (
                f"{quoted(columns.add_on_column)} is {written[row]:g}, but an add-on to the "
                f"multiplier is from 0 to {MOST_ADD_ON}"
            )
            raise table.refusal(row, cause, "Correct it, or give the column another header")
        # An add-on holds until the next one, and there is none before the first.
        given = on_calendar(table, columns.add_on_column, dates)
        remarks.add_on[:] = filled(np.append(0.0, given))[1:]
    return remarks


def check_desks(section: AuditSection, desks: Collection[str]) -> None:
    """Refuse a config that names a desk which is not among `desks`."""
    named = {
        key: [entry.desk for entry in getattr(section, key) or ()]
        for key in ("add_on", "waived", "reasons", "earlier_exceptions")
    }
    named["holidays"] = [desk for desk in section.holidays if desk != EVERY_DESK]
    named["bank"] = [section.bank] if isinstance(section.bank, str) else []
    for key, given in named.items():
        for name in given:
            if not any(concerns(name, desk) for desk in desks):
                raise InputError(
                    f"audit.{key}: there is no desk {quoted(name)}. The desks are "
                    f"{listed(list(desks))}."
                )


def concerns(name: str | None, desk: str) -> bool:
    """Whether a config's `name` means this desk. 'Rates' means 'Rates: EWMA' too, and null all."""
    return name is None or f"{desk}: ".casefold().startswith(f"{name}: ".casefold())


def with_configured_remarks(
    series: Mapping[str, Series], section: AuditSection, warn: Callable[[str], None]
) -> dict[str, Series]:
    """The series, with the config's waivers, reasons and add-ons laid over their own."""
    result = {name: replace(one, remarks=_overlaid(one, section)) for name, one in series.items()}
    exceptional: dict[str, set[date]] = {}
    for name, one in result.items():
        if np.unique(one.remarks.add_on).size > _MOST_ADD_ONS:
            raise InputError(
                f"{quoted(name)} has more than the limit of {_MOST_ADD_ONS} different add-ons. If "
                "that column is no add-on to the multiplier, give it another header."
            )
        exceptional.setdefault(one.desk, set()).update(one.dates[~(one.loss <= one.var)].tolist())
    for key in ("waived", "reasons"):
        idle = [
            entry.date
            for entry in getattr(section, key)
            if not any(
                entry.date in days and concerns(entry.desk, desk)
                for desk, days in exceptional.items()
            )
        ]
        if idle:
            warn(f"audit.{key} has no effect on {listed(idle)}, for want of an exception.")
    return result


def _overlaid(series: Series, section: AuditSection) -> Remarks:
    remarks, dates = Remarks._make(column.copy() for column in series.remarks), series.dates
    for entries, waives in ((section.reasons, False), (section.waived, True)):
        for entry in (entry for entry in entries if concerns(entry.desk, series.desk)):
            day = dates == np.datetime64(entry.date)
            remarks.waived[day] |= waives
            if entry.reason:
                remarks.reason[day] = entry.reason
    for add_on in (each for each in section.add_on if concerns(each.desk, series.desk)):
        first, last = np.datetime64(add_on.start or date.min), np.datetime64(add_on.end or date.max)
        remarks.add_on[(first <= dates) & (dates <= last)] = add_on.amount
    return remarks
