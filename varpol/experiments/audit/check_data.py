"""What `check-data` says of a file: how it is read for an audit, as prices, or both."""

import os
import textwrap
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from varpol.command.context import Context
from varpol.command.result import Result
from varpol.command.tables import make_table
from varpol.config.base import Section, merged
from varpol.config.data import DataSection
from varpol.config.yaml_text import dump_yaml
from varpol.data import names
from varpol.data.prices import Prices, prices_in
from varpol.data.table import DatedTable, read_table
from varpol.data.wording import counted, quoted, refusal
from varpol.errors import InputError, printable
from varpol.validation.filing.headers import is_quantile, is_ten_day_var, role_of
from varpol.validation.filing.lookalikes import names_measures
from varpol.validation.filing.section import AuditSection, Books

StatedKeys = Mapping[str, Any]
"""The sections of a config that state how a file is read."""


class AnyData(DataSection):
    """A file of prices, or of VaR and P&L."""

    column: Books = None  # type: ignore[assignment]
    """The column of prices to read, or the books to audit."""


class Config(Section):
    """The config of `check-data`."""

    data: AnyData = AnyData()
    """The file, and how to read it."""
    audit: AuditSection = AuditSection()
    """How to read a file of VaR and P&L."""


def describe(path: Path, config: Config, context: Context, save: Path | None = None) -> Result:
    """Read the file, say what was found in it, and `save` every choice as a config."""
    found, layout = _read(path, config, context)
    if save is None:
        return found
    if not layout:
        raise InputError("--save: a backtest's table has no layout to pin.")
    stated = merged(config.model_dump(mode="json", exclude_unset=True), layout)
    again, _ = _read(path, Config.model_validate(stated), context.aside())
    if _answers(again) != _answers(found):
        cause = "no keys can state how this file is read, since its desks are written differently"
        raise refusal("--save", cause, "Give every desk the same columns and signs")
    stated["data"]["path"] = os.path.relpath(path, save.parent)
    comments = [f"How {found.title} is read. Give a like file with --data."]
    comments += [f"Check this, since the keys below may hide it: {w}" for w in context.warnings]
    lines = (line for each in comments for line in textwrap.wrap(printable(each), 98))
    try:
        with save.open("x", encoding="utf-8") as file:
            file.write("".join(f"# {line}\n" for line in lines) + dump_yaml(stated))
    except OSError as error:
        cause = f"cannot be written ({error.strerror})"
        raise refusal(printable(str(save)), cause, "Give --save the name of a new file") from None
    return found


def _answers(found: Result) -> Any:
    summary = found.summary
    return list(summary["audit"]["series"].values()) if "audit" in summary else summary["mean"]


def _read(path: Path, config: Config, context: Context) -> tuple[Result, StatedKeys]:
    """A file of VaR and returns serves an audit and a backtest, so both readings are given."""
    table, asked = read_table(path, config.data.options), config.audit != AuditSection()
    for_audit = asked or _may_be_for_audit(table)
    try:
        prices = prices_in(table, config.data.options)
    except InputError:
        if not for_audit:
            raise
        return _describe_filing(table, path, config, context)

    result = describe_prices(prices)
    if for_audit:
        try:
            filing, layout = _describe_filing(table, path, config, context)
            return _with_prices(filing, prices, result), layout
        except InputError as fault:
            if asked:
                raise
            result = replace(result, findings=[*result.findings, f"An audit would stop: {fault}"])
    context.warn(*prices.warnings)
    keys = {"kind": config.data.kind or prices.kind, "column": config.data.column or prices.name}
    return result, {"data": table.stated(prices.name) | keys}


def _may_be_for_audit(table: DatedTable) -> bool:
    """Whether a column is headed as VaR. Without a P&L, 'VAR' is a ticker and 'Var %' a change."""
    roles = {each: role_of(" ".join(names.by_script(each))) for each in table.columns}
    of_prices = "VAR" in roles or table.find((*names.ADJUSTED, *names.CLOSE, *names.PRICE))
    has_var = "var" in roles.values() or any(is_quantile(h) or is_ten_day_var(h) for h in roles)
    in_rows = any(names_measures(table, header) for header in table.columns)
    return in_rows or (has_var and ("pnl" in roles.values() or not of_prices))


def _with_prices(filing: Result, prices: Prices, of_prices: Result) -> Result:
    """Both descriptions in one. Where their keys clash, those of the prices hold."""
    others = f"Commands other than audit read {quoted(prices.name)}: {of_prices.findings[0]}"
    return replace(
        filing,
        summary=filing.summary | of_prices.summary,
        tables=filing.tables | (of_prices.tables if prices.kind == "prices" else {}),
        findings=[*filing.findings, " ".join([others, *prices.warnings])],
    )


def _describe_filing(
    table: DatedTable, path: Path, config: Config, context: Context
) -> tuple[Result, StatedKeys]:
    """Each series as an audit reads it under its default rules, with all that was assumed."""
    # These bring numba with them, for which a file of prices should not wait.
    from varpol.core.rules import PRESETS
    from varpol.validation.filing.outcome import outcome_of
    from varpol.validation.filing.reader import filing_in

    rules = PRESETS["basel-1996"]
    filing = filing_in(table, path, config.data, config.audit, rules, "calendar", context)
    series: dict[str, dict[str, Any]] = {}
    for name, one in filing.series.items():
        outcome = outcome_of(one, rules)
        series[name] = {
            "desk": one.desk,
            "confidence": one.confidence,
            "first_date": one.dates[0],
            "last_date": one.dates[-1],
            "days": outcome.days,
            "exceptions": outcome.exceptions,
        }
    shown = {
        "series": list(series),
        "confidence": [f"{100 * each['confidence']:g}%" for each in series.values()],
        **{key: [each[key] for each in series.values()] for key in ("days", "exceptions")},
    }
    first, last = table.dates[0], table.dates[-1]
    result = Result(
        title=filing.source,
        summary={
            "kind": "filing",
            "rows": table.dates.size,
            "first_date": first,
            "last_date": last,
            "notes": filing.assumptions,
            "warnings": context.warnings,
            "audit": {
                "series": series,
                "reading": filing.reading,
                "notes": filing.assumptions,
                "warnings": context.warnings,
            },
        },
        tables={"series": make_table("What an audit would test", shown)},
        findings=[
            f"VaR and P&L of {counted(len(filing.by_desk()), 'desk')}, from {first} to {last}.",
            filing.reading,
            *filing.assumptions,
        ],
    )
    return result, filing.layout


_ROWS_AT_EACH_END = 3


def describe_prices(prices: Prices) -> Result:
    """What was found in a file of prices or returns."""
    dates, values, rows = prices.dates, prices.values, range(prices.values.size)
    ends = sorted({*rows[:_ROWS_AT_EACH_END], *rows[-_ROWS_AT_EACH_END:]})
    sample = {"date": dates[ends].astype(str), "value": [f"{each:.10g}" for each in values[ends]]}
    return Result(
        title=prices.source,
        summary={
            "rows": values.size,
            "first_date": dates[0],
            "last_date": dates[-1],
            "first": values[0],
            "last": values[-1],
            "mean": values.mean(),
            "column": prices.name,
            "kind": prices.kind,
            "notes": prices.notes,
            "warnings": prices.warnings,
        },
        tables={"ends": make_table("The first and last rows", sample)},
        findings=[
            f"{values.size:,} {prices.kind} from {dates[0]} to {dates[-1]}, "
            f"with a mean of {values.mean():.6g}.",
            *prices.notes,
        ],
    )
