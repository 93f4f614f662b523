"""Cells in worker processes on this machine.

A standard process pool fails as a whole when one worker dies, and cannot stop a busy one.
Here a death costs one cell.
"""

import logging
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from varpol.batch.cells import AttemptResult, Cell, CellOptions, attempt
from varpol.batch.policies import PolicyCache, SharedPolicies
from varpol.command.context import MOST_PROCESSES, serve_parent
from varpol.command.own_code import OwnCode

_THREAD_LIMITS = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_SECONDS_TO_STOP = 2


def share_cores(
    cores: int, cells: int, workers: int | None, threads: int | None
) -> tuple[int, int]:
    """Workers, and threads for each. What is not given is chosen so as not to pass `cores`."""
    workers = max(1, min(workers or cores // (threads or 1), cells, MOST_PROCESSES))
    return workers, threads or max(1, cores // workers)


def run_locally(
    cells: Sequence[Cell], directory: Path, cell_options: CellOptions, count: int
) -> Generator[tuple[Cell, AttemptResult], None, None]:
    """Yields each cell as it ends. Closing the generator stops the cells under way."""
    waiting, cache = deque(cells), PolicyCache()
    workers: list[_Worker] = []
    try:
        while waiting or any(worker.cell for worker in workers):
            while waiting and len(workers) < count:
                with _inheritance(cell_options.threads):
                    workers.append(_Worker(directory, cell_options))
            for worker in workers:
                if waiting and not worker.cell:
                    worker.start(waiting.popleft())
            ready = wait([worker.connection for worker in workers if worker.cell])
            for worker in [each for each in workers if each.connection in ready]:
                if ended := worker.attend(cache):
                    if not worker.process.is_alive():
                        workers.remove(worker)
                    yield ended
    finally:
        _stop(workers)


def run_here(
    cells: Sequence[Cell], directory: Path, cell_options: CellOptions, code: OwnCode
) -> Generator[tuple[Cell, AttemptResult], None, None]:
    """One cell after another, in this process. A worker would run the caller's script again."""
    cache = PolicyCache()
    for cell in cells:
        policies = SharedPolicies(partial(cache.exchange, None))
        yield (
            cell,
            attempt(partial(cell.job, code), directory / cell.folder, cell_options, policies),
        )


class _Worker:
    def __init__(self, directory: Path, cell_options: CellOptions) -> None:
        spawn = multiprocessing.get_context("spawn")
        self.cell: Cell | None = None
        self.connection, theirs = spawn.Pipe()
        self.process = spawn.Process(target=_work, args=(theirs, directory, cell_options))
        with theirs:
            self.process.start()

    def start(self, cell: Cell) -> None:
        self.cell = cell
        with suppress(OSError):  # `attend` finds out that it has died
            self.connection.send(cell)

    def attend(self, cache: PolicyCache) -> tuple[Cell, AttemptResult] | None:
        """Take its next message: a word for the policy cache, or how its cell ended."""
        try:
            message = self.connection.recv()
            if not isinstance(message, AttemptResult):
                self.connection.send(cache.exchange(self, *message))
                return None
        except (EOFError, OSError):
            _stop([self])
            message = AttemptResult(_exit_in_words(self.process.exitcode or 0))
        cache.dismiss(lambda asker: asker is self)
        cell, self.cell = self.cell, None
        return None if cell is None else (cell, message)


def _exit_in_words(status: int) -> str:
    """How a worker ended, in words, from its exit status."""
    if status >= 0:
        return f"its worker exited with status {status}."
    return f"its worker was ended by signal {-status}. If memory ran out, use fewer --workers."


def _stop(workers: Sequence[_Worker]) -> None:
    """A busy worker gets a moment to mark its run as interrupted."""
    try:
        for worker in workers:
            worker.process.terminate()
        for worker in workers:
            worker.process.join(_SECONDS_TO_STOP)
    finally:
        for worker in workers:
            worker.process.kill()
            worker.process.join()
            worker.connection.close()


@contextmanager
def _inheritance(threads: int) -> Iterator[None]:
    """What a worker must have before it imports anything: thread limits, and no ear for Ctrl-C."""
    before = dict(os.environ)
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, str(threads)))
    if masks := hasattr(signal, "pthread_sigmask"):
        resource_tracker.ensure_running()  # starting it later would lift the mask
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        for name in _THREAD_LIMITS:
            del os.environ[name]
        os.environ.update(before)
        if masks:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


def _work(parent: Connection, directory: Path, cell_options: CellOptions) -> None:
    speaking = threading.Lock()

    def exchange(key: str, solved: bytes | None) -> Any:
        with speaking:
            parent.send((key, solved))
            return parent.recv()

    def interrupt_once(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise KeyboardInterrupt

    serve_parent()
    logging.getLogger("varpol").addHandler(logging.NullHandler())  # the parent relays warnings
    with suppress(KeyboardInterrupt, EOFError, OSError):
        signal.signal(signal.SIGTERM, interrupt_once)
        while True:
            cell: Cell = parent.recv()
            parent.send(
                attempt(cell.job, directory / cell.folder, cell_options, SharedPolicies(exchange))
            )
    os._exit(1)  # all is on the disk, and Python takes long to wind down
