"""`varpol lookup`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from varpol.cli import options
from varpol.cli.feedback import guarded
from varpol.cli.output import present
from varpol.errors import InputError


def lookup(
    policy: Annotated[
        str, typer.Argument(help="A solve run, its policy.parquet, or `latest`.")
    ] = "latest",
    days_left: Annotated[
        int | None, typer.Option(help="Until the next review, today included.")
    ] = None,
    exceptions: Annotated[int, typer.Option(help="Since the last review.")] = 0,
    multiplier: Annotated[float | None, typer.Option(help="The one in force.")] = None,
    quarter: Annotated[int | None, typer.Option(help="1 to 4, if reviews are quarterly.")] = None,
    previous: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,C", help="Exceptions in the three quarters before, newest first."
        ),
    ] = None,
    carried: Annotated[
        float | None, typer.Option(help="The weighted mean of late reports, for the exact average.")
    ] = None,
    volatility: Annotated[
        float | None,
        typer.Option(
            help="The natural log of today's VaR ÷ its usual size, if the policy watches "
            "volatility: 0 is usual, 0.69 is twice that and -0.69 half."
        ),
    ] = None,
    out: options.Out = options.RUNS,
    as_json: options.Json = False,
) -> None:
    """Look up one state of a saved policy, and what one more exception would cost."""
    with guarded():
        from varpol.disclosure.solving.policy_table import read_policy
        from varpol.experiments.policy.lookup import look_up
        from varpol.store.reading import find_run

        try:
            earlier = None if previous is None else [int(each) for each in previous.split(",")]
        except ValueError:
            raise InputError("--previous must be three counts, such as 1,0,2.") from None
        result = look_up(
            read_policy(Path(policy) if os.path.isfile(policy) else find_run(policy, out, "solve")),
            days_left=days_left,
            exceptions=exceptions,
            multiplier=multiplier,
            quarter=quarter,
            previous=earlier,
            carried=carried,
            volatility=volatility,
        )
        present(result, None, as_json=as_json)
