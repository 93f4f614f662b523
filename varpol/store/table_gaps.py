"""How far the tables of a repeated run are from the stored ones."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from varpol.config.stored_inputs import Moves, written_path
from varpol.store.layout import BATCH
from varpol.store.reading import Run
from varpol.store.results import count_rows, table_names, table_parts

ROUNDING = 1e-4
"""The largest relative gap that is put down to rounding. GARCH fits move VaR by about 3e-5."""
_NEGLIGIBLE = 1e-7
"""Nor is a gap this small a change, beside any number: charges are summed in single precision."""
_LABELS = ("test", "strategy", "bank", "design")
"""A later release may add rows to a table for a new one of these."""


@dataclass(frozen=True)
class TableGap:
    """How one table of a repeated run compares with the stored one."""

    verdict: Literal["same", "rounding", "changed"]
    relative: float | None = 0.0
    """The largest gap between two numbers ÷ their size. None if more than numbers differ."""
    detail: str = ""
    """The column that differs most, or what else is different."""
    columns: tuple[str, ...] = ()
    """Every column that has changed by more than rounding."""


def table_gaps(stored: Run, repeated: Run, moves: Moves) -> dict[str, TableGap]:
    """For each stored table, by name.

    A table, column or row that is only new is no difference, and nor is an input's new path.
    """
    names = {written_path(old).name: Path(new).name for old, new in moves.items()}
    return {
        name: _table_gap(stored, repeated, name, names | dict(moves))
        for name in table_names(stored)
    }


def _table_gap(stored: Run, repeated: Run, name: str, moves: Moves) -> TableGap:
    if name not in table_names(repeated):
        return TableGap("changed", None, "it is no longer made")
    parts = zip(table_parts(stored, name), table_parts(repeated, name), strict=True)
    if (before := count_rows(stored, name)) != (after := count_rows(repeated, name)):
        old, new = (pa.concat_tables(table_parts(run, name)) for run in (stored, repeated))
        if (new := _without_new_rows(old, new)).num_rows != before:
            detail = f"{after:,} rows in place of {before:,}"
            return TableGap("changed", None, detail, tuple(old.column_names))
        parts = zip([old], [new], strict=True)
    # The folders of a batch's cells are named by hashes, which a release or a new name changes.
    folders = "run" if stored.manifest.command == BATCH else None
    gaps = [
        (column, _column_gap(column, old, new, moves))
        for old, new in parts
        for column in old.column_names
        if column != folders
    ]
    changed = dict.fromkeys(column for column, gap in gaps if gap.verdict == "changed")
    worst = max([TableGap("same"), *(gap for _, gap in gaps)], key=_severity)
    return replace(worst, columns=tuple(changed))


def _without_new_rows(stored: pa.Table, repeated: pa.Table) -> pa.Table:
    for label in set(_LABELS) & set(stored.column_names) & set(repeated.column_names):
        repeated = repeated.filter(pc.is_in(repeated[label], stored[label].unique()))
    return repeated


def _severity(gap: TableGap) -> tuple[int, float]:
    rank = ("same", "rounding", "changed").index(gap.verdict)
    return rank, -1.0 if gap.relative is None else gap.relative


def _only_moved(stored: pa.ChunkedArray, repeated: pa.ChunkedArray, moves: Moves) -> bool:
    """Whether two columns of text differ only in what they call the inputs."""
    if not (moves and stored.type == repeated.type == pa.string()):
        return False
    old_names = re.compile("|".join(map(re.escape, sorted(moves, key=len, reverse=True))))
    return all(
        old == new or (old and old_names.sub(lambda found: moves[found[0]], old) == new)
        for old, new in zip(stored.to_pylist(), repeated.to_pylist(), strict=True)
    )


def _column_gap(name: str, stored: pa.Table, repeated: pa.Table, moves: Moves) -> TableGap:
    if name not in repeated.column_names:
        return TableGap("changed", None, f"the column {name} is gone")
    if stored[name].equals(repeated[name]) or _only_moved(stored[name], repeated[name], moves):
        return TableGap("same")
    kinds = stored[name].type, repeated[name].type
    if not all(pa.types.is_floating(kind) or pa.types.is_integer(kind) for kind in kinds):
        return TableGap("changed", None, f"other entries in {name}")

    old, new = (table[name].to_numpy().astype(float) for table in (stored, repeated))
    finite = np.isfinite(old) & np.isfinite(new)
    if not np.array_equal(old[~finite], new[~finite], equal_nan=True):
        return TableGap("changed", None, f"other empty or infinite entries in {name}")
    old, new = old[finite], new[finite]
    if not (gap := np.abs(new - old)).any():
        return TableGap("same")
    # An entry that happens to be near zero is measured against the column's usual size.
    size = np.maximum(np.maximum(np.abs(old), np.abs(new)), np.median(np.abs(old)))
    relative = gap[gap > 0] / size[gap > 0]
    real = relative[(gap[gap > 0] > _NEGLIGIBLE) & (relative > ROUNDING)]
    if real.size or pa.types.is_integer(kinds[0]):
        return TableGap("changed", float(relative.max()), name)
    return TableGap("rounding", float(relative[relative <= ROUNDING].max(initial=0)), name)
