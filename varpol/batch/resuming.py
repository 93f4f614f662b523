"""Taking up a batch that was stopped."""

import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

from varpol.batch.cells import Cell, cell_key, placeless_key
from varpol.command.context import Context
from varpol.config.loading import load_config
from varpol.config.resolving import without, written_out
from varpol.config.yaml_text import read_yaml
from varpol.errors import InputError
from varpol.releases import Release
from varpol.store.comparing import flattened
from varpol.store.files import PARTIAL
from varpol.store.layout import BATCH, CELLS, CONFIG, SUMMARY
from varpol.store.provenance import code_differences, code_identity
from varpol.store.reading import LATEST, Run, Unreadable, find_run, inspect_run, list_runs

LOG = "batch.log"


def find_batch(name: str, out: Path) -> Path:
    """As `find_run`, but `latest` is the newest batch, whatever state it is in."""
    if name == LATEST:
        run = next(filter(_is_batch, list_runs(out)), None)
        if run is None:
            raise InputError(f"{LATEST}: there is no batch in {out}. Give another --out.")
    else:
        run = inspect_run(find_run(name, out), quick=True)
    if isinstance(run, Unreadable) and run.status == "newer format":
        raise run.refusal()
    if not _is_batch(run):
        raise InputError(f"--resume {name}: not the directory of a batch. See `varpol runs list`.")
    return run.path


def stored_batch_file(directory: Path) -> Path:
    """The batch file that a batch's directory keeps."""
    if not os.path.isfile(directory / CONFIG):
        raise InputError(f"{directory}: it has no {CONFIG}. Name the batch file before --resume.")
    return directory / CONFIG


def finished_cells(
    directory: Path, cells: Sequence[Cell], release: Release | None
) -> dict[str, Run]:
    """By key, the cells whose directories are complete and whole.

    An earlier release gave the same cell another name, and it is found by that too.
    """
    folders = {path.name: path for path in (directory / CELLS).glob("*")}
    unclaimed = folders.keys() - {cell.key for cell in cells}
    older = {_config_keys(folders[name]) for name in unclaimed} - {frozenset()}
    finished = {}
    for cell in cells:
        for name in chain([cell.key], *(_older_name(cell, keys, release) for keys in older)):
            run = inspect_run(folders[name]) if name in folders else None
            if isinstance(run, Run) and run.status == "complete" and not run.edited:
                finished[cell.key] = run
                break
    return finished


def _config_keys(folder: Path) -> frozenset[str]:
    try:
        return frozenset(flattened(read_yaml(folder / CONFIG).value))
    except (InputError, AttributeError):
        return frozenset()


def _older_name(cell: Cell, known: frozenset[str], release: Release | None) -> Iterator[str]:
    """The cell's name under a release that knew only these keys, if all others are defaults.

    Before 0.4.0, the paths of its inputs were a part of it.
    """
    today = cell.config.plain()
    written = written_out(cell.config)
    if (newer := flattened(written).keys() - known) or cell.inputs:
        older = without(written, newer)
        with suppress(InputError):
            if load_config(type(cell.config), older, release=release).plain() == today:
                yield placeless_key(cell.command, older, cell.inputs, cell.code_digests)
                yield cell_key(cell.command, older, {**cell.inputs, **cell.code_digests})


def check_same_code(finished: Mapping[str, Run], context: Context, *, accepted: bool) -> None:
    """Refuse to reuse cells that other code made, unless that has been `accepted`."""
    manifests = (run.manifest for run in finished.values())
    found = [code_differences(code_identity(each.source, each.versions)) for each in manifests]
    if others := list(filter(None, found)):
        cause = f"{len(others):,} of the complete cells were made with {others[0]}"
        if not accepted:
            raise InputError(
                f"--resume: {cause}, so their results may differ from today's. Add "
                "--accept-other-code to reuse them, or run the batch afresh."
            )
        context.warn(f"The results mix two versions of the code: {cause}.")


def clear_results(directory: Path) -> None:
    """Delete the batch's own tables, figure and page, which must not pass for this attempt's."""
    tables = (f"{name}.parquet" for name in ("results", "cells", "overview", "curves", "plotted"))
    for pattern in (*tables, SUMMARY, "report.html", "figures/batch.png", f".*{PARTIAL}"):
        for path in directory.glob(pattern):
            path.unlink()


def resume_hint(
    directory: Path, scheduler: str | None, code: Sequence[Path], *, report: bool, other_code: bool
) -> str:
    """The command that takes this batch up again, as a sentence."""
    words = ["varpol", BATCH, "--resume", str(directory)]
    words += ["--scheduler", scheduler] if scheduler else []
    words += [word for file in code for word in ("--code", str(file))]
    words += [] if report else ["--no-report"]
    words += ["--accept-other-code"] if other_code else []
    return f"To go on: {shlex.join(words)}"


def _is_batch(run: Run | Unreadable) -> bool:
    """Damage to a batch's own files does not matter, since all of them are written afresh."""
    if isinstance(run, Run):
        return run.manifest.command == BATCH
    return run.path.name.split("-")[1:2] == [BATCH] or os.path.isfile(run.path / LOG)
