"""Which book each row belongs to, in a file with a row for each book and day."""

import graphlib
from collections.abc import Callable, Sequence

import numpy as np

from varpol.core.numerics.arrays import Ints
from varpol.data import names
from varpol.data.columns import asset_column, could_name_assets, rows_by_asset
from varpol.data.table import DatedTable
from varpol.data.wording import listed, quoted, refusal
from varpol.validation.filing.section import AuditSection

MODELS = ("model", "method")
"""Columns that tell rival models of one book apart."""
_TOTAL = "Total"
_TRADING_DESKS = ("desk", "trading desk", "desk name", "desk id")
_DESKS = (*_TRADING_DESKS, "book", "portfolio", "model", "entity")


def desk_columns(table: DatedTable, section: AuditSection, levels: str | None) -> list[str]:
    """The columns that together say whose each row is. `levels` gives each row's confidence."""
    if section.desk is not None or not section.reader.finds_columns:
        return list(filter(None, section.columns("desk", table)))
    parent = section.column("parent", table)
    if not parent and (table.dates[1:] != table.dates[:-1]).all():
        return []
    rest = table.without(parent or "")
    usual = names.best_matches(rest.columns, _DESKS, whole=True)
    found = list(filter(None, [rest.columns[usual[0]] if usual else asset_column(rest)]))

    def keys(columns: Sequence[str]) -> int:
        texts = (table.texts(each) for each in filter(None, [*columns, levels, parent]))
        return len(set(zip(table.dates.astype(int).tolist(), *texts, strict=True)))

    # While many rows share their day and their name, another column must tell them apart.
    for other in rest.columns if found else ():
        if (so_far := keys(found)) > 0.75 * table.dates.size:
            break
        if could_name_assets(table, other) and keys([*found, other]) > 1.25 * so_far:
            found.append(other)
    return sorted(found, key=lambda header: names.is_one_of(header, MODELS))


def sole_desk_column(table: DatedTable) -> str | None:
    """A column of desks that has the same name in every row, as the file of one desk may."""
    usual = names.best_matches(table.columns, _TRADING_DESKS, whole=True)
    header = table.columns[usual[0]] if usual else None
    return header if header and len(set(table.texts(header)) - {""}) == 1 else None


def rows_by_book(
    table: DatedTable, labels: Sequence[str], section: AuditSection, warn: Callable[[str], None]
) -> tuple[dict[str, Ints], dict[str, str]]:
    """Each book's rows, and its parent if it has one.

    'RATES' joins a more frequent 'Rates', unless they share a day.
    """
    dates, parents = table.dates, dict[str, str]()
    if parent := section.column("parent", table):
        books, parents = _tree(table, parent, labels)
    else:
        books = rows_by_asset(table, *labels)
    usual: dict[str, str] = {}
    by_size = sorted(books, key=lambda book: -books[book].size)
    for book in by_size if section.reader.finds_every_role else ():
        main = usual.setdefault("".join(book.casefold().split()), book)
        if main != book and not np.isin(dates[books[book]], dates[books[main]]).any():
            books[main] = np.union1d(books[main], books.pop(book))
            warn(f"Read as one desk, spelled in several ways: {listed([main, book])}.")
    return books, parents


def _tree(
    table: DatedTable, parent: str, labels: Sequence[str]
) -> tuple[dict[str, Ints], dict[str, str]]:
    rows: dict[tuple[str, str], list[int]] = {}
    for row, (above, desk, *rest) in enumerate(
        zip(*map(table.texts, [parent, *labels]), strict=True)
    ):
        if desk.casefold() in ("", _TOTAL.casefold(), above.casefold()):
            above, desk = "", above or desk or _TOTAL
        rows.setdefault((": ".join(filter(None, [desk, *rest])), above), []).append(row)
    places: dict[str, dict[str, list[int]]] = {}
    for (name, above), its in rows.items():
        places.setdefault(name, {})[above] = its

    books, parents = dict[str, Ints](), dict[str, str]()
    for name, by_parent in places.items():
        days = [set(table.dates[its].tolist()) for its in by_parent.values()]
        # A name that two parents have on one day is two desks. Otherwise the desk has moved.
        are_namesakes = sum(map(len, days)) > len(set().union(*days))
        for above, its in sorted(by_parent.items(), key=lambda each: each[1][-1]):
            book = f"{name} ({above})" if are_namesakes and above else name
            books[book] = np.union1d(books.get(book, its), np.array(its))
            parents |= {book: above} if above else {}
    try:
        graphlib.TopologicalSorter({book: [above] for book, above in parents.items()}).prepare()
    except graphlib.CycleError as error:
        cause = f"{listed(error.args[1][1:])} stand above each other"
        raise refusal(table.source, cause, f"Correct the column {quoted(parent)}") from None
    return books, parents
