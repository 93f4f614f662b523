"""Simulated losses. Each day of each path has one 32-bit *draw*, and a lower draw is a worse day.

A draw depends on (seed, path, year, day) alone. So all strategies, levels and simulation methods
see the same days, however the work is split.
"""

from dataclasses import dataclass

import numpy as np

from varpol.core.losses import Empirical, LossDistribution
from varpol.core.numerics.arrays import Floats, Ints
from varpol.core.numerics.jit import kernel
from varpol.core.numerics.lanes import Vector, convert, take, view, where
from varpol.core.numerics.random import STEP, mix, stream

DRAWS = 2**32
LEAP_DAYS = 64
"""The days whose draws a kernel looks at together. A year has draws for whole runs of them."""

_KNOT_BITS = 10
_BETWEEN_BITS = 52 - _KNOT_BITS
_FIRST_KNOT = int(np.float64(0.5).view(np.int64)) >> _BETWEEN_BITS
_BITS_OF_2_TO_52 = int(np.float64(2**52).view(np.int64))


@dataclass(frozen=True)
class GarchProcess:
    """True GARCH(1,1) volatility, which the bank estimates by EWMA with this `decay`."""

    alpha: float
    beta: float
    decay: float


@kernel(inline=True, allocates=False)
def padded_days(days: int) -> int:
    """`days`, rounded up to a multiple of `LEAP_DAYS`."""
    return (days + LEAP_DAYS - 1) & -LEAP_DAYS


def tabulate(losses: LossDistribution) -> Floats:
    """The distribution in the form in which kernels turn a draw into a loss.

    That is [1, outcome] for a sample, worst first. For the symmetric distributions it is
    [tail, knot]: quantiles of losses, then of gains, at 1,024 knots for each halving of the chance.
    """
    if isinstance(losses, Empirical):
        return losses.sample[None, ::-1].copy()
    knots = _FIRST_KNOT + np.arange((32 << _KNOT_BITS) + 1)
    quantiles = losses.isf((knots << _BETWEEN_BITS).view(np.float64) / DRAWS)
    return np.stack([quantiles, -quantiles])


@kernel(inline=True, allocates=False)
def draw_year(start: np.uint64, year: int, pairs: Ints) -> None:
    """Fill `pairs` (uint64), each of which holds the draws of two days."""
    state = np.uint64(start) + np.uint64(year * pairs.size) * STEP
    for pair in range(pairs.size):
        state += STEP
        pairs[pair] = mix(state)


@kernel(inline=True, allocates=False)
def loss_of(draw: int, quantiles: Floats) -> float:
    """The loss, in volatilities, that a draw stands for. `quantiles` is what `tabulate` returns."""
    if len(quantiles) == 1:
        return float(quantiles[0, (np.int64(draw) * quantiles.shape[1]) >> 32])
    tail = np.int64(draw) >> 31
    # The bits of a float are a piecewise linear logarithm, which spaces the knots for free.
    place = np.float64(abs(np.int64(draw) + 0.5 - tail * DRAWS)).view(np.int64)
    knot = np.uint64((place >> _BETWEEN_BITS) - _FIRST_KNOT)
    between = (place & (2**_BETWEEN_BITS - 1)) / 2**_BETWEEN_BITS
    below, above = quantiles[tail, knot], quantiles[tail, knot + np.uint64(1)]
    return float(below + between * (above - below))


@kernel(inline=True, allocates=False)
def losses_of(draws: Vector, quantiles: Floats) -> Vector:
    """`loss_of`, for a vector of draws that are held as uint64."""
    draw = view(draws, np.int64)
    if len(quantiles) == 1:
        return take(quantiles, (draw * quantiles.shape[1]) >> 32)
    tail = draw >> 31
    # The nearer end of the range; a loss counts up from the first, and a gain down from the last.
    from_end = convert((draw ^ (0 - tail)) & (DRAWS - 1), np.int32)
    place = view(convert(from_end, np.float64) + 0.5, np.int64)
    knot = (place >> _BETWEEN_BITS) - _FIRST_KNOT
    # Set below the exponent of 2⁵², the remaining bits are read as a number without a conversion.
    between = view((place & (2**_BETWEEN_BITS - 1)) | _BITS_OF_2_TO_52, np.float64) - 2.0**52
    below, above = take(quantiles, knot), take(quantiles, knot + 1)
    loss = below + between * 2.0**-_BETWEEN_BITS * (above - below)
    return where(tail == 0, loss, 0 - loss)


@kernel()
def fill_shocks(seed: int, path: int, quantiles: Floats, shocks: Floats) -> None:
    """Fill `shocks` [year, day] with the losses, in volatilities, of the path of this number."""
    years, days = shocks.shape
    draws = np.empty(padded_days(days), np.uint32)
    for year in range(years):
        draw_year(stream(seed, path), year, draws.view(np.uint64))
        for day in range(days):
            shocks[year, day] = loss_of(draws[day], quantiles)


@kernel()
def draws_above(sizes: Floats, quantiles: Floats) -> Ints:
    """For each size of loss, how many draws give a larger one."""
    counts = np.empty(sizes.size, np.uint32)
    for index in range(sizes.size):
        low, high = 0, DRAWS - 1
        while low < high:
            middle = (low + high) // 2
            if loss_of(middle, quantiles) > sizes[index]:
                low = middle + 1
            else:
                high = middle
        counts[index] = low
    return counts


@kernel()
def apply_garch(losses: Floats, alpha: float, beta: float, decay: float) -> Floats:
    """Turn shocks [path, day] into GARCH losses of unit long-run variance, in place.

    Returns the volatility that the bank estimates for each day from the days before it.
    """
    paths, days = losses.shape
    estimates = np.empty_like(losses)
    variance, estimate = np.ones(paths), np.ones(paths)
    # Paths are innermost, so that their square roots overlap.
    for day in range(days):
        for path in range(paths):
            estimates[path, day] = np.sqrt(estimate[path])
            loss = losses[path, day] = losses[path, day] * np.sqrt(variance[path])
            variance[path] = 1 - alpha - beta + alpha * loss**2 + beta * variance[path]
            estimate[path] = (1 - decay) * loss**2 + decay * estimate[path]
    return estimates
