"""The experiments as functions: the same results as the commands, and no files unless asked."""

from varpol.api.experiments import audit, backtest, forecast, run, simulate, solve
from varpol.api.result import Result, load
from varpol.disclosure.strategies.own import Past, State

__all__ = [
    "Past",
    "Result",
    "State",
    "audit",
    "backtest",
    "forecast",
    "load",
    "run",
    "simulate",
    "solve",
]
