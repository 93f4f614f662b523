"""Two tests of expected shortfall that assume no shape for the tail.

Each turns the losses into residuals whose mean is zero if the forecasts are right, and above zero
if the ES is too low. The VaR and the ES must be at one level. Both tests are one-sided, so a
prudent ES passes. Their p-values come from resampling the residuals themselves.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from varpol.core.numerics.arrays import Floats, Ints
from varpol.risk.backtests.finite_sample import TIE, PValues, Sampler, by_size

_LEAST_SPREAD = 1e-7
"""A smaller standard deviation of residuals, which are about one in size, is rounding error."""


def minimally_biased(loss: Floats, var: Floats, shortfall: Floats, rate: float) -> Floats:
    """Acerbi and Székely's (2019) relative residuals, one for each day.

    Their mean is the share by which the realised ES exceeds the reported one. A wrong VaR raises
    it, though only to second order. The paper, and MATLAB's `minBiasRelative`, reverse the sign.
    """
    return (var + np.maximum(loss - var, 0) / rate) / shortfall - 1


def exceedance_residuals(loss: Floats, var: Floats, shortfall: Floats) -> Floats:
    """McNeil and Frey's (2000) residuals, one for each exception.

    They divide by the model's volatility. A file does not give that, so the ES stands in for it.
    """
    return (loss / shortfall - 1)[loss > var]


def mean_above_zero(residuals: Sequence[Floats], ties: Floats, sampler: Sampler) -> PValues:
    """Test whether the mean of each sample of residuals is above zero, by a studentised bootstrap.

    The statistic is that mean, and the asymptotic p-value is the normal one of its t-ratio. A
    sample needs two residuals, and some spread among them unless their mean is at most zero.
    """
    found = PValues.untested(len(residuals))
    for samples, values in by_size(residuals, fewest=2):
        size, mean, spread = values.shape[1], values.mean(axis=1), values.std(axis=1)
        flat, spread = spread < _LEAST_SPREAD, np.maximum(spread, _LEAST_SPREAD)
        score = np.where(flat, np.where(mean > TIE, np.nan, -np.inf), mean / spread)
        above, tied = _resampled_ranks((values - mean[:, None]) / spread[:, None], score, sampler)
        # The sample counts as one of the draws, tied with itself.
        counts = above + np.array([ties[samples], np.ones(samples.size)]) * (tied + 1)
        results = mean, special.ndtr(-score * np.sqrt(size - 1)), *counts / (sampler.draws + 1)
        found.put(samples, np.where(np.isnan(score), np.nan, results))
    return found


def _resampled_ranks(centred: Floats, score: Floats, sampler: Sampler) -> Ints:
    """[above or tied, sample]: how many resamples' mean ÷ spread is above `score`, or equals it."""
    size, squares = centred.shape[1], centred**2

    def ranks(chunk: range, rng: np.random.Generator) -> Ints:
        draws = len(chunk)
        # A resample is a weight on each residual, so one product resamples every sample.
        picks = rng.integers(size, size=(draws, size)) + size * np.arange(draws)[:, None]
        weights = np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape) / size
        mean = weights @ centred.T
        variance = np.maximum(weights @ squares.T - mean**2, _LEAST_SPREAD**2)
        gap = mean / np.sqrt(variance) - score
        return np.array([np.sum(gap > TIE, axis=0), np.sum(np.abs(gap) <= TIE, axis=0)])

    return np.asarray(sum(sampler.of_size(ranks, size)))
