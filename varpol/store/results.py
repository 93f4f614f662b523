"""The config and the tables of a stored run."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, cast

import pyarrow as pa
import pyarrow.parquet as pq

from varpol.command.result import Findings, Result
from varpol.command.tables import is_shown
from varpol.config.yaml_text import read_yaml
from varpol.errors import InputError
from varpol.store.layout import CONFIG
from varpol.store.reading import Run, Unreadable

_ROWS_AT_ONCE = 65_536


def read_config(run: Run) -> dict[str, Any]:
    """The config as it was written, so that it opens whichever release wrote it."""
    config = read_yaml(run.path / CONFIG).value
    if not isinstance(config, dict):
        raise Unreadable(run.path, "damaged", f"{CONFIG} has no keys").refusal()
    return config


def table_names(run: Run) -> list[str]:
    """The names of a run's tables. One that stopped early has none."""
    return run.manifest.tables if run.manifest.files else []


def read_result(run: Run, *, every_table: bool = False) -> Result:
    """The stored result. By default it has only the tables for a person: others may be huge."""
    tables = {}
    for name in table_names(run):
        with _opened(run, name) as file:
            if every_table or is_shown(pa.Table.from_batches([], file.schema_arrow)):
                tables[name] = file.read()
    return Result(
        title=run.manifest.title,
        summary=run.summary,
        tables=tables,
        findings=Findings.of(run.manifest.findings, run.manifest.headlines, run.manifest.notes),
        warnings=run.manifest.warnings,
        failure=run.manifest.failure,
    )


def result_on_demand(run: Run) -> Result:
    """The stored result with every table, of which none is read until it is asked for."""
    tables = _StoredTables(run)
    return replace(read_result(run), tables=cast(dict[str, pa.Table], tables))


class _StoredTables(Mapping[str, pa.Table]):
    def __init__(self, run: Run) -> None:
        self._run = run

    def __getitem__(self, name: str) -> pa.Table:
        if name not in table_names(self._run):
            raise KeyError(name)
        with _opened(self._run, name) as file:
            return file.read()

    def __iter__(self) -> Iterator[str]:
        return iter(table_names(self._run))

    def __len__(self) -> int:
        return len(table_names(self._run))


def count_rows(run: Run, name: str) -> int:
    """How many rows a stored table has."""
    with _opened(run, name) as file:
        return int(file.metadata.num_rows)


def table_parts(run: Run, name: str) -> Iterator[pa.Table]:
    """A table of any size, in at least one part. The first has no rows."""
    with _opened(run, name) as file:
        yield pa.Table.from_batches([], file.schema_arrow)
        for rows in file.iter_batches(_ROWS_AT_ONCE):
            yield pa.Table.from_batches([rows])


@contextmanager
def _opened(run: Run, name: str) -> Iterator[pq.ParquetFile]:
    try:
        with (
            (run.path / f"{name}.parquet").open("rb") as source,
            pq.ParquetFile(source, page_checksum_verification=True) as file,
        ):
            yield file
    except PermissionError as error:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}).") from None
    except (pa.ArrowException, OSError, ValueError):
        raise Unreadable(run.path, "damaged", f"{name}.parquet is corrupt").refusal() from None
