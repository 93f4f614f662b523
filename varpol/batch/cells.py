"""The cells of a batch: checking them all, and running one."""

import hashlib
import json
import os
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from varpol.batch.grid import CASE, Batch
from varpol.batch.policies import SharedPolicies
from varpol.command.configuring import warn_of_unused
from varpol.command.context import Context
from varpol.command.own_code import OwnCode
from varpol.command.registry import COMMANDS, Command, every_config
from varpol.config.base import Section
from varpol.config.loading import load_config
from varpol.config.resolving import written_out
from varpol.config.sharing import idle_warnings
from varpol.config.stored_inputs import moved, written_path
from varpol.data.wording import quoted
from varpol.errors import InputError
from varpol.runner import Job, prepare_job, run_job
from varpol.store.layout import CELLS, MANIFEST
from varpol.store.provenance import SOURCE_AT_START, Code, code_differences, source_digest


@dataclass(frozen=True)
class Cell:
    """One combination of a grid's values, checked and ready to run."""

    number: int
    values: dict[str, Any]
    """The name of any case, and the cell's value for each of the grid's keys."""
    shown: dict[str, str]
    """Those values as text, for display. File names lack the folder that they all share."""
    command: Command
    config: Section
    inputs: dict[str, str]
    key: str
    """The hash of its command, config, inputs and any code of the user's."""
    code_files: Sequence[Path] = ()
    code_digests: Mapping[str, str] = field(default_factory=dict)

    @property
    def folder(self) -> Path:
        """The cell's run directory, relative to the batch's."""
        return Path(CELLS, self.key)

    @property
    def label(self) -> str:
        """The cell's number and values, for a message."""
        return _label(self.number, self.shown)

    def job(self, loaded: OwnCode | None = None) -> Job:
        """Read the cell's input again, and return it as a job. Refuses input that has changed.

        Its files of code are run too, unless this process has `loaded` the code already.
        """
        code = replace(loaded, functions={}) if loaded else OwnCode.from_files(self.code_files)
        job = prepare_job(self.command, self.config.with_code(code), Context(threads=1, code=code))
        if not self.code_digests.items() <= code.digests.items():
            raise InputError("The code in --code has changed since the batch began.")
        if changed := [path for path, old in self.inputs.items() if job.inputs.get(path) != old]:
            raise InputError(f"{changed[0]} has changed since the batch began.")
        return job


@dataclass(frozen=True)
class AttemptResult:
    """How an attempt at a cell ended. Its results are in its directory."""

    error: str | None = None
    traceback: str = ""
    solved: int = 0
    """The number of programmes that it had to solve itself."""

    @classmethod
    def of(cls, error: Exception) -> "AttemptResult":
        """The result of an attempt that raised `error`. Only a bug keeps its traceback."""
        if isinstance(error, InputError | OSError | MemoryError):
            return cls(str(error) or "out of memory")
        return cls(f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error)))


@dataclass(frozen=True)
class CellOptions:
    """How each cell is run."""

    threads: int
    report: bool
    code: Code
    """The code that the batch began with, which every cell must run."""
    may_spawn: bool = False


def plan_cells(batch: Batch, context: Context) -> list[Cell]:
    """Return every cell, checked as its own command would check it, data files included."""
    command, base, points = COMMANDS[batch.command], batch.base, batch.points()
    folders = {key: _common_folder(values) for key, values in batch.grid.items()}
    cells = []
    with context.progress("Checking cells", len(points)) as advance:
        for number, values in enumerate(points, 1):
            shown = {
                key: as_text(value).removeprefix(folders.get(key, ""))
                for key, value in values.items()
            }
            try:
                schema = command.load().Config
                config = load_config(
                    schema, base, batch.changes(values), batch.defaults_of, every_config
                )
                _check_rereadable(config)
                code = replace(context.code, functions={})
                config = config.with_code(code)
                inputs = prepare_job(command, config, replace(context, code=code)).inputs
                context.code.functions |= code.functions
            except InputError as error:
                raise InputError(f"{_label(number, shown)}: {error}") from None
            key = placeless_key(command, written_out(config), inputs, code.digests)
            files = code.files if code.functions else ()
            cells.append(
                Cell(number, values, shown, command, config, inputs, key, files, code.digests)
            )
            advance(1)
    _warn_of_idle_keys(batch, cells, context)
    warn_of_unused(context)
    return cells


def _warn_of_idle_keys(batch: Batch, cells: Sequence[Cell], context: Context) -> None:
    """A key may rightly be idle in some cells, such as `constant` in those without that strategy.

    In all of a case's cells, it would pass for an assumption that makes no difference.
    """
    by_case: dict[str, list[str]] = {}
    for cell in cells:
        idle = idle_warnings(cell.config, list(batch.changes(cell.values)), batch.command)
        name = cell.values.get(CASE, "")
        by_case[name] = [warning for warning in by_case.get(name, idle) if warning in idle]
    for name, warnings in by_case.items():
        for warning in warnings:
            if all(warning in each for each in by_case.values()):
                context.warn(warning)
            elif any(key in warning for key in batch.cases[name]):
                context.warn(f"In the case {quoted(name)}, {warning}")


def attempt(
    job: Callable[[], Job], path: Path, cell_options: CellOptions, policies: SharedPolicies
) -> AttemptResult:
    """Run a cell into the new directory `path`. Whatever goes wrong is that cell's affair alone."""
    context = Context(
        threads=cell_options.threads,
        may_spawn=cell_options.may_spawn,
        policies=policies,
        shows_warnings=False,  # the batch shows them
    )
    try:
        _check_code(cell_options.code, path)
        ready = job()
        path.mkdir()
        run_job(ready, path, context, report=cell_options.report)
        # Modules load as they are needed, so an edit in the meantime may have got in.
        _check_code(cell_options.code, path)
    except Exception as error:
        return AttemptResult.of(error)
    return AttemptResult(solved=policies.solved)


def _check_code(expected: Code, path: Path) -> None:
    if code_differences(expected) or source_digest() != SOURCE_AT_START:
        (path / MANIFEST).unlink(missing_ok=True)  # without it, the cell is never reused
        raise InputError("varpol or a library of its has changed since the batch began.")


def as_text(value: Any) -> str:
    """Text as it is, and any other value as JSON."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def _label(number: int, shown: Mapping[str, str]) -> str:
    values = ", ".join(f"{key}={text[:80]}" for key, text in shown.items())
    return f"Cell {number} ({values})" if values else f"Cell {number}"


def _common_folder(values: Sequence[Any]) -> str:
    folders = [Path(each).parent for each in values if isinstance(each, str)]
    if not folders or not all(folder.is_absolute() for folder in folders):
        return ""
    with suppress(ValueError):  # on different drives
        return os.path.commonpath(folders) + os.sep
    return ""


def _check_rereadable(config: Section) -> None:
    for path in config.input_paths():
        if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
            raise InputError(f"{path}: a batch reads it more than once, so save it as a file.")


def placeless_key(
    command: Command, config: Mapping[str, Any], inputs: Mapping[str, str], code: Mapping[str, str]
) -> str:
    """A `cell_key` in which each input's name and hash replace its path, so that it can move."""
    files = {name: f"{written_path(name).name} {digest}" for name, digest in inputs.items()}
    runs = {str(Path(name).parent): file for name, file in files.items()}
    hashes = {files[name]: digest for name, digest in inputs.items()}
    return cell_key(command, moved(config, runs | files), {**hashes, **code})


def cell_key(command: Command, config: Mapping[str, Any], inputs: Mapping[str, str]) -> str:
    """The name of a cell's directory, from its config written out and the hashes of its files."""
    described = json.dumps([command.name, config, inputs], sort_keys=True)
    return hashlib.sha256(described.encode()).hexdigest()[:16]
