"""The money in each asset, from a config or from a file of dated amounts."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from varpol.config.data import FileSection
from varpol.core.numerics.arrays import Dates, Floats, Ints
from varpol.data import names
from varpol.data.columns import could_name_assets, numeric_columns, rows_by_asset
from varpol.data.options import ReadOptions
from varpol.data.table import DatedTable, read_table
from varpol.data.wording import listed, quoted, refusal
from varpol.errors import InputError
from varpol.experiments.forecast.config import LARGEST_AMOUNT

SOLE_SERIES = ""
"""The asset of a position that names none."""

_MONEY = ("amount", "market value", "value", "exposure", "notional", "position", "positions", "mv")
_COUNTS = ("quantity", "qty", "shares", "units", "contracts", "lots", "weight")
_FEWEST_LISTINGS, _USUALLY = 3, 0.8


@dataclass(frozen=True, eq=False)
class Positions:
    """Amounts of money, each of which holds from a day's close until it is changed."""

    assets: tuple[str, ...]
    amounts: Floats
    """[change, asset], after each change. A short position is negative."""
    dates: Dates | None = None
    """[change], or None for amounts that are held throughout."""

    def over(self, days: Dates) -> Floats:
        """[day, asset]: what is held over each day, which is what the close before it left."""
        if self.dates is None:
            return np.repeat(self.amounts, days.size, axis=0)
        return np.pad(self.amounts, [(1, 0), (0, 0)])[np.searchsorted(self.dates, days)]

    @property
    def opened(self) -> Dates:
        """[asset]: the close at which it is first held. Without dates, that is before any day."""
        dates = np.array(["0001-01-01"], "M8[D]") if self.dates is None else self.dates
        return np.asarray(dates[np.argmax(self.amounts != 0, axis=0)])


def read_positions(
    given: Mapping[str, float] | float | Path | None, data: FileSection, warn: Callable[[str], None]
) -> Positions:
    """The positions that the key `positions` gives, without the assets that are never held."""
    if isinstance(given, Path):
        found = _in_table(read_beside(given, data), warn)
    else:
        amounts = (
            given if isinstance(given, Mapping) else {SOLE_SERIES: 1.0 if given is None else given}
        )
        found = Positions(tuple(amounts), np.array([list(amounts.values())], float))
    if not (held := np.flatnonzero(found.amounts.any(axis=0))).size:
        raise InputError("positions: nothing is ever held. Give an amount that is not zero.")
    assets = tuple(found.assets[each] for each in held)
    return Positions(assets, found.amounts[:, held], found.dates)


def read_beside(path: Path, data: FileSection) -> DatedTable:
    """A second file, read as the keys say that the prices are written, unless it is not so."""
    style = ReadOptions(date_order=data.date_order, decimal=data.decimal)
    if style != ReadOptions():
        with suppress(InputError):
            return read_table(path, style)
    table = read_table(path, ReadOptions())
    # The reader takes the order that spaces the dates best, which says nothing of a few trades.
    if not table.undated and (table.dates - table.dates.astype("M8[M]")).astype(int).max() < 12:
        one, other = (read_table(path, ReadOptions(date_order=each)) for each in ("dmy", "mdy"))
        if (one.dates != other.dates).any():
            cause = "its dates may have the day first, or the month"
            raise refusal(table.source, cause, "Set data.date_order to dmy or mdy")
    return table


def _in_table(table: DatedTable, warn: Callable[[str], None]) -> Positions:
    """A table has a column for each asset, or a row for each. An empty cell changes nothing."""
    for warning in table.warnings:
        warn(warning)
    everything = np.arange(table.dates.size)
    if label := _asset_column(table):
        header = _amount_column(table.without(label))
        for row in np.flatnonzero(np.isnan(table.numbers(header)))[:1]:
            raise table.refusal(
                row, f"{quoted(header)} is empty", "Fill it in, with 0 if it is closed"
            )
        cells = {asset: (header, rows) for asset, rows in _rows_of_assets(table, label).items()}
    elif len(table.columns) == 1 and names.is_one_of(table.columns[0], _MONEY + _COUNTS):
        cells = {SOLE_SERIES: (_amount_column(table), everything)}
    else:
        assets = [each for each in table.columns if not table.is_empty(each)]
        cells = {asset: (asset, everything) for asset in assets if not _is_aside(table, asset)}

    days = table.dates[:1].repeat(everything.size) if table.undated else table.dates
    dates, changes = np.unique(days, return_inverse=True)
    stated = np.full((dates.size, len(cells)), np.nan)
    for column, (asset, (header, rows)) in zip(stated.T, cells.items(), strict=True):
        _fill(column, table, asset, header, rows, changes)
    latest = np.maximum.accumulate(np.where(np.isnan(stated), 0, np.arange(dates.size)[:, None]))
    amounts = np.nan_to_num(np.take_along_axis(stated, latest, axis=0))
    if skipped := _skipped_by_snapshots(list(cells), stated, amounts):
        warn(
            f"{table.source} lists {listed(skipped)} on nearly every date for a time, and then "
            "not, so the amount before is held. To close a position, give it an amount of 0."
        )
    return Positions(tuple(cells), amounts, None if table.undated else dates)


def _rows_of_assets(table: DatedTable, label: str) -> dict[str, Ints]:
    """'aapl' and 'AAPL.' change the position in 'AAPL', and do not open another."""
    rows, first_spelling = dict[str, Ints](), dict[str, str]()
    for spelled, its in rows_by_asset(table, label).items():
        asset = first_spelling.setdefault(spelled.casefold().rstrip("."), spelled)
        rows[asset] = np.union1d(rows.get(asset, its), its)
    return rows


def _fill(
    stated: Floats, table: DatedTable, asset: str, header: str, rows: Ints, changes: Ints
) -> None:
    """Put an asset's amounts into `stated` [change]. `changes` has the change of each row."""
    values = table.numbers(header)
    rows = rows[~np.isnan(values[rows])]
    stated[changes[rows]] = values[rows]
    whose = quoted(asset or header)
    if (wild := rows[np.abs(values[rows]) > LARGEST_AMOUNT]).size:
        raise table.refusal(
            wild[0], f"{whose} is past the limit of {LARGEST_AMOUNT:g}", "Correct it"
        )
    if (repeats := rows[1:][changes[rows][1:] == changes[rows][:-1]]).size:
        when = "and the file no dates" if table.undated else f"for {table.dates[repeats[0]]}"
        remedy = "Give one amount for each asset and date, the sum of any lots"
        raise table.refusal(repeats[0], f"{whose} has two amounts {when}", remedy)


def _asset_column(table: DatedTable) -> str | None:
    """The column that names each row's asset, if the table has a row for each."""
    usual = names.best_matches(table.columns, names.ASSET, whole=True)
    if usual:
        return table.columns[usual[0]]
    words = [each for each in table.columns if not (table.is_numeric(each) or table.is_empty(each))]
    words = [each for each in words if could_name_assets(table, each)]
    is_long = table.undated or names.best_matches(table.columns, _MONEY + _COUNTS)
    return words[0] if words and is_long else None


def _amount_column(table: DatedTable) -> str:
    numeric = numeric_columns(table, list(table.columns)) or list(table.columns)
    numeric = [each for each in numeric if not names.mentions(each, _COUNTS)]
    found = [numeric[each] for each in names.best_matches(numeric, _MONEY)] or numeric
    if len(found) != 1 or names.mentions(found[0], names.PRICE + names.CLOSE):
        cause = f"it is unclear which of {listed(table.columns)} holds amounts of money"
        raise refusal(table.source, cause, "Give each position's value under the header Amount")
    return found[0]


def _is_aside(table: DatedTable, header: str) -> bool:
    """Whether a column beside those of the assets holds remarks, or only numbers the rows."""
    if table.is_numeric(header):
        is_nameless = names.mentions(header, ("column", "unnamed", *names.COUNTER))
        return is_nameless and header not in numeric_columns(table, list(table.columns))
    return names.mentions(header, ("note", "notes", "comment", "comments", "remark", "remarks"))


def _skipped_by_snapshots(assets: list[str], stated: Floats, amounts: Floats) -> list[str]:
    """The assets that are held over a date without an amount, though they usually have one."""
    skipped = []
    for asset, is_listed, held in zip(assets, ~np.isnan(stated.T), amounts.T, strict=True):
        dates = np.flatnonzero(is_listed)
        if dates.size >= _FEWEST_LISTINGS and held[~is_listed].any():
            skipped += [asset] * bool(np.mean(np.diff(dates) == 1) >= _USUALLY)
    return skipped
