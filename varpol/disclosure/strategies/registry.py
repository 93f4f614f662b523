"""The strategies that a config can name. A new one needs a line in `STRATEGIES`, and no more."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self

from varpol.command.own_function import OwnFunction
from varpol.core.dyles import dyles
from varpol.core.losses import StudentT
from varpol.core.simulation.dyles_grid import RISES_UNTIL
from varpol.core.strategy import Strategy, constant, truthful
from varpol.disclosure.paths.loss_path import AnyStrategy
from varpol.disclosure.strategies import evasive
from varpol.disclosure.strategies.honest import MarginByCount, MarginPerException
from varpol.disclosure.strategies.inputs import StrategyInputs
from varpol.disclosure.strategies.own import OwnWalk, tabulated
from varpol.disclosure.strategies.timed import timed_to
from varpol.disclosure.strategies.walking import DayByDay, RecordSoFar

VOLATILITY_AWARE = "volatility-aware"
_OTHER_DAYS = "the charge on other days"
_FAT_TAILED_PENALTY = 1000.0
"""Under the usual penalty for ruin, the policy for fat tails reports the most that it may."""


class Factory(NamedTuple):
    """How to make a strategy, and what is known of it before it is made."""

    make: Callable[[StrategyInputs], AnyStrategy]
    walks: bool = False
    """Whether it walks a path. If not, it is a table, which the kernels take."""
    solved: bool = False
    """Whether it comes of a solved policy."""
    honest: bool = False
    """Whether it never reports less than the estimate."""
    disregards: str = ""
    """What a solved one was not solved for, which explains why it may cost more than the truth."""

    @classmethod
    def of_past(cls, choose: Callable[[RecordSoFar], float], *, honest: bool = False) -> Self:
        """The factory of the strategy that reports `choose(past)` on each day."""
        return cls(lambda _: DayByDay(choose), walks=True, honest=honest)


def _dyles(inputs: StrategyInputs) -> Strategy:
    return dyles(
        inputs.rules,
        **inputs.dyles.model_dump(),
        floor=inputs.programme.actions.min,
        most_exceptions=max(RISES_UNTIL, inputs.rules.exception_limit),
    )


def _optimal_for_t5(inputs: StrategyInputs) -> Strategy:
    programme = replace(inputs.programme, losses=StudentT(5), penalty=_FAT_TAILED_PENALTY)
    return inputs.solve(programme).strategy(inputs.rules)


_margin = partial(Factory.of_past, honest=True)

STRATEGIES = {
    "truthful": Factory(lambda inputs: truthful(inputs.rules), honest=True),
    "optimal": Factory(lambda inputs: inputs.optimal(), solved=True),
    VOLATILITY_AWARE: Factory(lambda inputs: inputs.volatility_aware(), solved=True),
    "constant": Factory(lambda inputs: constant(inputs.constant, inputs.rules)),
    "dyles": Factory(_dyles),
    "optimal-for-t5": Factory(_optimal_for_t5, solved=True, disregards="any other tail"),
    "timed-to-quarter-ends": Factory(
        partial(timed_to, "quarter-ends"), solved=True, disregards=_OTHER_DAYS
    ),
    "timed-to-year-ends": Factory(
        partial(timed_to, "year-ends"), solved=True, disregards=_OTHER_DAYS
    ),
    "half-way": Factory(evasive.half_way, solved=True, disregards="its own disguise"),
    "smoothed": Factory(evasive.smoothed, walks=True, solved=True, disregards="its own disguise"),
    "by-trailing-count": Factory(evasive.by_trailing_count, walks=True),
    "add-on-by-count": _margin(MarginByCount(step=0.1)),
    "add-on-set-at-reviews": _margin(MarginByCount(step=0.1, counted_at_review=True)),
    "add-on-fading-slowly": _margin(MarginPerException(step=0.1, fade=0.01)),
    "add-on-fading-fast": _margin(MarginPerException(step=0.2, fade=0.03)),
    "add-on-reset-at-reviews": _margin(MarginPerException(step=0.1)),
    "buffer": _margin(MarginByCount(step=0.05, usual=2, most=0.15)),
    "buffer-up-to-four": _margin(MarginByCount(step=0.07, usual=0, most=0.28)),
    "buffer-for-next-review": _margin(
        MarginByCount(step=0.05, usual=2, most=0.15, looks_ahead=True)
    ),
}


TAKEN_NAMES = frozenset((
    "forecast", "test", "best", "published", "published_parameters", "holdout", "fits",
    "unconverged_fits", "dyles-recalibrated", "chosen-constant", "hindsight", "unforced", "series",
    "class", "years", "model", "start", "penalty", "reward", "withdrawn",
))  # fmt: skip
"""Tables and summaries have these beside the names of strategies."""


def own_factory(given: OwnFunction | float) -> Factory:
    """The factory of a strategy of the user's: a function, or a constant fraction."""
    if not isinstance(given, OwnFunction):
        return Factory(partial(_flat, given), honest=given >= 1)
    if given.first_argument == "past":
        return Factory(partial(_own_walk, given), walks=True)
    return Factory(partial(tabulated, given))


def _flat(fraction: float, inputs: StrategyInputs) -> Strategy:
    return constant(fraction, inputs.rules)


def _own_walk(function: OwnFunction, _: StrategyInputs) -> OwnWalk:
    return OwnWalk(function)
