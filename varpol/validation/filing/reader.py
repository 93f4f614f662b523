"""From a validator's file, or a backtest's daily table, to the series that are audited."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from varpol.command.context import Context
from varpol.config.data import FileSection
from varpol.config.yaml_text import read_yaml
from varpol.core.rules import Rules
from varpol.data import names
from varpol.data.checks import calendar_warnings
from varpol.data.table import DatedTable, read_table
from varpol.data.wording import refusal
from varpol.disclosure.display.p_value_tables import FORECAST
from varpol.disclosure.sections.reviews import Reviews
from varpol.disclosure.sections.rules import RulesSection
from varpol.errors import printable
from varpol.validation.filing.amounts import on_calendar
from varpol.validation.filing.confidence import USUAL_FOR_SHORTFALL
from varpol.validation.filing.desk_reader import DeskReader
from varpol.validation.filing.doubts import voice_doubts
from varpol.validation.filing.earlier import with_earlier_exceptions
from varpol.validation.filing.forecasts import FORECASTS, as_written, has_no_feed, is_forecasts
from varpol.validation.filing.remarks import check_desks, concerns, with_configured_remarks
from varpol.validation.filing.samples import (
    chosen_series,
    from_start,
    last_date_of,
    left_out,
    samples_of,
)
from varpol.validation.filing.section import AuditSection
from varpol.validation.filing.series import Filing, Series, backtest_series
from varpol.validation.filing.stating import layout_of, reading_of

_LARGEST_VAR_IN_RETURNS = 0.25
_OF_A_STRATEGY = ("fraction", "exception", "multiplier", "charge")
_BANK = (
    "bank", "bank wide", "bank total", "total bank", "whole bank", "total", "firm", "firm wide",
    "group", "all", "all desks", "top of house", "trading book", "aggregate", "consolidated",
)  # fmt: skip


def is_backtest(path: str | os.PathLike[str]) -> bool:
    """Whether the path is a backtest's directory or daily table, and not like a bank's own file."""
    path = Path(os.path.expanduser(path))
    return not (path / FORECASTS).exists() if os.path.isdir(path) else path.name == "daily.parquet"


def read_filing(
    path: Path,
    data: FileSection,
    section: AuditSection,
    rules: Rules,
    reviews: Reviews,
    context: Context,
) -> Filing:
    """Every series in a file or a backtest's run, with what was assumed in reading it."""
    path = _table_of_run(path) if os.path.isdir(path) else path
    return filing_in(read_table(path, data.options), path, data, section, rules, reviews, context)


def filing_in(
    table: DatedTable,
    path: Path,
    data: FileSection,
    section: AuditSection,
    rules: Rules,
    reviews: Reviews,
    context: Context,
) -> Filing:
    """Every series in the table that was read from `path`."""
    of_dates = () if table.undated else calendar_warnings(np.unique(table.dates))
    context.warn(*table.warnings, *of_dates)
    notes, section = list(table.notes), as_written(section, table)
    reader = DeskReader(table, section, rules, context.warn, notes)
    strategies = _strategies_in(table) if section.var is None else []
    if strategies:
        ran_under = rules_of_run(path)
        if ran_under not in (None, (rules, reviews)):
            context.warn(
                "The backtest ran under other rules than this audit. To use its own, give its "
                "directory as the config too: varpol audit RUN --data RUN."
            )
        notes.append("This is a backtest: each strategy reported its fraction of the VaR.")
        (level,) = section.for_each_var("shortfall_confidence", ["var"]).values()
        stated = replace(rules, shortfall=level or rules.shortfall or USUAL_FOR_SHORTFALL)
        found = _backtest(table, strategies, ran_under[0] if ran_under else stated)
        forecast, names_desks = found.pop(FORECAST), False
    else:
        found, forecast, names_desks = reader.read(), None, reader.finder.names_desks
    if is_forecasts(table):  # where the bank's VaR need not have both levels
        found = {name: one for name, one in found.items() if not np.isnan(one.var).all()}

    desks = dict.fromkeys(series.desk for series in found.values())
    check_desks(section, desks)
    chosen = chosen_series(found, data.column if data.asset is None else data.asset, table)
    kept = samples_of(chosen, data, reader)
    shown = [*kept, *desks, *(text for one in kept.values() for text in set(one.remarks.reason))]
    if table.text_doubt and not "".join(shown).isascii():
        context.warn(table.text_doubt)
    kept = with_configured_remarks(kept, section, context.warn)
    kept = {name: from_start(one, data) for name, one in kept.items()}
    fed = {name: one for name, one in kept.items() if not has_no_feed(one.desk, table, path)}
    doubts = voice_doubts(fed, reader.origins, section, rules, context.warn)
    kept = with_earlier_exceptions(kept, section, rules, context.warn)

    in_returns = all(
        np.nanmedian(one.var) < _LARGEST_VAR_IN_RETURNS and np.nanmax(np.abs(one.loss)) < 1
        for one in kept.values()
    )
    units = "returns" if in_returns else "money, or in other units of the file's own"
    notes.append(f"By their size, VaR and P&L are in {units}.")
    parents = reader.finder.parents
    banks = _banks(desks, section.bank, names_desks, parents)
    above = {*banks, *parents.values()}
    either = section.bank is None and not names_desks and not strategies
    return Filing(
        source=table.source,
        series=kept,
        in_returns=in_returns,
        assumptions=list(dict.fromkeys(notes)),
        last_date=last_date_of(found.values(), data, table),
        left_out=left_out(chosen, kept, data),
        doubts={
            desk: [*table.row_doubts, *(each.text for each in doubts.get(desk, ()))]
            for desk in (desks if table.row_doubts else doubts)
        },
        broken_since={
            desk: min(days)
            for desk, its in doubts.items()
            if (days := [each.broken_since for each in its if each.broken_since is not None])
        },
        reading=reading_of(kept, reader) if reader.origins else "",
        layout=layout_of(reader) if reader.origins else {},
        undated=table.undated,
        trading_desks=[desk for desk in desks if either or desk not in above],
        banks=banks,
        parents=parents,
        forecast=forecast and forecast.take(data.within(forecast.dates)),
    )


def _banks(
    desks: Collection[str], named: bool | str | None, names_desks: bool, parents: Mapping[str, str]
) -> list[str]:
    """The books that stand for a whole bank. `named` is the key `audit.bank`."""
    if isinstance(named, str):
        return [desk for desk in desks if concerns(named, desk)]
    if named is None and names_desks:
        top = [desk for desk in desks if desk not in parents]
        so_called = [desk for desk in top if names.is_one_of(desk.partition(": ")[0], _BANK)]
        return so_called or top * (len(top) == 1 and top[0] in parents.values())
    return [] if named is False else list(desks)


def _strategies_in(table: DatedTable) -> list[str]:
    """The strategies of a backtest's daily table, which has all of their columns."""
    named = (each.removesuffix("_fraction") for each in table.columns if each.endswith("_fraction"))
    return [
        name
        for name in named
        if {"loss", "var", *(f"{name}_{field}" for field in _OF_A_STRATEGY)} <= set(table.columns)
    ]


def _backtest(table: DatedTable, strategies: list[str], rules: Rules) -> dict[str, Series]:
    dates = np.unique(table.dates)
    column = partial(on_calendar, table, dates=dates)
    shortfall = column("shortfall") if "shortfall" in table.columns else None
    shares = {name: column(f"{name}_fraction") for name in strategies}
    return backtest_series(dates, column("loss"), column("var"), shortfall, shares, rules)


def _table_of_run(run: Path) -> Path:
    for name in FORECASTS, "daily.parquet":
        if os.path.isfile(run / name):
            return run / name
    remedy = "Give a file, or the directory of a run of backtest or forecast"
    raise refusal(printable(str(run)), "this folder has no daily.parquet", remedy)


def rules_of_run(table: Path) -> tuple[Rules, Any] | None:
    """The rules and `reviews` in the config beside a run's table, if it is there and sound."""
    if table.name == "daily.parquet":
        with suppress(ValueError, KeyError, TypeError):
            written = read_yaml(table.with_name("config.yaml")).value
            rules = RulesSection.model_validate(written["rules"]).build()
            reviews = written.get("reviews", "rows")
            return rules, tuple(map(str, reviews)) if isinstance(reviews, list) else reviews
    return None
