"""What a strategy may be made from."""

from collections.abc import Callable
from dataclasses import dataclass

from varpol.core.rules import Rules
from varpol.core.solver.policy import Policy
from varpol.core.solver.programme import Programme
from varpol.core.strategy import Strategy
from varpol.disclosure.sections.model import DylesSection


@dataclass(frozen=True, kw_only=True)
class StrategyInputs:
    """The rules, the config's keys, and policies that are solved only if they are called for."""

    rules: Rules
    """The rules that the bank faces."""
    limit: float | None
    """What it will be made to report at the exception limit."""
    constant: float
    dyles: DylesSection
    programme: Programme
    """The problem that the bank solves, for the rules that it believes in."""
    solve: Callable[[Programme], Policy]
    optimal: Callable[[], Strategy]
    volatility_aware: Callable[[], Strategy]
