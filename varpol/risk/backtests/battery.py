"""Every test of reported VaR, run on many series at once."""

import zlib
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varpol.core.losses import LossDistribution, Normal
from varpol.risk.backtests.finite_sample import PValues, Sampler
from varpol.risk.backtests.registry import TESTS, run_tests
from varpol.risk.backtests.reported import Reported, filled
from varpol.risk.backtests.samples import Samples
from varpol.risk.backtests.strategic import StrategicHypothesis
from varpol.risk.parallel import ParallelMap, serial_map

Tests = dict[str, dict[str, Any]]
"""By the name of each test: its statistic, p-values and verdict."""

REJECTED = "rejected"
OTHER_LEVEL = "ES at another level"
"""The verdict of `shortfall` on a series whose VaR and ES are at different confidences."""
_SCORES_AT_ONCE = 5_000_000


@dataclass(frozen=True, kw_only=True)
class Battery:
    """The level of the tests, and the simulated samples behind their p-values."""

    significance: float
    draws: int
    seed: int = 0
    only: tuple[str, ...] | None = None
    """The tests to run, if not all."""

    def steps(self, series: Mapping[str, Reported]) -> int:
        """How many steps of progress `run` reports for these series."""
        return sum(
            view(one, Normal()) is not None for one in series.values() for view in self._views
        )

    def run(
        self,
        series: Mapping[str, Reported],
        tails: Mapping[str, LossDistribution],
        parallel_map: ParallelMap = serial_map,
        advance: Callable[[float], None] = lambda steps: None,
    ) -> dict[str, Tests]:
        """Return each test's results, by series and test.

        `tails` has the shape assumed for each series' losses, by the strategic tests and by
        `shortfall`. Series that are alike share their simulated samples, and each gets the
        results that it would get alone.
        """
        results: dict[str, Tests] = {name: {} for name in series}
        sampler = Sampler(draws=self.draws, seed=(self.seed,), parallel_map=parallel_map)
        for likeness, columns in self._views.items():
            for names in _alike(series, tails, likeness, _SCORES_AT_ONCE // max(self.draws, 1)):
                group, tail = [series[name] for name in names], tails[names[0]]
                ties = np.array([_tie_breaker(each, self.seed) for each in group])
                shared = Samples(
                    rate=group[0].rate, ties=ties, length=group[0].loss.size, tail=tail
                )
                samples = replace(shared, **columns(group, tail))
                for test, found in run_tests(samples, sampler, self.only or TESTS).items():
                    for sample, name in enumerate(names):
                        results[name][test] = _with_verdict(found, sample, self.significance)
                advance(len(names))
        for name, reported in series.items():
            is_other_level = reported.shortfall is not None and not reported.can_test_shortfall
            if is_other_level and "shortfall" in results[name]:
                results[name]["shortfall"]["verdict"] = OTHER_LEVEL
        return results

    @property
    def _views(self) -> dict[Any, Callable[..., dict[str, Any]]]:
        return _VIEWS if self.draws else {_counted_likeness: _counted_days}


def _alike(
    series: Mapping[str, Reported],
    tails: Mapping[str, LossDistribution],
    likeness: Callable[[Reported, LossDistribution], Hashable],
    most: int,
) -> Iterator[list[str]]:
    """The names of the series, in groups of at `most` so many that have the same `likeness`."""
    groups: dict[Hashable, list[str]] = {}
    for name, reported in series.items():
        groups.setdefault(likeness(reported, tails[name]), []).append(name)
    groups.pop(None, None)
    for names in groups.values():
        yield from (names[first : first + most] for first in range(0, len(names), most))


def _counted_likeness(series: Reported, tail: LossDistribution) -> Any:
    shape = None if series.shortfall is None else tail
    return series.loss.size, int(series.counted.sum()), series.rate, shape


def _counted_days(group: list[Reported], tail: LossDistribution) -> dict[str, Any]:
    return {
        "exceptions": np.array([series.exception[series.counted] for series in group]),
        "var": np.array([filled(series.var)[series.counted] for series in group]),
        "severity": None if group[0].shortfall is None else np.array([*map(_severity, group)]),
    }


def _days_at_risk(group: list[Reported], tail: LossDistribution) -> dict[str, Any]:
    exceptions = np.array([series.exception[series.at_risk] for series in group])
    return {"at_risk": exceptions, "length": exceptions.shape[1]}


def _suspected_likeness(series: Reported, tail: LossDistribution) -> Hashable:
    days = (series.observed, series.exception[~series.observed], *(series.calendar or ()))
    written = (np.asarray(each).tobytes() for each in days)
    return series.suspected and (series.suspected, series.rules, tail, *written)


def _every_day(group: list[Reported], tail: LossDistribution) -> dict[str, Any]:
    first, exceptions = group[0], np.array([series.exception for series in group])
    assert first.suspected is not None
    hypothesis = StrategicHypothesis(first.suspected, first.rules, tail, first.calendar)
    return {"suspected": (hypothesis, exceptions, first.observed)}


def _days_with_shortfall(group: list[Reported], tail: LossDistribution) -> dict[str, Any]:
    days = [np.array([series.loss, series.var, series.shortfall]) for series in group]
    loss, var, shortfall = zip(*(each[:, ~np.isnan(each).any(0)] for each in days), strict=True)
    return {"loss": loss, "var": var, "shortfall": shortfall}


def _days_with_pit(group: list[Reported], tail: LossDistribution) -> dict[str, Any]:
    pit, still = [], []
    for series in group:
        assert series.pit is not None
        days = ~(np.isnan(series.pit) | series.flat)
        pit.append(series.pit[days])
        still.append(series.loss[days] == 0)
    return {"pit": pit, "still": still}


_VIEWS: dict[Callable[[Reported, LossDistribution], Hashable], Callable[..., dict[str, Any]]] = {
    _counted_likeness: _counted_days,
    _suspected_likeness: _every_day,
    lambda series, _: int(series.at_risk.sum()) or None: _days_at_risk,
    lambda series, _: series.rate if series.can_test_shortfall else None: _days_with_shortfall,
    lambda series, _: None if series.pit is None else series.rate: _days_with_pit,
}
"""Each kind of test sees other days of a series. A key gives all that its simulated samples depend
on, or None if the series cannot take it. The value gives the columns of series that agree in it."""


def _severity(series: Reported) -> float:
    if series.shortfall is None or not series.can_test_shortfall:
        return np.nan
    days = series.exception & series.observed
    return float(np.sum(series.loss[days] / filled(series.shortfall)[days]))


def _tie_breaker(series: Reported, seed: int) -> float:
    """Seeded by which days lost money too, or every file would get the same number."""
    return np.random.default_rng([seed, zlib.crc32(np.packbits(series.loss > 0).data)]).random()


def _with_verdict(findings: PValues, sample: int, significance: float) -> dict[str, Any]:
    """A verdict never rests on the random tie-break."""
    found = {key: float(values[sample]) for key, values in vars(findings).items()}
    verdict = REJECTED if found["conservative_p_value"] <= significance else "not rejected"
    return found | {"verdict": "too little data" if np.isnan(found["statistic"]) else verdict}
