"""From the rows and columns of a bank's file to its desks and their series."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from varpol.core.numerics.arrays import Dates, Floats
from varpol.core.rules import Rules
from varpol.data.table import DatedTable
from varpol.data.wording import counted, listed, quoted
from varpol.validation.filing import headers
from varpol.validation.filing.amounts import (
    check_units,
    idle_weekends,
    on_calendar,
    risk_on_calendar,
    risk_sign,
)
from varpol.validation.filing.doubts import Origin
from varpol.validation.filing.flags import find_flags
from varpol.validation.filing.optional import OptionalColumns
from varpol.validation.filing.remarks import concerns, read_remarks
from varpol.validation.filing.section import EVERY_DESK, AuditSection, VarSign
from varpol.validation.filing.series import Remarks, Series
from varpol.validation.filing.signs import Reading, Signs, find_signs
from varpol.validation.filing.sources import Source, SourceFinder

_MOST_DESKS_NOTED = 5
_FEWEST_ROWS_FOR_UNITS = 10
"""The typical size of fewer moves says nothing. Such a desk is often a mistyped name."""


@dataclass
class DeskReader:
    """Reads a file with a row for each day, or for each desk and day."""

    table: DatedTable
    section: AuditSection
    rules: Rules
    warn: Callable[[str], None]
    notes: list[str]
    """What was assumed, which reading adds to."""
    origins: dict[str, Origin] = field(default_factory=dict)
    """How each series was read, by its name. `read` fills it."""
    pnl_signs: dict[str, Reading] = field(default_factory=dict)
    """What a positive number is in each P&L, by its header. `read` fills it."""
    var_signs: dict[str, set[VarSign]] = field(default_factory=dict)
    """How the desks write each VaR, by its header. `read` fills it."""

    _holidays: dict[str, int] = field(default_factory=dict)

    @cached_property
    def finder(self) -> SourceFinder:
        """What finds the file's columns and desks."""
        return SourceFinder(self.table, self.section, self.rules, self.warn, self.notes)

    def read(self) -> dict[str, Series]:
        """Every series by its name, on all the business days that its desk's rows span."""
        sources, unused = self.finder.sources(), self.finder.unused
        if self.section.timing is None and self._is_var_dated_a_day_early():
            self.section = self.section.model_copy(update={"timing": "next-day"})
        flags = find_flags(self.table, unused, sources, self.section)
        signs = find_signs(self.table, self.finder.groups, flags, self.section)
        self.pnl_signs = signs.pnl
        flagging = dict.fromkeys(each.header for its in flags.values() for each in its)
        self.notes += [f"{quoted(each)} marks the file's own exceptions." for each in flagging]
        if unread := [header for header in unused if header not in flagging]:
            self.notes.append(f"Not read: {listed(unread)}.")
        self._warn_of_stressed_var(unused)
        day = "the next row's day" if self.section.timing == "next-day" else "its own day"
        self.notes.append(f"A row's VaR is the forecast for {day} (audit.timing).")

        calendar, of_desk = self._calendar(), dict[str, list[Source]]()
        for source in sources:
            of_desk.setdefault(source.desk, []).append(source)
        days = {desk: self._business_days(desk, its, calendar) for desk, its in of_desk.items()}
        if len(self._holidays) > _MOST_DESKS_NOTED:
            self.notes.append(f"These have holidays of their own: {listed(list(self._holidays))}.")
        else:
            self.notes += [
                f"{quoted(desk)} has {counted(count, 'holiday')} of its own."
                for desk, count in self._holidays.items()
            ]
        found: dict[str, Series] = {}
        for source in sources:
            group = source.columns
            optional = OptionalColumns(source.rows, group, self.section, self.warn, self.notes)
            series = optional.added_to([*self._series(source, signs, days[source.desk])])
            for (suffix, pnl), one in zip(group.pnls.items(), series, strict=True):
                name = source.name + suffix
                name = f"{name} #{len(found) + 1}" if name in found else name
                found[name] = one
                self.origins[name] = Origin(
                    source,
                    pnl,
                    signs.pnl[pnl],
                    signs.tail[group.var],
                    flags.get(source, []),
                    self.section.timing,
                )
        return found

    def _is_var_dated_a_day_early(self) -> bool:
        """Whether VaR and P&L have their own dates, and each VaR has that of the P&L before."""
        if not self.table.merged:
            return False
        group = self.finder.groups[0]
        no_var, no_pnl = (np.isnan(self.table.numbers(each)) for each in (group.var, group.pnl))
        return bool(no_pnl[0] and np.array_equal(no_var, np.roll(no_pnl, -1)))

    def _warn_of_stressed_var(self, unused: Sequence[str]) -> None:
        ratio, named = self.rules.stressed_ratio, self.section.stressed_var
        if named and not ratio:
            self.warn("audit.stressed_var has no effect, since these rules have no stressed VaR.")
        elif ratio and not named and (found := list(filter(headers.is_stressed_var, unused))):
            self.warn(
                f"{listed(found)} was passed over, and the charge takes {ratio:g} times the VaR "
                f'in its place. If it is for one day, set audit.stressed_var="{found[0]}".'
            )

    def _calendar(self) -> Dates:
        """The days on which a report was due. An empty row on a weekend is none."""
        table = self.table
        reported = {header for group in self.finder.groups for header in (group.var, group.pnl)}
        has_value = np.any([~np.isnan(table.numbers(header)) for header in reported], axis=0)
        dates = np.unique(table.dates[has_value | np.is_busday(table.dates)])
        span = np.arange(table.dates[0], table.dates[-1] + 1)
        absent = np.setdiff1d(span[np.is_busday(span)], dates)
        if self.section.calendar == "weekdays":
            return np.union1d(dates, absent)
        if absent.size:
            self.notes.append(
                f"Weekdays without a row are taken as holidays (audit.calendar): {absent.size:,}, "
                f"the first on {absent[0]}."
            )
        return dates

    def _business_days(self, desk: str, sources: Sequence[Source], calendar: Dates) -> Dates:
        """The days of the calendar that a desk's rows span, less its days off."""
        rows = sources[0].desk_rows
        dates: Dates = calendar[(calendar >= rows.dates[0]) & (calendar <= rows.dates[-1])]
        pnl = np.array([on_calendar(s.rows, s.columns.pnl, dates) for s in sources])
        if (idle := idle_weekends(dates, np.fmax.reduce(np.abs(pnl)))).any():
            self.notes.append("Weekends on which a desk did not trade are left out of its year.")
            dates, pnl = dates[~idle], pnl[:, ~idle]
        holidays = [
            day
            for name, days in self.section.holidays.items()
            if name == EVERY_DESK or concerns(name, desk)
            for day in days
        ]
        off = np.isin(dates, np.array(holidays, "M8[D]"))
        # No holiday may hide a loss.
        if (traded := off & (np.abs(pnl) > 0).any(axis=0)).any():
            self.warn(
                f"{quoted(desk)} has a P&L on {listed(dates[traded].tolist())}, so that is kept as "
                "a business day, despite audit.holidays."
            )
        off &= ~traded
        if self.section.calendar == "desk":
            var = np.array([on_calendar(s.rows, s.columns.var, dates) for s in sources])
            off |= np.isnan(var).all(axis=0) & np.isnan(pnl).all(axis=0)
        if off.any():
            self._holidays[desk] = int(off.sum())
        return dates[~off]

    def _series(self, source: Source, signs: Signs, dates: Dates) -> Iterator[Series]:
        """The series of one VaR against each of its P&Ls."""
        table, group = source.rows, source.columns
        of_gains = signs.tail[group.var].value == "gains"
        what = f"a {100 * source.confidence:g}% VaR" + " of gains (audit.tail)" * of_gains
        given = self.section.for_each_var("var_sign", [each.var for each in self.finder.groups])
        is_loss = (signs.pnl[group.pnl].value == "loss") != of_gains
        written_loss = table.numbers(group.pnl) * (1 if is_loss else -1)

        def risk_in(header: str, what: str) -> Floats:
            # The key is for the VaR. An ES beside it may be written the other way.
            stated = given[group.var] if header == group.var or given[group.var] == "size" else None
            sign = risk_sign(table, header, written_loss, stated, self.warn)
            self.var_signs.setdefault(header, set()).add(sign)
            how = "read by its size" if sign == "size" else f"written as a {sign} number"
            scaled = f", and multiplied by {self.section.scale:g}" if self.section.scale else ""
            self.notes.append(f"{quoted(header)} is {what}, {how}{scaled}.")
            return risk_on_calendar(table, header, dates, self.section, sign)

        var, shortfall, stressed_var = risk_in(group.var, what), None, None
        if group.shortfall:
            level = source.shortfall_confidence
            what = f"the {100 * level:g}% ES that goes with {quoted(group.var)}"
            shortfall = risk_in(group.shortfall, what)
        if group.stressed_var:
            stressed_var = risk_in(group.stressed_var, "the one-day stressed VaR")
        remarks = self._remarks(source, dates)

        def loss_in(header: str, what: str) -> Floats:
            positive = signs.pnl[header].value
            self.notes.append(
                f"{quoted(header)} is the {what}, with a {positive} positive (audit.positive)."
            )
            pnl = on_calendar(table, header, dates)
            # The market's gain is the loss of a short position.
            return pnl if (positive == "loss") != of_gains else 0.0 - pnl

        for suffix, header in group.pnls.items():
            loss = loss_in(header, f"P&L{suffix} for {quoted(group.var)}")
            for name, risk in {group.var: var, group.shortfall: shortfall}.items():
                if name and risk is not None:
                    self._check_units(source, name, risk, header, loss)
            hypothetical = bool(suffix) or (
                not group.hypothetical and headers.basic_role(header) == "hypothetical"
            )
            theoretical = None
            if group.theoretical and hypothetical:
                what = f"risk-theoretical P&L for {quoted(header)}"
                theoretical = loss_in(group.theoretical, what)
            elif group.theoretical and not group.hypothetical:
                self.warn(
                    f"{quoted(group.theoretical)} gives no attribution test without a hypothetical "
                    "P&L (audit.hypothetical)."
                )
            yield Series(
                desk=source.desk,
                dates=dates,
                loss=loss,
                var=var,
                confidence=source.confidence,
                shortfall=shortfall,
                shortfall_confidence=source.shortfall_confidence,
                stressed_var=stressed_var,
                hypothetical=hypothetical,
                theoretical_loss=theoretical,
                remarks=remarks,
            )

    def _check_units(self, source: Source, name: str, risk: Floats, pnl: str, loss: Floats) -> None:
        among_desks = source.desk_rows is not self.table
        too_short = among_desks and source.rows.dates.size < _FEWEST_ROWS_FOR_UNITS
        if self.section.scale is None and not too_short:
            place = self.table.source + f", desk {quoted(source.desk)}" * among_desks
            check_units(place, name, risk, pnl, loss)

    def _remarks(self, source: Source, dates: Dates) -> Remarks:
        group = source.columns
        for header, what in (
            (group.waived_column, "marks the exceptions that are waived"),
            (group.reason_column, "gives the reason for an exception"),
            (group.add_on_column, "is the supervisor's add-on to the multiplier"),
        ):
            if header:
                self.notes.append(f"{quoted(header)} {what}.")
        return read_remarks(source.desk_rows, group, dates)
