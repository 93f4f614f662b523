"""What an experiment may ask of whoever runs it."""

import logging
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, MutableMapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import pyarrow as pa

from varpol.command.own_code import OwnCode

if TYPE_CHECKING:
    from varpol.core.solver.policy import Policy

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

Advance = Callable[[float], None]
Progress = Callable[[str, int], AbstractContextManager[Advance]]
"""`with progress(label, total) as advance:` and then `advance(steps)` as work gets done."""
Remote = Callable[[Callable[[Any, Any], Any], Any, Sequence[Any]], Iterable[Any]]
"""Like `Context.map`, on other machines."""

MOST_PROCESSES = 61 if sys.platform == "win32" else 1024
"""Windows cannot wait on more workers than this at once."""

_this_thread = threading.local()


def available_cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def no_progress(label: str, total: int) -> AbstractContextManager[Advance]:
    """A `Progress` that shows nothing."""
    return nullcontext(lambda steps: None)


@dataclass(kw_only=True)
class Context:
    """The threads, progress display and warnings of one run. Only `code` and `runs` touch a result.

    The defaults are silent and keep everything in memory.
    """

    threads: int = field(default_factory=available_cores)
    progress: Progress = no_progress
    may_spawn: bool = False
    """Starting a process imports the main module again, which only a guarded one survives."""
    remote: Remote | None = None
    policies: MutableMapping[str, "Policy"] = field(default_factory=dict)
    """Programmes already solved, by the hash of their description."""
    sink: Callable[[str, pa.Table], None] | None = None
    """Takes the parts of tables that `emit` is given; without one they gather in `emitted`."""
    emitted: dict[str, list[pa.Table]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    shows_warnings: bool = True
    runs: Path = Path("runs")
    """The folder in which earlier runs are looked for."""
    code: OwnCode = field(default_factory=OwnCode)
    """The user's functions, which the config may name."""

    def aside(self) -> "Context":
        """A context for a side calculation, which keeps its warnings to itself."""
        return replace(self, warnings=[], shows_warnings=False)

    def warn(self, *messages: str) -> None:
        """Show each warning once, and keep it for the result."""
        for message in messages:
            if message not in self.warnings:
                self.warnings.append(message)
                if self.shows_warnings:
                    logging.getLogger("varpol").warning(message)

    def emit(self, name: str, part: pa.Table) -> None:
        """Hand over the next rows of a table that may be too large to hold."""
        if self.sink is None:
            self.emitted.setdefault(name, []).append(part)
        else:
            self.sink(name, part)

    def map(
        self,
        function: Callable[[Shared, Item], Outcome],
        shared: Shared,
        items: Sequence[Item],
        *,
        label: str | None = None,
        where: Literal["threads", "processes", "anywhere"] = "threads",
    ) -> Iterator[Outcome]:
        """`function(shared, item)` for each item, in parallel, in order, with progress if labelled.

        Threads suit kernels, which release the GIL. "processes" is for work that holds it, and
        "anywhere" lets a cluster stand in for threads; both need arguments that pickle.
        """
        if where == "anywhere" and self.remote is not None:
            outcomes = self.remote(function, shared, items)
        elif min(self.threads, len(items)) <= 1 or (where == "processes" and not self.may_spawn):
            outcomes = map(partial(function, shared), items)
        else:
            outcomes = self._in_pool(partial(function, shared), items, where == "processes")
        with (self.progress if label else no_progress)(label or "", len(items)) as advance:
            for outcome in outcomes:
                advance(1)
                yield outcome

    def together(self, *tasks: Callable[[], Any]) -> list[Any]:
        """What each task returns. A kernel's long run then leaves no core idle."""
        return list(self.map(lambda _, task: task(), None, tasks))

    def _in_pool(
        self, function: Callable[[Item], Outcome], items: Sequence[Item], processes: bool
    ) -> Iterator[Outcome]:
        """Only a few items are under way at once, so memory stays flat and Ctrl-C acts promptly."""
        workers = min(self.threads, len(items), MOST_PROCESSES if processes else self.threads)
        abandoned = threading.Event()
        pool = _process_pool(workers) if processes else _thread_pool(workers, abandoned)
        under_way: deque[Future[Outcome]] = deque()
        try:
            for item in items:
                stop_if_abandoned()  # this may itself be a task of a pool
                under_way.append(pool.submit(function, item))
                if len(under_way) > 2 * workers:
                    yield under_way.popleft().result()
            while under_way:
                yield under_way.popleft().result()
        except BrokenExecutor:
            raise ChildProcessError(
                "a worker process was killed. If memory ran out, use fewer --threads."
            ) from None
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)


def stop_if_abandoned() -> None:
    """A long task of `Context.map` calls this now and then, so that Ctrl-C need not wait for it."""
    if (abandoned := getattr(_this_thread, "abandoned", None)) and abandoned.is_set():
        raise CancelledError


def _thread_pool(workers: int, abandoned: threading.Event) -> Executor:
    return ThreadPoolExecutor(
        workers, initializer=setattr, initargs=(_this_thread, "abandoned", abandoned)
    )


def _process_pool(workers: int) -> Executor:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    spawn = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(workers, mp_context=spawn, initializer=serve_parent)


def serve_parent() -> None:
    """Set up a worker process: it leaves Ctrl-C to its parent, and does not outlive it."""
    import multiprocessing
    import signal

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()
