"""Which of several VaRs for one P&L is the best?

Passing the tests does not make a VaR good, since a huge one is never exceeded. The quantile loss
charges for both faults, and in expectation the true quantile has the least (Gneiting 2011). The
joint loss does the same for a VaR and its expected shortfall (ES).
"""

import numpy as np

from varpol.core.numerics.arrays import Bools, Floats, Ints

FEWEST_EXCEPTIONS_FOR_A_SET = 2.5
"""A year's at 99%. With fewer expected, a confidence set only says how lucky the days were."""

_RESAMPLES = 1000
"""arch's default. It draws them one at a time, so ten times as many would be felt."""
_MOST_COMPARED_IN_PAIRS = 30
"""Comparing every pair takes time as the cube of the models. More are held against their mean."""
_DECIMALS = 9
"""Losses that agree to so many decimals of their mean are those of one forecast."""


def quantile_losses(loss: Floats, var: Floats, rate: float) -> Floats:
    """Each day's quantile loss, in the units of the P&L.

    It is 1 − `rate` of the amount by which the loss exceeds the VaR, or else `rate` of the amount
    by which it falls short.
    """
    excess = loss - var
    return np.maximum((1 - rate) * excess, -rate * excess)


def joint_losses(loss: Floats, var: Floats, shortfall: Floats, rate: float) -> Floats:
    """Each day's FZ0 loss (Patton, Ziegel and Chen 2019), of a VaR and a positive ES at one level.

    The units of the P&L only add a constant to it.
    """
    return np.asarray((var + np.maximum(loss - var, 0) / rate) / shortfall + np.log(shortfall) - 1)


def ranks(losses: Floats) -> Ints:
    """Each model's place by the mean of its `losses` [model, day], from 1. Equals share a place."""
    means = _rescaled(losses).mean(axis=1).round(_DECIMALS)
    return np.asarray(np.searchsorted(np.sort(means), means) + 1)


def confidence_set(loss: Floats, var: Floats, rate: float, significance: float, seed: int) -> Bools:
    """[model]: whether its `var` [model, day] may be the best, given the `loss` [day].

    It is Hansen, Lunde and Nason's (2011) model confidence set. That resamples the days, so after a
    run without exceptions it is sure that the lower VaR is better. A model is therefore also kept
    if the true VaR could have done as badly.
    """
    losses = quantile_losses(loss, var, rate)
    kept = _resampled_set(losses, significance, seed)
    if not kept.all():
        kept[~kept] = _chance_if_true(losses, var, ~kept, rate, seed) > significance
    return kept


def _chance_if_true(losses: Floats, var: Floats, tested: Bools, rate: float, seed: int) -> Floats:
    """[tested model]: the most chance that a true VaR would lose so clearly to some rival.

    The quantile loss is convex. So on each day a model loses to a rival by at most
    (its VaR − the rival's) × (`rate` − its exception), and a true VaR's exceptions can be drawn.
    """
    rng, totals, days = np.random.default_rng(seed), losses.sum(axis=1), var.shape[1]
    exceeded = [var[:, rng.random(days) < rate].sum(axis=1) for _ in range(_RESAMPLES)]
    bounds = np.vstack([totals, rate * var.sum(axis=1) - exceeded])
    chances = []
    for model in np.flatnonzero(tested):
        gaps = np.linalg.norm(var[model] - var, axis=1)
        behind = (bounds[:, [model]] - bounds)[:, gaps > 0] / gaps[gaps > 0]
        furthest = behind.max(axis=1)
        chances.append(np.mean(furthest >= furthest[0] - 0.1**_DECIMALS))
    return np.array(chances)


def _resampled_set(losses: Floats, significance: float, seed: int) -> Bools:
    """Copies of one forecast are entered once, because their difference has no variance."""
    distinct, which = np.unique(_rescaled(losses).round(_DECIMALS), axis=0, return_inverse=True)
    if len(distinct) == 1:
        return np.ones(len(losses), bool)

    from arch.bootstrap import MCS

    in_pairs = len(distinct) <= _MOST_COMPARED_IN_PAIRS
    found = MCS(distinct.T, significance, _RESAMPLES, method="r" if in_pairs else "max", seed=seed)
    # Two models that differ by the same amount every day differ by infinitely many errors.
    with np.errstate(divide="ignore", invalid="ignore"):
        found.compute()
    return np.asarray(np.isin(which.ravel(), np.array(found.included)))


def _rescaled(losses: Floats) -> Floats:
    return np.asarray(losses / (abs(losses).mean() or 1))
