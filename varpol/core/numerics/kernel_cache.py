"""Compiled kernels on disk, which are loaded only if they are current and whole.

numba's own cache writes an index and then the code, so a failed write leaves a new index pointing
at old code. It also misses an edit to another file, and runs damaged code. Here each kernel is one
file, which begins with a checksum of its contents and of the sources that it was compiled from.

While one process compiles a kernel, another that needs it waits, and then loads it.
"""

import functools
import hashlib
import inspect
import pickle
import re
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from varpol.locks import locked

_ROOT = Path(__file__).parents[__name__.count(".")]
_IMPORT = re.compile(rb"^from (varpol[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_BYTES = 32
_LONGEST_WAIT_SECONDS = 60
"""Several times what the largest kernel takes. A process that has been suspended is not awaited."""

Hook = Callable[[], None]


class KernelCache(NullCache):  # type: ignore[misc]
    """The disk cache of one kernel, with the methods that numba's dispatcher calls."""

    def __init__(self, function: Any, on_miss: Hook, on_failure: Hook) -> None:
        self._on_miss, self._on_failure = on_miss, on_failure
        self._turn = ExitStack()
        self._name = f"{Path(inspect.getfile(function)).stem}.{function.__name__}"
        # Read now, as the module is imported: by the first call the files may have been edited.
        self._sources = _sources_digest(Path(inspect.getfile(function)))
        self._packer = CompileResultCacheImpl(function)

    @classmethod
    def attach(cls, dispatcher: Any, on_miss: Hook, on_failure: Hook) -> None:
        """Give a kernel its cache.

        `on_miss` is called before compiling, and `on_failure` if numba's interface has changed.
        """
        if not isinstance(dispatcher._cache, NullCache):
            raise TypeError("numba keeps a kernel's cache elsewhere")
        with suppress(RuntimeError):  # with no writable folder at all, every run compiles
            dispatcher._cache = cache = cls(dispatcher.py_func, on_miss, on_failure)
            compile_kernel = dispatcher.compile

            def compile_in_turn(signature: Any) -> Any:
                with global_compiler_lock, cache._turn:
                    return compile_kernel(signature)

            dispatcher.compile = compile_in_turn

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """The compiled kernel, or None if it must be compiled."""
        try:
            # numba would first import its whole compiler, where cached code needs only the runtime.
            rtsys.initialize(target_context)
            file = self._file(signature, target_context.codegen())
            if (code := self._read(file)) is None:
                self._on_miss()
                self._turn.enter_context(_turn_at(file))
                code = self._read(file)
            return code and self._packer.rebuild(target_context, pickle.loads(code))
        except Exception:
            self._on_failure()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a compiled kernel. If the disk will not take it, the next run compiles again."""
        try:
            if self._packer.check_cachable(compiled):
                code = dumps(self._packer.reduce(compiled))
                _replace(self._file(signature, compiled.codegen), self._checksum(code) + code)
        except OSError:
            pass
        except Exception:
            self._on_failure()

    def _file(self, signature: Any, codegen: Any) -> Path:
        """One for each signature and processor, so that unlike machines can share a disk."""
        variant = hashlib.sha256(repr((signature, codegen.magic_tuple())).encode()).hexdigest()
        return Path(self._packer.locator.get_cache_path(), f"{self._name}.{variant[:24]}.kernel")

    def _read(self, file: Path) -> bytes | None:
        """The code in a file, if it is there, whole and current."""
        with suppress(OSError):
            stored = file.read_bytes()
            checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            return code if checksum == self._checksum(code) else None
        return None

    def _checksum(self, code: bytes) -> bytes:
        return hashlib.sha256(self._sources + code).digest()


@contextmanager
def _turn_at(file: Path) -> Iterator[None]:
    """Wait until no other process is compiling this file, and keep them waiting meanwhile.

    Where files cannot be locked, or the other takes too long, both simply compile it.
    """
    with ExitStack() as held:
        with suppress(OSError):
            file.parent.mkdir(parents=True, exist_ok=True)
            deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    held.enter_context(locked(file.with_suffix(".lock")))
                    break
                time.sleep(0.02)
        yield


def _replace(path: Path, content: bytes) -> None:
    temporary = path.with_suffix(f".{uuid.uuid4().hex[:12]}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.write_bytes(content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@functools.cache
def _sources_digest(module: Path) -> bytes:
    """Identifies the compiler, a module, and all of varpol that the module imports at any depth.

    A kernel has its callees, constants and tuples' layouts built in, wherever they are defined.
    """
    found, pending = set(), [module, Path(__file__)]
    while pending:
        if (path := pending.pop()) not in found:
            found.add(path)
            pending += _read_module(path)[1]
    compiler = f"{sys.version} {numba.__version__} {llvmlite.__version__} {np.__version__}"
    digests = sorted(_read_module(path)[0] for path in found)
    return hashlib.sha256(b"".join([compiler.encode(), *digests])).digest()


@functools.cache
def _read_module(path: Path) -> tuple[bytes, list[Path]]:
    """The digest of a source file, and the files of varpol that it imports at its top level."""
    source = path.read_bytes()
    imported: list[Path] = []
    for module, names in _IMPORT.findall(source):
        folder = _ROOT.joinpath(*module.decode().split("."))
        if folder.is_dir():
            inner = ["__init__", *re.findall(r"\w+", names.decode())]
            imported += filter(Path.is_file, (folder / f"{name}.py" for name in inner))
        else:
            imported.append(folder.with_suffix(".py"))
    return hashlib.sha256(source).digest(), imported
