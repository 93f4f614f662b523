"""Running a stored run again, on the very inputs that it read."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path

from varpol.batch.grid import load_batch
from varpol.batch.running import Options, run_batch
from varpol.cli.feedback import progress
from varpol.command.context import Context, available_cores
from varpol.command.own_code import OwnCode
from varpol.command.registry import COMMANDS
from varpol.config.loading import load_config
from varpol.config.stored_inputs import FoundInput, Moves, moves_of
from varpol.errors import InputError
from varpol.runner import FinishedRun, execute
from varpol.store.comparing import inputs_today
from varpol.store.layout import BATCH, CONFIG
from varpol.store.own_code import edits_since, replayed
from varpol.store.reading import Run
from varpol.store.results import read_config


def checked_moves(stored: Run, data: Sequence[Path]) -> Moves:
    """Where the run's inputs have moved to. It refuses any that is not what the run read."""
    given = [Path(os.path.realpath(os.path.expanduser(path))) for path in data]
    found = inputs_today(stored, given)
    afresh = shlex.join(["varpol", stored.manifest.command, str(stored.path / CONFIG)])
    for typed, path in zip(data, given, strict=True):
        if not os.path.exists(path):
            raise InputError(f"--data {typed}: no such file or folder.")
        if os.path.isfile(path) and FoundInput(path) not in found.values():
            key = "--set data.path=" if stored.manifest.command == BATCH else "--data "
            raise InputError(
                f"--data {typed}: by its SHA-256, that is not what the run read. "
                f"To run on other data: {afresh} {key}FILE"
            )
    for now in found.values():
        if now.fault:
            remedy = "Say where it is now with --data."
            if os.path.isfile(now.path):
                remedy = f"Give the original with --data, or take it as it is now with: {afresh}"
            raise InputError(f"{now.path} {now.fault} since that run. {remedy}")
    return moves_of(found, stored.path)


def repeat(
    stored: Run, moves: Moves, out: Path, code: Sequence[Path], threads: int | None, *, report: bool
) -> FinishedRun:
    """Run the stored config into a new directory in `out`."""
    name, file = stored.manifest.command, stored.path / CONFIG
    if name not in (*COMMANDS, BATCH):
        raise InputError(f"{stored.path}: this varpol has no command {name[:40]!r}. Upgrade it.")
    read_config(stored)  # an emptied file would pass for the defaults
    context = Context(threads=threads or available_cores(), progress=progress, may_spawn=True)
    context.code = OwnCode.from_files(code) if code else replayed(stored)
    if name == BATCH:
        chosen = Options(out=out, threads=threads, report=report)
        return run_batch(load_batch(file, moves=moves), chosen, context)
    config = load_config(COMMANDS[name].load().Config, file, moves=moves).with_code(context.code)
    context.warn(*edits_since(stored, context.code) if code else ())
    return execute(COMMANDS[name], config, context, out=out, report=report)
