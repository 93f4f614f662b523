"""The section `own`: the user's strategies and forecasters, as data."""

from contextlib import suppress
from math import isfinite
from typing import Annotated, Any

from pydantic import BeforeValidator

from varpol.data.wording import quoted

_LONGEST_NAME = 40
_FRACTIONS = 1e-6, 1000


def fraction_in(name: str) -> float | None:
    """The fraction of a strategy that is named by it, such as "0.93"."""
    with suppress(ValueError):
        if _FRACTIONS[0] <= float(name) <= _FRACTIONS[1]:
            return float(name)
    return None


def _checked(given: Any) -> Any:
    if not isinstance(given, dict):
        return {} if given is None else given
    for name, entry in given.items():
        text = str(name)
        if not (0 < len(text) <= _LONGEST_NAME and text.isprintable() and text == text.strip()):
            raise ValueError(f"{quoted(name)} must be 1 to {_LONGEST_NAME} plain characters")
        if isinstance(entry, dict):
            wrong = [key for key, value in entry.items() if not _is_data(value)]
            if wrong:
                raise ValueError(f"{name}.{wrong[0]} must be a finite number, text or a list")
        elif not isinstance(entry, str) and fraction_in(str(entry)) is None:
            raise ValueError(
                f"{quoted(name)} must be a function's parameters, a strategy's name, or a fraction "
                f"from {_FRACTIONS[0]:g} to {_FRACTIONS[1]}, not {quoted(entry)}"
            )
    return given


def _is_data(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_data, value))
    return isinstance(value, int | str | None) or (isinstance(value, float) and isfinite(value))


Own = Annotated[dict[str, dict[str, Any] | float | str], BeforeValidator(_checked)]
