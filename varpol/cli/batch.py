"""`varpol batch`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from varpol.cli import options
from varpol.cli.discovering import config_completer
from varpol.cli.feedback import guarded, progress
from varpol.cli.output import present
from varpol.cli.streams import print_config
from varpol.errors import InputError

if TYPE_CHECKING:
    from varpol.batch.grid import Batch
    from varpol.command.context import Context


def batch(
    file: Annotated[
        str | None,
        typer.Argument(
            help="A batch file, or the name of a shipped one.",
            autocompletion=config_completer("batch"),
        ),
    ] = None,
    settings: options.Settings = None,
    code: options.Code = None,
    resume: Annotated[
        str | None,
        typer.Option(metavar="BATCH_DIR", help="Run only what is not complete in this batch."),
    ] = None,
    accept_other_code: Annotated[
        bool,
        typer.Option("--accept-other-code", help="On resuming, reuse cells that other code made."),
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check and list the cells, and stop.")
    ] = False,
    fail_fast: Annotated[
        bool, typer.Option("--fail-fast", help="Stop at the first cell that fails.")
    ] = False,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=1024, metavar="N", help="Cells at once. By default, one per core."),
    ] = None,
    threads: Annotated[
        int | None,
        typer.Option(min=1, max=1024, metavar="N", help="For each cell. By default, its share."),
    ] = None,
    scheduler: options.Scheduler = None,
    out: options.Out = options.RUNS,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
    full: options.Full = False,
    show_config: Annotated[
        bool, typer.Option("--show-config", help="Print the resolved batch file, and stop.")
    ] = False,
) -> None:
    """Run an experiment over named cases or a grid of settings."""
    with guarded():
        from varpol.batch.grid import load_batch
        from varpol.batch.resuming import find_batch, stored_batch_file
        from varpol.batch.running import Options, run_batch
        from varpol.command.context import Context
        from varpol.command.own_code import OwnCode
        from varpol.config.loading import parse_overrides

        if workers and scheduler is not None:
            raise InputError(
                "--workers starts local workers, and a scheduler has its own. Drop one."
            )
        directory = None if resume is None else find_batch(resume, out)
        source = file or (directory and stored_batch_file(directory))
        if not source:
            raise InputError("Name a batch file, as in `varpol batch grid.yaml`, or give --resume.")
        loaded = load_batch(source, parse_overrides(settings or []))
        context = Context(progress=progress, code=OwnCode.from_files(code or []))
        if show_config:
            print_config(loaded, "batch")
        elif dry_run:
            _list_cells(loaded, directory, context, accept_other_code, as_json=as_json)
        else:
            chosen = Options(
                out=out,
                resume=directory,
                accept_other_code=accept_other_code,
                workers=workers,
                threads=threads,
                scheduler=scheduler,
                report=not no_report,
                fail_fast=fail_fast,
            )
            outcome = run_batch(loaded, chosen, context)
            present(outcome.result, outcome.run_dir, as_json=as_json, full=full)


def _list_cells(
    loaded: "Batch",
    directory: Path | None,
    context: "Context",
    accept_other_code: bool,
    *,
    as_json: bool,
) -> None:
    from varpol.batch.cells import plan_cells
    from varpol.batch.plotting import check_plot
    from varpol.batch.results import plan_table
    from varpol.batch.resuming import check_same_code, finished_cells
    from varpol.report.terminal import output_console, print_table

    cells = plan_cells(loaded, context)
    check_plot(loaded, cells)
    complete = None
    if directory is not None:
        finished = finished_cells(directory, cells, loaded.defaults_of)
        check_same_code(finished, context, accepted=accept_other_code)
        complete = set(finished)
    if not as_json:
        print_table(plan_table(cells, complete), output_console())
        return
    listed = [
        {
            "cell": cell.number,
            "values": cell.values,
            "hash": cell.key,
            "complete": cell.key in (complete or ()),
        }
        for cell in cells
    ]
    reused = sum(cell.key in (complete or ()) for cell in cells)
    summary = {"cells": len(cells), "completed": 0, "reused": reused, "failed": 0}
    print(json.dumps({"run_dir": None, "summary": summary, "cells": listed}, default=str))
