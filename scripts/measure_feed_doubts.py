"""Measure how often the checks of a feed doubt a right book, and how often they see a broken one.

The books are held on the bundled real series, each with three kinds of VaR. Run it with no
arguments; the extra `examples` adds twenty series.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import signal, special

from varpol.core.numerics.arrays import Floats
from varpol.data.bundled import asset_sample
from varpol.risk.forecasts.ewma import ewma_volatility
from varpol.risk.forecasts.forecast import ForecastRequest
from varpol.risk.forecasts.forecasters import FORECASTERS
from varpol.validation.filing.feeds import breaks_in

YEAR, LEAD = 250, 600
MODELS = ("historical", "ewma", "filtered-historical")
CAUGHT_WITHIN = 25
"""A fault counts as seen if it is named, within so many days, by a file that ends then."""


def books(returns: Floats, rng: np.random.Generator) -> Iterator[tuple[str, Floats, Floats]]:
    """Each book's name, its position, and the return on one unit of it."""
    days = returns.size
    yield "steady", np.ones(days), returns
    yield "moving", np.exp(signal.lfilter([0.1], [1, -0.99], rng.normal(size=days))), returns
    yield "bursty", np.where(rng.random(days) < 0.2, 10.0, 1.0), returns
    # A one-day put, two standard deviations out of the money, is sold at its normal value.
    volatility = np.maximum(np.nan_to_num(ewma_volatility(returns, 0.94)), 1e-6)
    premium = volatility * (np.exp(-2) / np.sqrt(2 * np.pi) - 2 * special.ndtr(-2))
    yield "short puts", np.ones(days), premium - np.maximum(-returns - 2 * volatility, 0)


def broken(loss: Floats, var: Floats, day: int) -> dict[str, tuple[Floats, Floats]]:
    """The losses and the VaR of each fault that starts on `day`."""
    loss, var = (each[day - 2 * YEAR : day + CAUGHT_WITHIN] for each in (loss, var))
    after = np.arange(loss.size) >= 2 * YEAR
    return {
        "P&L zero": (np.where(after, 0, loss), var),
        "P&L ÷ 1,000": (np.where(after, loss / 1000, loss), var),
        "VaR × 100": (loss, np.where(after, 100 * var, var)),
        "VaR frozen": (loss, np.where(after, var[2 * YEAR - 1], var)),
    }


def main() -> None:
    rng, tallies = np.random.default_rng(0), defaultdict[tuple[str, str], list[bool]](list)
    for prices in asset_sample().split():
        for book, position, returns in books(prices.returns()[1], rng):
            for model in MODELS:
                request = ForecastRequest(returns=returns, first=LEAD, window=YEAR)
                var = FORECASTERS[model].forecast(request).measures[:, 0] * position[LEAD:]
                loss = -(returns * position)[LEAD:]
                doubted = {each.first // YEAR for each in breaks_in(loss, var)}
                tallies[book, "right years doubted"] += [
                    year in doubted for year in range(loss.size // YEAR)
                ]
                for day in range(2 * YEAR, loss.size - YEAR, 4 * YEAR):
                    for fault, columns in broken(loss, var, day).items():
                        days = (each.first - 2 * YEAR for each in breaks_in(*columns))
                        tallies[book, fault].append(any(abs(each) <= 5 for each in days))
    for (book, what), found in tallies.items():
        print(f"{book:<12}{what:<22}{np.mean(found):>7.1%} of {len(found):,}")


if __name__ == "__main__":
    main()
