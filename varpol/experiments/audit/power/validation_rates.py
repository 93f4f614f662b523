"""How often the tests of ES and of PIT values reject right forecasts, and stated wrong ones."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Annotated, Any, NamedTuple, Self, TypeVar

import numpy as np
import pyarrow as pa
from pydantic import Field, model_validator

from varpol.command.context import Context
from varpol.command.tables import Unit, make_table
from varpol.config.base import Listed, Section
from varpol.core.losses import LossDistribution, Normal, StudentT
from varpol.core.numerics.arrays import Floats, Ints
from varpol.core.simulation.draws import GarchProcess
from varpol.disclosure.sections.simulation import SimulationSection
from varpol.experiments.audit.power.historical_rates import HISTORICAL, historical_p_values
from varpol.experiments.audit.power.rates import Rows, nested, rate_with_error
from varpol.risk.backtests.finite_sample import PValues, Sampler
from varpol.risk.backtests.registry import run_tests
from varpol.risk.backtests.samples import Samples
from varpol.risk.parallel import split
from varpol.validation.evidence.section import TestsSection

Case = TypeVar("Case")

MOST_DAYS_IN_ALL = 10**9
"""Testing so many days takes about half an hour on one core."""
LOSSES: dict[str, LossDistribution] = {"normal": Normal(), "t5": StudentT(5), "t3": StudentT(3)}
"""From the thinnest tail that a desk is likely to have, to the fattest."""
FORECASTS = {
    "right": "Right",
    "low": "15% low",
    "short_tail": "Short tail",
    "normal_shape": "Normal shape",
}
"""The heading of each forecast. `_forecast` says what the wrong ones are."""
_LOW = 0.85
"""About the fraction that the optimal policy reports while its count is low."""
_PATHS_PER_WRONG_PATH = 8
"""A size must be known to a third of a point. For a power, two points will do."""
_DAYS_PER_BLOCK = 1_000_000
"""The days of all the paths that are tested at once. They take about 200 MB."""
_RESAMPLES_IN_THE_TAIL = 20
"""The bootstrap takes enough resamples to put so many past its critical value. Every path is
resampled, so the audit's full number would be most of the study's time."""


class ValidationSection(Section):
    """The samples on which the tests of ES and of PIT values are tried."""

    paths: int = Field(default=4000, ge=0, le=1_000_000)
    """The paths with right forecasts, if simulation.paths is no fewer; 0 leaves the study out."""
    days: Annotated[
        tuple[Annotated[int, Field(ge=10, le=25_000)], ...],
        Listed,
        Field(min_length=1, max_length=20),
    ] = (250, 1000)
    """The lengths of sample to try, in days."""
    confidence: float = Field(default=0.975, gt=0.5, le=0.999)
    """The confidence of both the VaR and the ES."""

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if (days := self.paths * sum(self.days)) > MOST_DAYS_IN_ALL:
            raise ValueError(
                f"{days:,} simulated days are past the limit of {MOST_DAYS_IN_ALL:,}; lower paths "
                "or days"
            )
        return self


class ValidationRates(NamedTuple):
    """What the study adds to the result of `audit-power`. All three are empty without paths."""

    summary: dict[str, Any]
    tables: dict[str, pa.Table]
    findings: list[str]


def validation_rates(
    section: ValidationSection, tests: TestsSection, simulation: SimulationSection, context: Context
) -> ValidationRates:
    """The share of paths on which each test's verdict is to reject, for each kind of forecast."""
    if not (paths := min(section.paths, simulation.paths)):
        return ValidationRates({}, {}, [])
    garch = GarchProcess(**simulation.garch.model_dump())
    lengths, rate = sorted(set(section.days)), 1 - section.confidence
    blocks = [(days, part) for days in lengths for part in split(paths, _DAYS_PER_BLOCK // days)]
    tests.check_work(sum(days for days, _ in blocks))
    tallies: dict[tuple[int, str, str, str], Ints] = {}
    with context.progress("Testing ES and PIT values", len(blocks)) as advance:
        for days, part in blocks:
            seed = simulation.seed, days, part.start
            sampler = Sampler(draws=tests.draws, seed=seed, parallel_map=context.map)
            rng = np.random.default_rng([*seed, 1])
            true_pit = rng.uniform(np.finfo(float).eps, 1, (len(part), days))
            few, bootstrap = _wrong_paths(len(part)), _bootstrap(sampler, tests.significance)
            for case, p_values in chain(
                _p_values(true_pit, rate, sampler, bootstrap),
                historical_p_values(few, days, rate, garch, bootstrap),
            ):
                tally = np.array([np.sum(p_values <= tests.significance), p_values.size])
                tallies[days, *case] = tallies.get((days, *case), 0) + tally
            advance(1)

    labels = "days", "test", "losses", "forecast"
    rows = [
        dict(zip(labels, case, strict=True)) | rate_with_error(*tally)
        for case, tally in tallies.items()
    ]
    of_history = [row for row in rows if row["forecast"] == HISTORICAL]
    rows = [row for row in rows if row["forecast"] != HISTORICAL]
    summary = nested(rows, *labels)
    units = dict.fromkeys(["rate", "rate_se"], Unit.SHARE)
    return ValidationRates(
        summary={"validation": summary, "historical": nested(of_history, *labels[:3])},
        tables={
            "validation": make_table("The share of paths rejected", rows, units, show=False),
            **{f"validation_{days}": _table(days, each) for days, each in summary.items()},
            "historical": make_table(
                "How often the tests reject historical simulation, on independent and GARCH losses",
                of_history,
                units,
                hidden=["forecast", "paths"],
            ),
        },
        findings=[_finding(rows, tests.significance)],
    )


def _wrong_paths(paths: int) -> int:
    return math.ceil(paths / _PATHS_PER_WRONG_PATH)


def _bootstrap(sampler: Sampler, significance: float) -> Sampler:
    resamples = math.ceil(_RESAMPLES_IN_THE_TAIL / significance) - 1
    return replace(sampler, draws=min(sampler.draws, resamples), shuffles=sampler.draws)


def _p_values(
    true_pit: Floats, rate: float, sampler: Sampler, bootstrap: Sampler
) -> Iterator[tuple[tuple[str, str, str], Floats]]:
    """By test, losses and forecast: the conservative p-values [path], as an audit would give them.

    Every kind of losses is made from the same `true_pit` [path, day].
    """
    few = _wrong_paths(len(true_pit))
    wrong_pits: dict[tuple[str, str], Floats] = {}
    for losses, tail in LOSSES.items():
        # A right model's tests see no loss below its VaR, and the t quantile is slow.
        loss, matters = np.zeros_like(true_pit), true_pit > 1 - rate
        matters[:few] = True
        loss[matters] = tail.isf(1 - true_pit[matters])
        samples = {"right": _sample(loss, float(tail.isf(rate)), tail.expected_shortfall(rate))}
        for name in FORECASTS:
            if name != "right" and (losses, name) != ("normal", "normal_shape"):
                var, shortfall, wrong_pits[losses, name] = _forecast(name, loss[:few], tail, rate)
                samples[name] = _sample(loss[:few], var, shortfall)
        findings = _shortfall_tests(np.concatenate([*samples.values()]), rate, sampler, bootstrap)
        for test, name, p_values in _by_case(findings, samples):
            yield (test, losses, name), p_values

    # A right model's PIT values are the same whatever the losses, so they are tested once.
    pits = {("", "right"): true_pit} | wrong_pits
    every = [path for paths in pits.values() for path in paths]
    findings = run_tests(Samples(rate=rate, ties=np.ones(len(every)), pit=every), sampler)
    for test, (of_losses, name), p_values in _by_case(findings, pits):
        for losses in [of_losses] if of_losses else LOSSES:
            yield (test, losses, name), p_values


def _forecast(
    name: str, loss: Floats, tail: LossDistribution, rate: float
) -> tuple[float, float, Floats]:
    """The VaR, the ES and the PIT values that a wrong model reports of losses from `tail`.

    `low` is the right distribution, but too narrow. `short_tail` is right up to the VaR, and halves
    every excess over it. `normal_shape` is a normal distribution with the right variance.
    """
    model = Normal() if name == "normal_shape" else tail
    var, shortfall = float(model.isf(rate)), model.expected_shortfall(rate)
    if name == "short_tail":
        return var, (var + shortfall) / 2, 1 - model.sf(loss + np.maximum(loss - var, 0))
    scale = _LOW if name == "low" else 1.0
    return scale * var, scale * shortfall, 1 - model.sf(loss / scale)


def _sample(loss: Floats, var: float, shortfall: float) -> Floats:
    """[path, loss or VaR or ES, day]"""
    return np.stack(np.broadcast_arrays(loss, var, shortfall), axis=1)


def _shortfall_tests(
    samples: Floats, rate: float, sampler: Sampler, bootstrap: Sampler
) -> dict[str, PValues]:
    """The tests of ES. `shortfall` assumes normal losses, as an audit does by default."""
    (loss, var, shortfall), (paths, _, days) = samples.swapaxes(0, 1), samples.shape
    bare = Samples(rate=rate, ties=np.ones(paths), length=days)
    severity = np.sum(loss / shortfall, axis=1, where=loss > var)
    found = run_tests(replace(bare, severity=severity), replace(sampler, seed=(*sampler.seed, 2)))
    return found | run_tests(replace(bare, loss=loss, var=var, shortfall=shortfall), bootstrap)


def _by_case(
    findings: Mapping[str, PValues], cases: Mapping[Case, Floats]
) -> Iterator[tuple[str, Case, Floats]]:
    """Each test's p-values for the paths of each case, which were tested end to end."""
    ends = np.cumsum([len(paths) for paths in cases.values()])[:-1]
    for test, found in findings.items():
        for case, p_values in zip(cases, np.split(found.conservative_p_value, ends), strict=True):
            yield test, case, p_values


def _table(days: int, tests: Mapping[str, Any]) -> pa.Table:
    rows = [
        {"test": test, "losses": losses}
        | {name: forecasts.get(name, {}).get("rate") for name in FORECASTS}
        for test, by_losses in tests.items()
        for losses, forecasts in by_losses.items()
    ]
    title = f"{days:,} days: how often the tests of ES and PIT values reject each forecast"
    return make_table(title, rows, dict.fromkeys(FORECASTS, Unit.SHARE), headings=FORECASTS)


def _finding(rows: Rows, significance: float) -> str:
    sizes = sorted((row for row in rows if row["forecast"] == "right"), key=lambda row: row["rate"])
    return (
        f"With normal, t(5) and t(3) losses, the tests of ES and of PIT values reject right "
        f"forecasts {sizes[0]['rate']:.1%} to {sizes[-1]['rate']:.1%} of the time, against a "
        f"nominal {100 * significance:g}%. The highest has a standard error of "
        f"{sizes[-1]['rate_se']:.1%}."
    )
