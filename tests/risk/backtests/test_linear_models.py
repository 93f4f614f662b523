import numpy as np
import pytest
from scipy import special, stats

from varpol.risk.backtests.linear_models import EXTRA_NOISE, LinearModel, log_likelihoods


@pytest.mark.parametrize("size", [1, 2, 12])
def test_each_account_is_a_mixture_of_multivariate_normals(size):
    rng, noise = np.random.default_rng(size), np.array([0.05, 0.002])
    samples, (mean, first, second) = rng.normal(0, 0.1, (2, size)), rng.normal(0, 0.1, (3, size))
    models = [
        LinearModel(),
        LinearModel(mean, [first], 0.8),
        LinearModel(0.0, [first, second, first]),
    ]
    found = log_likelihoods(samples, models, noise)
    for row, column in np.ndindex(found.shape):
        centre, terms, quiet = models[column]
        shared = sum(np.outer(term, term) for term in terms)
        logs = [
            stats.multivariate_normal.logpdf(
                samples[row] - centre, cov=shared + (noise[row] ** 2 + extra**2) * np.eye(size)
            )
            for extra in EXTRA_NOISE
        ]
        plain = special.logsumexp(logs, b=[quiet] + [(1 - quiet) / 48] * 48)
        assert found[row, column] == pytest.approx(plain + size / 2 * np.log(2 * np.pi))
