"""One of the user's functions: calling it, checking what it gives, and keeping that for a rerun."""

import hashlib
import math
import reprlib
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from varpol.core.numerics.arrays import Floats
from varpol.errors import InputError

MOST_VALUES_KEPT = 2_000_000

_PACKAGE_FOLDER = Path(__file__).parents[1]
_one_at_a_time = threading.RLock()
"""The user's code need not be safe for threads."""


@dataclass(eq=False, kw_only=True)
class OwnFunction:
    """A function under the name that the config knows it by."""

    name: str
    call: Callable[..., Any] | None
    """None in a rerun, which has only what the function `produced`."""
    first_argument: str
    """Its name, which tells a strategy of `past` from one of `state`."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    from_file: bool = False
    produced: dict[str, Floats] = field(default_factory=dict)
    """Its results, by a digest of what it was given."""
    is_kept_whole: bool = True
    """Whether `produced` has every result, so that a rerun can do without the function."""

    def kept(self, inputs: Iterable[Any], compute: Callable[[], Floats]) -> Floats:
        """What `compute` gives for these inputs, which is worked out once and kept for a rerun."""
        digest = hashlib.sha256()
        for each in inputs:
            # In single precision, the last bits of another processor seldom show.
            is_array = isinstance(each, np.ndarray)
            digest.update(each.astype(np.float32).tobytes() if is_array else repr(each).encode())
        with _one_at_a_time:
            if (values := self.produced.get(key := digest.hexdigest()[:32])) is not None:
                return values
            values = self._computed(compute)
            if values.size + sum(each.size for each in self.produced.values()) > MOST_VALUES_KEPT:
                self.is_kept_whole = False
            else:
                self.produced[key] = values
            return values

    def unkept(self, compute: Callable[[], Floats]) -> Floats:
        """What `compute` gives, where there would be too much to keep."""
        self.is_kept_whole = False
        return self._computed(compute)

    def number(self, value: Any, most: float = math.inf) -> float:
        """One result, as a float. Use it within `blamed`, which says where it was wrong."""
        if type(value) is not float:
            if isinstance(value, np.ndarray) and value.size == 1:
                value = value.item()
            if isinstance(value, bool) or not isinstance(value, Real):
                raise WrongResultError(f"{reprlib.repr(value)}, which is not a number")
            value = float(value)
        if not 0 <= value < most:
            wanted = (
                "0 or more" if value < 0 else f"below {most:g}" if most <= value else "a number"
            )
            raise WrongResultError(f"{value:g}; it must be {wanted}")
        return float(value)

    @contextmanager
    def blamed(self, asked: Callable[[], tuple[str, tuple[Any, ...]]]) -> Iterator[None]:
        """Turn a fault of the function into one message. `asked` gives its case and arguments."""
        try:
            yield
        except WrongResultError as wrong:
            case, arguments = asked()
            place = self._line_that_returns(arguments)
            raise InputError(f"{self.name}, {case}, returned {wrong}.{place}") from None
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.name} failed {asked()[0]}: {explained(error)}") from error

    def _computed(self, compute: Callable[[], Floats]) -> Floats:
        if self.call is None:
            raise InputError(
                f"The stored run lacks results of {self.name} that are needed now. Give its file "
                "with --code."
            )
        # Standard output may be a program's JSON.
        with _one_at_a_time, redirect_stdout(sys.stderr) if self.from_file else nullcontext():
            return compute()

    def _line_that_returns(self, arguments: tuple[Any, ...]) -> str:
        """Nothing says where a value came from, so the call is made again under a profiler."""
        frames: list[traceback.FrameSummary] = []

        def note_return(frame: Any, event: str, _: Any) -> None:
            if event == "return":
                frames[:] = traceback.extract_stack(frame, limit=1)

        assert self.call is not None
        before = sys.getprofile()
        sys.setprofile(note_return)
        try:
            self.call(*arguments, **self.parameters)
        except Exception:
            frames.clear()
        finally:
            sys.setprofile(before)
        return _place(frames[0]) if frames else ""


class WrongResultError(Exception):
    """The function returned what it may not. The text follows "returned"."""


def explained(error: BaseException) -> str:
    """An error of the user's code in one line, with the last of their own lines that it passed."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not Path(frame.filename).is_relative_to(_PACKAGE_FOLDER)
        and Path(frame.filename).name != "contextlib.py"
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    cause = " ".join(str(error).split())[:300].removesuffix(".")
    return f"{type(error).__name__}{': ' * bool(cause)}{cause}.{_place(own[-1]) if own else ''}"


def _place(frame: traceback.FrameSummary) -> str:
    line = f": {frame.line}" if frame.line else "."
    return f" See {Path(frame.filename).name}, line {frame.lineno}{line}"
