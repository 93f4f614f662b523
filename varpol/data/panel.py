"""Many assets on one calendar, from a wide file (a column each) or a long one (a row each)."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from varpol.core.numerics.arrays import Bools, Dates, Floats
from varpol.data import names
from varpol.data.checks import calendar_warnings, move_warnings
from varpol.data.columns import (
    asset_column,
    numeric_columns,
    rows_by_asset,
    truer_returns,
    usual_columns,
    value_column,
)
from varpol.data.grid import check_cells
from varpol.data.options import DETECT, Kind, ReadOptions
from varpol.data.prices import Prices
from varpol.data.series import Column, read_series
from varpol.data.table import DatedTable, read_table
from varpol.data.wording import counted, listed, quoted, refusal
from varpol.errors import InputError

_MOST_REPORTED = 5


@dataclass(frozen=True, eq=False)
class Panel:
    """Many assets' prices or returns, on one calendar."""

    dates: Dates
    """Every day on which any asset has a value, ascending."""
    assets: tuple[str, ...]
    values: Floats
    """[day, asset]: positive prices or simple returns, NaN where an asset has none."""
    kind: Kind
    source: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    classes: dict[str, str] = field(default_factory=dict)
    """The class of each asset, such as "bonds", where that is known."""
    undated: bool = False
    """Whether the file has no dates, so that `dates` only stand in for them."""

    @classmethod
    def aligned(cls, series: Mapping[str, tuple[Dates, Floats]], kind: Kind, source: str) -> Self:
        """The panel of these series, each of which is its own days and its values on them."""
        dates = np.unique(np.concatenate([days for days, _ in series.values()]))
        check_cells(source, dates.size * len(series))
        values = np.full((dates.size, len(series)), np.nan)
        for position, (days, own) in enumerate(series.values()):
            values[np.searchsorted(dates, days), position] = own
        return cls(dates, (*series,), values, kind, source)

    def select(self, assets: Sequence[str], key: str, most: int | None = None) -> Self:
        """The panel of these assets, which the config key `key` names, and of `most` at most."""
        places = {asset: place for place, asset in enumerate(self.assets)}
        for asset in (asset for asset in assets if asset not in places):
            raise InputError(
                f"{key}: {self.source} has no {quoted(asset)}. It has {listed(self.assets)}."
            )
        if most is not None and len(assets) > most:
            raise InputError(
                f"{self.source} has {len(assets):,} series; the limit is {most:,}. Name those "
                f"that you want in {key}."
            )
        values = self.values[:, [places[asset] for asset in assets]]
        return replace(self, assets=(*assets,), values=values)

    def on_days(self, kept: Bools) -> Self:
        """The panel on the days that are `kept` [day]."""
        return replace(self, dates=self.dates[kept], values=self.values[kept])

    def as_returns(self) -> Self:
        """The panel of simple returns. The first price after a gap gives the whole gap's return."""
        if self.kind == "returns":
            return self
        days = np.arange(self.dates.size)[:, None]
        latest = np.maximum.accumulate(np.where(np.isnan(self.values), 0, days))
        with np.errstate(over="ignore"):  # whoever uses such a return refuses it, by its date
            growth = self.values[1:] / np.take_along_axis(self.values, latest, axis=0)[:-1]
        return replace(self, dates=self.dates[1:], values=growth - 1, kind="returns")

    def split(self) -> list[Prices]:
        """Each asset's returns, on the days on which it has one."""
        panel = self.as_returns()
        return [
            Prices(panel.dates[known], own[known], "returns", asset, quoted(asset), panel.notes)
            for asset, own in zip(panel.assets, panel.values.T, strict=True)
            for known in [~np.isnan(own)]
        ]


def read_panel(
    path: str | Path,
    options: ReadOptions = DETECT,
    *,
    skip_broken: bool = False,
    only: Sequence[str] = (),
) -> Panel:
    """Read many assets. `options.column` names the field, such as Close, if each has several.

    With `skip_broken`, an asset that cannot be read is left out, a warning gives the cause, and
    one asset is enough. With `only`, just those assets are read, and each must be there.
    """
    if options.asset is not None:
        raise InputError("data.asset names one asset, but this command reads many. Leave it out.")
    table = read_table(path, options)
    label = asset_column(table)
    unadjusted: list[str] = []
    if label:
        assets, table = rows_by_asset(table, label), table.without(label)
        column = value_column(table, options)
        column, options, unadjusted = truer_returns(table, column, assets.values(), options)
        columns = {asset: Column(table.take(rows), column) for asset, rows in assets.items()}
        how = f"from {quoted(column)}, named by {quoted(label)}"
    else:
        columns, how = _wide_columns(table, options)
    if only:
        meant = [spelled_as(asset, list(columns), table.source) for asset in only]
        if twice := [asset for asset, its in zip(only, meant, strict=True) if meant.count(its) > 1]:
            raise InputError(f"{listed(twice)} are one asset in {table.source}. Spell it one way.")
        columns = {asset: columns[its] for asset, its in zip(only, meant, strict=True)}
    read = read_series(columns, options, skip_broken=skip_broken)
    series = read.series
    kind: Kind = "returns" if read.kind == "returns" else "prices"
    empty = [asset for asset, daily in series.items() if not daily.dates.size]
    series = {asset: daily for asset, daily in series.items() if daily.dates.size}
    if only and empty:
        raise refusal(table.source, f"there is no price of {listed(empty)}", "Fill them in")
    if len(series) < (1 if skip_broken or only else 2):
        cause = f"the file holds {counted(len(series), 'asset')} with values, not several"
        raise refusal(table.source, cause, "Give a column for each asset, or a column of tickers")

    columns_read = {asset: (daily.dates, daily.values) for asset, daily in series.items()}
    panel = Panel.aligned(columns_read, kind, table.source)
    dates, values = panel.dates, panel.values

    notes = [*table.notes, f"Read {read.kind} of {counted(len(series), 'asset')} {how}."]
    notes += read.notes + _coverage(dates, list(series), values)
    if np.unique(table.dates).size > dates.size:
        skipped = counted(np.unique(table.dates).size - dates.size, "day")
        notes.append(f"Skipped {skipped} without any value, such as holidays.")
    if any(daily.within_day for daily in series.values()):
        notes.append("Of several prices within a day, the last was taken as its close.")
    moves = [
        f"{quoted(asset)}: {warning}"
        for asset, daily in series.items()
        for warning in move_warnings(daily.dates, daily.values, kind)
    ]
    warnings = [*table.warnings, *unadjusted, *read.warnings]
    warnings += [] if table.undated else calendar_warnings(dates)
    if read.kind == "yields" and len(series) > 1 and isinstance(options.maturity, int | float):
        warnings.append(
            f"Every series was taken for a {options.maturity:g}-year bond. If they differ, give "
            "data.maturity as a mapping from names to years."
        )
    warnings += moves[:_MOST_REPORTED]
    if len(moves) > _MOST_REPORTED:
        warnings.append(f"{counted(len(moves) - _MOST_REPORTED, 'more warning')} of that kind.")
    if table.text_doubt and not "".join(series).isascii():
        warnings.append(table.text_doubt)
    if empty:
        warnings.append(f"Left out for want of any value: {listed(empty)}.")
    warnings += misspellings({asset: daily.dates.size for asset, daily in series.items()}, "asset")
    return replace(panel, notes=(*notes,), warnings=(*warnings,), undated=table.undated)


def spelled_as(asset: str, assets: Sequence[str], source: str) -> str:
    """The one of a file's `assets` that is meant, though its capitals or punctuation may differ."""
    alike = [each for each in assets if each == asset] or [
        each for each in assets if names.key(each) == names.key(asset)
    ]
    if len(alike) != 1:
        raise InputError(f"{source} has no prices of {quoted(asset)}. It has {listed(assets)}.")
    return alike[0]


def _wide_columns(table: DatedTable, options: ReadOptions) -> tuple[dict[str, Column], str]:
    columns = _asset_columns(table, options)
    if not columns:
        cause = "no column beside the dates holds numbers"
        raise refusal(table.source, cause, "Give a column for each asset, or a column of tickers")
    how = f"from the columns {listed(columns)}"
    if unread := [name for name in table.columns if name not in columns]:
        how += f"; not read: {listed(unread)}"
    assets = zip(_asset_names(columns), columns, strict=True)
    return {asset: Column(table, column) for asset, column in assets}, how


def _asset_columns(table: DatedTable, options: ReadOptions) -> list[str]:
    everything = list(table.columns)
    if options.column is not None:
        field = str(options.column)
        # 'Close' is not to bring 'Adj Close' with it.
        chosen = [name for name in everything if names.contains(name, field)]
        chosen = [name for name in chosen if not names.mentions(name, names.ADJUSTED)] or chosen
        if not chosen:
            cause = f"no column is headed {quoted(field)}"
            raise refusal(table.source, cause, f"Set data.column to a part of {listed(everything)}")
        return chosen
    numeric = numeric_columns(table, everything)
    usual = usual_columns(table, everything, options)
    # Beside the closes stand either other figures of the same assets, or yet more assets.
    telltales = (*names.KNOWN, *_asset_names(usual))
    others = [name for name in numeric if name not in usual]
    figures = sum(names.mentions(name, telltales) for name in others)
    if usual and figures > len(others) / 2:
        return usual
    return [name for name in everything if name in numeric or table.is_empty(name)]


def _asset_names(columns: list[str]) -> list[str]:
    """'Close AAPL' and 'Close MSFT' lose the field that they share."""
    fields = (*names.ADJUSTED, *names.CLOSE, *names.PRICE, *names.RETURN)
    assets = []
    for column in columns:
        cuts = [
            (column[: cut.start()], column[cut.end() :]) for cut in re.finditer("[ ._]", column)
        ]
        rests = [b for a, b in cuts if names.is_one_of(a, fields)]
        rests += [a for a, b in cuts if names.is_one_of(b, fields)]
        assets.append(min(rests, key=len, default="").strip("()', "))
    return assets if all(assets) and len(set(assets)) == len(assets) else columns


def misspellings(days: dict[str, int], noun: str) -> list[str]:
    """Warnings about names in a long file that look like mistypings of others."""
    spellings = Counter(map(names.key, days))
    suspects = {
        f"These may be one {noun}, spelled in several ways": [
            name for name in days if spellings[names.key(name)] > 1
        ],
        "These have a single value, and may be misspelled": [
            name for name, count in days.items() if count == 1
        ],
    }
    return [f"{doubt}: {listed(assets)}." for doubt, assets in suspects.items() if assets]


def _coverage(dates: Dates, assets: list[str], values: Floats) -> list[str]:
    present = ~np.isnan(values)
    first, last = present.argmax(axis=0), dates.size - 1 - present[::-1].argmax(axis=0)
    missing = last - first + 1 - present.sum(axis=0)
    findings = {
        "Listed late": (first > 0, dates[first]),
        "Ending early": (last < dates.size - 1, dates[last]),
        "Days missing after listing": (missing > 0, missing),
    }
    notes = []
    for finding, (affected, detail) in findings.items():
        cases = [f"{quoted(assets[at])} ({detail[at]})" for at in np.flatnonzero(affected)]
        more = f" and {len(cases) - _MOST_REPORTED:,} more" if len(cases) > _MOST_REPORTED else ""
        if cases:
            notes.append(f"{finding}: {', '.join(cases[:_MOST_REPORTED])}{more}.")
    return notes
