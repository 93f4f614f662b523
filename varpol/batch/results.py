"""The tables of a batch, from the summaries of its cells."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeGuard

import pyarrow as pa

from varpol.batch.cells import Cell, as_text
from varpol.batch.grid import CASE
from varpol.command.tables import Unit, make_table
from varpol.disclosure.display.savings import Saving, state_range
from varpol.disclosure.display.strategies import UNITS
from varpol.store.comparing import flattened

_HEADLINES = "mean_charge mean_exceptions saving saving_se net_saving daily_saving"
_OF_A_DESK = "status", "zone", "exceptions", "multiplier"
_ROWS_AT_A_GLANCE = 20
_ARROW_TYPES = {str: pa.string(), int: pa.int64(), bool: pa.bool_(), float: pa.float64()}
_ENDINGS = "", "_se", "_low", "_high"
"""Of the keys of a saving, its standard error and its interval."""

_UNITS = UNITS | {
    f"{key}_{end}": Unit.SHARE for key in ("saving", "net_saving") for end in ("low", "high")
}
_UNITS |= {"level": Unit.SHARE, "break_even": Unit.SHARE}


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


@dataclass(frozen=True)
class ResultRow:
    """The results of a cell, or of one of its strategies, or of that at one level of a sweep."""

    cell: Cell
    columns: dict[str, Any]
    summary: Mapping[str, Any]
    """The summary that they come from."""

    @property
    def saving(self) -> Saving | None:
        """What its strategy saves, if the cell compares strategies by that."""
        is_saving = {"strategy", "saving", "mean_charge"} <= self.columns.keys()
        return Saving(self.columns["strategy"], self.summary) if is_saving else None

    @property
    def in_full(self) -> dict[str, Any]:
        """With the cell's number, values and folder."""
        place = {"cell": self.cell.number} | self.cell.values
        return place | self.columns | {"run": self.cell.folder.as_posix()}


def result_rows(
    cells: Sequence[Cell], verdicts: Mapping[str, CellOutcome], *, by_level: bool = False
) -> list[ResultRow]:
    """The rows of the table `results`, or `by_level` those of `curves`, which only sweeps have."""
    rows = []
    for cell in cells:
        if (whole := verdicts.get(cell.key, CellOutcome()).summary) is None:
            continue
        taken = {"cell", "run", *cell.values}
        for summary in map(_with_net_savings, _levels(whole) if by_level else [whole]):
            for row in _rows(summary):
                columns = {f"summary.{k}" if k in taken else k: v for k, v in row.items()}
                rows.append(ResultRow(cell, columns, summary))
    return rows


def has_fines(rows: Sequence[ResultRow]) -> bool:
    """Whether a fine moves any of these savings."""
    return any(row.columns.get("net_saving") != row.columns.get("saving") for row in rows)


def units_of(rows: Sequence[ResultRow]) -> dict[str, Unit]:
    """The unit of each column that has one. An audit's charge is in the units of its file."""
    in_money = any(row.columns.get("amounts") == "money" for row in rows)
    return _UNITS | ({"mean_charge": Unit.MONEY} if in_money else {})


def batch_tables(cells: Sequence[Cell], verdicts: Mapping[str, CellOutcome]) -> dict[str, pa.Table]:
    """The tables `overview`, `results`, `cells` and any `curves`, the same wherever cells ran."""
    states = []
    for cell in cells:
        verdict = verdicts.get(cell.key, CellOutcome())
        state = {"status": verdict.status, "error": verdict.error}
        states.append(ResultRow(cell, state, {}).in_full)
    rows, curves = result_rows(cells, verdicts), result_rows(cells, verdicts, by_level=True)
    fined = has_fines(rows)
    overview = [
        {"cell": row.cell.number} | row.cell.shown | _headlines(row.columns, fined) | _verdict(row)
        for row in rows
    ]

    # A column has one type, which must not depend on which cells have failed.
    types = {key: _common_type([cell.values[key] for cell in cells]) for key in cells[0].values}
    types = {"cell": int} | types
    units, results = units_of(rows), [row.in_full for row in rows]
    minor = _minor_columns(overview, cells[0].values)
    look = {"show": True, "minor": minor, "terminal_rows": _ROWS_AT_A_GLANCE}
    tables = {
        "overview": rows_table("The cells at a glance", overview, {"cell": int}, units, **look),
        "results": rows_table("Every result, by cell and strategy", results, types, units),
        "cells": rows_table("The cells", states, types | {"status": str, "error": str}, {}),
    }
    if curves:
        by_level = [row.in_full for row in curves]
        tables["curves"] = rows_table(
            "Every result, by cell, level and strategy", by_level, types, units
        )
    return tables


def batch_savings(cells: Sequence[Cell], verdicts: Mapping[str, CellOutcome]) -> list[str]:
    """A statement of each strategy's savings over the cells, if they compare strategies."""
    cases: dict[str, dict[str, Saving]] = {}
    for cell in cells:
        summary = verdicts.get(cell.key, CellOutcome()).summary
        for each in Saving.all_in(summary) if summary and _compares(summary) else ():
            label = cell.values[CASE] if list(cell.values) == [CASE] else f"cell {cell.number}"
            cases.setdefault(each.name, {})[label] = each
    sentences = [state_range(f"The {name} strategy", each) for name, each in cases.items()]
    conventions = {
        each.summary.get("charge") for found in cases.values() for each in found.values()
    }
    if len(conventions) > 1:
        sentences.append("Savings by different conventions of the charge are not like for like.")
    return sentences


def plan_table(cells: Sequence[Cell], complete: set[str] | None) -> pa.Table:
    """For a dry run. `complete` has the keys of the cells that a resumption would reuse."""
    rows = [{"cell": cell.number} | cell.shown | {"hash": cell.key} for cell in cells]
    if complete is not None:
        rows = [row | {"complete": row["hash"] in complete} for row in rows]
    return rows_table(f"The cells of this {cells[0].command.name} batch", rows, {}, {}, show=True)


def _levels(summary: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """A sweep's summary as one for each level, like those of simulations."""
    if "break_even_by_strategy" not in summary:
        return []
    shared = {key: summary[key] for key in ("paths", "years", "charge", "limit") if key in summary}
    return [level | shared for level in summary["levels"]]


def _with_net_savings(summary: Mapping[str, Any]) -> Mapping[str, Any]:
    """A summary has a net saving only under a fine. Without one, that is the saving itself."""
    if not _compares(summary):
        return summary
    strategies = dict(summary["strategies"])
    for name, own in strategies.items():
        if "saving" in own and "net_saving" not in own:
            ends = [end for end in _ENDINGS if f"saving{end}" in own]
            strategies[name] = own | {f"net_saving{end}": own[f"saving{end}"] for end in ends}
    return {**summary, "strategies": strategies}


def _rows(summary: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """One for each strategy, or else one in all. Each has the rest of the summary too."""
    if _compares(summary):
        rest = _columns({key: value for key, value in summary.items() if key != "strategies"})
        for name, results in summary["strategies"].items():
            row = {"strategy": name} | _columns(results)
            yield row | {f"summary.{k}" if k in row else k: v for k, v in rest.items()}
    else:
        yield _columns(summary) | {f"worst_desk_{k}": v for k, v in _of_worst_desk(summary).items()}


def _compares(summary: Mapping[str, Any]) -> bool:
    strategies = summary.get("strategies")
    return _is_record(strategies) and bool(strategies) and all(map(_is_record, strategies.values()))


def _verdict(row: ResultRow) -> dict[str, Any]:
    """What a saving is on and rests on, or how an audit's worst desk stands."""
    summary = row.summary
    if saving := row.saving:
        return {"charge": summary.get("charge"), "conditions": ", ".join(saving.conditions)}
    of_desk = _of_worst_desk(summary)
    return {"worst_desk": summary["worst_desk"]} | of_desk if of_desk else {}


def _of_worst_desk(summary: Mapping[str, Any]) -> dict[str, Any]:
    desk = summary.get("worst_desk")
    return {} if desk is None else {key: summary["desks"][desk].get(key) for key in _OF_A_DESK}


def _minor_columns(overview: Sequence[Mapping[str, Any]], grid: Collection[str]) -> list[str]:
    """Those that the terminal leaves out, so that the overview fits it."""
    keys = dict.fromkeys(chain(*overview))
    if "worst_desk" in keys:
        return [
            k for k in keys if k not in ("cell", *grid, "worst_desk", *_OF_A_DESK, "mean_charge")
        ]
    alike = [key for key in ("charge", "conditions") if len({r.get(key) for r in overview}) < 2]
    means = ["mean_charge"] + ["mean_exceptions"] * (len(alike) < 2)
    return ["saving_se", "daily_saving", *alike, *means] if "strategy" in keys else []


def _columns(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A list of records is a table in itself, and stays in its cell."""
    return {
        key: value
        for key, value in flattened(summary).items()
        if value != {} and not (isinstance(value, list) and any(map(_is_record, value)))
    }


def _is_record(value: Any) -> TypeGuard[Mapping[str, Any]]:
    return isinstance(value, Mapping)


def _headlines(row: Mapping[str, Any], fined: bool) -> dict[str, Any]:
    measures = [key for key, value in row.items() if isinstance(value, float)]
    usual = [key for key in _HEADLINES.split() if fined or key != "net_saving"]
    chosen = [key for key in usual if key in row] or measures[:4]
    return {key: row[key] for key in ("strategy", *chosen) if key in row}


def rows_table(
    title: str,
    rows: Sequence[Mapping[str, Any]],
    types: Mapping[str, type],
    units: Mapping[str, Unit],
    **look: Any,
) -> pa.Table:
    """It has the columns in `types` even if it has no rows. `units` are for columns of floats."""
    columns, of_floats = {}, {}
    for name in dict.fromkeys([*types, *(name for row in rows for name in row)]):
        values = [row.get(name) for row in rows]
        kind = types.get(name) or _common_type(values)
        convert = as_text if kind is str else kind
        cast = [None if value is None else convert(value) for value in values]
        empty = all(value is None for value in cast)
        columns[name] = pa.nulls(len(cast), _ARROW_TYPES[kind]) if empty else cast
        if kind is float and name in units:
            of_floats[name] = units[name]
    return make_table(title, columns, of_floats, **{"show": False, **look})


def _common_type(values: Sequence[Any]) -> type:
    """Values that are nested, or of several kinds, become text: JSON, unless they are text."""
    kinds = {type(value) for value in values if value is not None}
    if kinds == {bool}:
        return bool
    if kinds == {int} and all(abs(value or 0) < 2**63 for value in values):
        return int
    return float if kinds <= {int, float} and kinds != {int} else str
