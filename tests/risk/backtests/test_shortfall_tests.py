"""Reference values are from MathWorks' documentation of esbacktest and esbacktestbysim."""

import itertools
import statistics

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import stats

from varpol.core.losses import Normal, StudentT
from varpol.risk.backtests.finite_sample import Sampler
from varpol.risk.backtests.registry import run_tests
from varpol.risk.backtests.samples import Samples
from varpol.risk.backtests.shortfall import FAT_TAIL, acerbi_szekely, draw_severity
from varpol.risk.backtests.shortfall_residuals import mean_above_zero, minimally_biased

SAMPLER = Sampler(draws=399, seed=(0,))


def residual_tests(samples):
    loss, var, shortfall = np.swapaxes(samples, 0, 1)
    columns = {"loss": loss, "var": var, "shortfall": shortfall}
    return run_tests(Samples(rate=0.025, ties=np.ones(len(loss)), **columns), SAMPLER)


def t_losses(df, shape):
    return np.random.default_rng(df).standard_t(df, shape) * np.sqrt((df - 2) / df)


def of_one(residuals, sampler=SAMPLER, share_of_ties=0.5):
    found = mean_above_zero([np.array(residuals, float)], np.array([share_of_ties]), sampler)
    return {key: values[0] for key, values in vars(found).items()}


def test_the_statistics_are_the_plain_means_with_the_p_values_of_their_t_ratios():
    rng = np.random.default_rng(0)
    scale = rng.uniform(1, 3, 400)
    loss, var, shortfall = scale * rng.standard_t(4, 400), 2.5 * scale, 3.4 * scale
    sample = np.array([loss, var, shortfall])
    found = residual_tests([sample])
    plain = {
        "minimally_biased": [(v + max(x - v, 0) / 0.025 - e) / e for x, v, e in sample.T],
        "exceedance_residuals": [(x - e) / e for x, v, e in sample.T if x > v],
    }
    for test, residuals in plain.items():
        assert found[test].statistic == approx([statistics.fmean(residuals)])
        t = stats.ttest_1samp(residuals, 0).statistic
        assert found[test].p_value == approx([stats.norm.sf(t)])


def test_the_bootstrap_agrees_with_a_list_of_every_resample():
    residuals = [-0.2, -0.1, 0.05, 0.3, 0.9]
    mean = statistics.fmean(residuals)
    score = mean / statistics.pstdev(residuals)
    exact = statistics.fmean(
        statistics.fmean(picks) - mean >= score * statistics.pstdev(picks)
        for picks in itertools.product(residuals, repeat=5)
    )
    found = of_one(residuals, Sampler(draws=99_999, seed=(1,)))
    assert found["conservative_p_value"] == approx(exact, abs=0.004)
    assert abs(found["p_value"] - exact) > 0.01


def test_ties_count_in_full_in_the_conservative_p_value_only():
    # Half of the resamples of these two have their mean of zero, and a quarter are above it.
    found = of_one([-1, 1], Sampler(draws=9999, seed=(0,)), share_of_ties=0.2)
    assert found["conservative_p_value"] == approx(0.75, abs=0.02)
    assert found["finite_p_value"] == approx(0.35, abs=0.02)


@pytest.mark.parametrize("residuals", [[], [3.0], [0.25, 0.25, 0.25]])
def test_residuals_without_a_spread_cannot_reject(residuals):
    assert np.isnan(list(of_one(residuals).values())).all()


def test_a_year_without_an_exception_passes():
    found = of_one(minimally_biased(np.zeros(250), np.full(250, 2.0), np.full(250, 2.5), 0.025))
    assert (found["statistic"], found["conservative_p_value"]) == approx((-0.2, 1))


def test_the_minimally_biased_statistic_has_matlabs_critical_value():
    """MATLAB's is from 1,000 scenarios, and so has a standard error of about 0.0024."""
    tail, loss = StudentT(10), t_losses(10, (2000, 1966))
    residuals = minimally_biased(loss, tail.isf(0.05), tail.expected_shortfall(0.05), 0.05)
    assert residuals.mean() == approx(0, abs=0.002)
    assert np.quantile(residuals.mean(axis=1), 0.95) == approx(0.056072, abs=0.005)


@pytest.mark.parametrize(("tail", "critical"), [(Normal(), -0.34639), (FAT_TAIL, -0.42986)])
def test_z2_has_matlabs_critical_values(tail, critical):
    rng = np.random.default_rng(0)
    (severity,) = draw_severity(rng.binomial(1966, 0.025, 60_000), 0.025, [tail], rng)
    z2 = acerbi_szekely(severity, 1966, 0.025, tail).statistic
    assert np.quantile(z2, 0.01) == approx(critical, abs=0.01)


def test_the_verdict_of_z2_spares_a_fatter_tail_than_was_assumed():
    loss, tail = t_losses(3, (10_000, 250)), StudentT(3)
    severity = np.sum(loss, axis=1, where=loss > tail.isf(0.025)) / tail.expected_shortfall(0.025)
    samples = Samples(rate=0.025, ties=np.ones(10_000), length=250, severity=severity)
    found = run_tests(samples, Sampler(draws=9999, seed=(0,)))["shortfall"]
    assert 0.04 < np.mean(found.conservative_p_value <= 0.05) <= 0.06
    assert np.mean(found.finite_p_value <= 0.05) > 0.065


def test_a_prudent_shortfall_is_not_rejected():
    loss, tail = t_losses(5, (300, 500)), StudentT(5)
    risks = 1.2 * tail.isf(0.025), 1.5 * tail.expected_shortfall(0.025)
    samples = list(np.stack(np.broadcast_arrays(loss, *risks), axis=1))
    for found in residual_tests(samples).values():
        assert np.mean(found.conservative_p_value <= 0.05) < 0.01
