"""Backtests of many series: which of them can be scored, and their forecasts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from varpol.command.context import Context
from varpol.config.data import DataSection
from varpol.core.rules import Charge, Rules
from varpol.data.checks import calendar_warnings
from varpol.data.panel import Panel
from varpol.data.prices import Prices
from varpol.data.wording import counted, listed, quoted
from varpol.disclosure.paths.forecasting import forecast_path
from varpol.disclosure.paths.loss_path import LossPath
from varpol.disclosure.paths.sample import Sample, day_index, forecasters_of, plan_sample
from varpol.disclosure.sections.forecast import ForecastSection, Window
from varpol.errors import InputError
from varpol.risk.forecasts.forecast import Forecaster

_FEWEST_LOSS_DAYS = 0.1
"""A price that falls on a smaller share of days is pegged or stale, and has no real VaR."""
_MOST_WARNINGS = 10


class SeriesForecastSection(ForecastSection):
    """The forecaster, with a window that leaves most of each series to be scored."""

    window: Window = 1000
    """The days of history behind each forecast. Left unset, it is shortened for a short series."""


@dataclass(frozen=True, eq=False)
class PlannedSeries:
    """A series that can be scored. Its sample has a spare year of forecasts before `first`."""

    name: str
    asset_class: str
    sample: Sample


def plan_series(
    assets: Panel,
    data: DataSection,
    forecast: ForecastSection,
    rules: Rules,
    context: Context,
) -> tuple[list[PlannedSeries], dict[str, str]]:
    """The series that can be scored, and by name why each of the others cannot."""
    planned, skipped, warnings = [], {}, {}
    forecasters = forecasters_of(forecast, [forecast.model], context)
    for asset in assets.split():
        silent = context.aside()
        if data.path is not None:
            silent.warn(*calendar_warnings(asset.dates))
        try:
            sample = _sample_of(asset, data, forecast, forecasters, rules, silent)
        except InputError as error:
            skipped[asset.name] = str(error)
        else:
            planned.append(PlannedSeries(asset.name, assets.classes[asset.name], sample))
            warnings[asset.name] = silent.warnings
    if not planned:
        raise InputError(f"No series can be scored. {next(iter(skipped.values()), '')}".strip())
    _warn_by_series(warnings, context)
    if skipped:
        context.warn(f"Skipped as too short or broken: {listed(list(skipped))}.")
    return planned, skipped


def forecast_series(
    planned: Sequence[PlannedSeries], model: str, rules: Rules, charge: Charge, context: Context
) -> list[LossPath]:
    """The path of each series, which starts one year before its first day scored."""
    outcomes = list(
        context.map(
            _forecast,
            (model, rules, charge),
            [series.sample for series in planned],
            label=f"Forecasting by {model}",
            where="processes" if planned[0].sample.forecasters[model].fitted else "threads",
        )
    )
    names = [series.name for series in planned]
    _warn_by_series(dict(zip(names, [each for _, each in outcomes], strict=True)), context)
    return [path for path, _ in outcomes]


def _sample_of(
    asset: Prices,
    data: DataSection,
    forecast: ForecastSection,
    forecasters: Mapping[str, Forecaster],
    rules: Rules,
    context: Context,
) -> Sample:
    """A series that begins too late for `data.start` is scored from as soon as it can be."""
    whole, year_days = data.model_copy(update={"start": None}), rules.year_days
    sample = plan_sample(asset, whole, forecast, forecasters, rules, context, run_in=year_days)
    if data.start is not None:
        sample = replace(sample, first=max(sample.first, day_index(sample.dates, data.start)))
    if sample.days < year_days:
        raise InputError(
            f"{sample.source} leaves {counted(sample.days, 'day')} to score after "
            f"{sample.first:,} of history; {year_days:,} are needed. Give a longer series or "
            "period, or lower forecast.window."
        )
    if (loss_days := np.mean(sample.returns[sample.first :] < 0)) < _FEWEST_LOSS_DAYS:
        raise InputError(
            f"{sample.source} falls on only {loss_days:.1%} of days, like a peg or a stale price, "
            "so it has no VaR to speak of."
        )
    return sample


def _forecast(terms: tuple[str, Rules, Charge], sample: Sample) -> tuple[LossPath, list[str]]:
    model, rules, charge = terms
    longer = replace(sample, first=sample.first - rules.year_days)
    silent = Context(threads=1, shows_warnings=False)
    return forecast_path(longer, model, rules, charge, silent), silent.warnings


def _warn_by_series(warnings: Mapping[str, Sequence[str]], context: Context) -> None:
    """Give each warning once, with the series that it is about, unless the whole file had it."""
    about: dict[str, list[str]] = {}
    for name, messages in warnings.items():
        for message in (each for each in messages if each not in context.warnings):
            about.setdefault(message.replace(quoted(name), "the series"), []).append(name)
    for message, names in list(about.items())[:_MOST_WARNINGS]:
        context.warn(f"{listed(names)}: {message}")
    if unshown := [name for names in list(about.values())[_MOST_WARNINGS:] for name in names]:
        context.warn(f"There are more warnings of these kinds for {listed(unshown)}.")
