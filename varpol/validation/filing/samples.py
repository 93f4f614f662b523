"""Which of a file's series are audited, and on which of their days."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from itertools import chain
from typing import Any

import numpy as np

from varpol.config.base import one_or_many
from varpol.config.data import FileSection
from varpol.data.table import DatedTable
from varpol.data.wording import counted, listed, quoted, refusal
from varpol.validation.filing.desk_reader import DeskReader
from varpol.validation.filing.remarks import concerns
from varpol.validation.filing.series import Series

MOST_DAYS = 100_000


def chosen_series(found: dict[str, Series], wanted: Any, table: DatedTable) -> dict[str, Series]:
    """The one series that `data.column` names, or else those of each desk that it names."""
    if wanted is None:
        return found
    if str(wanted) in found:
        return {str(wanted): found[str(wanted)]}

    def named(one: str) -> list[str]:
        of_desk = [name for name in found if concerns(one, found[name].desk)]
        return of_desk or [one] * (one in found)

    chosen: set[str] = set()
    for one in map(str, [wanted] if named(str(wanted)) else one_or_many(wanted)):
        if not named(one):
            cause = f"there is no series {quoted(one)}"
            raise refusal(table.source, cause, f"Set data.column to one of {listed(list(found))}")
        chosen.update(named(one))
    return {name: series for name, series in found.items() if name in chosen}


def samples_of(
    found: Mapping[str, Series], data: FileSection, reader: DeskReader
) -> dict[str, Series]:
    """Each series up to `data.end`. One that has no day to audit is left out."""
    table = reader.table
    samples = {name: _sample(name, one, data, reader) for name, one in found.items()}
    kept = {name: one for name, one in samples.items() if one is not None}
    if not kept:
        within = " between data.start and data.end" if data.start or data.end else ""
        cause = f"no day has both a VaR and a P&L{within}"
        remedy = f"Its rows run from {table.dates[0]} to {table.dates[-1]}; check their cells"
        raise refusal(table.source, cause, remedy)
    if empty := [name for name in samples if name not in kept]:
        reader.warn(f"Left out, for want of a day with both a VaR and a P&L: {listed(empty)}.")
    if (days := max(data.within(one.dates).sum() for one in kept.values())) > MOST_DAYS:
        cause = f"{days:,} days are past the limit of {MOST_DAYS:,}"
        raise refusal(table.source, cause, "Set data.start and data.end")
    _warn_of_ends(found, kept, data, reader)
    return kept


def last_date_of(found: Iterable[Series], data: FileSection, table: DatedTable) -> np.datetime64:
    """The last day asked for on which any book has a VaR or a P&L."""
    ends = (
        one.dates[data.within(one.dates) & ~np.isnan(np.fmax(one.loss, one.var))][-1:]
        for one in found
    )
    return max(chain.from_iterable(ends), default=table.dates[-1])


def from_start(series: Series, data: FileSection) -> Series:
    """The series from its first complete day that is asked for, with any before as `uncut`."""
    first = int(np.argmax(data.within(series.dates) & ~np.isnan(series.loss + series.var)))
    return replace(series.take(slice(first, None)), uncut=series) if first else series


def _sample(name: str, series: Series, data: FileSection, reader: DeskReader) -> Series | None:
    """From the first complete day to the last with a P&L that is asked for.

    Where a missing P&L is an exception, a VaR at the end shows that one was due.
    """
    series = series.take(series.dates <= np.datetime64(data.end or date.max))
    series = _without_warm_up(name, series, reader)
    complete = np.flatnonzero(~np.isnan(series.loss + series.var))
    if not data.within(series.dates[complete]).any():
        return None
    due = ~np.isnan(series.loss)
    if reader.rules.missing_is_exception and reader.section.reader.expects_last_pnl:
        due |= ~np.isnan(series.var)
    kept = series.take(slice(complete[0], np.flatnonzero(due)[-1] + 1))
    if cut := series.dates.size - kept.dates.size:
        reader.notes.append(
            f"{quoted(name)} runs from {kept.dates[0]} to {kept.dates[-1]}, which leaves out "
            f"{counted(cut, 'incomplete day')} at its ends."
        )
    if zeros := int(np.sum((kept.var == 0) & (np.abs(kept.loss) > 0))):
        reader.warn(
            f"{quoted(name)} has a VaR of 0 on {counted(zeros, 'day')}, when any loss is an "
            "exception. If 0 stands for a missing value, empty the cell."
        )
    risks = {"shortfall": kept.shortfall, "stressed_var": kept.stressed_var}
    empty: dict[str, Any] = {
        key: None for key, values in risks.items() if values is not None and not (values > 0).any()
    }
    return replace(kept, **empty)


def _without_warm_up(name: str, series: Series, reader: DeskReader) -> Series:
    """A model that has too little history for a forecast often writes 0 until it has enough."""
    days = int(np.argmax(np.abs(series.var) > 0)) if series.var.size else 0
    zeros = series.var[:days] == 0
    if np.sum(np.abs(series.loss[:days][zeros]) > 0) <= zeros.sum() / 2:
        return series
    reader.warn(
        f"{quoted(name)} has a VaR of 0 until {series.dates[days - 1]}. That was taken for a "
        "model's warm-up, and those days are left out."
    )
    return replace(series, var=np.where(np.arange(series.var.size) < days, np.nan, series.var))


def _warn_of_ends(
    found: Mapping[str, Series], kept: Mapping[str, Series], data: FileSection, reader: DeskReader
) -> None:
    """Say which desks lack their last P&L, or stop before the others, and what became of that."""
    latest = max(one.dates[-1] for one in kept.values())
    charged, dropped = {}, {}
    for name, one in kept.items():
        rows = found[name].dates[data.within(found[name].dates)]
        if np.isnan(one.loss[-1]):
            charged[one.desk] = one.dates[~np.isnan(one.loss)][-1]
        elif one.dates[-1] < max(latest, rows[-1]):
            dropped[one.desk] = one.dates[-1]
    if charged:
        reader.warn(
            f"The last P&L is missing for {listed(list(charged))}, which counts as an exception. "
            f"If it is not due yet, set data.end={min(charged.values())}."
        )
    if dropped:
        reader.warn(
            f"The P&L of {listed(list(dropped))} stops before the file does, as early as "
            f"{min(dropped.values())}. The days after its last are not counted."
        )


def left_out(
    chosen: Mapping[str, Series], kept: Mapping[str, Series], data: FileSection
) -> dict[str, np.datetime64]:
    """The books that had begun by `data.end`, but have no day to audit, with their last dates."""
    audited, end = {one.desk for one in kept.values()}, np.datetime64(data.end or date.max)
    return {
        one.desk: one.dates[one.dates <= end][-1]
        for one in chosen.values()
        if one.desk not in audited and (one.dates <= end).any()
    }
