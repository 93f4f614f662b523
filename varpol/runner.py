"""One experiment, from its config to its run directory."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from varpol.command.context import Context
from varpol.command.own_code import OwnCode
from varpol.command.perform import finish
from varpol.command.registry import Command
from varpol.command.rehearsal import compiling_ahead
from varpol.command.result import Result
from varpol.config.base import Section
from varpol.report.sharing import DrawingProcess
from varpol.report.writing import write_report
from varpol.store.provenance import input_hashes
from varpol.store.writing import RunWriter, claim_directory


@dataclass(frozen=True)
class Job:
    """An experiment whose input has been read and checked. It can run on any machine."""

    command: Command
    config: Section
    prepared: Any
    inputs: dict[str, str]
    warnings: tuple[str, ...]
    code: OwnCode


@dataclass(frozen=True)
class FinishedRun:
    """A run that has been written: its directory and its result."""

    run_dir: Path
    result: Result
    """Without the tables that went straight to their files."""


def execute(
    command: Command,
    config: Section,
    context: Context,
    *,
    out: Path,
    report: bool,
    drawer: DrawingProcess | None = None,
) -> FinishedRun:
    """Run an experiment into a new directory in `out`. Bad input is refused before it is made."""
    job = prepare_job(command, config, context)
    path = claim_directory(out, command.name)
    # Another process could not load the user's functions.
    rehearses = context.may_spawn and context.threads > 1 and not job.code.functions
    with compiling_ahead(command, job.prepared, wanted=rehearses):
        return run_job(job, path, context, report=report, drawer=drawer)


def prepare_job(command: Command, config: Section, context: Context) -> Job:
    """Read and check the input, and hash its files."""
    prepared = command.load().prepare(config, context)
    return Job(
        command, config, prepared, input_hashes(config), tuple(context.warnings), context.code
    )


def run_job(
    job: Job, path: Path, context: Context, *, report: bool, drawer: DrawingProcess | None = None
) -> FinishedRun:
    """Run a job into the empty directory `path`, with figures and a page if `report`."""
    with RunWriter(path, job.command.name, job.config, job.inputs, code=job.code) as run:
        writing = replace(context, sink=run.append, warnings=list(job.warnings), code=job.code)
        result = finish(job.command, job.config, job.prepared, writing)
        run.save(result)
        if report:
            result = write_report(job.command, result, run, writing, drawer)
    return FinishedRun(path, result)
