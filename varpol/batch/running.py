"""A batch, from its file to its directory."""

import logging
import os
import shutil
from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from varpol.batch.cells import AttemptResult, Cell, CellOptions, plan_cells
from varpol.batch.cluster import Cluster, connect
from varpol.batch.grid import Batch
from varpol.batch.local import run_here, run_locally, share_cores
from varpol.batch.plotting import check_plot, plotted_table
from varpol.batch.remote import run_remotely
from varpol.batch.results import CellOutcome, batch_savings, batch_tables
from varpol.batch.resuming import (
    LOG,
    check_same_code,
    clear_results,
    finished_cells,
    resume_hint,
)
from varpol.command.context import Context, available_cores
from varpol.command.result import Findings, Result
from varpol.command.tables import with_main
from varpol.config.stored_inputs import sha256
from varpol.data.wording import counted
from varpol.errors import InputError, printable
from varpol.report.commands import BATCH_COMMAND
from varpol.report.writing import write_report
from varpol.runner import FinishedRun
from varpol.store.files import make_folder
from varpol.store.layout import BATCH, CELLS
from varpol.store.own_code import edits_since
from varpol.store.provenance import code_identity
from varpol.store.reading import Run, inspect_run
from varpol.store.writing import RunWriter, claim_directory

_log = logging.getLogger("varpol")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The command-line options of a batch."""

    out: Path
    resume: Path | None = None
    accept_other_code: bool = False
    workers: int | None = None
    threads: int | None = None
    """The threads that each cell may use."""
    scheduler: str | None = None
    report: bool = True
    fail_fast: bool = False
    from_python: bool = False
    """The cells run in this process and get no pages, and the directory is a temporary one."""


def run_batch(batch: Batch, options: Options, context: Context) -> FinishedRun:
    """Run or resume a batch. Bad input in any cell is refused before anything is written."""
    if context.code.files and options.scheduler is not None:
        raise InputError("--code runs on this machine only. Drop --scheduler.")
    cells = plan_cells(batch, context)
    check_plot(batch, cells)
    if options.resume and isinstance(before := inspect_run(options.resume, quick=True), Run):
        edits = edits_since(before, context.code)
        context.warn(*(f"{each} The cells that use it run again." for each in edits))
    reused = finished_cells(options.resume, cells, batch.defaults_of) if options.resume else {}
    check_same_code(reused, context, accepted=options.accept_other_code)
    # A cell of an earlier release stays under the name that it was given.
    cells = [
        replace(cell, key=reused[cell.key].path.name) if cell.key in reused else cell
        for cell in cells
    ]
    reused = {run.path.name: run for run in reused.values()}
    inputs = {path: digest for cell in cells for path, digest in cell.inputs.items()}
    if batch.config is not None and os.path.isabs(batch.config):  # noqa: PTH117
        inputs[batch.config] = sha256(Path(batch.config))

    with ExitStack() as stack:
        address = options.scheduler
        cluster = None if address is None else stack.enter_context(connect(address))
        directory = options.resume or claim_directory(options.out, BATCH)
        make_folder(directory, "--resume")
        run = stack.enter_context(RunWriter(directory, BATCH, batch, inputs, code=context.code))
        hint = resume_hint(
            directory,
            options.scheduler,
            context.code.files,
            report=options.report,
            other_code=options.accept_other_code,
        )
        try:
            attempt = _Attempt(directory, cells, reused, context)
            attempt.run(options, cluster)
            result = attempt.result(batch)
            run.manifest["cells"] = attempt.finished
            run.save(result)
            run.shortfall = result.failure if attempt.remaining else None
            if options.report:
                result = write_report(BATCH_COMMAND, result, run, context)
        except BaseException:
            if not options.from_python:
                _log.info(hint)
            raise
    if run.shortfall and not options.from_python:
        result = replace(result, failure=f"{result.failure} {hint}")
    return FinishedRun(directory, result)


class _Attempt:
    """What has become of each cell. Equal cells have one key, and run once."""

    def __init__(
        self, directory: Path, cells: Sequence[Cell], reused: Mapping[str, Run], context: Context
    ) -> None:
        self._directory, self._cells, self._context = directory, cells, context
        self._verdicts: dict[str, CellOutcome] = {}
        self._solved = 0
        self._reused = reused
        for cell in _distinct(cells):
            if cell.key in self._reused:
                self._accept(cell, self._reused[cell.key])

    @property
    def finished(self) -> list[str]:
        return sorted(key for key, each in self._verdicts.items() if each.summary is not None)

    @property
    def remaining(self) -> list[Cell]:
        with_results = set(self.finished)
        return [cell for cell in _distinct(self._cells) if cell.key not in with_results]

    def run(self, options: Options, cluster: Cluster | None) -> None:
        cells = self.remaining
        clear_results(self._directory)
        (self._directory / CELLS).mkdir(exist_ok=True)
        for cell in cells:
            with suppress(FileNotFoundError):
                shutil.rmtree(self._directory / cell.folder)
        with (
            closing(self._start(cells, options, cluster)) as endings,
            self._context.progress("Running cells", len(cells)) as advance,
        ):
            for cell, ending in endings:
                self._record(cell, ending)
                advance(1)
                if options.fail_fast and self._verdicts[cell.key].error is not None:
                    break

    def result(self, batch: Batch) -> Result:
        counts = Counter(map(self._state, self._cells))
        total, failed = len(self._cells), counts["failed"]
        told = ", ".join(f"{count:,} {state}" for state, count in sorted(counts.items()))
        failure = f"{failed:,} of {counted(total, 'cell')} failed; {LOG} says why."
        self._note(f"Done: {told}.", shown=False)
        tables = batch_tables(self._cells, self._verdicts)
        plotted = plotted_table(batch, self._cells, self._verdicts, self._context.warn)
        if plotted is not None:
            # It has a line for each case, where the overview has one for each strategy too.
            main = "plotted" if batch.cases and "curves" not in tables else "overview"
            tables = with_main(tables | {"plotted": plotted}, main)
        return Result(
            title=f"{counted(total, 'cell')} of {batch.command}",
            summary={"cells": total}
            | {state: counts[state] for state in ("completed", "reused", "failed")},
            tables=tables,
            findings=Findings(
                [
                    f"Of {counted(total, 'cell')}: {told}.",
                    *batch_savings(self._cells, self._verdicts),
                ],
                [f"{counted(self._solved, 'programme')} had to be solved."] * bool(self._solved),
            ),
            warnings=tuple(self._context.warnings),
            failure=failure if failed else None,
            config=batch,
        )

    def _start(
        self, cells: Sequence[Cell], options: Options, cluster: Cluster | None
    ) -> Generator[tuple[Cell, AttemptResult], None, None]:
        if options.from_python:
            cell_options = CellOptions(self._context.threads, False, code_identity())
            return run_here(cells, self._directory, cell_options, self._context.code)
        start = f"{counted(len(cells), 'cell')} to run in {self._directory}"
        if self._reused:
            start = f"{len(self._reused):,} complete already; {start}"
        if cluster is not None:
            self._note(f"{start}, on {cluster.address}.")
            cell_options = CellOptions(options.threads or 1, options.report, code_identity())
            return run_remotely(cells, self._directory, cell_options, cluster)
        cores = available_cores()
        workers, threads = share_cores(cores, len(cells), options.workers, options.threads)
        crew = f", on {counted(workers, 'worker')} of {counted(threads, 'thread')}" if cells else ""
        self._note(f"{start}{crew}.")
        if workers * threads > cores:
            _log.warning(
                f"{workers * threads} threads will take turns on {counted(cores, 'core')}."
            )
        cell_options = CellOptions(threads, options.report, code_identity(), may_spawn=True)
        return run_locally(cells, self._directory, cell_options, workers)

    def _record(self, cell: Cell, ending: AttemptResult) -> None:
        self._solved += ending.solved
        if ending.error is not None:
            self._fail(cell, CellOutcome(error=ending.error), ending.traceback)
        elif isinstance(run := inspect_run(self._directory / cell.folder, quick=True), Run):
            self._accept(cell, run)
            if run.manifest.failure is None:
                self._note(f"{cell.label} is complete.")
        else:
            self._fail(cell, CellOutcome(error=f"{run.cause}."))

    def _accept(self, cell: Cell, run: Run) -> None:
        for warning in run.manifest.warnings:
            self._context.warn(warning)
        verdict = self._verdicts[cell.key] = CellOutcome(run.summary, run.manifest.failure)
        if verdict.error is not None:
            self._fail(cell, verdict)

    def _fail(self, cell: Cell, verdict: CellOutcome, traceback: str = "") -> None:
        self._verdicts[cell.key] = verdict
        self._note(f"{cell.label} failed: {verdict.error}", logging.ERROR)
        for line in traceback.splitlines():
            self._note(line, shown=False)

    def _state(self, cell: Cell) -> str:
        status = self._verdicts.get(cell.key, CellOutcome()).status
        if status == "complete":
            return "reused" if cell.key in self._reused else "completed"
        return status

    def _note(self, message: str, level: int = logging.INFO, *, shown: bool = True) -> None:
        if shown:
            _log.log(level, message)
        # A log that cannot be written is no reason to stop the cells.
        with suppress(OSError), (self._directory / LOG).open("a", encoding="utf-8") as file:
            file.write(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {printable(message)}\n")


def _distinct(cells: Sequence[Cell]) -> list[Cell]:
    first: dict[str, Cell] = {}
    return [cell for cell in cells if first.setdefault(cell.key, cell) is cell]
