"""The arguments `strategies`, `forecast` and `models`, as config keys and named functions."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from varpol.errors import InputError

Strategy = str | float | Callable[..., float]
"""A built-in strategy's name, a constant fraction, or a function of a `State` or of the `Past`."""
Strategies = Mapping[str, Strategy] | Sequence[Strategy] | Strategy | None
Functions = dict[str, Callable[..., Any]]
Models = Mapping[str, Callable[..., Any] | str] | Sequence[Callable[..., Any] | str] | str | None


class NamedModels(NamedTuple):
    """The key `models`, and the functions by their names."""

    names: str | list[str]
    functions: Functions


def named_models(models: Models | Callable[..., Any]) -> NamedModels | None:
    """A function takes its key in a mapping as its name, or else its own name."""
    if models is None or isinstance(models, str):
        return None if models is None else NamedModels(models, {})
    if isinstance(models, Mapping):
        pairs = [(str(name), each) for name, each in models.items()]
    else:
        listed = models if isinstance(models, Sequence) else [models]
        pairs = [(name_of_function(each) if callable(each) else each, each) for each in listed]
    for name, each in pairs:
        if not (callable(each) or (isinstance(each, str) and each == name)):
            raise InputError("models: each must be a function, or a forecaster under its own name.")
    if len(dict(pairs)) < len(pairs):
        raise InputError("models: two have the same name. Give a mapping of names to them.")
    return NamedModels(list(dict(pairs)), {name: each for name, each in pairs if callable(each)})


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
