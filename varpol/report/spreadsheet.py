"""A table as CSV, in which text stays text when a spreadsheet opens it."""

import itertools
import json
import re
from collections.abc import Iterable
from typing import BinaryIO

import pyarrow as pa
import pyarrow.csv

from varpol.command.tables import to_arrow
from varpol.errors import printable

# The second four are their full-width twins, which some spreadsheets also act on.
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+\.?[0-9]*(e[-+]?[0-9]+)?")


def write_csv(parts: Iterable[pa.Table], file: BinaryIO) -> None:
    """Write a table, given in parts. Numbers keep every digit, and shares stay fractions."""
    safe = map(_safe_table, parts)
    first = next(safe)
    with pyarrow.csv.CSVWriter(file, first.schema) as writer:
        for part in itertools.chain([first], safe):
            writer.write_table(part)


def inert(text: str) -> str:
    """With control characters spelled out, and an apostrophe before what looks like a formula."""
    text = printable(text)
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def _safe_table(table: pa.Table) -> pa.Table:
    columns = [_safe_column(column.combine_chunks()) for column in table.columns]
    return pa.Table.from_arrays(columns, [inert(name) for name in table.column_names])


def _safe_column(column: pa.Array) -> pa.Array:
    if pa.types.is_primitive(column.type):
        return column
    if pa.types.is_nested(column.type):
        listed = column.to_pylist()
        column = to_arrow([None if v is None else json.dumps(v, default=str) for v in listed])
    # A long column has few distinct texts.
    coded = column.cast(pa.string()).dictionary_encode()
    texts = to_arrow([inert(text) for text in coded.dictionary.to_pylist()])
    return texts.cast(pa.string()).take(coded.indices)
