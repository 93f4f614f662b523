"""A strategy that the user writes in plain Python, beside a built-in one."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Ratio, command_usage

_CODE = """
def careful(state):
    return 0.9 if state.exceptions < 4 else 1.05 - 0.1 / state.days_left
"""


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "mine.py")).write_text(_CODE)
        own = command_usage(
            "simulate", "--code", str(file), "--set", "strategies=careful", repeats=5
        )
    flat = command_usage("simulate", "--set", "strategies=constant", repeats=5)
    name = "own: a function of the state ÷ constant"
    yield Ratio(name, own.seconds, flat.seconds, floor=1.5, at_most=1.2)
