"""`varpol runs`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from varpol.cli import options
from varpol.cli.feedback import guarded, progress, say
from varpol.cli.output import present
from varpol.errors import printable

if TYPE_CHECKING:
    from varpol.store.reading import Run

runs = typer.Typer(
    help="List, show, compare, export and repeat stored runs.",
    epilog="Example: varpol runs show latest",
    no_args_is_help=True,
)

Name = Annotated[str, typer.Argument(help="A run's directory, its name under --out, or latest.")]


class Format(StrEnum):
    """What a run can be exported as."""

    CSV = "csv"
    LATEX = "latex"
    XLSX = "xlsx"
    PDF = "pdf"
    SVG = "svg"
    ZIP = "zip"


@runs.command("list", epilog="Example: varpol runs list --out archive")
def list_(out: options.Out = options.RUNS, as_json: options.Json = False) -> None:
    """List the runs, newest first.

    With --json, each entry of `runs` has name, run_dir, status, command, started, seconds and note.
    """
    with guarded():
        from varpol.report.runs import describe_run, runs_table
        from varpol.report.terminal import output_console, print_table
        from varpol.store.reading import list_runs

        found = list(list_runs(out))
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
    """Show how a run was made, and its results.

    With --json, it prints the run's entry in `runs list`, with its `summary`.
    """
    with guarded():
        from varpol.report.runs import describe_run, facts_table
        from varpol.report.terminal import output_console, print_result, print_table
        from varpol.store.comparing import inputs_today
        from varpol.store.results import read_result

        stored = _open(run, out)
        _warn_of_edits(stored)
        if as_json:
            print(json.dumps(describe_run(stored) | {"summary": stored.summary}))
            return
        result, console = read_result(stored), output_console()
        print_table(facts_table(stored, inputs_today(stored)), console)
        if stored.manifest.files:
            console.print()
            print_result(result, console, full=full)


@runs.command(epilog="Example: varpol runs diff 20261220T101500Z-simulate latest")
def diff(a: Name, b: Name, out: options.Out = options.RUNS, as_json: options.Json = False) -> None:
    """Show what differs in two runs' configs, summaries, software and inputs.

    With --json, `config`, `summary` and `manifest` map each differing key to its two values.
    """
    with guarded():
        from varpol.report.runs import difference_table
        from varpol.report.terminal import output_console, print_table
        from varpol.store.comparing import compare_runs

        first, second = _open(a, out), _open(b, out)
        parts = compare_runs(first, second)
        _warn_of_edits(first, second)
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
    columns: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Only these columns of that table, in this order."),
    ] = None,
    to: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default, export/ in the run.")
    ] = None,
    out: options.Out = options.RUNS,
    as_json: options.Json = False,
) -> None:
    """Write a run's tables, its figures, or a package that repeats it.

    Tables go as csv, latex or xlsx, and figures as pdf or svg. A zip holds the run with its inputs,
    its code and its versions. In CSV, control characters are spelled out, and text that looks like
    a formula gets an apostrophe. A LaTeX table has the label tab:NAME, and at most 1,000 rows.
    """
    with guarded():
        from varpol.report.export import export_run

        stored, formats = _open(run, out), formats or [Format.CSV, Format.LATEX]
        folder = to or stored.path / "export"
        files = export_run(stored, folder, formats, tables or [], columns or [], progress)
        _warn_of_edits(stored)
        if as_json:
            listed = [str(file.absolute()) for file in files]
            print(json.dumps({"run_dir": str(stored.path.absolute()), "files": listed}))
        else:
            print(*(printable(str(file)) for file in files), sep="\n")


@runs.command(epilog="Example: varpol runs rerun latest")
def rerun(
    run: Name,
    out: options.Out = options.RUNS,
    data: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH",
            readable=False,
            help="An input that has moved, or a folder of them. May be repeated.",
        ),
    ] = None,
    code: options.Code = None,
    threads: options.Threads = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
    full: options.Full = False,
) -> None:
    """Run it again into a new directory, and say how far the results differ.

    Floats differ by rounding if within 1e-7, or within 1e-4 of their size or their column's median.
    With --json, `tables.NAME` has the `verdict`, the largest `relative` gap and a `detail`.
    """
    with guarded():
        from varpol.cli.repeating import checked_moves, repeat
        from varpol.report.runs import rerun_sentences
        from varpol.store.reading import open_run
        from varpol.store.table_gaps import table_gaps

        stored = _open(run, out)
        moves = checked_moves(stored, data or [])
        outcome = repeat(stored, moves, out, code or [], threads, report=not no_report)
        repeated = open_run(outcome.run_dir)
        gaps = table_gaps(stored, repeated, moves)
        _warn_of_edits(stored)
        for sentence in rerun_sentences(stored, repeated, gaps):
            say(sentence)
        listed = {"tables": {name: vars(gap) for name, gap in gaps.items()}}
        present(outcome.result, outcome.run_dir, as_json=as_json, full=full, more=listed)


def _open(name: str, out: Path) -> "Run":
    from varpol.store.reading import find_run, open_run

    return open_run(find_run(name, out))


def _warn_of_edits(*stored: "Run") -> None:
    for run in stored:
        for name in run.edited:
            say(f"warning: {run.path}: its {name} has been edited since the run.")
