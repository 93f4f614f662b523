"""The result that Python is given: it shows, draws and saves itself, and can be read back."""

import logging
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from varpol.command import result as experiment
from varpol.command.context import Context
from varpol.command.own_code import OwnCode
from varpol.command.registry import COMMANDS
from varpol.config.base import Section
from varpol.config.loading import load_config
from varpol.errors import InputError, printable
from varpol.report.commands import WITH_REPORTS
from varpol.report.writing import using_matplotlib, write_report
from varpol.store.files import make_folder, write_bytes
from varpol.store.layout import CONFIG
from varpol.store.reading import Run, find_run, open_run
from varpol.store.results import read_config, read_result
from varpol.store.writing import RunWriter, claim_directory, copy_run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from varpol.command.style import Plot

_MOST_NAMED = 8


@dataclass(frozen=True)
class UnsavedRun:
    """What a manifest will say of a run that has been made in memory."""

    command: str
    started: str
    finished: str
    inputs: dict[str, str]
    """The SHA-256 of each input, as it was when it was read."""
    files: dict[str, bytes]
    """What came from memory, as Parquet files by their places in the run."""
    code: OwnCode


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(experiment.Result):
    """The outcome of an experiment: its `summary`, `tables`, `findings` and `warnings`."""

    _run: UnsavedRun | Run | None = field(default=None, compare=False)

    def figures(self) -> dict[str, "Figure"]:
        """The figures of the report, newly drawn with matplotlib, by name.

        >>> import varpol
        >>> figures = varpol.solve().figures()
        >>> next(iter(figures.values())).savefig("policy.pdf")
        """
        return {plot.name: plot.figure for plot in self._plots()}

    def save(self, folder: str | os.PathLike[str] = "runs") -> Path:
        """Write a new run directory in `folder`, as `--out` does, and return its path.

        Data that came from memory are stored in it, so that `varpol runs rerun` can repeat it.

        >>> import varpol
        >>> (varpol.solve().save("runs") / "report.html").exists()
        True
        """
        run, out = self._run, Path(os.path.expanduser(_as_path(folder, "folder")))
        make_folder(out, "folder")
        if isinstance(run, Run):
            return copy_run(open_run(run.path), out)
        if run is None or self.config is None:
            raise InputError("Only the result of an experiment can be saved.")
        path = claim_directory(out, run.command)
        times = (run.started, run.finished)
        with RunWriter(path, run.command, self.config, run.inputs, times, code=run.code) as writer:
            for place, content in run.files.items():
                (path / place).parent.mkdir(exist_ok=True)
                write_bytes(path / place, content)
            writer.save(self)
            write_report(COMMANDS[run.command], self, writer, Context())
        return path

    def __repr__(self) -> str:
        names = list(self.tables)
        tables = ", ".join(names[:_MOST_NAMED] + ["..."] * (len(names) > _MOST_NAMED))
        warned = f"; warnings: {len(self.warnings)}" if self.warnings else ""
        return printable(f"<Result: {self.title}; tables: {tables or 'none'}{warned}>")

    def _repr_html_(self) -> str:
        """What Jupyter shows: the findings, the warnings, the first figure and the tables."""
        from varpol.report.notebook import render_cell

        with using_matplotlib():
            from varpol.report.drawing import as_image

            return render_cell(self, [as_image(plot) for plot in self._plots(most=1)])

    def _plots(self, most: int | None = None) -> list["Plot"]:
        run = self._run
        name = run.manifest.command if isinstance(run, Run) else run and run.command
        if name not in WITH_REPORTS:
            return []
        with using_matplotlib():
            from varpol.report.drawing import make_plots, stored_plots

            plots, is_whole = [], False
            try:
                plots, is_whole = make_plots(WITH_REPORTS[name], self, Context().warn, most), True
            except KeyError:
                if not isinstance(run, Run):
                    raise
            # An earlier release may not have saved all that today's figures are drawn from.
            if isinstance(run, Run) and len(plots) != most:
                stored = stored_plots(run.path, [plot.name for plot in plots])
                if stored or not is_whole:
                    shown = "the pictures that it stored stand in" if stored else "it stored none"
                    Context().warn(
                        f"{run.path} lacks results that today's figures need, and {shown}. "
                        "`varpol runs rerun` makes them."
                    )
                plots += stored
            return plots[:most]


def load(run: str | os.PathLike[str]) -> Result:
    """Read a stored run or batch, with every table.

    `run` is its directory, its name under `runs`, or "latest".

    >>> import varpol
    >>> run_dir = varpol.solve().save("runs")
    >>> varpol.load(run_dir).tables["policy"].num_rows
    24000
    """
    stored = open_run(find_run(_as_path(run, "run"), Path("runs")).absolute())
    if not stored.manifest.files:
        raise InputError(f"{stored.path} has no results: its status is {stored.status}.")
    result = replace(read_result(stored, every_table=True), config=_stored_config(stored))
    return Result(**vars(result), _run=stored)


def _as_path(given: object, argument: str) -> str:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{argument} must be a name or a path, not {type(given).__name__}.")
    return str(os.fspath(given))


def _stored_config(run: Run) -> Section | None:
    """None for a batch, whose cells have the configs, and for one that this release cannot read."""
    if run.manifest.command not in COMMANDS:
        return None
    try:
        read_config(run)  # an emptied file would pass for the defaults
        config: Section = load_config(
            COMMANDS[run.manifest.command].load().Config, run.path / CONFIG
        )
    except InputError as error:
        logging.getLogger("varpol").warning(f"The results are loaded, but not the config: {error}")
        return None
    return config
