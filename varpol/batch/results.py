"""The tables of a batch, from the summaries of its cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from varpol.batch.cells import Cell, as_text
from varpol.command.tables import make_table
from varpol.disclosure.display.strategies import UNITS
from varpol.store.comparing import flattened

_HEADLINES = ("mean_charge", "mean_exceptions", "saving", "saving_se", "daily_saving")
_ARROW_TYPES = {str: pa.string(), int: pa.int64(), bool: pa.bool_(), float: pa.float64()}


@dataclass(frozen=True)
class CellOutcome:
    """What became of a cell. With neither field it was not run; with both it reported a failure."""

    summary: Mapping[str, Any] | None = None
    error: str | None = None

    @property
    def status(self) -> str:
        """Gives "complete", "failed" or "not run"."""
        if self.error is not None:
            return "failed"
        return "not run" if self.summary is None else "complete"


def batch_tables(cells: Sequence[Cell], verdicts: Mapping[str, CellOutcome]) -> dict[str, pa.Table]:
    """The tables `overview`, `results` and `cells`, which are the same wherever cells ran."""
    states, results, overview = [], [], []
    for cell in cells:
        verdict = verdicts.get(cell.key, CellOutcome())
        place, folder = {"cell": cell.number} | cell.values, {"run": cell.folder.as_posix()}
        states.append(place | {"status": verdict.status, "error": verdict.error} | folder)
        for row in _rows(verdict.summary):
            columns = {f"summary.{k}" if k in place | folder else k: v for k, v in row.items()}
            results.append(place | columns | folder)
            overview.append({"cell": cell.number} | cell.shown | _headlines(columns))

    # A column has one type, which must not depend on which cells have failed.
    types = {key: _common_type([cell.values[key] for cell in cells]) for key in cells[0].values}
    types = {"cell": int} | types
    return {
        "overview": _table("The cells at a glance", overview, {"cell": int}, show=True),
        "results": _table("Every result, by cell and strategy", results, types),
        "cells": _table("The cells", states, types | {"status": str, "error": str}),
    }


def plan_table(cells: Sequence[Cell], complete: set[str] | None) -> pa.Table:
    """For a dry run. `complete` has the keys of the cells that a resumption would reuse."""
    rows = [{"cell": cell.number} | cell.shown | {"hash": cell.key} for cell in cells]
    if complete is not None:
        rows = [row | {"complete": row["hash"] in complete} for row in rows]
    return _table(f"The cells of this {cells[0].command.name} batch", rows, {}, show=True)


def _rows(summary: Mapping[str, Any] | None) -> Iterator[dict[str, Any]]:
    """One for each strategy, or else one in all. Each has the rest of the summary too."""
    if summary is None:
        return
    strategies = summary.get("strategies")
    if isinstance(strategies, Mapping) and strategies and all(map(_is_record, strategies.values())):
        rest = _columns({key: value for key, value in summary.items() if key != "strategies"})
        for name, results in strategies.items():
            row = {"strategy": name} | _columns(results)
            yield row | {f"summary.{k}" if k in row else k: v for k, v in rest.items()}
    else:
        yield _columns(summary)


def _columns(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A list of records is a table in itself, and stays in its cell."""
    return {
        key: value
        for key, value in flattened(summary).items()
        if value != {} and not (isinstance(value, list) and any(map(_is_record, value)))
    }


def _is_record(value: Any) -> bool:
    return isinstance(value, Mapping)


def _headlines(row: Mapping[str, Any]) -> dict[str, Any]:
    measures = [key for key, value in row.items() if isinstance(value, float)]
    chosen = [key for key in _HEADLINES if key in row] or measures[:4]
    return {key: row[key] for key in ("strategy", *chosen) if key in row}


def _table(
    title: str,
    rows: Sequence[Mapping[str, Any]],
    types: Mapping[str, type],
    *,
    show: bool = False,
) -> pa.Table:
    """It has the columns in `types` even if it has no rows."""
    columns, units = {}, {}
    for name in dict.fromkeys([*types, *(name for row in rows for name in row)]):
        values = [row.get(name) for row in rows]
        kind = types.get(name) or _common_type(values)
        convert = as_text if kind is str else kind
        cast = [None if value is None else convert(value) for value in values]
        empty = all(value is None for value in cast)
        columns[name] = pa.nulls(len(cast), _ARROW_TYPES[kind]) if empty else cast
        if kind is float and name in UNITS:
            units[name] = UNITS[name]
    return make_table(title, columns, units, show=show)


def _common_type(values: Sequence[Any]) -> type:
    """Values that are nested, or of several kinds, become text: JSON, unless they are text."""
    kinds = {type(value) for value in values if value is not None}
    if kinds == {bool}:
        return bool
    if kinds == {int} and all(abs(value or 0) < 2**63 for value in values):
        return int
    return float if kinds <= {int, float} and kinds != {int} else str
