"""`varpol runs`."""

import json
import shlex
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from varpol.cli import options
from varpol.cli.feedback import guarded, progress, say
from varpol.cli.output import present
from varpol.command.registry import COMMANDS
from varpol.errors import InputError, printable

if TYPE_CHECKING:
    from varpol.runner import FinishedRun
    from varpol.store.reading import Run

runs = typer.Typer(
    help="List, show, compare, export and repeat stored runs.",
    epilog="Example: varpol runs show latest",
    no_args_is_help=True,
)

Name = Annotated[str, typer.Argument(help="A run's directory, its name under --out, or latest.")]


class Format(StrEnum):
    """What a run's tables can be exported as."""

    CSV = "csv"
    LATEX = "latex"
    XLSX = "xlsx"


@runs.command("list", epilog="Example: varpol runs list --out archive")
def list_(out: options.Out = options.RUNS, as_json: options.Json = False) -> None:
    """List the runs, newest first."""
    with guarded():
        from varpol.report.runs import describe_run, runs_table
        from varpol.report.terminal import output_console, print_table
        from varpol.store.reading import list_runs

        found = list_runs(out)
        if as_json:
            print(json.dumps({"runs": [describe_run(run) for run in found]}))
        elif found:
            print_table(runs_table(f"Runs in {out}", found), output_console())
        else:
            print(printable(f"There are no runs in {out}."))


@runs.command(epilog="Example: varpol runs show latest")
def show(
    run: Name,
    out: options.Out = options.RUNS,
    as_json: options.Json = False,
    full: options.Full = False,
) -> None:
    """Show how a run was made, and its results."""
    with guarded():
        from varpol.report.runs import describe_run, facts_table
        from varpol.report.terminal import output_console, print_result, print_table
        from varpol.store.comparing import changed_inputs
        from varpol.store.results import read_result

        stored = _open(run, out)
        if as_json:
            print(json.dumps(describe_run(stored) | {"summary": stored.summary}))
            return
        result, console = read_result(stored), output_console()
        print_table(facts_table(stored, changed_inputs(stored)), console)
        if stored.manifest.files:
            console.print()
            print_result(result, console, full=full)


@runs.command(epilog="Example: varpol runs diff 20261220T101500Z-simulate latest")
def diff(a: Name, b: Name, out: options.Out = options.RUNS, as_json: options.Json = False) -> None:
    """Show what differs in two runs' configs, summaries, software and inputs."""
    with guarded():
        from varpol.report.runs import difference_table
        from varpol.report.terminal import output_console, print_table
        from varpol.store.comparing import compare_runs

        first, second = _open(a, out), _open(b, out)
        parts = compare_runs(first, second)
        if as_json:
            print(json.dumps(parts, default=str))
            return
        print(printable(f"A: {first.path}"), printable(f"B: {second.path}"), sep="\n")
        for part, differences in parts.items():
            if differences:
                print_table(difference_table(part, differences), output_console())
            elif part != "manifest":
                print(f"\nThe {part} is the same.")


@runs.command(epilog="Example: varpol runs export latest --format latex --to paper/tables")
def export(
    run: Name,
    formats: Annotated[
        list[Format] | None,
        typer.Option("--format", help="May be repeated. By default, csv and latex."),
    ] = None,
    tables: Annotated[
        list[str] | None, typer.Option("--table", metavar="NAME", help="Only this table.")
    ] = None,
    to: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default, export/ in the run.")
    ] = None,
    out: options.Out = options.RUNS,
    as_json: options.Json = False,
) -> None:
    """Write a run's tables as CSV, as LaTeX for papers, or as one workbook."""
    with guarded():
        from varpol.report.export import export_run

        stored, formats = _open(run, out), formats or [Format.CSV, Format.LATEX]
        files = export_run(stored, to or stored.path / "export", formats, tables or [], progress)
        if as_json:
            listed = [str(file.absolute()) for file in files]
            print(json.dumps({"run_dir": str(stored.path.absolute()), "files": listed}))
        else:
            print(*(printable(str(file)) for file in files), sep="\n")


@runs.command(epilog="Example: varpol runs rerun latest")
def rerun(
    run: Name,
    out: options.Out = options.RUNS,
    code: options.Code = None,
    threads: options.Threads = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
    full: options.Full = False,
) -> None:
    """Run it again into a new directory, and say how far the results differ."""
    with guarded():
        from varpol.report.runs import rerun_sentences
        from varpol.store.reading import open_run
        from varpol.store.table_gaps import table_gaps

        stored = _open(run, out)
        outcome = _repeat(stored, out, code or [], threads, report=not no_report)
        repeated = open_run(outcome.run_dir)
        gaps = table_gaps(stored, repeated)
        for sentence in rerun_sentences(stored, repeated, gaps):
            say(sentence)
        listed = {"tables": {name: vars(gap) for name, gap in gaps.items()}}
        present(outcome.result, outcome.run_dir, as_json=as_json, full=full, more=listed)


def _open(name: str, out: Path) -> "Run":
    from varpol.store.reading import find_run, open_run

    return open_run(find_run(name, out))


def _repeat(
    stored: "Run", out: Path, code: list[Path], threads: int | None, *, report: bool
) -> "FinishedRun":
    from varpol.batch.grid import load_batch
    from varpol.batch.resuming import BATCH
    from varpol.batch.running import Options, run_batch
    from varpol.command.context import Context, available_cores
    from varpol.command.own_code import OwnCode
    from varpol.config.loading import load_config
    from varpol.runner import execute
    from varpol.store.comparing import changed_inputs
    from varpol.store.layout import CONFIG
    from varpol.store.own_code import edits_since, replayed
    from varpol.store.results import read_config

    name, file = stored.manifest.command, stored.path / CONFIG
    if name not in (*COMMANDS, BATCH):
        raise InputError(f"{stored.path}: this varpol has no command {name[:40]!r}. Upgrade it.")
    read_config(stored)  # an emptied file would pass for the defaults
    for path, fate in changed_inputs(stored).items():
        raise InputError(
            f"{path} {fate} since that run. Restore it, or take the inputs as they are now with: "
            f"varpol {name} {shlex.quote(str(file))}"
        )
    context = Context(threads=threads or available_cores(), progress=progress, may_spawn=True)
    context.code = OwnCode.from_files(code) if code else replayed(stored)
    if name == BATCH:
        chosen = Options(out=out, threads=threads, report=report)
        return run_batch(load_batch(file), chosen, context)
    config = load_config(COMMANDS[name].load().Config, file).with_code(context.code)
    context.warn(*edits_since(stored, context.code) if code else ())
    return execute(COMMANDS[name], config, context, out=out, report=report)
