"""Where the inputs of a stored run are now, since it may have moved to another folder or machine.

A run names its inputs by absolute paths. Its manifest has their hashes, and its own path.
"""

import hashlib
import json
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, takewhile
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath
from typing import Any

from varpol.config.catalogue import SHIPPED, located

Moves = Mapping[str, str]
"""The path of today, by the name that a stored config has for it."""

TABLES_OF_RUNS = "policy.parquet", "forecasts.parquet", "daily.parquet"
"""The inputs for which a config may name their run's directory."""
_PACKAGED = PurePosixPath("inputs/files")


@dataclass(frozen=True)
class FoundInput:
    """An input of a stored run, as it is today."""

    path: Path
    fault: str | None = None
    """Either "has changed" or "has gone missing", unless the file is what the run read."""


def find_inputs(
    run_dir: Path, manifest: Mapping[str, Any], given: Sequence[Path] = ()
) -> dict[str, FoundInput]:
    """Each input, by its name in the manifest. The `given` files and folders are tried first."""
    packaged = packaged_places(manifest["inputs"])
    return {name: _find(name, run_dir, manifest, place, given) for name, place in packaged.items()}


def moves_of(found: Mapping[str, FoundInput], run_dir: Path) -> Moves:
    """The inputs that are not where the config says, and the run directories that hold them."""
    moves = {}
    for name, now in found.items():
        if now.path != located(name, run_dir):
            moves[name], before = str(now.path), written_path(name)
            if before.name in TABLES_OF_RUNS:
                is_renamed = before.name != now.path.name
                moves[str(before.parent)] = str(now.path if is_renamed else now.path.parent)
    return moves


def moves_beside(config: Path) -> Moves:
    """If this config is a run's, the moves of those inputs that are gone from where it says."""
    run_dir, found = config.parent, {}
    try:
        manifest = json.loads(config.with_name("manifest.json").read_bytes())
        for name, place in packaged_places(manifest["inputs"]).items():
            if not os.path.exists(located(name, run_dir)):
                found[name] = _find(name, run_dir, manifest, place, ())
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return {}
    return moves_of(found, run_dir)


def moved(tree: Any, moves: Moves) -> Any:
    """A config as it was written, with today's paths in it."""
    if isinstance(tree, Mapping):
        return {key: moved(value, moves) for key, value in tree.items()}
    if isinstance(tree, list):
        return [moved(item, moves) for item in tree]
    return moves.get(tree, tree) if isinstance(tree, str) else tree


def packaged_places(names: Collection[str]) -> dict[str, PurePosixPath]:
    """Where a replication package keeps each input. They keep their places among each other."""
    paths = {name: written_path(name) for name in names}
    folders = [path.parts[:-1] for path in paths.values() if path.is_absolute()]
    shared = _shared_length(folders)
    places = {}
    for name, path in paths.items():
        if path.is_absolute():
            inner = (part.rstrip(":\\/") for part in path.parts[shared:] if part != "..")
            places[name] = _PACKAGED.joinpath(*inner)
        else:  # shipped with varpol, or kept in the run already
            places[name] = PurePosixPath(
                "inputs", *["shipped"] * name.startswith(SHIPPED), path.name
            )
    return places


def written_path(name: str) -> PurePath:
    """A path as a run has stored it, on whichever system."""
    name = name.removeprefix(SHIPPED)
    return PureWindowsPath(name) if PureWindowsPath(name).drive else PurePosixPath(name)


def sha256(path: Path) -> str:
    """The SHA-256 of a file, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _find(
    name: str, run_dir: Path, manifest: Mapping[str, Any], packaged: PurePath, given: Sequence[Path]
) -> FoundInput:
    run_dir, as_written = Path(os.path.realpath(run_dir)), located(name, run_dir)
    expected = [run_dir / packaged, *_beside_run(name, run_dir, manifest.get("run_dir"))]
    # Only its hash can vouch for a file in any other place. So an older run travels too.
    of_batch = run_dir.parent.parent / _PACKAGED
    guesses = _under([*run_dir.parents, of_batch], name)
    for path in chain(given, _under(given, name), expected, [as_written], guesses):
        if _is_readable(path) and sha256(path) == manifest["inputs"][name]:
            return FoundInput(Path(os.path.realpath(path)))
    if changed := next(filter(_is_readable, [as_written, *expected]), None):
        return FoundInput(changed, "has changed")
    return FoundInput(as_written, "has gone missing")


def _beside_run(name: str, run_dir: Path, first_run_dir: str | None) -> Iterator[Path]:
    """The place that is to the run today as the input was to the run when it was made."""
    path, run = written_path(name).parts, written_path(first_run_dir or "").parts
    if shared := _shared_length([path, run]):
        way = [os.pardir] * (len(run) - shared) + list(path[shared:])
        yield Path(os.path.normpath(run_dir.joinpath(*way)))


def _under(folders: Sequence[Path], name: str) -> Iterator[Path]:
    """Each ending of the input's path, such as data/prices.csv, in each of the folders."""
    parts = written_path(name).parts
    for folder in folders:
        yield from (folder.joinpath(*parts[start:]) for start in range(1, len(parts)))


def _shared_length(paths: Sequence[Sequence[str]]) -> int:
    """With how many parts all these paths begin alike."""
    return len(list(takewhile(lambda parts: len(set(parts)) == 1, zip(*paths, strict=False))))


def _is_readable(path: Path) -> bool:
    return os.path.isfile(path) and os.access(path, os.R_OK)
