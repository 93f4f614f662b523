"""Columns that an audit can do without: the size of the position, and PIT values.

One that a key names must be sound. One that was only found by its header may be something else, so
it is passed over if it does not fit.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from varpol.data import names
from varpol.data.table import DatedTable
from varpol.data.wording import quoted, refusal
from varpol.errors import InputError
from varpol.validation.filing import pit
from varpol.validation.filing.amounts import for_its_day, on_calendar
from varpol.validation.filing.columns import Columns
from varpol.validation.filing.section import AuditSection
from varpol.validation.filing.series import Series


@dataclass(frozen=True)
class OptionalColumns:
    """Adds the optional columns of one VaR to its series, of which there is one for each P&L."""

    table: DatedTable
    columns: Columns
    section: AuditSection
    warn: Callable[[str], None]
    notes: list[str]

    def added_to(self, series: Sequence[Series]) -> list[Series]:
        """The series, each with the exposure, and with the PIT values that rank its own P&L."""
        series = list(series)
        if header := self.columns.exposure:
            try:
                series = self._with_exposure(header, series)
            except InputError as fault:
                if self.section.exposure:
                    raise
                self.warn(f"{quoted(header)} was not read as the exposure. {fault}")
        for header in self.columns.pits:
            try:
                series = self._with_pit(header, series)
            except InputError as fault:
                if self.section.pit or self._is_surely_pit(header, series):
                    raise
                # A p-value or a percentile is often that of something else.
                say = self.warn if names.contains(header, "pit") else self.notes.append
                say(f"{quoted(header)} was not read as PIT values. {fault}")
        return series

    def _with_exposure(self, header: str, series: list[Series]) -> list[Series]:
        size = np.abs(on_calendar(self.table, header, series[0].dates))
        size = for_its_day(np.where(size > 0, size, np.nan), self.section.timing)
        if np.isnan(size).all():
            return series
        self.notes.append(f"{quoted(header)} is the size of the position (audit.exposure).")
        return [replace(one, exposure=size) for one in series]

    def _with_pit(self, header: str, series: list[Series]) -> list[Series]:
        values = pit.pit_column(self.table, header, series[0].dates)
        vacant = [one for one in series if one.pit is None]
        if not vacant or np.isnan(values).all():
            return series
        agreements = pit.agreements(values, vacant)
        agreement = max(agreements, key=abs)
        if abs(agreement) < pit.LEAST_AGREEMENT:
            cause = f"{quoted(header)} neither rises nor falls with the P&L, as a PIT does"
            raise refusal(self.table.source, cause, "Check that it is on the row of its P&L")
        ranked = vacant[agreements.index(agreement)]
        self.notes.append(
            f"{quoted(header)} is the PIT of the {'hypothetical ' * ranked.hypothetical}P&L: the "
            f"chance of a {'loss' if agreement > 0 else 'profit'} no larger than the day's "
            "(audit.pit)."
        )
        oriented = values if agreement > 0 else 1 - values
        return [replace(one, pit=oriented) if one is ranked else one for one in series]

    def _is_surely_pit(self, header: str, series: Sequence[Series]) -> bool:
        """Whether the column holds probabilities that rank the P&L, whatever its faults."""
        if not pit.holds_probabilities(self.table, header):
            return False
        values = on_calendar(self.table, header, series[0].dates)
        return max(map(abs, pit.agreements(values, series))) >= pit.LEAST_AGREEMENT
