"""A bank that searches the real series for a cheaper way to report, and is scored out of sample.

Its fraction is exp(the sum of some signals, each times a coefficient). One set of coefficients is
fitted on the first halves of all the series and used on the second halves, and another the other
way round. So no day is scored with coefficients that were fitted on it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product

import numpy as np

from varpol.command.context import Context, stop_if_abandoned
from varpol.core.losses import Normal, value_at_risk
from varpol.core.numerics.arrays import Floats
from varpol.core.solver.programme import Actions
from varpol.disclosure.paths.loss_path import LossPath
from varpol.experiments.incentives.designs import Design
from varpol.experiments.incentives.score import trailing_caps, trailing_mean

_FAST_DAYS, _SLOW_DAYS = 10, 60
"""A fortnight and a quarter: one shorter than the memory of the forecasts, and one longer."""
_STRIDES = (4, 2, 1)
"""The search tries long strides first, because under a schedule the cost is full of small dips."""
_STEP = 0.02
"""The finest step of a coefficient, as the root mean square of its effect on the log fraction.
Near the best report, missing it by half of this costs about 0.01% of the charge."""


def watching_signals(path: LossPath) -> Floats:
    """[signal, day]: a constant, and relative volatility."""
    assert path.volatility is not None
    return np.array([np.ones(path.losses.size), path.volatility])


def knowing_signals(path: LossPath, cap: float) -> Floats:
    """[signal, day]: `watching_signals`, one that exploits the cap, and three from past losses.

    The first is the logarithm of VaR ÷ the cap, where VaR is the higher. With a coefficient of −1
    the bank reports the cap itself throughout a storm. The other three can improve its forecast:
    two measures of volatility and the recent mean loss, each against today's VaR.
    """
    losses, var, rules = path.losses, path.var, path.rules
    above_cap = np.maximum(_log_ratio(var, trailing_caps(losses, cap, rules)), 0)
    normal_var = value_at_risk(Normal(), rules)
    slow = normal_var * np.sqrt(trailing_mean(losses**2, _SLOW_DAYS))
    fast = normal_var * math.sqrt(math.pi / 2) * trailing_mean(np.abs(losses), _FAST_DAYS)
    drift = np.divide(trailing_mean(losses, _FAST_DAYS), var, out=np.zeros(var.size), where=var > 0)
    from_losses = _log_ratio(slow, var), _log_ratio(fast, var), drift
    return np.vstack([watching_signals(path), above_cap, *from_losses])


def _log_ratio(top: Floats, bottom: Floats) -> Floats:
    """log(`top` ÷ `bottom`), or 0 where either is 0."""
    known = (top > 0) & (bottom > 0)
    return np.asarray(np.log(np.divide(top, bottom, out=np.ones(top.size), where=known)))


def cross_fitted_fractions(
    design: Design,
    paths: Sequence[LossPath],
    signals: Sequence[Floats],
    actions: Actions,
    context: Context,
) -> list[Floats]:
    """The fractions [day] on each path, whose `signals` are [signal, day].

    The first year belongs to neither half, but it fills the windows, so it is reported truthfully.
    """
    first = paths[0].rules.year_days
    signals = [each * (np.arange(each.shape[1]) >= first) for each in signals]
    middles = [(first + path.losses.size) // 2 for path in paths]
    halves = [slice(first, each) for each in middles], [slice(each, None) for each in middles]
    on_first, on_second = context.map(partial(_fit, design, paths, signals), actions, halves)
    return [
        np.append(
            _fractions(on_second, each[:, :middle], actions),
            _fractions(on_first, each[:, middle:], actions),
        )
        for each, middle in zip(signals, middles, strict=True)
    ]


def _fractions(coefficients: Floats, signals: Floats, actions: Actions) -> Floats:
    exponent = np.sum(coefficients[:, None] * signals, axis=0)
    return np.asarray(np.exp(exponent.clip(math.log(actions.min), math.log(actions.max))))


def _fit(
    design: Design,
    paths: Sequence[LossPath],
    signals: Sequence[Floats],
    actions: Actions,
    days: Sequence[slice],
) -> Floats:
    """The cheapest coefficients found on these days of each path.

    Passing the exception limit costs nothing in the books, so the bank may do it no more often
    than the truth does.
    """
    path, signal = _joined(paths, signals, days)
    books, sizes = design.books(path), np.sqrt(np.mean(signal**2, axis=1))
    steps = np.divide(_STEP, sizes, out=np.zeros(sizes.size), where=sizes > 0)
    allowed = books.reporting(np.ones(path.losses.size)).withdrawn

    @cache
    def cost(point: tuple[int, ...]) -> float:
        stop_if_abandoned()
        account = books.reporting(_fractions(steps * point, signal, actions))
        return account.cost() if account.withdrawn <= allowed else np.inf

    return np.asarray(steps * _compass_search(cost, steps.size))


def _joined(
    paths: Sequence[LossPath], signals: Sequence[Floats], days: Sequence[slice]
) -> tuple[LossPath, Floats]:
    """These days of each path, end to end and each at a mean VaR of one, with their signals.

    The first path's own first year, which is never scored, leads in.
    """
    rules = paths[0].rules
    pieces = [(0, slice(rules.year_days)), *enumerate(days)]
    losses, measures = [], []
    for index, part in pieces:
        path = paths[index]
        scale = path.var[part].mean() or 1.0
        losses.append(path.losses[part] / scale)
        measures.append(path.measures[rules.average_days :][part] / scale)
    joined = replace(
        paths[0],
        dates=np.concatenate([paths[index].dates[part] for index, part in pieces]),
        losses=np.concatenate(losses),
        measures=np.concatenate([measures[0][:1].repeat(rules.average_days, axis=0), *measures]),
        volatility=None,
    )
    return joined, np.hstack([signals[index][:, part] for index, part in pieces])


def _compass_search(cost: Callable[[tuple[int, ...]], float], size: int) -> tuple[int, ...]:
    """From the origin, step along any axis that lowers the cost, in ever shorter strides."""
    best = (0,) * size
    for stride in _STRIDES:
        start = None
        while best != start:
            start = best
            for axis, move in product(range(size), (-stride, stride)):
                trial = (*best[:axis], best[axis] + move, *best[axis + 1 :])
                if cost(trial) < cost(best):
                    best = trial
    return best
