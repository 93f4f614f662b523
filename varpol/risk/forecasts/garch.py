"""GARCH(1,1), GJR(1,1) and EGARCH(1,1), each with an AR(1) mean.

    return = constant + ar × yesterday's return + shock

    garch, gjr   h' = omega + (alpha + gamma × [shock < 0]) × shock² + beta × h
    egarch       ln h' = omega + alpha × (|z| − √(2/π)) + gamma × z + beta × ln h,  z = shock ÷ √h

arch estimates the parameters. The recursion is run here, because arch's bounds on the variance
are taken from the whole sample, the future included.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from varpol.core.losses import LossDistribution, Normal, StudentT
from varpol.core.numerics.arrays import Floats
from varpol.core.numerics.blas import one_blas_thread
from varpol.core.numerics.jit import kernel
from varpol.risk.forecasts.book import Book, parametric
from varpol.risk.forecasts.forecast import (
    Fit,
    Forecast,
    ForecastRequest,
    riskmetrics,
    riskmetrics_of_book,
)
from varpol.risk.parallel import split

Estimate = tuple[bool, dict[str, float]]
"""Whether a fit converged, and its parameters, which are for returns ÷ `scale`."""

FEWEST_RETURNS = 100

_RECURSION = ("constant", "ar", "omega", "alpha", "gamma", "beta")
_START_DAYS = 75
_WARM_FITS = 20
"""Under `warm_start`, the fits from one fresh start to the next."""
_STRAY = 5
_LEAST_SCALE = 1e-12
_VARIANCE_BOUND = 1e4
"""How far the variance may stray from that of the sample, either way. EGARCH can run away."""


@dataclass(frozen=True)
class GarchModel:
    """A forecaster of this family, with normal or Student t shocks."""

    kind: Literal["garch", "gjr", "egarch"]
    student: bool = False

    def __call__(self, request: ForecastRequest) -> Forecast:
        """A fit that fails leaves the last good one in force, or RiskMetrics if there is none."""
        returns, window = request.returns, request.window
        step = returns.size if request.fit == "once" else request.refit_days
        days = range(request.first, returns.size, step)
        samples = [
            returns[(request.first if request.fit == "expanding" else day) - window : day]
            for day in days
        ]
        fits = self._fits(days, samples, request)
        plain = riskmetrics(request).measures
        measures, good = plain.copy(), None
        for fit in fits:
            good = fit if fit.converged else good
            if good is not None:
                begin = request.begin if fit is fits[0] else fit.day
                span = returns[begin - window : fit.day + step]
                forecast = self._measures(span, good.parameters, request)[window:]
                measures[begin - request.begin :][: len(forecast)] = forecast
        return Forecast(measures, fits, _doubts(fits, measures[:, 0], plain[:, 0]))

    def of_book(self, book: Book, request: ForecastRequest) -> Forecast:
        """The forecast for each day's own positions.

        A fit is to the positions of its day. Until the next, later positions take its parameters,
        once their returns are moved and scaled to the same mean and spread over the fit's sample.
        """
        first, window, end = book.first, request.window, book.returns.shape[1]
        step = end if request.fit == "once" else request.refit_days
        # A book that is empty when a fit is due is fitted on its next day with a position.
        places = np.unique((book.held_days - first) // step, return_index=True)[1]
        days, by_period = book.held_days[places].tolist(), {}
        spans = {
            day: ((first if request.fit == "expanding" else day) - window, day) for day in days
        }
        samples = [book.series(day, *span) for day, span in spans.items()]
        fits, good = self._fits(days, samples, request), None
        for fit, sample in zip(fits, samples, strict=True):
            if fit.converged:
                returns = book.returns[:, slice(*spans[fit.day])]
                good = _BookFit(fit.parameters, sample.mean(), returns, self.kind == "egarch")
            by_period[(fit.day - first) // step] = good

        def spell(returns: Floats, start: int, day: int) -> Floats:
            period, since = divmod(day - first, step)
            if (in_force := by_period[period]) is None:
                return np.zeros((returns.size - start, 2))
            # As for one series, the recursion starts a window before the fit was due.
            past = returns[start - since - window :]
            return in_force.moments(past, since + window, book.weights[day - first])

        moments = book.by_spell(window + step, spell, every=step)
        plain = riskmetrics_of_book(book, request).measures
        measures = plain.copy()
        for period, in_force in by_period.items():
            if in_force is not None:
                part = slice(period * step, (period + 1) * step)
                shape, stretched = _shape(in_force.parameters, request)
                mean, volatility = moments[part].T
                measures[part] = parametric(book.losses[part], mean, stretched * volatility, shape)
        unfitted = moments[:, 1] == 0  # such as an asset that was listed after the fit
        measures[unfitted] = plain[unfitted]
        return Forecast(measures, fits, _doubts(fits, measures[:, 0], plain[:, 0]))

    def _fits(
        self, days: Sequence[int], samples: Sequence[Floats], request: ForecastRequest
    ) -> tuple[Fit, ...]:
        # The chains have a fixed length, so that no fit depends on how they are shared out.
        parts = split(len(samples), _WARM_FITS if request.warm_start else 1)
        chains = [samples[part.start : part.stop] for part in parts]
        found = request.parallel_map(GarchModel._estimate_in_turn, self, chains, where="processes")
        estimates = [estimate for chain in found for estimate in chain]
        return tuple(Fit(day, *estimate) for day, estimate in zip(days, estimates, strict=True))

    def _estimate_in_turn(self, samples: Sequence[Floats]) -> list[Estimate]:
        """Fit each sample from the fit before it, or afresh if either of the two fails."""
        estimates: list[Estimate] = []
        converged, parameters = False, dict[str, float]()
        for sample in samples:
            if converged:
                converged, parameters = self.estimate(sample, start=parameters)
            if not converged:
                converged, parameters = self.estimate(sample)
            estimates.append((converged, parameters))
        return estimates

    def estimate(self, returns: Floats, start: dict[str, float] | None = None) -> Estimate:
        """Fit by maximum likelihood, from the parameters in `start` or from arch's own guess."""
        from arch import arch_model

        scale = float(returns.std())
        if not scale > _LEAST_SCALE:
            return False, {}
        # The optimiser needs returns of a size near one.
        model = arch_model(
            returns / scale,
            mean="AR",
            lags=1,
            vol="EGARCH" if self.kind == "egarch" else "GARCH",
            o=int(self.kind != "garch"),
            dist="t" if self.student else "normal",
            rescale=False,
        )
        names = [name for name in _RECURSION if name != "gamma" or self.kind != "garch"]
        names += ["df"] * self.student
        guess = None if start is None else np.array([start[name] for name in names])
        # The likelihood is so flat in df that, from a near guess, the usual tolerance stops early.
        tolerance = 1e-9 if self.student and start else None
        # The optimum moves in its seventh digit with the number of BLAS threads.
        with one_blas_thread(), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            try:
                found = model.fit(
                    disp="off", show_warning=False, starting_values=guess, tol=tolerance
                )
            except ValueError:
                return False, {}
        parameters = dict(zip(names, found.params.tolist(), strict=True))
        # The optimiser can claim success far from the optimum. Constant variance is a special
        # case of every model, so a true optimum cannot be much less likely than that.
        floor = -found.nobs * (math.log(math.tau) + 1) / 2 - 5
        converged = found.convergence_flag == 0 and found.loglikelihood > floor
        if converged and self.kind == "egarch":
            converged = _is_invertible(parameters, found.std_resid[1:])
        return bool(converged), {"scale": scale, **parameters}

    def _measures(
        self, returns: Floats, parameters: dict[str, float], request: ForecastRequest
    ) -> Floats:
        (shape, stretched), scale = _shape(parameters, request), parameters["scale"]
        unit = request.measures(shape) * stretched
        mean, variance = _moments(returns / scale, _terms(parameters), self.kind == "egarch")
        return scale * (np.outer(np.sqrt(variance), unit) - mean[:, None])


class _BookFit:
    """A fit to one day's positions, ready to serve those of other days."""

    def __init__(
        self, parameters: dict[str, float], mean: float, returns: Floats, exponential: bool
    ) -> None:
        """`returns` [asset, day] are those of the fit's sample, in which its own had this mean."""
        self.parameters, self._exponential = parameters, exponential
        self._terms, self._fitted_mean = _terms(parameters), mean / parameters["scale"]
        self._means = returns.mean(axis=1)
        deviations = returns - self._means[:, None]
        self._covariance = np.einsum("ad,bd->ab", deviations, deviations) / returns.shape[1]

    def moments(self, returns: Floats, first: int, weights: Floats) -> Floats:
        """[day from `first`, mean and volatility] of the `returns` of a book with `weights`."""
        scale = math.sqrt(max(weights @ self._covariance @ weights, 0))
        if not scale > _LEAST_SCALE:
            return np.zeros((returns.size - first, 2))
        shift = weights @ self._means - scale * self._fitted_mean
        mean, variance = _moments((returns - shift) / scale, self._terms, self._exponential)
        return np.array([scale * mean[first:] + shift, scale * np.sqrt(variance[first:])]).T


def _moments(returns: Floats, terms: Floats, exponential: bool) -> tuple[Floats, Floats]:
    first_days = np.square(returns[:_START_DAYS])
    return _filter(returns, terms, float(first_days.sum() / first_days.size), exponential)


def _terms(parameters: dict[str, float]) -> Floats:
    return np.array([parameters.get(name, 0.0) for name in _RECURSION])


def _shape(
    parameters: dict[str, float], request: ForecastRequest
) -> tuple[LossDistribution, float]:
    """The distribution of the shocks, and the factor by which a raw t quantile stretches it."""
    if (df := parameters.get("df")) is None:
        return Normal(), 1.0
    return StudentT(df), math.sqrt(df / (df - 2)) if request.t_quantile == "raw" else 1.0


def _is_invertible(parameters: dict[str, float], shocks: Floats) -> bool:
    """Whether an error in EGARCH's variance dies out on average. If not, the forecasts run away."""
    news = parameters["alpha"] * np.abs(shocks) + parameters["gamma"] * shocks
    return bool(np.mean(np.log(np.abs(parameters["beta"] - news / 2))) < 0)


def _doubts(fits: tuple[Fit, ...], var: Floats, plain_var: Floats) -> tuple[str, ...]:
    doubts = []
    if failed := sum(not fit.converged for fit in fits):
        doubts.append(
            f"{failed:,} of {len(fits):,} fits did not converge. Each left the last good fit in "
            "force, or ewma before the first."
        )
    if strays := np.count_nonzero((var > _STRAY * plain_var) | (_STRAY * var < plain_var)):
        doubts.append(
            f"VaR is more than a factor of {_STRAY} from ewma's on {strays:,} of the days."
        )
    return tuple(f"{doubt} A longer forecast.window may help." for doubt in doubts)


@kernel()
def _filter(
    returns: Floats, terms: Floats, start: float, exponential: bool
) -> tuple[Floats, Floats]:
    """Each day's mean and variance, from the returns before it."""
    constant, ar, omega, alpha, gamma, beta = terms
    means, variances = np.empty(returns.size), np.empty(returns.size)
    mean, variance = constant, start
    for day in range(returns.size):
        variance = min(max(variance, 1 / _VARIANCE_BOUND), _VARIANCE_BOUND)
        means[day], variances[day] = mean, variance
        shock = returns[day] - mean
        mean = constant + ar * returns[day]
        if exponential:
            z = shock / math.sqrt(variance)
            news = alpha * (abs(z) - math.sqrt(2 / math.pi)) + gamma * z
            variance = math.exp(omega + news + beta * math.log(variance))
        else:
            variance = omega + (alpha + gamma * (shock < 0)) * shock**2 + beta * variance
    return means, variances
