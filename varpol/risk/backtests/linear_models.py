"""The marginal likelihood of each of several linear models.

A model's coefficients and noise are unknown. Both are integrated out, so a model that is free to
fit anything pays for that freedom (MacKay 1992, "Bayesian interpolation").
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varpol.core.numerics.arrays import Floats

EXTRA_NOISE = np.append(0, np.geomspace(1e-4, 0.3, 48))
"""The standard deviations that a model may add to the known noise: none, or any from a report's
last digit to a third of the VaR. Each is a fifth more than the last."""


class LinearModel(NamedTuple):
    """Observations = `mean` + the `terms`, each times a standard normal coefficient, + noise."""

    mean: Floats | float = 0.0
    terms: Sequence[Floats] = ()
    """Each is [observation], and has the size that its effect is expected to have."""
    quiet: float = 0.5
    """The chance that it adds no noise to that which is known. Any of `EXTRA_NOISE` is as likely
    as any other."""


def log_likelihoods(samples: Floats, models: Sequence[LinearModel], noise: Floats) -> Floats:
    """[sample, model]: the log density of `samples` [sample, observation], less a constant.

    `noise` [sample] is the least standard deviation that an observation has.
    """
    size = samples.shape[1]
    means = np.empty((len(models), size))
    terms = np.zeros((len(models), max(1, *(len(each.terms) for each in models)), size))
    chances = np.empty((len(models), EXTRA_NOISE.size))
    for row, (mean, its_terms, quiet) in enumerate(models):
        means[row] = mean
        if len(its_terms):
            terms[row, : len(its_terms)] = its_terms
        chances[row], chances[row, 0] = (1 - quiet) / (EXTRA_NOISE.size - 1), quiet

    # The covariance is variance × I + termsᵀ terms, which differs from the first part only along
    # the few directions that the terms span.
    strengths, rotation = np.linalg.eigh(terms @ terms.mT)
    misses = samples - means[:, None]  # [model, sample, observation]
    along = (misses @ terms.mT @ rotation) ** 2  # [model, sample, direction]
    variance = noise[:, None] ** 2 + EXTRA_NOISE**2  # [sample, extra]
    # [model, sample, direction, extra]
    widened = np.maximum(strengths, 0)[:, None, :, None] + variance[:, None]
    explained = (along[:, :, None] @ (1 / widened))[:, :, 0]
    squares = ((misses**2).sum(2, keepdims=True) - explained) / variance
    volumes = (size - terms.shape[1]) * np.log(variance) + np.log(widened.prod(2))
    return log_mixture(-(squares + volumes) / 2, chances[:, None]).T


def log_mixture(logs: Floats, chances: Floats | float) -> Floats:
    """The log of the sum of `chances` × exp(`logs`), along the last axis."""
    most = logs.max(-1)
    return np.asarray(most + np.log((chances * np.exp(logs - most[..., None])).sum(-1)))
