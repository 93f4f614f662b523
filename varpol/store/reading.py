"""Finding stored runs, and telling what state they are in."""

import difflib
import json
import logging
import os
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, ValidationError

from varpol.errors import InputError
from varpol.locks import is_abandoned
from varpol.store.layout import CONFIG, FORMAT_VERSION, LOCK, MANIFEST, SUMMARY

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
    inputs: dict[str, str] = {}
    code: dict[str, str] = {}
    """The SHA-256 of each file of the user's source."""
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


@dataclass(frozen=True)
class Run:
    """A stored run that can be read."""

    path: Path
    manifest: Manifest
    status: Status
    """The manifest's status, or "interrupted" if the process died without updating it."""
    summary: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Unreadable:
    """A stored run that cannot be read, and why."""

    path: Path
    status: Literal["damaged", "newer format"]
    cause: str

    def refusal(self) -> InputError:
        """The error to raise on being asked to open it."""
        if self.status == "damaged":
            return InputError(f"{self.path}: damaged: {self.cause}. Run the experiment again.")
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


def list_runs(out: Path) -> list[Run | Unreadable]:
    """Every run in `out`, the newest first."""
    return sorted(map(inspect_run, _folders(out)), key=_age, reverse=True)


def open_run(path: Path) -> Run:
    """The run in this directory. It refuses one that is damaged, or too new."""
    if not _looks_like_run(path):
        raise InputError(f"{path}: not a run directory, since it has no {MANIFEST}.")
    run = inspect_run(path)
    if isinstance(run, Unreadable):
        raise run.refusal()
    return run


def inspect_run(path: Path) -> Run | Unreadable:
    """The run at `path`, or why it cannot be read. It never raises."""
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


def _latest(out: Path, command: str | None) -> Path:
    for run in list_runs(out):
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
