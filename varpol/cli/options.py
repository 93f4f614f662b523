"""The options that several commands have."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer


def set_option(complete: Callable[..., Any] | None = None) -> Any:
    """The option --set, whose keys a shell can complete if it is given `complete`."""
    purpose = "Change a dotted key. The value is YAML."
    return typer.Option("--set", metavar="KEY=VALUE", help=purpose, autocompletion=complete)


Settings = Annotated[list[str] | None, set_option()]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder of run directories.")]
Threads = Annotated[
    int | None, typer.Option(min=1, max=1024, metavar="N", help="By default, one per core.")
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Skip the figures and the page.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Full = Annotated[bool, typer.Option("--full", help="Print every table and finding.")]
Code = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", readable=False, help="Run this Python, for your own functions."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask scheduler there.")
]

RUNS = Path("runs")
