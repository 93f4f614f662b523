"""A book of linear positions, whose forecasts follow each change of position at once.

A day's forecast is that of one series: the day's own positions, applied to all past returns. So the
days fall into *spells* with the same mix of assets, and each spell has a series of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np

from varpol.core.losses import LossDistribution
from varpol.core.numerics.arrays import Floats, Ints
from varpol.core.numerics.jit import kernel
from varpol.risk.forecasts.ewma import ewma_volatility, memory_days

CONFIDENCE, SHORTFALL_CONFIDENCE = 0.99, 0.975
MEASURES = ("var_99", "var_97.5", "es_97.5", "pit")
"""The columns of a book's forecast. The PIT is the chance of a loss no larger than the day's."""


@dataclass(frozen=True, eq=False)
class Book:
    """The days from `first` on are forecast, as shares of the gross position."""

    returns: Floats
    """[asset, day]. The last day is tomorrow, whose returns are zero."""
    weights: Floats
    """[day from `first`, asset]: each amount held over the day ÷ the sum of the amounts' sizes."""
    _volatilities: dict[float, Floats] = field(default_factory=dict, init=False)

    @property
    def first(self) -> int:
        """The first day that is forecast."""
        return int(self.returns.shape[1] - self.weights.shape[0])

    @cached_property
    def losses(self) -> Floats:
        """[day from `first`]"""
        # Summed in the order of `series`, so that a loss can tie with a past one.
        return -np.asarray(reduce(np.add, self.weights.T * self.returns[:, self.first :]))

    @cached_property
    def held_days(self) -> Ints:
        """The days that are forecast, and have a position."""
        return self.first + np.flatnonzero(self.weights.any(axis=1))

    def volatility(self, decay: float) -> Floats:
        """[day from `first`]: the exponentially weighted one, which several models need."""
        if decay not in self._volatilities:
            self._volatilities[decay] = self.by_spell(
                memory_days(decay), lambda series, first, _: ewma_volatility(series, decay)[first:]
            )
        return self._volatilities[decay]

    def series(self, day: int, start: int, stop: int) -> Floats:
        """The returns that the positions of `day` would have had, from `start` to before `stop`."""
        return _weighted_sum(self.returns, self.weights[day - self.first], start, stop)

    def by_spell(
        self, history: int, work: Callable[[Floats, int, int], Floats], every: int | None = None
    ) -> Floats:
        """[day from `first`, ...]: `work(series, first, day)` for each spell, end to end.

        `series` ends with the spell, whose first day is at `first` in it and at `day` in the
        book. It has up to `history` returns before that. A spell also ends `every` so many days.
        Days without a position get zeros.
        """
        starts = np.append(True, (self.weights[1:] != self.weights[:-1]).any(axis=1))
        starts[:: every or starts.size] = True
        edges = (self.first + np.flatnonzero(np.append(starts, True))).tolist()
        held, parts = set(self.held_days.tolist()), []
        for day, stop in pairwise(edges):
            if day in held:
                start = max(day - history, 0)
                parts.append(work(self.series(day, start, stop), day - start, day))
        found = np.zeros((len(self.weights), *parts[0].shape[1:]))
        found[self.held_days - self.first] = np.concatenate(parts)
        return found


def parametric(losses: Floats, mean: Floats, volatility: Floats, shape: LossDistribution) -> Floats:
    """[day, `MEASURES`], for returns with this mean and volatility whose losses have this shape."""
    rates = np.array([1 - CONFIDENCE, 1 - SHORTFALL_CONFIDENCE])
    risks = np.outer(volatility, [*shape.isf(rates), shape.expected_shortfall(rates[1])])
    with np.errstate(divide="ignore", invalid="ignore"):
        pit = 1 - shape.sf((losses + mean) / volatility)
    return np.column_stack([risks - mean[:, None], pit])


@kernel()
def _weighted_sum(returns: Floats, weights: Floats, start: int, stop: int) -> Floats:
    """The order of the sum is fixed, so that no later day or unheld asset moves even a last bit."""
    total, last = np.zeros(stop - start), weights.size - 1
    # Four assets at a time, since storing the total costs more than the arithmetic.
    for asset in range(0, weights.size, 4):
        a, b = returns[asset, start:stop], returns[min(asset + 1, last), start:stop]
        c, d = returns[min(asset + 2, last), start:stop], returns[min(asset + 3, last), start:stop]
        of_a, of_b = weights[asset], weights[asset + 1] if asset + 1 <= last else 0.0
        of_c = weights[asset + 2] if asset + 2 <= last else 0.0
        of_d = weights[asset + 3] if asset + 3 <= last else 0.0
        for day in range(total.size):
            total[day] = total[day] + of_a * a[day] + of_b * b[day] + of_c * c[day] + of_d * d[day]
    return total
