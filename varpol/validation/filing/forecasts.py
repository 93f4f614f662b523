"""The table of a run of `forecast`, which is read like a bank's file, but needs no guesses."""

import re
from pathlib import Path

from varpol.data.table import DatedTable
from varpol.risk.forecasts.book import MEASURES
from varpol.risk.forecasts.forecasters import FORECASTERS
from varpol.validation.filing.section import AuditSection

FORECASTS = "forecasts.parquet"
REPORTED = "reported"
"""What the bank's own VaR is called among the models."""

_COLUMNS = ("model", "pnl", *MEASURES, "gross_position")
_AS_WRITTEN = {
    "desk": ("model",),
    "exposure": ("gross_position",),
    "positive": "profit",
    "tail": ("losses",),
    "scale": 1.0,
}


def kind_and_window(model: str) -> tuple[str, int | None]:
    """The forecaster that a model's name asks for, and any window of its own.

    >>> kind_and_window("filtered-historical-250"), kind_and_window("garch-t")
    (('filtered-historical', 250), ('garch-t', None))
    """
    found = re.fullmatch(r"(.+)-([0-9]{1,9})", model)
    return (found[1], int(found[2])) if found and found[1] in FORECASTERS else (model, None)


def is_forecasts(table: DatedTable) -> bool:
    """Whether the table has the very columns that `forecast` writes."""
    return table.columns == _COLUMNS


def as_written(section: AuditSection, table: DatedTable) -> AuditSection:
    """The keys for reading this table: with what `forecast` meant, if it wrote the table."""
    if not is_forecasts(table):
        return section
    unset = {key: value for key, value in _AS_WRITTEN.items() if getattr(section, key) is None}
    return section.model_copy(update=unset)


def has_no_feed(model: str, table: DatedTable, path: Path) -> bool:
    """Whether varpol computed this model's rows, so that a jump or a standstill is no fault."""
    is_ours = path.name == FORECASTS or kind_and_window(model)[0] in FORECASTERS
    return is_forecasts(table) and is_ours and model != REPORTED
