"""Finding stored runs, and telling what state they are in."""

import difflib
import json
import logging
import os
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, ValidationError

from varpol.errors import InputError
from varpol.locks import is_abandoned
from varpol.store.files import stored_hash
from varpol.store.layout import BATCH, CELLS, CONFIG, FORMAT_VERSION, LOCK, MANIFEST, SUMMARY

LATEST = "latest"

Status = Literal["running", "complete", "failed", "interrupted"]

_STAMP = re.compile(r"\d{8}T\d{6}Z-")


class Manifest(BaseModel, frozen=True):
    """What is read of manifest.json. Keys that later releases add are passed over."""

    format_version: int
    release: str | None = None
    command: str
    status: Status
    started: AwareDatetime
    finished: AwareDatetime | None = None
    seed: Any = None
    versions: dict[str, str] = {}
    git_commit: str | None = None
    source: str | None = None
    processor: dict[str, str] = {}
    run_dir: str | None = None
    """Where the run was made, which tells where its inputs were from there."""
    inputs: dict[str, str] = {}
    code: dict[str, str] = {}
    """The SHA-256 of each file of the user's source."""
    code_files: list[str] = []
    """Those that `--code` named, as opposed to the modules that they import."""
    needs_code: list[str] = []
    """The user's functions that a rerun cannot do without."""
    title: str = ""
    findings: list[str] = []
    headlines: int = 1
    notes: int | None = None
    """How many of the findings are the headline, and how many are notes; None is all the rest."""
    warnings: list[str] = []
    failure: str | None = None
    error: str | None = None
    tables: list[str] = []
    files: dict[str, int] = {}
    """The size of each file of results. There are none until all have been written."""
    hashes: dict[str, str] = {}
    """The SHA-256 of those files, and of the inputs and code that the run keeps."""
    cells: list[str] = []
    """The folders of a batch's finished cells."""


@dataclass(frozen=True)
class Run:
    """A stored run that can be read."""

    path: Path
    manifest: Manifest
    status: Status
    """The manifest's status, or "interrupted" if the process died without updating it."""
    summary: dict[str, Any] = field(default_factory=dict)

    @property
    def edited(self) -> list[str]:
        """Its config or source, if changed. The results are sound, but did not come from those."""
        names = filter(_is_editable, self.manifest.hashes)
        return [name for name in names if _has_changed(self, name)]


@dataclass(frozen=True)
class Unreadable:
    """A stored run that cannot be read, and why."""

    path: Path
    status: Literal["damaged", "newer format"]
    cause: str
    remedy: str = "Run the experiment again"

    def refusal(self) -> InputError:
        """The error to raise on being asked to open it."""
        if self.status == "damaged":
            return InputError(f"{self.path}: damaged: {self.cause}. {self.remedy}.")
        return InputError(f"{self.path}: {self.cause}. Upgrade varpol to open it.")


def find_run(name: str, out: Path, command: str | None = None) -> Path:
    """A path, a name under `out`, or `latest`: with `command`, its newest complete run."""
    if name == LATEST:
        return _latest(out, command)
    # An empty name would be the working directory, and a bare one is likelier a run than a folder.
    places = (Path(os.path.expanduser(name)), out / name) if name else ()
    existing = [path for path in places if os.path.exists(path)]
    if existing:
        return next(filter(_looks_like_run, existing), existing[0])
    nearest = difflib.get_close_matches(Path(name).name, [path.name for path in _folders(out)], 1)
    hint = f"Did you mean {nearest[0]}?" if nearest else "`varpol runs list` shows those there are."
    raise InputError(f"{name}: no such run, here or in {out}. {hint}")


def list_runs(out: Path) -> Iterator[Run | Unreadable]:
    """Every run in `out`, the newest first. Each is checked quickly, once it is asked for."""
    return (_checked(run, quick=True) for run in _newest_first(out))


def open_run(path: Path) -> Run:
    """The run in this directory. It refuses one that is damaged, or too new."""
    if not _looks_like_run(path):
        raise InputError(f"{path}: not a run directory, since it has no {MANIFEST}.")
    run = inspect_run(path)
    if isinstance(run, Unreadable):
        raise run.refusal()
    return run


def inspect_run(path: Path, *, quick: bool = False) -> Run | Unreadable:
    """The run at `path`, or why it cannot be read. It never raises.

    Tables may be huge, so a `quick` check hashes only files written to or copied since the run.
    """
    return _checked(_read_run(path), quick=quick)


def _checked(run: Run | Unreadable, *, quick: bool) -> Run | Unreadable:
    if isinstance(run, Unreadable):
        return run
    remedy = Unreadable.remedy
    if run.manifest.command == BATCH:
        remedy = f"`varpol batch --resume {shlex.quote(str(run.path))}` mends it"
    for name in run.manifest.hashes:
        if not _is_editable(name) and _has_changed(run, name, quick=quick):
            fate = (
                "has changed since it was written"
                if os.path.exists(run.path / name)
                else "is missing"
            )
            return Unreadable(run.path, "damaged", f"{name} {fate}", remedy)
    # Cells may have been deleted for their size, and a replication package has none.
    for folder in filter(os.path.isdir, (run.path / CELLS / each for each in run.manifest.cells)):
        if isinstance(cell := _read_run(folder), Run) and cell.manifest.command != BATCH:
            cell = _checked(cell, quick=True)
        if isinstance(cell, Unreadable):
            return Unreadable(run.path, "damaged", f"in a cell, {cell.cause}", remedy)
    return run


def _is_editable(name: str) -> bool:
    return name != SUMMARY and not name.endswith(".parquet")


def _has_changed(run: Run, name: str, *, quick: bool = False) -> bool:
    file, finished = run.path / name, run.manifest.finished
    try:
        written = max((stat := file.stat()).st_mtime, stat.st_ctime)
        if quick and finished and written < finished.timestamp():
            return False
        return not file.is_file() or stored_hash(file) != run.manifest.hashes[name]
    except (OSError, ValueError):
        return True


def _read_run(path: Path) -> Run | Unreadable:
    # In this order, a run that ends meanwhile is not taken for one that died.
    abandoned = is_abandoned(path / LOCK)
    try:
        written = _read_json(path / MANIFEST)
        version = written.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            cause = f"its format version is {version}, and this varpol reads up to {FORMAT_VERSION}"
            return Unreadable(path, "newer format", cause)
        manifest = Manifest.model_validate(written)
        _check_files(path, manifest)
        summary = _read_json(path / SUMMARY) if manifest.files else {}
    except ValidationError as error:
        return Unreadable(path, "damaged", f"{MANIFEST} has no valid {error.errors()[0]['loc'][0]}")
    except ValueError as error:
        return Unreadable(path, "damaged", str(error))
    died = manifest.status == "running" and abandoned
    return Run(path, manifest, "interrupted" if died else manifest.status, summary)


def _newest_first(out: Path) -> list[Run | Unreadable]:
    return sorted(map(_read_run, _folders(out)), key=_age, reverse=True)


def _latest(out: Path, command: str | None) -> Path:
    """It checks no hashes: a changed run must be refused, and not give way to an older one."""
    for run in _newest_first(out):
        if isinstance(run, Run):
            if command is None or (run.manifest.command, run.status) == (command, "complete"):
                return run.path
        elif command is None and run.status == "newer format":
            raise run.refusal()
        elif command is None or command in run.path.name:
            logging.getLogger("varpol").warning(f"Passing over {run.path}: {run.cause}.")
    wanted = "run" if command is None else f"complete `varpol {command}` run"
    raise InputError(f"{LATEST}: there is no {wanted} in {out}. Make one, or give another --out.")


def _folders(out: Path) -> list[Path]:
    try:
        return list(filter(_looks_like_run, out.iterdir()))
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"{out}: cannot be read ({error.strerror}). Give another --out.") from None


def _looks_like_run(path: Path) -> bool:
    marked = _STAMP.match(path.name) or os.path.exists(path / MANIFEST)
    return bool(marked) and os.path.isdir(path)


def _age(run: Run | Unreadable) -> tuple[datetime, str]:
    if isinstance(run, Run):
        return run.manifest.started, run.path.name
    try:
        # The name drops the fraction of a second, so the run may be as late as its end.
        return datetime.fromisoformat(f"{run.path.name[:15]}.999999Z"), run.path.name
    except ValueError:
        return datetime.min.replace(tzinfo=UTC), run.path.name


def _read_json(path: Path) -> dict[str, Any]:
    if not os.path.isfile(path):
        raise ValueError(f"{path.name} is missing")
    try:
        value = json.loads(path.read_bytes(), parse_constant=lambda _: None)
    except OSError as error:
        raise ValueError(f"{path.name} cannot be read ({error.strerror})") from None
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise ValueError(f"{path.name} is not a JSON object")
    return value


def _check_files(path: Path, manifest: Manifest) -> None:
    if manifest.status != "complete" and not manifest.files:
        return
    for name in (CONFIG, SUMMARY, *(f"{table}.parquet" for table in manifest.tables)):
        if name not in manifest.files or Path(name).name != name:
            raise ValueError(f"{MANIFEST} does not list {name}")
        if not os.path.isfile(path / name):
            raise ValueError(f"{name} is missing")
        # The size of a text file changes with its line ends, so those are checked by parsing.
        if name.endswith(".parquet") and (path / name).stat().st_size != manifest.files[name]:
            raise ValueError(f"{name} is not the size that it was written with")
