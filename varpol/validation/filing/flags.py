"""The columns in which a file marks its own exceptions.

Such a column has two values, in any language, and the rarer one is the mark. It is known by its
header, or else by its marks, which fall on days when the P&L moved by more than the VaR.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from varpol.core.numerics.arrays import Bools, Dates
from varpol.data.grid import HEAD_ROWS
from varpol.data.numbers import is_missing
from varpol.data.table import DatedTable
from varpol.data.wording import quoted, refusal
from varpol.validation.filing import headers
from varpol.validation.filing.amounts import on_calendar, risk_on_calendar
from varpol.validation.filing.remarks import NO, YES
from varpol.validation.filing.section import AuditSection
from varpol.validation.filing.series import Series
from varpol.validation.filing.sources import Source

_MOST_SPELLINGS = 20
"""A column with more different texts is not worth a closer look."""
_LONGEST_RUN = 10
"""A column that is 1 on more days in a row keeps a running count, and marks no single days."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Flags:
    """What one column says of one VaR's exceptions. Arrays are [day], on `dates`."""

    header: str
    dates: Dates
    """The days on which it says yes or no."""
    marked: Bools
    above: dict[str, Bools]
    """For each P&L's header, whether the number written there is above the VaR."""
    below: dict[str, Bools]
    """For each P&L's header, whether the number written there is below minus the VaR."""

    @property
    def hits(self) -> int:
        """How many marks are on a day when a P&L moved by more than the VaR, either way."""
        return int(np.sum(self.marked & np.any(self._sides, axis=0)))

    @property
    def misfit(self) -> int:
        """On how many days it disagrees with the side and the P&L that fit it best."""
        return min(int(np.sum(self.marked != side)) for side in self._sides)

    def clashes(self, series: Sequence[Series]) -> tuple[list[date], list[date]]:
        """The exceptions that it leaves out, and the days that it marks without one.

        `series` are one VaR's. It is held against whichever fits best of the exceptions on one P&L
        and those on either. A waived day may go either way, as may a loss that equals its VaR.
        """
        exceptions, unsure = [], []
        for one in series:
            clear = (np.abs(one.loss - one.var) > 0) & ~one.remarks.waived
            exceptions.append(np.isin(self.dates, one.dates[one.loss > one.var]))
            unsure.append(~np.isin(self.dates, one.dates[clear]))
        exceptions.append(np.any(exceptions, axis=0))
        unsure.append(np.any(unsure, axis=0))
        differing = [
            (self.marked != its) & ~off for its, off in zip(exceptions, unsure, strict=True)
        ]
        if (
            len(series) > 1
            and (hypothetical := headers.names_hypothetical(self.header)) is not None
        ):
            differing = [differing[hypothetical]]
        wrong = min(differing, key=np.count_nonzero)
        return self.dates[wrong & ~self.marked].tolist(), self.dates[wrong & self.marked].tolist()

    @property
    def _sides(self) -> list[Bools]:
        return [*self.above.values(), *self.below.values()]


def find_flags(
    table: DatedTable, unused: Sequence[str], sources: Sequence[Source], section: AuditSection
) -> dict[Source, list[Flags]]:
    """The flags that go with each VaR, from among the `unused` columns."""
    named = list(filter(None, section.columns("exception_column", table)))
    books: dict[DatedTable, list[Source]] = {}
    for source in sources:
        books.setdefault(source.rows, []).append(source)
    candidates = [each for each in unused if not headers.marks_something_else(each)]
    leaves_out_a_var = bool(section.var) and any(headers.role_of(each) == "var" for each in unused)

    found: dict[Source, list[Flags]] = {}
    searches = section.reader.finds_every_role and section.reader.finds_columns
    for header in named or (candidates if searches else ()):
        if (meanings := _meanings(table, header)) is None:
            if named:
                cause = f"{quoted(header)} does not hold just two values, such as 1 and 0"
                raise refusal(table.source, cause, "Set audit.exception_column to one that does")
            continue
        its, owned = {}, False
        for of_book in books.values():
            one_each = len(named) == len(of_book) > 1
            owners = [of_book[named.index(header)]] if one_each else _owners(header, of_book)
            owned |= bool(owners)
            tried = {each: _flags(each, header, meanings, section) for each in owners or of_book}
            best = min(tried, key=lambda each: tried[each].misfit)
            its[best] = tried[best]
        if named or _are_exceptions(header, [*its.values()], owned, leaves_out_a_var):
            for source, flags in its.items():
                found.setdefault(source, []).append(flags)
    return found


def side_marked(flags: Sequence[Flags], pnl: str) -> int:
    """+1 if most marks are on the P&L's high numbers and none on its low; -1 if reversed; or 0."""
    marks = sum(int(each.marked.sum()) for each in flags)
    high = sum(int(np.sum(each.marked & each.above[pnl])) for each in flags)
    low = sum(int(np.sum(each.marked & each.below[pnl])) for each in flags)
    return int(np.sign(high - low)) if min(high, low) == 0 and high + low >= marks / 2 else 0


def _meanings(table: DatedTable, header: str) -> dict[str, bool] | None:
    """Whether each text in the column is a mark, or None if it is no column of flags."""
    head = table.take(np.arange(min(table.dates.size, HEAD_ROWS)))
    if len(set(head.texts(header))) > _MOST_SPELLINGS:
        return None
    counts = Counter(table.texts(header))
    blanks = [text for text in counts if is_missing(text) and text.casefold() != "none"]
    plain = {text: _plain(text) for text in counts if text not in blanks}
    kinds = Counter[str]()
    for text, kind in plain.items():
        kinds[kind] += counts[text]
    if len(kinds) == 2:
        # Between equals, or where a header names exceptions, yes is the mark.
        says_yes = "yes" in kinds and "no" in kinds and headers.flag_owner(header)[1]
        mark = "yes" if says_yes else min(kinds, key=lambda kind: (kinds[kind], kind != "yes"))
        return {text: kind == mark for text, kind in plain.items()}
    if len(kinds) != 1:
        return None
    # One value among empty cells is a mark, and one that fills the column is none.
    is_mark = "no" not in kinds and kinds.total() < counts.total() / 2
    return dict.fromkeys(plain, is_mark) | dict.fromkeys(blanks if is_mark else (), False)


def _plain(text: str) -> str:
    """The text in lower case, with "yes" and "no" for their usual spellings."""
    text = re.sub(r"^([01])[.,]0+$", r"\1", text.casefold())
    return "yes" if text in YES else "no" if text in NO else text


def _owners(header: str, sources: Sequence[Source]) -> list[Source]:
    """The VaRs that the header's words and level allow, those that share its figures first."""
    words, level = headers.flag_owner(header)[0], headers.stated_confidence(header)
    fitting = [
        each
        for each in sources
        if words <= headers.owner_words(each.columns.var) | headers.owner_words(each.columns.pnl)
        and level in (None, each.confidence)
    ]
    return sorted(fitting, key=lambda s: headers.figures(s.columns.var) != headers.figures(header))


def _flags(source: Source, header: str, meanings: dict[str, bool], section: AuditSection) -> Flags:
    table, columns = source.rows, source.columns
    dates, texts = np.unique(table.dates), table.texts(header)
    said = np.isin(dates, table.dates[[text in meanings for text in texts]])
    marked = np.isin(dates, table.dates[[meanings.get(text, False) for text in texts]])
    var = risk_on_calendar(table, columns.var, dates, section)
    pnls = {pnl: on_calendar(table, pnl, dates) for pnl in columns.pnls.values()}
    return Flags(
        header=header,
        dates=dates[said],
        marked=marked[said],
        above={name: (pnl > var)[said] for name, pnl in pnls.items()},
        below={name: (-pnl > var)[said] for name, pnl in pnls.items()},
    )


def _are_exceptions(
    header: str, flags: Sequence[Flags], owned: bool, leaves_out_a_var: bool
) -> bool:
    """Whether the column marks the exceptions of a VaR that is audited.

    It is `owned` if its header's words and level fit such a VaR.
    """
    words, names_exceptions = headers.flag_owner(header)
    level = headers.stated_confidence(header)
    could_be_anothers = (level and not owned) or (
        leaves_out_a_var and not (owned and (words or level))
    )
    if could_be_anothers and any(each.misfit for each in flags):
        return False
    marks, hits = sum(each.marked.sum() for each in flags), sum(each.hits for each in flags)
    if hits >= max(2, marks / 2):
        return True
    gaps = (np.diff(np.flatnonzero(np.r_[True, ~each.marked, True])) for each in flags)
    return owned and names_exceptions and max(each.max() - 1 for each in gaps) <= _LONGEST_RUN
