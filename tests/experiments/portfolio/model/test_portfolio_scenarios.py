from types import SimpleNamespace

import numpy as np
import pytest
from arch import arch_model
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from varpol.core.numerics.blas import one_blas_thread
from varpol.data.panel import Panel
from varpol.data.prices import sp500
from varpol.experiments.portfolio.model.dcc import correlation_misfit, fit_dcc
from varpol.experiments.portfolio.model.eligibility import eligible
from varpol.experiments.portfolio.model.period import HoldingPeriod, hold
from varpol.experiments.portfolio.model.put import PutTerms
from varpol.experiments.portfolio.model.variance import fit_variance
from varpol.risk.forecasts.garch import GarchModel
from varpol.risk.options import put_price

USUAL = np.array([[1, 0.5, 0.2], [0.5, 1, -0.1], [0.2, -0.1, 1]])
A, B, OMEGA, ALPHA, BETA = 0.05, 0.9, 4e-6, 0.08, 0.88


def correlation_of(q):
    return q / np.sqrt(np.outer(q.diagonal(), q.diagonal()))


def garch_terms(model):
    """Omega, alpha, beta and tomorrow's variance, each [asset]."""
    return np.array([[g.omega, g.alpha, g.beta, g.next_variance] for g in model.garch]).T


def index_until(day):
    """The S&P 500's last 1,250 log returns."""
    dates, returns = sp500().returns("log")
    return returns[dates <= np.datetime64(day)][-1250:]


@pytest.fixture(scope="module")
def simulated():
    """The model fitted to 8,000 simulated days, and the true covariance of the next."""
    q, variance, returns = USUAL, np.full(3, 1e-4), []
    for noise in np.random.default_rng(0).normal(size=(8000, 3)):
        z = np.linalg.cholesky(correlation_of(q)) @ noise
        returns.append(z * np.sqrt(variance))
        variance = OMEGA + ALPHA * returns[-1] ** 2 + BETA * variance
        q = (1 - A - B) * USUAL + A * np.outer(z, z) + B * q
    with one_blas_thread():
        model = fit_dcc(np.array(returns))
    return model, correlation_of(q) * np.sqrt(np.outer(variance, variance))


def test_dcc_recovers_the_parameters_of_simulated_data(simulated):
    model, tomorrow = simulated
    # The tolerances are about three standard errors.
    assert model.a == pytest.approx(A, abs=0.01)
    assert model.b == pytest.approx(B, abs=0.025)
    omega, alpha, beta, _ = garch_terms(model)
    np.testing.assert_allclose(alpha, ALPHA, atol=0.025)
    np.testing.assert_allclose(beta, BETA, atol=0.04)
    np.testing.assert_allclose(omega / (1 - alpha - beta), 1e-4, rtol=0.15)
    np.testing.assert_allclose(model.usual_correlation, USUAL, atol=0.06)
    np.testing.assert_allclose(model.covariances(1)[0], tomorrow, atol=0.1 * tomorrow.max())


def test_forecasts_follow_the_papers_sums(simulated):
    model, _ = simulated
    omega, alpha, beta, next_variance = garch_terms(model)
    garch, dcc = alpha + beta, model.a + model.b
    variance = sum(omega * garch**i for i in range(9)) + garch**9 * next_variance
    correlation = sum((1 - dcc) * model.usual_correlation * dcc**i for i in range(9))
    correlation += dcc**9 * model.next_correlation
    tenth = model.covariances(10)[9]
    np.testing.assert_allclose(tenth.diagonal(), variance)
    np.testing.assert_allclose(correlation_of(tenth), correlation)


def test_scenarios_have_the_forecast_moments(simulated):
    model, rng = simulated[0], np.random.default_rng(0)
    total = model.covariances(10).sum(axis=0)
    for returns, days in [
        (model.total_returns(10, 100_000, rng), 10),
        (model.daily_returns(10, 10_000, rng), 1),
    ]:
        assert returns.shape == (100_000, 3)
        np.testing.assert_allclose(returns.mean(axis=0), days * model.mean, atol=1e-12)
        np.testing.assert_allclose(np.cov(returns.T) * 10 / days, total, atol=0.02 * total.max())


def test_the_likelihood_kernel_agrees_with_numpy():
    shocks, q, expected = np.random.default_rng(0).normal(size=(50, 3)), USUAL, 0.0
    for z in shocks:
        r = correlation_of(q)
        expected += np.linalg.slogdet(r)[1] + z @ np.linalg.solve(r, z)
        q = (1 - A - B) * USUAL + A * np.outer(z, z) + B * q
    misfit, last = correlation_misfit(shocks, USUAL, A, B)
    assert misfit == pytest.approx(expected)
    np.testing.assert_allclose(last, q)


def test_dcc_survives_an_asset_given_twice(share_returns):
    with one_blas_thread():
        model = fit_dcc(share_returns(200, 2)[:, [0, 1, 0]])
    returns = model.daily_returns(5, 100, np.random.default_rng(0))
    np.testing.assert_allclose(returns[:, 0], returns[:, 2], atol=2e-4)


def test_residuals_and_forecasts_are_those_of_archs_own_fit():
    # These days begin with twice their mean volatility, so the starting variance matters.
    returns = index_until("2007-10-16")
    scale = returns.std()
    with one_blas_thread():
        expected = arch_model(returns / scale, mean="AR", lags=1).fit(disp="off")
    fitted = fit_variance(returns)
    np.testing.assert_allclose(fitted.shocks, expected.std_resid[1:], atol=1e-6)
    forecasts = expected.forecast(horizon=10).residual_variance.to_numpy()[-1]
    np.testing.assert_allclose(fitted.variances(10), scale**2 * forecasts, rtol=1e-6)


@pytest.mark.parametrize(
    "claim", [{"success": False, "fun": -np.inf}, {"success": True, "fun": 1e3}]
)
def test_a_failed_search_is_retried_and_then_leaves_constant_correlations(claim, monkeypatch):
    rng, minimize, failing = np.random.default_rng(0), optimize.minimize, {"SLSQP"}
    returns = rng.normal(0, 0.01, (600, 2))
    returns[:, 1] += np.sin(np.arange(600) / 50) * returns[:, 0]
    expected = fit_dcc(returns)

    def unreliable(*arguments, method, **settings):
        if method in failing:
            return SimpleNamespace(x=np.array([4, 0.1]), **claim)
        return minimize(*arguments, method=method, **settings)

    # arch took its own reference to the optimiser on import, and is not affected.
    monkeypatch.setattr(optimize, "minimize", unreliable)
    retried = fit_dcc(returns)
    assert retried.converged
    assert expected.a > 0.02
    assert (retried.a, retried.b) == pytest.approx((expected.a, expected.b), abs=1e-3)

    failing.add("Nelder-Mead")
    constant = fit_dcc(returns)
    assert (constant.converged, constant.a, constant.b) == (False, 0, 0)
    np.testing.assert_allclose(constant.next_correlation, constant.usual_correlation)


def test_the_put_is_priced_at_the_forecast_for_its_own_life():
    returns = index_until("2008-10-15")
    fitted = fit_variance(returns)
    persistence = fitted.alpha + fitted.beta
    usual = fitted.omega / (1 - persistence)
    for days in (10, 250):
        put = PutTerms(days=days, volatility=None, markup=1.25, rate=0).priced(returns)
        remaining = (1 - persistence**days) / (1 - persistence) / days
        variance = usual + remaining * (fitted.next_variance - usual)
        assert put.volatility == pytest.approx(1.25 * np.sqrt(250 * variance))
        assert put.volatility / 1.25 > 2 * np.sqrt(250) * returns.std()


def test_without_a_garch_fit_the_put_still_follows_the_latest_days(monkeypatch):
    monkeypatch.setattr(GarchModel, "estimate", lambda *_: (False, {}))
    returns = index_until("2008-10-15")
    put = PutTerms(days=10, volatility=None, markup=1, rate=0).priced(returns)
    variance = np.average(returns**2, weights=0.94 ** np.arange(1250)[::-1])
    assert put.volatility == pytest.approx(np.sqrt(250 * variance))
    assert not put.converged


def test_log_scenarios_are_the_logs_of_the_simple_ones(simulated, share_returns):
    days = {"eligible": np.ones(3, bool), "past": share_returns(200, 3), "ahead": np.ones((2, 3))}
    for model in (None, simulated[0]):
        simple, logs = (
            HoldingPeriod(day=200, hold_days=2, log_returns=log_returns, **days).daily_outlook(
                model, 100, np.random.default_rng(0)
            )
            for log_returns in (False, True)
        )
        expected = np.log1p(-simple.scenarios.losses)
        np.testing.assert_allclose(np.sort(-logs.scenarios.losses), np.sort(expected))
        np.testing.assert_array_equal(logs.growth, simple.growth)


def test_the_put_has_a_published_price():
    # Hull, Options, Futures, and Other Derivatives: the worked example of the formulas.
    assert put_price(42, 40, 0.5, 0.1, 0.2) == pytest.approx(0.81, abs=0.005)
    assert put_price(np.array([90, 100, 110]), 100, 0, 0.1, 0.2) == pytest.approx([10, 0, 0])


@given(st.floats(0.5, 2), st.floats(0.01, 2), st.floats(-0.02, 0.1), st.floats(0.05, 0.8))
def test_put_call_parity(spot, years, rate, volatility):
    # The call is its discounted mean payoff, integrated numerically.
    z, step = np.linspace(-9, 9, 20_001, retstep=True)
    final = spot * np.exp((rate - volatility**2 / 2) * years + volatility * years**0.5 * z)
    payoff = np.maximum(final - 1, 0) @ np.exp(-(z**2) / 2) * step / np.sqrt(2 * np.pi)
    discount, put = np.exp(-rate * years), put_price(spot, 1, years, rate, volatility)
    assert discount * payoff - put == pytest.approx(spot - discount, abs=1e-6)


@pytest.mark.parametrize(("assets", "index_at_end"), [(2, 0.9**2), (3, (1 + 1.01**2 + 0.81) / 3)])
def test_the_put_pays_what_the_index_or_the_basket_has_lost(assets, index_at_end, share_returns):
    period = HoldingPeriod(
        day=200,
        hold_days=2,
        eligible=np.ones(assets, bool),
        past=share_returns(200, 3),
        ahead=np.array([[0, 0.01, -0.1]] * 2),
    )
    terms = PutTerms(days=2, volatility=0.2, markup=1.5, rate=0.0)
    bare, hedged = period.hedging_outlooks(None, 0, terms, np.random.default_rng(0))
    premium = put_price(1, 1, 2 / 250, 0, 0.3)
    assert hedged.growth[-1, -1] == pytest.approx((1 - index_at_end) / premium)
    assert period.index_ahead.sum() == pytest.approx(np.log(index_at_end))
    assert hedged.scenarios.losses[-1].max() == 1
    assert len(hedged.scenarios.losses) == len(bare.scenarios.losses) + 1 == assets + 1


def test_weights_drift_and_the_put_is_rolled_at_a_cost():
    before, weights = np.array([0.7, 0, 0.28, 0.02]), np.array([0.5, 0.47, 0, 0.03])
    held = hold(weights, np.array([[1.1, 1, 0.5], [1.2, 1, 0]]), before, 0.001)
    assert held.turnover == pytest.approx(0.2 + 0.47 + 0.28 + 0.02 + 0.03)
    assert held.returns == pytest.approx([0.999 * 1.035 - 1, 1.07 / 1.035 - 1])
    assert held.final_weights == pytest.approx(np.array([0.6, 0.47, 0, 0]) / 1.07)


def test_gaps_are_bridged_and_only_assets_with_a_history_are_eligible(share_returns):
    prices = np.cumprod(1 + share_returns(301, 5), axis=0)
    whole = prices[:, 0].copy()
    prices[150:153, 0] = prices[:120, 1] = prices[200:, 2] = prices[::2, 3] = np.nan
    prices[:, 4] = 7
    dates = np.arange(len(prices)).astype("M8[D]")
    returns = Panel(dates, (*"ABCDE",), prices, "prices", "").as_returns().values
    assert np.nan_to_num(returns[149:153, 0]) == pytest.approx(
        [0, 0, 0, whole[153] / whole[149] - 1]
    )
    assert np.isnan(returns[199:, 2]).all()
    assert eligible(returns, 190, 100).tolist() == [True, False, True, False, False]
    assert eligible(returns, 230, 100).tolist() == [True, True, False, False, False]
