"""The price of a European put, by Black and Scholes."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from varpol.core.numerics.arrays import Floats


def put_price(
    spot: ArrayLike,
    strike: Floats | float,
    time: ArrayLike,
    rate: float,
    volatility: Floats | float,
) -> Floats:
    """The price with no dividend. The continuous rate and the volatility are per unit of `time`."""
    owed = strike * np.exp(-rate * np.asarray(time))
    # At expiry this floor leaves the payoff.
    deviation = np.maximum(volatility * np.sqrt(time), 1e-100)
    d1 = np.log(np.asarray(spot) / owed) / deviation + deviation / 2
    return np.asarray(owed * ndtr(deviation - d1) - np.asarray(spot) * ndtr(-d1))
