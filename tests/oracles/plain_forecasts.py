"""A book's forecasts, a day at a time, with pandas, SciPy and arch."""

import warnings

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats


def made_up_prices(days=700, assets="ABC", seed=0):
    rng = np.random.default_rng(seed)
    volatility = 0.01 * np.exp(0.5 * np.sin(np.arange(days) / 30))[:, None]
    shocks = rng.standard_t(6, (days, len(assets))) + rng.standard_t(6, (days, 1))
    dates = pd.bdate_range("2015-01-01", periods=days, name="Date")
    return pd.DataFrame(100 * np.cumprod(1 + volatility * shocks / 2, axis=0), dates, list(assets))


def made_up_positions(prices, every=1, seed=1):
    dates, rng = prices.index[::every], np.random.default_rng(seed)
    amounts = rng.normal(3e5, 1e6, (dates.size, prices.shape[1])).round()
    return pd.DataFrame(amounts, dates, prices.columns)


def held(prices, positions):
    """The amounts over each day, and over the day after the last."""
    days = prices.index.append(prices.index[-1:] + pd.offsets.BDay())
    return positions.reindex(positions.index.union(days)).ffill().shift().reindex(days).fillna(0)


def empirical(losses, loss):
    worst, tail = np.sort(losses)[::-1], 0.025 * len(losses)
    shortfall = (worst[: int(tail)].sum() + (tail % 1) * worst[int(tail)]) / tail
    return *np.quantile(losses, [0.99, 0.975]), shortfall, np.mean(losses <= loss)


def of_distribution(losses, loss):
    edge = losses.ppf(0.975)
    levels, weights = np.polynomial.legendre.leggauss(200)
    rates = 0.025 * ((levels + 1) / 2) ** 4  # the ES is the mean of the quantiles past the edge
    shortfall = np.sum(weights * losses.isf(rates) * 2 * ((levels + 1) / 2) ** 3)
    return losses.ppf(0.99), edge, shortfall, losses.cdf(loss)


def historical(past, loss, window):
    return empirical(-past.to_numpy()[-window:], loss)


def normal(past, loss, window):
    return of_distribution(stats.norm(-past[-window:].mean(), past[-window:].std()), loss)


def ewma(past, loss, window):
    return of_distribution(stats.norm(0, np.sqrt((past**2).ewm(alpha=0.06).mean().iloc[-1])), loss)


def filtered_historical(past, loss, window):
    volatility = np.sqrt((past**2).ewm(alpha=0.06).mean())
    return historical(past / volatility.shift() * volatility.iloc[-1], loss, window)


class GarchT:
    """Fitted by arch on its first day and every `refit_days`, and forecast by arch on each."""

    def __init__(self, refit_days):
        self.refit_days, self.days = refit_days, 0

    def __call__(self, past, loss, window):
        since, self.days = self.days % self.refit_days, self.days + 1
        span = past.to_numpy()[-window - since :]
        sample = span[:window] / span[:window].std()
        if not since:
            with warnings.catch_warnings(action="ignore"):
                self.parameters, self.mean = (
                    self.model(sample).fit(disp="off").params,
                    sample.mean(),
                )
        scale, shift = span[:window].std(), sample.mean() - self.mean
        ahead = self.model(span / scale - shift).fix(self.parameters).forecast()
        df, mean = self.parameters["nu"], ahead.mean.iloc[-1, 0] + shift
        spread = np.sqrt(ahead.variance.iloc[-1, 0] * (df - 2) / df)
        return of_distribution(stats.t(df, -scale * mean, scale * spread), loss)

    @staticmethod
    def model(returns):
        return arch_model(returns, mean="AR", lags=1, dist="t", rescale=False)


def plain_forecasts(model, prices, positions, first_date, window):
    """[day, P&L, VaR 99%, VaR 97.5%, ES 97.5% and PIT], with a last row for the next day."""
    returns, rows = prices.pct_change().iloc[1:], []
    for day, amounts in held(prices, positions).loc[first_date:].iterrows():
        pnl = returns.loc[day] @ amounts if day in returns.index else np.nan
        rows.append([pnl, *model(returns[returns.index < day] @ amounts, -pnl, window)])
    return np.array(rows)
