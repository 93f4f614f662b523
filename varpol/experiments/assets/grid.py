"""`study-assets` over a grid of rules by forecaster, with every cell on the same days."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from varpol.command.context import Context
from varpol.command.result import Findings, Result
from varpol.core.rules import Rules
from varpol.data.panel import Panel
from varpol.disclosure.paths.loss_path import LossPath
from varpol.disclosure.paths.many_series import PlannedSeries, forecast_series, plan_series
from varpol.disclosure.scoring.resampling import start_shifts
from varpol.disclosure.sections.rules import RulesSection
from varpol.disclosure.solving.setup import Setup, prepare_setup
from varpol.disclosure.solving.variants import without_policy_cache
from varpol.errors import InputError
from varpol.experiments.assets import against_constant, grid_findings
from varpol.experiments.assets.all_series import score_all
from varpol.experiments.assets.config import Config, GridForecaster
from varpol.experiments.assets.constant_choice import BASELINES
from varpol.experiments.assets.tables import skipped_table

MOST_LEDGER_DAYS = 10**10
"""The limit on a grid's work: about six times that of the shipped one."""
_LEDGERS_FOR_A_FORECAST = 100
"""A day's forecast and choice of constant take about as long as so many days of a ledger."""

LossPaths = dict[str, dict[str, LossPath]]
"""By forecaster, and then by series."""


@dataclass(frozen=True)
class AssetGrid:
    """A checked grid. Nothing has been solved or forecast yet."""

    config: Config
    setups: dict[str, Setup]
    """By preset."""
    series: dict[str, list[PlannedSeries]]
    """By forecaster. Each has the same series, with the same days to score."""
    skipped: dict[str, str]


def prepare_grid(config: Config, assets: Panel, context: Context) -> AssetGrid:
    """Check every set of rules and every forecaster, and settle the days that they share."""
    if config.policy is not None:
        raise InputError("policy: a grid solves its own policies. Leave this key out.")
    own_keys = config.rules.model_dump(exclude_unset=True)
    rules = {
        preset: RulesSection.model_validate(own_keys | {"preset": preset}).build()
        for preset in config.study.presets or [config.rules.preset]
    }
    # The presets agree on all that a plan depends on: the year, the average and the confidence.
    any_rules = next(iter(rules.values()))
    series, skipped = _plan_same_days(config, assets, any_rules, context)

    days = sum(each.sample.days for planned in series.values() for each in planned) * len(rules)
    banks = len({*config.strategies, *BASELINES})
    trials = len(start_shifts(config.study.start_days, any_rules))
    if (work := days * (trials * banks + _LEDGERS_FOR_A_FORECAST)) > MOST_LEDGER_DAYS:
        raise InputError(
            f"The grid comes to {work:,} days of ledgers; the limit is {MOST_LEDGER_DAYS:,}. Lower "
            "study.start_days, or take fewer presets, forecasters or series."
        )
    setups = {preset: prepare_setup(config, each, context) for preset, each in rules.items()}
    return AssetGrid(config, setups, series, skipped)


def run_grid(grid: AssetGrid, context: Context) -> Result:
    """Score every cell. Each policy is solved once, and let go before those of the next rules."""
    config, cells = grid.config, []
    forecasts: dict[float | None, LossPaths] = {}
    for preset, setup in grid.setups.items():
        # Of the keys in which presets differ, a forecast depends only on the shortfall.
        if (shortfall := setup.rules.shortfall) not in forecasts:
            forecasts[shortfall] = _forecast(grid, setup.rules, context)
        cells += _cells_under(preset, grid, forecasts[shortfall], context)

    rows, by_series = [], []
    for cell in cells:
        labels = {"rules": cell["rules"], "forecaster": cell["forecaster"]}
        rows += against_constant.rows_of(cell["against_constant"], labels)
        for name, comparison in cell.pop("series").items():
            by_series += against_constant.rows_of(comparison, labels | {"series": name})
    tables = skipped_table(grid.skipped)
    if rows:
        tables["grid"] = against_constant.shown_table(rows, config.study.confidence)
        tables["grid_series"] = against_constant.saved_table("Each series in each cell", by_series)

    planned = next(iter(grid.series.values()))
    rules = {preset: setup.rules for preset, setup in grid.setups.items()}
    source = "the sample" if config.data.path is None else config.data.path.name
    return Result(
        title=f"Rules by forecaster, on {len(planned):,} series of {source}",
        summary={
            "series_count": len(planned),
            "charge": config.backtest.charge,
            "confidence": config.study.confidence,
            "grid": cells,
            "skipped": grid.skipped,
        },
        tables=tables,
        findings=Findings(
            grid_findings.findings(cells, rules, config.backtest.limit),
            [
                f"Savings are by the {config.backtest.charge} convention, and after any fines.",
                planned[0].sample.reading,
            ],
        ),
    )


def _cells_under(
    preset: str, grid: AssetGrid, forecasts: LossPaths, context: Context
) -> list[dict[str, Any]]:
    """The summary of each forecaster's cell under one preset."""
    setup, cells = grid.setups[preset], []
    strategies = setup.strategies(without_policy_cache(context), grid.config.backtest.limit)
    for forecaster, by_series in forecasts.items():
        paths = {name: replace(each, rules=setup.rules) for name, each in by_series.items()}
        scored = score_all(paths, strategies, grid.config, context)
        cells.append(
            {
                "rules": preset,
                "forecaster": forecaster,
                "against_constant": scored.comparison(list(paths)),
                "series": {name: scored.comparison([name]) for name in paths},
            }
        )
    return cells


def _forecast(grid: AssetGrid, rules: Rules, context: Context) -> LossPaths:
    forecasts, charge = {}, grid.config.backtest.charge
    for name, forecaster in _forecasters(grid.config).items():
        planned = grid.series[name]
        paths = forecast_series(planned, forecaster.model, rules, charge, context)
        forecasts[name] = dict(zip([each.name for each in planned], paths, strict=True))
    return forecasts


def _forecasters(config: Config) -> dict[str, GridForecaster]:
    asked = config.study.forecasters or [GridForecaster(model=config.forecast.model)]
    return {each.name: each for each in asked}


def _plan_same_days(
    config: Config, assets: Panel, rules: Rules, context: Context
) -> tuple[dict[str, list[PlannedSeries]], dict[str, str]]:
    """Each forecaster's series, and why any were skipped.

    A series starts when the slowest forecaster can, and is skipped by all if one cannot score it.
    """
    plans: dict[str, Mapping[str, PlannedSeries]] = {}
    skipped: dict[str, str] = {}
    for name, forecaster in _forecasters(config).items():
        forecast = config.forecast.model_copy(update=forecaster.model_dump(exclude_none=True))
        planned, unfit = plan_series(assets, config.data, forecast, rules, context)
        plans[name], skipped = {each.name: each for each in planned}, unfit | skipped
    shared = [name for name in assets.assets if name not in skipped]
    if not shared:
        raise InputError(f"No series suits every forecaster. {next(iter(skipped.values()))}")
    first = {name: max(plan[name].sample.first for plan in plans.values()) for name in shared}
    return {
        forecaster: [
            replace(plan[name], sample=replace(plan[name].sample, first=first[name]))
            for name in shared
        ]
        for forecaster, plan in plans.items()
    }, skipped
