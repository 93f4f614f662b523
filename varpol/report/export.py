"""A stored run's tables and figures as files for spreadsheets and papers."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from varpol.command.context import Progress
from varpol.command.tables import Unit, unit_of
from varpol.config.base import one_or_many
from varpol.data.wording import did_you_mean, listed, quoted
from varpol.errors import InputError
from varpol.releases import VERSION
from varpol.report.commands import WITH_REPORTS
from varpol.report.latex import latex_table
from varpol.report.package import package_contents, write_package
from varpol.report.spreadsheet import write_csv
from varpol.report.workbook import MOST_SHEET_ROWS, write_workbook
from varpol.report.writing import using_matplotlib
from varpol.store.files import make_folder, whole_file, write_bytes, write_text
from varpol.store.reading import Run
from varpol.store.results import count_rows, read_result, result_on_demand, table_names, table_parts

_log = logging.getLogger("varpol")


def export_run(
    run: Run,
    folder: Path,
    formats: Sequence[str],
    chosen: Sequence[str],
    columns: Sequence[str],
    progress: Progress,
) -> list[Path]:
    """Write the run in each format, and return the files. What is refused leaves none.

    With no `chosen` tables it takes all, but as LaTeX only those that the page shows.
    """
    names = table_names(run)
    if not names:
        raise InputError(f"{run.path}: no tables, since its status is {run.status}. Name another.")
    if unknown := [name for name in chosen if name not in names]:
        raise InputError(f"--table {unknown[0]}: this run has only {', '.join(names)}.")
    chosen = list(dict.fromkeys(chosen))
    if (chosen or columns) and not {"csv", "latex", "xlsx"} & set(formats):
        raise InputError("--table and --columns are for csv, latex and xlsx. Add one as --format.")
    columns = _checked_columns(run, chosen, columns)
    sheets = _sheets(run, chosen) if "xlsx" in formats else []
    figures = _vector_figures(run, [kind for kind in ("pdf", "svg") if kind in formats])
    packed = package_contents(run) if "zip" in formats else {}
    make_folder(folder, "--to")

    def parts(name: str) -> Iterator[pa.Table]:
        with progress(f"Exporting {name}", count_rows(run, name)) as advance:
            for part in table_parts(run, name):
                yield _with_columns(part, columns) if columns else part
                advance(part.num_rows)

    written = []
    for name in (chosen or names) if "csv" in formats else ():
        written.append(folder / f"{name}.csv")
        with whole_file(written[-1]) as file:
            write_csv(parts(name), file)
    for name in (chosen or read_result(run).tables) if "latex" in formats else ():
        written.append(folder / f"{name}.tex")
        write_text(written[-1], latex_table(name, pa.concat_tables(parts(name))))
    if "xlsx" in formats:
        written.append(folder / f"{run.path.resolve().name}.xlsx")
        with whole_file(written[-1]) as file:
            write_workbook(read_result(run), {name: parts(name) for name in sheets}, file)
    for name, content in figures.items():
        written.append(folder / name)
        write_bytes(written[-1], content)
    if packed:
        written.append(folder / f"{run.path.resolve().name}.zip")
        with whole_file(written[-1]) as file:
            write_package(run, packed, file)
    return written


def _checked_columns(run: Run, chosen: Sequence[str], typed: Sequence[str]) -> list[str]:
    """The names in `--columns`, which commas part unless a column's own name has them."""
    if typed and not chosen:
        raise InputError(f"--columns needs a --table. This run has {', '.join(table_names(run))}.")
    columns: list[str] = []
    for table in chosen:
        known = next(table_parts(run, table)).column_names
        columns = [
            name for each in typed for name in ([each] if each in known else one_or_many(each))
        ]
        if unknown := [name for name in columns if name not in known]:
            hint = did_you_mean(unknown[0], known, otherwise=f"It has {listed(known)}.")
            raise InputError(f"--columns: the table {table} has no {quoted(unknown[0])}. {hint}")
    return list(dict.fromkeys(columns))


def _with_columns(table: pa.Table, names: Sequence[str]) -> pa.Table:
    """These columns in this order, all shown, and the column `unit` if one of them needs it."""
    if {Unit.BY_ROW, Unit.FINELY_BY_ROW} & {unit_of(table, name) for name in names}:
        names = list(dict.fromkeys([*names, "unit"]))
    picked = table.select(names)
    fields = [each.with_metadata((each.metadata or {}) | {b"show": b""}) for each in picked.schema]
    return pa.Table.from_arrays(picked.columns, schema=pa.schema(fields, table.schema.metadata))


def _vector_figures(run: Run, kinds: Sequence[str]) -> dict[str, bytes]:
    """The files of the run's figures, by name. They are drawn anew from its tables."""
    if not kinds:
        return {}
    remedy = "It is an earlier release's, so make a new one with `varpol runs rerun`."
    if run.manifest.release == VERSION:
        remedy = "Export the tables in their place."
    with using_matplotlib():
        from varpol.report.drawing import as_vector, make_plots

        plots = []
        if command := WITH_REPORTS.get(run.manifest.command):
            with suppress(KeyError):  # it lacks a result that today's figures need
                plots = make_plots(command, result_on_demand(run), _log.warning)
        if not plots:
            raise InputError(f"{run.path}: its tables give no figures. {remedy}")
        pictures = {file.stem for file in run.path.glob("figures/*.png")}
        if lacking := sorted(pictures - {plot.name for plot in plots}):
            _log.warning(f"Its tables do not give the figures {listed(lacking)}. {remedy}")
        return {f"{plot.name}.{kind}": as_vector(plot, kind) for kind in kinds for plot in plots}


def _sheets(run: Run, chosen: Sequence[str]) -> list[str]:
    """The tables for a workbook: the `chosen` ones, or else all that fit, the page's first."""
    shown, fitting = read_result(run).tables, []
    for name in chosen or sorted(table_names(run), key=lambda name: name not in shown):
        if (rows := count_rows(run, name)) <= MOST_SHEET_ROWS:
            fitting.append(name)
            continue
        cause = f"has {rows:,} rows, and a sheet holds {MOST_SHEET_ROWS:,}. Export it as csv."
        if chosen:
            raise InputError(f"--table {name}: it {cause}")
        _log.warning(f"The table {name} is left out: it {cause}")
    return fitting
