"""Files that are either whole or absent."""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from varpol.config.stored_inputs import sha256
from varpol.errors import InputError

PARTIAL = ".partial"

_MOST_INDENTED = 1_000_000
"""Nobody reads a longer JSON file by eye, and indenting it takes ten times as long."""


def make_folder(folder: Path, option: str) -> None:
    """Make a folder, and refuse one that cannot be written to. `option` is what named it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Only trying tells: permissions say nothing of a read-only or a special file system.
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{folder}: cannot write there ({cause}). Give another {option}."
        ) from None


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Write under a temporary name, which becomes `path` once the bytes are on the disk."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL}")
    try:
        with naming(path), temporary.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
        sync_folder(path.parent)
    finally:
        temporary.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Put its list of names on the disk. Until then, a power cut can undo a rename."""
    # Windows cannot open a folder, and some file systems refuse to sync one.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Add `path` to an `OSError` that does not say which file it was about."""
    try:
        yield
    except OSError as error:
        if error.errno and not error.filename:
            error.filename = str(path)
        raise


def write_bytes(path: Path, content: bytes) -> None:
    """Write a file whole, or not at all."""
    with whole_file(path) as file:
        file.write(content)


def write_text(path: Path, text: str) -> None:
    """Write text in UTF-8, so that the file appears whole or not at all."""
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_json(path: Path, value: Any) -> None:
    """Write JSON, so that the file appears whole or not at all."""
    text = json.dumps(value, allow_nan=False)
    if len(text) < _MOST_INDENTED:
        text = json.dumps(value, indent=2)
    write_text(path, text + "\n")


def stored_hash(path: Path) -> str:
    """The SHA-256 of a file of a run. That of a text is blind to line ends, which git changes."""
    if path.suffix == ".parquet":
        return sha256(path)
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
