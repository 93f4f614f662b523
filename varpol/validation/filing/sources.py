"""Where in a file each VaR is: its rows, its columns, its confidence, and whose it is."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from varpol.core.numerics.arrays import Ints
from varpol.core.rules import Rules
from varpol.data import names
from varpol.data.panel import misspellings
from varpol.data.table import DatedTable
from varpol.data.wording import counted, listed, quoted, refusal
from varpol.validation.filing import headers
from varpol.validation.filing.books import (
    MODELS,
    desk_columns,
    rows_by_book,
    sole_desk_column,
)
from varpol.validation.filing.columns import Columns, find_columns
from varpol.validation.filing.confidence import (
    bare_tails,
    confidence_column,
    rows_by_confidence,
    shared_shortfall_confidence,
    tails_of_siblings,
)
from varpol.validation.filing.header_levels import level_in
from varpol.validation.filing.section import AuditSection

MOST_SERIES = 5000


@dataclass(frozen=True, kw_only=True, eq=False)
class Source:
    """Where in the file one desk's VaR at one confidence is."""

    name: str
    """The name of the series that holds this VaR against the actual P&L."""
    desk: str = ""
    desk_rows: DatedTable
    rows: DatedTable
    """The desk's rows that are at this confidence."""
    columns: Columns
    confidence: float
    guessed: bool
    """Whether neither the file nor the config states that confidence."""
    shortfall_confidence: float
    shortfall_guessed: bool


@dataclass
class SourceFinder:
    """Finds the VaRs of a file with a row for each day, or for each desk and day."""

    table: DatedTable
    section: AuditSection
    rules: Rules
    warn: Callable[[str], None]
    notes: list[str]
    """What was assumed, which `sources` adds to."""
    parents: dict[str, str] = field(default_factory=dict)
    """The book above each desk that has one. `sources` fills it."""

    @cached_property
    def desk_columns(self) -> list[str]:
        """The headers of the columns that name each row's desk."""
        return desk_columns(self.table, self.section, self.confidence_column)

    @cached_property
    def groups(self) -> list[Columns]:
        """Each VaR column, with the columns that go with it."""
        if not self.section.var:  # matching columns to each other takes time as their square
            self._check_count(sum(headers.role_of(each) == "var" for each in self.table.columns))
        return find_columns(self.table, self.section, self._labels, self.warn)

    @property
    def unused(self) -> list[str]:
        """The headers of the columns that have no role."""
        used = self._labels | {header for group in self.groups for header in group.headers}
        return [header for header in self.table.columns if header not in used]

    @property
    def names_desks(self) -> bool:
        """Whether the file's books are parts of a bank, and not one book or its rival models."""
        in_rows = any(not names.is_one_of(each, MODELS) for each in self.desk_columns)
        return bool(in_rows or self._sole_desk or len({each.pnl for each in self.groups}) > 1)

    def sources(self) -> list[Source]:
        """Each VaR in the file."""
        table, labels, groups = self.table, self.desk_columns, self.groups
        books: dict[str, Ints] = {"": np.arange(table.dates.size)}
        parents, per_book = dict[str, str](), sum(len(group.pnls) for group in groups)
        if self.section.parent is not None and not labels:
            cause = "audit.parent is set, but no column names the desks"
            raise refusal(table.source, cause, "Set audit.desk")
        if labels:
            books, parents = rows_by_book(table, labels, self.section, self.warn)
        self._check_count(len(books) * per_book)
        if labels:
            verb = "names" if len(labels) == 1 else "name"
            self.notes.append(f"{listed(labels)} {verb} {counted(len(books), 'desk')}.")
            for doubt in misspellings({book: rows.size for book, rows in books.items()}, "desk"):
                self.warn(doubt)
        if self.confidence_column:
            self.notes.append(f"{quoted(self.confidence_column)} gives each row's confidence.")

        found: list[Source] = []
        for book, rows in books.items():
            sources = list(self._sources_in(book, table.take(rows)))
            desks = self._desk_names(book or self._sole_desk or "", sources)
            for source, desk in zip(sources, desks, strict=True):
                found.append(self._with_one_shortfall_level(replace(source, desk=desk), sources))
            self.parents |= dict.fromkeys(desks, parents[book]) if book in parents else {}
            self._check_count(len(found) // len(groups) * per_book)
        return found

    @cached_property
    def confidence_column(self) -> str | None:
        """The header of the column that gives each row's confidence, if there is one."""
        return confidence_column(self.table, self.section)

    @property
    def _labels(self) -> set[str | None]:
        return {
            *self.desk_columns,
            self.confidence_column,
            self.section.column("parent", self.table),
        }

    @cached_property
    def _sole_desk(self) -> str | None:
        header = None if self.desk_columns else sole_desk_column(self.table)
        return header and max(self.table.texts(header))

    @cached_property
    def _bare_tails(self) -> dict[str, float]:
        if not self.section.reader.finds_levels:
            return {}
        every_var = [group.var for group in self.groups]
        return tails_of_siblings(self.table, self.groups) | bare_tails(every_var)

    def _check_count(self, count: int) -> None:
        if count > MOST_SERIES:
            cause = f"{count:,} series are past the limit of {MOST_SERIES:,}"
            raise refusal(
                self.table.source, cause, "Split the file, or set audit.desk and audit.var"
            )

    def _sources_in(self, book: str, table: DatedTable) -> Iterator[Source]:
        by_level: dict[float | None, DatedTable] = {None: table}
        if self.confidence_column:
            rows = rows_by_confidence(table, self.confidence_column)
            by_level = {level: table.take(each) for level, each in rows.items()}
        every_var = [group.var for group in self.groups]
        of_var = self.section.for_each_var("confidence", every_var)
        of_shortfall = self.section.for_each_var("shortfall_confidence", every_var)
        for level, rows_at_level in by_level.items():
            for group in self.groups:
                if len(by_level) > 1 and of_var[group.var] not in (None, level):
                    continue
                parts = [book, group.var] if len(self.groups) > 1 or not book else [book]
                percent = f" {100 * level:g}%" if level and len(by_level) > 1 else ""
                in_header = level_in(group.var)
                sure = in_header.confidence if in_header and in_header.is_sure else None
                stated = of_var[group.var] or sure or level
                hinted = in_header.confidence if in_header else self._bare_tails.get(group.var)
                confidence = stated or hinted or self.rules.confidence
                es_stated = of_shortfall[group.var] or headers.stated_confidence(
                    group.shortfall or ""
                )
                # 'ES_5' is at the level of 'VaR_5', whatever the rules charge on.
                as_var = level or (
                    group.var in self._bare_tails
                    and headers.figures(group.shortfall or "") == headers.figures(group.var)
                )
                yield Source(
                    name=": ".join(filter(None, parts)) + percent,
                    desk_rows=table,
                    rows=rows_at_level,
                    columns=group,
                    confidence=confidence,
                    guessed=not stated,
                    shortfall_confidence=es_stated
                    or (None if as_var else self.rules.shortfall)
                    or confidence,
                    shortfall_guessed=not (es_stated or as_var),
                )

    def _with_one_shortfall_level(self, source: Source, of_book: Sequence[Source]) -> Source:
        """One column of ES has one confidence, even if it stands beside VaRs at several."""
        header = source.columns.shortfall
        if not (header and source.shortfall_guessed and self.section.reader.finds_levels):
            return source
        sharing = [each for each in of_book if each.columns.shortfall == header]
        levels = {each.shortfall_confidence: each.columns.var for each in sharing}
        level = shared_shortfall_confidence(source.rows, header, levels)
        return replace(source, shortfall_confidence=level)

    def _desk_names(self, book: str, sources: Sequence[Source]) -> list[str]:
        """The desk of each of one book's VaRs. Those that differ only in confidence share one."""
        desks: dict[tuple[frozenset[str], str, int], list[Source]] = {}
        for source in sources:
            var, pnl = source.columns.var, source.columns.pnl
            words = headers.owner_words(var)
            if var in self._bare_tails:
                words = frozenset(word for word in words if not word.isdecimal())
            rank = 0
            while any(s.confidence == source.confidence for s in desks.get((words, pnl, rank), ())):
                rank += 1
            desks.setdefault((words, pnl, rank), []).append(source)

        named: dict[Source, str] = {}
        all_owned = all(headers.owner_name(source.columns.var) for source in sources)
        for members in desks.values():
            main = max(members, key=lambda s: (s.confidence == self.rules.confidence, s.confidence))
            owner = headers.owner_name(main.columns.var) if all_owned else main.columns.var
            name = ": ".join(filter(None, [book, owner]))
            if len(desks) == 1:
                name = book or main.name
            if name in named.values():
                name = f"{name} #{len(named) + 1}"
            named |= dict.fromkeys(members, name)
        return [named[source] for source in sources]
