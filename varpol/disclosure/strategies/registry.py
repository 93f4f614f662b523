"""The strategies that a config can name, and the table that compares them."""

from collections.abc import Callable, Iterable

from varpol.command.context import Context
from varpol.core.dyles import dyles
from varpol.core.simulation.dyles_grid import RISES_UNTIL
from varpol.core.strategy import Strategy, constant, truthful
from varpol.disclosure.solving.setup import (
    VOLATILITY_AWARE,
    Setup,
)
from varpol.errors import InputError


def _dyles(setup: Setup, context: Context) -> Strategy:
    config = setup.config
    return dyles(
        setup.rules,
        **config.dyles.model_dump(),
        floor=config.model.actions.min,
        most_exceptions=max(RISES_UNTIL, setup.rules.exception_limit),
    )


STRATEGIES: dict[str, Callable[[Setup, Context], Strategy]] = {
    "truthful": lambda setup, _: truthful(setup.rules),
    "optimal": lambda setup, context: setup.policy(context).strategy(setup.rules),
    VOLATILITY_AWARE: lambda setup, context: setup.watching_policy(context).strategy(setup.rules),
    "constant": lambda setup, _: constant(setup.config.constant, setup.rules),
    "dyles": _dyles,
}


def check_strategies(names: Iterable[str], known: Iterable[str] = STRATEGIES) -> None:
    """Refuse a name that is not among the `known` strategies."""
    for name in names:
        if name not in known:
            raise InputError(f"strategies: {name[:40]!r} is not one of {', '.join(known)}.")


def build_strategies(setup: Setup, context: Context, limit: float | None) -> dict[str, Strategy]:
    """The config's strategies by name, after the truthful one, which comparisons need.

    Each reports `limit` (if any) from the exception limit on.
    """
    names = dict.fromkeys(["truthful", *setup.config.strategies])
    return {
        name: STRATEGIES[name](setup, context).reporting_at_limit(limit, setup.rules)
        for name in names
    }
