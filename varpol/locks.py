"""Locks that the system releases when their process dies, however it dies.

Where there are none (some network disks), every claim succeeds and no holder is seen. On Windows
filelock takes them. Elsewhere `flock` does, which can also look at a lock on a read-only disk.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_HAS_FLOCK = sys.platform != "win32"


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock at `path`. Raises `BlockingIOError` if another has it."""
    with (_flock if _HAS_FLOCK else _filelock)(path, only_look=False):
        yield


def is_abandoned(path: Path) -> bool:
    """Whether it is certain that no process holds the lock."""
    try:
        with (_flock if _HAS_FLOCK else _filelock)(path, only_look=True) as taken:
            return taken
    except OSError as error:
        return isinstance(error, FileNotFoundError)


@contextmanager
def _flock(path: Path, *, only_look: bool) -> Iterator[bool]:
    """Yields whether the disk has locks at all."""
    import fcntl

    with path.open("rb" if only_look else "ab") as file:
        try:
            fcntl.flock(file, (fcntl.LOCK_SH if only_look else fcntl.LOCK_EX) | fcntl.LOCK_NB)
            taken = True
        except BlockingIOError:
            raise
        except OSError:
            taken = False
        yield taken


@contextmanager
def _filelock(path: Path, *, only_look: bool) -> Iterator[bool]:
    from filelock import FileLock, Timeout

    if only_look and not os.path.exists(path):
        raise FileNotFoundError(path)
    try:
        # Whoever looks holds it for a moment, so a claim waits that out.
        held = FileLock(path).acquire(timeout=0 if only_look else 0.5)
    except Timeout:
        raise BlockingIOError(path) from None
    with held:
        yield True
