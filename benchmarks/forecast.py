"""Four models of a book that changes daily, against plain loops with the same fits."""

import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from arch import arch_model
from scipy import signal, special

from benchmarks.measuring import Ratio, best_time, command_usage
from varpol.risk.forecasts.book import Book
from varpol.risk.forecasts.forecast import ForecastRequest
from varpol.risk.forecasts.forecasters import FORECASTERS
from varpol.risk.forecasts.garch import GarchModel

ASSETS, DAYS, WINDOW, REFIT_DAYS, DECAY = 20, 5000, 2500, 250, 0.94
FIRST = WINDOW + 30
MODELS = "historical", "ewma", "filtered-historical", "garch-t"


def made_up_book() -> tuple[np.ndarray, np.ndarray]:
    """Returns with a common GARCH factor, and amounts that wander. Each is [day, asset]."""
    rng, market, variance = np.random.default_rng(0), np.empty(FIRST + DAYS), 1.0
    for day, shock in enumerate(rng.standard_t(7, market.size) * np.sqrt(5 / 7)):
        market[day] = np.sqrt(variance) * shock
        variance = 0.02 + 0.08 * market[day] ** 2 + 0.9 * variance
    returns = 0.01 * (market[:, None] + rng.standard_t(5, (market.size, ASSETS)))
    return returns, 1e6 + np.cumsum(rng.normal(0, 2e4, (DAYS, ASSETS)), axis=0)


def plain_loop(
    returns: np.ndarray, amounts: np.ndarray, *, by_arch: bool = False
) -> tuple[np.ndarray, float]:
    """[day, model, measure], and the seconds in fits. A GARCH forecast `by_arch` is far slower."""
    found, fitting, rates = np.empty((DAYS, len(MODELS), 4)), 0.0, np.array([0.01, 0.025])
    z = -special.ndtri(rates)
    normal = np.array([*z, np.exp(-(z[1] ** 2) / 2) / np.sqrt(2 * np.pi) / rates[1]])

    def empirical(losses: np.ndarray, loss: float) -> np.ndarray:
        ordered, places = np.sort(losses), (1 - rates) * (WINDOW - 1)
        var = np.interp(places, np.arange(WINDOW), ordered)
        shortfall = ordered[-round(WINDOW * rates[1]) :].mean()
        return np.array([*var, shortfall, np.searchsorted(ordered, loss) / WINDOW])

    for row, held in enumerate(amounts):
        day, since = FIRST + row, row % REFIT_DAYS
        pnl = returns[max(day - WINDOW - 500, 0) : day + 1] @ held
        past, loss = pnl[:-1], -pnl[-1]
        volatility = np.sqrt(signal.lfilter([1 - DECAY], [1, -DECAY], past**2))
        found[row, 0] = empirical(-past[-WINDOW:], loss)
        found[row, 1] = *volatility[-1] * normal, special.ndtr(loss / volatility[-1])
        rescaled = past[-WINDOW:] / volatility[-WINDOW - 1 : -1] * volatility[-1]
        found[row, 2] = empirical(-rescaled, loss)

        span = past[-WINDOW - since :]
        scale = span[:WINDOW].std()
        if not since:
            started = time.perf_counter()
            with warnings.catch_warnings(action="ignore"):
                model = arch_model(span / scale, mean="AR", lags=1, dist="t", rescale=False)
                constant, ar, omega, alpha, beta, df = model.fit(disp="off").params
            fitting += time.perf_counter() - started
            t = -special.stdtrit(df, rates)
            density = (
                (1 + t[1] ** 2 / df) ** (-(df + 1) / 2) / np.sqrt(df) / special.beta(0.5, df / 2)
            )
            student = np.array([*t, density * (df + t[1] ** 2) / (df - 1) / rates[1]])
        shocks = (span[1:] - ar * span[:-1]) / scale - constant
        if by_arch:
            model = arch_model(span / scale, mean="AR", lags=1, dist="t", rescale=False)
            fixed = model.fix([constant, ar, omega, alpha, beta, df])
            variance = fixed.forecast().variance.iloc[-1, 0]
        else:
            variance = signal.lfilter([1], [1, -beta], omega + alpha * shocks**2)[-1]
        mean, spread = scale * constant + ar * span[-1], scale * np.sqrt(variance * (df - 2) / df)
        found[row, 3] = *spread * student - mean, special.stdtr(df, (loss + mean) / spread)
    return found, fitting


def by_varpol(returns: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    gross = np.abs(amounts).sum(axis=1)[:, None]
    book = Book(np.ascontiguousarray(returns.T), amounts / gross)
    request = ForecastRequest(returns=np.zeros(0), first=0, window=WINDOW, refit_days=REFIT_DAYS)
    var = [FORECASTERS[name].forecast_book(book, request).measures[:, 0] for name in MODELS]
    return np.asarray(np.transpose(var) * gross)


def write_files(folder: Path, returns: np.ndarray, amounts: np.ndarray) -> None:
    dates = np.busday_offset(np.datetime64("1990-01-01"), np.arange(len(returns) + 1))
    prices = 100 * np.cumprod(np.vstack([np.ones(ASSETS), 1 + returns]), axis=0)
    header = ",".join(["Date", *(f"Share {number}" for number in range(ASSETS))])
    for name, days, values in ("prices", dates, prices), ("positions", dates[FIRST:-1], amounts):
        rows = (
            ",".join([str(d), *map("{:.8g}".format, v)]) for d, v in zip(days, values, strict=True)
        )
        (folder / f"{name}.csv").write_text("\n".join([header, *rows]))


def measure() -> Iterator[Ratio]:
    book = returns, amounts = made_up_book()
    assert np.allclose(by_varpol(*book), plain_loop(*book)[0][:, :, 0], rtol=0.02)
    ours = best_time(lambda: by_varpol(*book), 3, warm_up=False)
    timed = []
    for _ in range(3):
        started = time.perf_counter()
        fitting = plain_loop(*book)[1]
        timed.append((time.perf_counter() - started, fitting))
    plain, plain_fits = min(timed)
    samples = [returns[day : day + WINDOW] @ amounts[day] for day in range(0, DAYS, REFIT_DAYS)]
    fits = best_time(lambda: [GarchModel("garch", True).estimate(each) for each in samples], 3)
    by_arch = best_time(lambda: plain_loop(*book, by_arch=True), 1, warm_up=False)
    name = f"Four models of {ASSETS} assets for {DAYS} days ÷ a loop of NumPy and arch"
    yield Ratio(name, ours, by_arch, floor=0.2, at_most=0.333)
    yield Ratio("÷ a loop that calls arch only for the fits", ours, plain, floor=0.9, at_most=0.333)
    yield Ratio(
        "The same without the fits", ours - fits, plain - plain_fits, floor=0.7, at_most=0.333
    )
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), returns, amounts)
        arguments = "--data", f"{folder}/prices.csv", "--set", f"positions={folder}/positions.csv"
        whole = command_usage("forecast", *arguments, repeats=2)
    name = "The whole command, with its files and tests, ÷ the loop of NumPy and arch"
    yield Ratio(name, whole.seconds, by_arch, floor=1.2, at_most=1)
    yield Ratio("Its memory ÷ 1 GB", whole.megabytes, 1000, floor=1, at_most=1, unit="MB")
