"""The arguments `strategies` and `forecast`, as config keys and the functions that those name."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

from varpol.errors import InputError

Strategy = str | float | Callable[..., float]
"""A built-in strategy's name, a constant fraction, or a function of a `State` or of the `Past`."""
Strategies = Mapping[str, Strategy] | Sequence[Strategy] | Strategy | None
Functions = dict[str, Callable[..., Any]]


def named_strategies(strategies: Strategies) -> tuple[dict[str, Any], Functions]:
    """The keys `strategies` and `own`, and the functions by their names."""
    if strategies is None:
        return {}, {}
    if isinstance(strategies, str):
        return {"strategies": strategies}, {}
    if not isinstance(strategies, Mapping):
        listed = strategies if isinstance(strategies, Sequence) else [strategies]
        strategies = {
            name_of_function(each) if callable(each) else str(each): each for each in listed
        }
        if len(strategies) < len(listed):
            raise InputError("strategies: two have the same name. Give a mapping of names to them.")
    own, functions = {}, {}
    for name, given in strategies.items():
        if callable(given):
            functions[str(name)] = given
        elif not isinstance(given, str | Real):
            raise InputError(
                f"strategies: {name!r} must be a function, a number or a strategy's name, not "
                f"{type(given).__name__}."
            )
        elif str(given) != str(name):
            own[str(name)] = given if isinstance(given, str | bool) else float(given)
    return {"strategies": list(map(str, strategies))} | ({"own": own} if own else {}), functions


def name_of_function(function: Callable[..., Any]) -> str:
    """What results call a function that has not been given a name."""
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    return str(name) if name.isidentifier() else "own"
