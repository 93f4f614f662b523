"""Engle and Manganelli's (2004) dynamic quantile test.

Regress exception − rate on a constant, the exceptions of the days before, and the day's VaR. If the
VaR is right, nothing predicts it, and the explained sum of squares ÷ rate (1 − rate) is chi-square.
"""

from collections.abc import Callable, Iterable

import numpy as np

from varpol.core.numerics.arrays import Bools, Floats, Ints
from varpol.core.numerics.jit import kernel
from varpol.risk.backtests.coverage import Significance, chi_square

LAGS = 4


def dynamic_quantile(exceptions: Bools, rate: float, var: Floats | None = None) -> Significance:
    """Test `exceptions` [day] or [sample, day], against their lags and `var` [day].

    A regressor that adds nothing, such as a constant VaR or the lags of a sample without
    exceptions, also adds no degree of freedom.
    """
    shape, days = exceptions.shape[:-1], exceptions.shape[-1]
    if days <= 2 * LAGS + 2:
        return chi_square(np.full(shape, np.nan), 1)
    fixed = np.ones((1, days - LAGS))
    if var is not None:
        fixed = np.vstack([fixed, standardised(var)])
    whitening, fitted = _regression(exceptions.reshape(-1, days), rate, fixed)
    squares, degrees = (fitted**2).sum(axis=1), whitening.any(axis=2).sum(axis=1)
    return chi_square(squares.reshape(shape) / (rate * (1 - rate)), degrees.reshape(shape))


def dynamic_quantile_by_var(exceptions: Bools, rate: float, regressors: Floats) -> Significance:
    """The test [VaR, sample] of all `exceptions` [sample, day] against each of many VaRs.

    `regressors` [VaR, day from LAGS on] are `standardised`. The lags are regressed on only once.
    """
    samples, days = exceptions.shape
    if days <= 2 * LAGS + 2:
        return chi_square(np.full((len(regressors), samples), np.nan), 1)
    whitening, fitted = _regression(exceptions, rate, np.ones((1, days - LAGS)))
    sample, day = np.divmod(np.flatnonzero(exceptions), days)
    firsts = np.searchsorted(sample, np.arange(samples + 1))
    added, adds_degree = _added_by_var(regressors, day, firsts, whitening, fitted)
    squares, degrees = (fitted**2).sum(axis=1), whitening.any(axis=2).sum(axis=1)
    return chi_square((squares + added) / (rate * (1 - rate)), degrees + adds_degree)


def against_many_vars(rate: float, var: Iterable[Floats]) -> Callable[[Bools], Significance]:
    """`dynamic_quantile_by_var` for these VaRs [day], as a function of the exceptions alone."""
    regressors = np.array([standardised(each) for each in var])
    return lambda exceptions: dynamic_quantile_by_var(exceptions, rate, regressors)


def standardised(var: Floats) -> Floats:
    """The VaR [day from LAGS on] in standard deviations from its mean; zeros if it is constant."""
    regressor = var[LAGS:]
    if (largest := np.abs(regressor).max(initial=0)) > 0:
        scaled = regressor / largest
        if scaled.std() > 1e-9:
            return np.asarray((scaled - scaled.mean()) / scaled.std())
    return np.zeros(regressor.size)


def _regression(exceptions: Bools, rate: float, fixed: Floats) -> tuple[Floats, Floats]:
    """Regress on the lags and on `fixed` [regressor, day from LAGS on], whose first is constant.

    Returns the weights [sample, direction, regressor] that make the regressors orthonormal, which
    are zero for a direction that they lack, and the fit [sample, direction] along each.
    """
    products = _cross_products(exceptions, fixed)
    # Row 0 is today's exception, and row LAGS + 1 the constant.
    explained = products[:, 0, 1:] - rate * products[:, LAGS + 1, 1:]
    sizes, directions = np.linalg.eigh(products[:, 1:, 1:])
    real = sizes > 1e-11 * sizes[:, -1:]
    whitening = directions.swapaxes(1, 2) * (real / np.sqrt(np.where(real, sizes, 1)))[:, :, None]
    return np.ascontiguousarray(whitening), np.einsum("sij,sj->si", whitening, explained)


@kernel()
def _added_by_var(
    regressors: Floats, day: Ints, firsts: Ints, whitening: Floats, fitted: Floats
) -> tuple[Floats, Bools]:
    """[VaR, sample]: the squares that the VaR explains beyond the lags, and whether it is new.

    This is the Frisch-Waugh theorem. A sample's exceptions are on `day[firsts[sample]:]`.
    """
    added = np.zeros((len(regressors), len(fitted)))
    is_new, at_lag = np.zeros(added.shape, np.bool_), np.empty(LAGS + 1)
    for row, regressor in enumerate(regressors):
        size = (regressor**2).sum()
        for sample in range(len(fitted)):
            at_lag[:] = 0
            for exception in range(firsts[sample], firsts[sample + 1]):
                for lag in range(LAGS + 1):
                    if 0 <= day[exception] + lag - LAGS < regressor.size:
                        at_lag[lag] += regressor[day[exception] + lag - LAGS]
            # The VaR has a mean of zero, so its products with the constant and the rate vanish.
            product, remaining = at_lag[0], size
            for direction in range(LAGS + 1):
                along = 0.0
                for lag in range(LAGS):
                    along += whitening[sample, direction, lag] * at_lag[lag + 1]
                product -= along * fitted[sample, direction]
                remaining -= along * along
            if remaining > 1e-9 * size:
                added[row, sample], is_new[row, sample] = product * product / remaining, True
    return added, is_new


def _cross_products(exceptions: Bools, fixed: Floats) -> Floats:
    """[sample, i, j]: the sums of products of the exceptions at lags 0 to LAGS, and of `fixed`.

    Exceptions are rare, so the sums visit only the days that follow one.
    """
    (samples, days), lagged = exceptions.shape, LAGS + 1
    flat, positions = exceptions.ravel(), np.flatnonzero(exceptions)
    sample, day = np.divmod(positions, days)
    products = np.empty((samples, lagged + len(fixed), lagged + len(fixed)))
    products[:, lagged:, lagged:] = np.einsum("id,jd->ij", fixed, fixed)
    for lag in range(lagged):
        inside = (day + lag >= LAGS) & (day + lag < days)
        today, owner = positions[inside] + lag, sample[inside]
        partners = [flat[today - other] for other in range(lag, lagged)]
        for column, values in enumerate([*partners, *fixed[:, day[inside] + lag - LAGS]], lag):
            total = np.bincount(owner, values, samples)
            products[:, lag, column] = products[:, column, lag] = total
    return products
