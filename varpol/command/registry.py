"""The experiment commands. Importing this loads none of them, so that --help is instant.

The module of a command is named after it, in its feature's folder, and has three things:

    Config                      its `Section`
    prepare(config, context)    reads and checks all input, quickly; the one place for `InputError`
    run(prepared, context)      does the work, and returns a `Result`

It may also have `rehearse(prepared)`, which `rehearsal.py` explains.
Its figures are drawn by `draw(result)`, in a module of the same name in that folder's `figures`.
"""

import importlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import Any, cast

from varpol.data.wording import did_you_mean
from varpol.errors import InputError

SOLVER = "Solving and simulating"
REAL = "Real rules and your own prices"
SUPERVISION = "Validation and supervision"
PAPERS = "The papers and their models"
RUNS = "Batches and stored runs"


@dataclass(frozen=True)
class Command:
    """An experiment: where its code is, and what `--help` says of it."""

    name: str
    feature: str
    """The folder in `varpol.experiments` that holds the command."""
    group: str
    purpose: str
    example: str
    """The arguments of an example."""
    options: tuple[str, ...] = ()
    """Its options beyond the common ones: "data", "code", "scheduler", "since" or "fail_on"."""
    details: str = ""
    """More sentences for its own `--help`, after the purpose."""
    figures: str | None = None
    """The module in the feature's folder that draws its figures, if it is not `figures.NAME`."""
    page: str | None = None
    """The module whose `page_values(result)` fill a template of the command's name, if any."""

    @property
    def module_name(self) -> str:
        """The name of its module, and of the module of its figures."""
        return self.name.replace("-", "_")

    @property
    def always_reads_data(self) -> bool:
        """False if it takes no data, or only as the sample of an empirical loss distribution."""
        return "data" in self.options and self.feature != "policy"

    def load(self) -> ModuleType:
        """Import its module."""
        return importlib.import_module(f"varpol.experiments.{self.feature}.{self.module_name}")

    def page_values(self, result: Any) -> dict[str, Any]:
        """What its own template needs of a result. It is empty if the usual page serves."""
        name = f"varpol.experiments.{self.feature}.{self.page}"
        return dict(importlib.import_module(name).page_values(result)) if self.page else {}

    def load_figures(self) -> Callable[[Any], Iterable[Any]] | None:
        """Import the function that yields a result's figures, if the command has any."""
        module = self.figures or f"figures.{self.module_name}"
        name = f"varpol.experiments.{self.feature}.{module}"
        try:
            return cast(Callable[[Any], Iterable[Any]], importlib.import_module(name).draw)
        except ModuleNotFoundError as error:
            if name.startswith(f"{error.name}"):
                return None
            raise


_DATA = ("data",)
_CODE = ("data", "code")

COMMANDS = {
    command.name: command
    for command in (
        Command(
            "solve",
            "policy",
            SOLVER,
            "Solve for the reporting policy that costs least.",
            "--set rules.preset=basel-1996",
            _DATA,
        ),
        Command(
            "evaluate",
            "policy",
            SOLVER,
            "Compute strategies' mean results exactly, without sampling.",
            "--set rules.preset=basel-2.5",
            _CODE,
        ),
        Command(
            "simulate",
            "policy",
            SOLVER,
            "Compare strategies on simulated losses.",
            "--set simulation.level=0.94",
            (*_CODE, "scheduler"),
        ),
        Command(
            "sweep-volatility",
            "policy",
            SOLVER,
            "Simulate over a range of errors in estimated volatility.",
            "--set sweep.step=0.05",
            (*_CODE, "scheduler"),
        ),
        Command(
            "backtest-sp500",
            "backtest",
            REAL,
            "Backtest on the S&P 500, 1986 to 2016, as the thesis does.",
            "--set rules.preset=frtb",
            _CODE,
            figures="figures.backtest",
        ),
        Command(
            "backtest",
            "backtest",
            REAL,
            "Backtest strategies on a file of prices.",
            "--data prices.csv --set forecast.model=garch",
            _CODE,
        ),
        Command(
            "compare",
            "backtest",
            REAL,
            "Race the strategies out of sample, with error bars.",
            "--data prices.csv",
            _CODE,
        ),
        Command(
            "dyles-calibrate",
            "backtest",
            REAL,
            "Search the grid of the DYLES rule's parameters.",
            "--set models=ewma",
            _CODE,
        ),
        Command(
            "study-rules",
            "policy",
            REAL,
            "Tabulate the saving by set of rules and tail of losses.",
            "--set study.presets=frtb",
            _DATA,
        ),
        Command(
            "study-caution",
            "policy",
            REAL,
            "Weigh saving against tolerance of underestimated risk.",
            "--set study.levels=[1,0.9]",
            _DATA,
        ),
        Command(
            "study-assets",
            "assets",
            REAL,
            "Backtest strategies on many series: shares, bonds, currencies and mixes.",
            "--data prices.csv",
            _CODE,
        ),
        Command(
            "forecast",
            "forecast",
            SUPERVISION,
            "Forecast a book's VaR with several models, and rank them.",
            "--data prices.csv --set positions=positions.csv",
            _CODE,
            figures="figures",
        ),
        Command(
            "audit",
            "audit",
            SUPERVISION,
            "Test reported VaR against profit and loss.",
            "--data desk.csv --fail-on red",
            (*_CODE, "since", "fail_on"),
            details=(
                "The file needs a column of VaR and one of profit or loss, with headers such as "
                "'VaR 99%' and 'P&L', and a row for each day. It may also have 'Date', 'Desk', "
                "'Hypothetical P&L', 'RTPL', 'ES 97.5%', 'PIT', 'Exposure', 'Exception', 'Waived' "
                "and 'Reason'. `varpol check-data FILE` shows how it is understood."
            ),
            figures="report.figures",
            page="report.page",
        ),
        Command(
            "audit-power",
            "audit",
            SUPERVISION,
            "Measure the size and power of the audit's tests.",
            "--set power.days=[250,500]",
            ("code",),
            figures="power.figures",
        ),
        Command(
            "study-fine",
            "policy",
            SUPERVISION,
            "Find the fine that removes the gain from under-reporting.",
            "--set study.presets=basel-1996",
            _DATA,
        ),
        Command(
            "design-rules",
            "incentives",
            SUPERVISION,
            "Design rules under which the truth is cheapest.",
            "--set rules.preset=frtb",
            _CODE,
        ),
        Command(
            "reproduce",
            "reproduce",
            PAPERS,
            "Hold the papers' published figures against reproduced ones.",
            "--set papers=thesis",
        ),
        Command(
            "optimize-portfolio",
            "portfolio",
            PAPERS,
            "Choose weights that need less capital (Kleinknecht).",
            "--data shares.csv",
            _CODE,
        ),
        Command(
            "hedge-portfolio",
            "portfolio",
            PAPERS,
            "Hedge a portfolio with an index put (Kleinknecht).",
            "portfolio-chapter-5",
            _CODE,
        ),
        Command(
            "solve-investment",
            "investment",
            PAPERS,
            "Solve for risk and report together (Cuoco and Liu).",
            "--set investment.fine=0.05",
        ),
        Command(
            "simulate-desk",
            "desk",
            PAPERS,
            "Simulate a currency desk under VaR limits (Lawrence).",
            "--set desk.histories=200",
            _DATA,
        ),
    )
}


def every_config() -> list[Any]:
    """The `Config` of each command. This imports them all."""
    return [command.load().Config for command in COMMANDS.values()]


def find_command(name: str) -> Command:
    """The experiment of this name, in which an underscore may stand for a hyphen."""
    spelled = str(name).replace("_", "-")
    if spelled in COMMANDS:
        return COMMANDS[spelled]
    hint = did_you_mean(spelled.lower(), COMMANDS, otherwise=f"There are {', '.join(COMMANDS)}.")
    raise InputError(f"{str(name)[:40]!r} is not an experiment. {hint}")
