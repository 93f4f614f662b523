"""The strategies on many real series, by class of asset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from varpol.command.context import Context
from varpol.command.result import Result
from varpol.disclosure.paths.assets import chosen_assets
from varpol.disclosure.paths.loss_path import AnyStrategy, LossPath
from varpol.disclosure.paths.many_series import PlannedSeries, forecast_series, plan_series
from varpol.disclosure.scoring.backtest import REAL_LOSSES
from varpol.disclosure.scoring.conditions import with_conditions
from varpol.disclosure.scoring.resampling import start_shifts
from varpol.disclosure.scoring.savings import Summaries, net_saving, summarise_ledgers
from varpol.disclosure.solving.setup import Setup, prepare_setup
from varpol.errors import InputError
from varpol.experiments.assets import tables
from varpol.experiments.assets.all_series import score_all
from varpol.experiments.assets.config import Config
from varpol.experiments.assets.grid import AssetGrid, prepare_grid, run_grid

MOST_RESAMPLED_SERIES = 10_000_000
"""The limit on the number of series times the number of resamples, over all cells of a grid."""


@dataclass(frozen=True)
class AssetStudy:
    """A checked study. Nothing has been solved or forecast yet."""

    config: Config
    setup: Setup
    series: list[PlannedSeries]
    skipped: dict[str, str]
    """Why each series that cannot be scored cannot, by its name."""


def prepare(config: Config, context: Context) -> AssetStudy | AssetGrid:
    """Read the series, and set aside those that cannot be scored."""
    if config.model.losses.kind == "empirical":
        raise InputError(
            "model.losses: one policy serves every series here, so it cannot be empirical. "
            "Use kind: student-t, or give a saved one with policy=RUN."
        )
    assets = chosen_assets(config.data, context)
    if config.study.is_grid:
        grid = prepare_grid(config, assets, context)
        _check_resampling(len(grid.setups) * sum(map(len, grid.series.values())), config)
        return grid
    rules = config.rules.build()
    series, skipped = plan_series(assets, config.data, config.forecast, rules, context)
    _check_resampling(len(series), config)
    return AssetStudy(config, prepare_setup(config, rules, context), series, skipped)


def run(study: AssetStudy | AssetGrid, context: Context) -> Result:
    """Score every series, and summarise them all, each class and each alone."""
    if isinstance(study, AssetGrid):
        return run_grid(study, context)
    config, rules = study.config, study.setup.rules
    strategies = study.setup.strategies(context, config.backtest.limit)
    paths = forecast_series(
        study.series, config.forecast.model, rules, config.backtest.charge, context
    )
    series = {each.name: each for each in study.series}
    scored = score_all(dict(zip(series, paths, strict=True)), strategies, config, context)

    by_class: dict[str, list[str]] = {}
    for each in study.series:
        by_class.setdefault(each.asset_class, []).append(each.name)
    summary: dict[str, Any] = {
        "series_count": len(series),
        "charge": config.backtest.charge,
        "policy_for_other_rules": bool(study.setup.other_rules),
        "start_days": len(start_shifts(config.study.start_days, rules)),
        "block_months": scored.block_months,
        "confidence": config.study.confidence,
        **scored.summary(list(series)),
        "classes": {
            name: {"series_count": len(members)} | scored.summary(members)
            for name, members in by_class.items()
        },
        "series": {
            name: _describe(series[name]) | scored.summary([name])
            for members in by_class.values()
            for name in members
        },
        "skipped": study.skipped,
    }

    def glance(setup: Setup, limit: float | None, context: Context) -> Summaries:
        return _from_one_start(paths, setup.strategies(context, limit))

    limit = config.backtest.limit
    summary |= with_conditions(
        summary["strategies"], study.setup, limit, context, glance=glance, unforeseen=[REAL_LOSSES]
    )
    source = "the sample" if config.data.path is None else config.data.path.name
    return Result(
        title=f"The strategies on {len(series):,} series of {source}",
        summary=summary,
        tables=tables.all_tables(summary),
        findings=tables.findings(summary, limit, study.series[0].sample.reading),
    )


def _from_one_start(paths: Sequence[LossPath], strategies: Mapping[str, AnyStrategy]) -> Summaries:
    """Each strategy's mean saving over the series, after fines, if the year starts as it does."""
    scored = [path.part(path.rules.year_days) for path in paths]
    found = [
        summarise_ledgers(path, {name: path.ledger(each) for name, each in strategies.items()})
        for path in scored
    ]
    return {
        name: {"saving": fmean(net_saving(each[name]) for each in found)} for name in strategies
    }


def _check_resampling(series_count: int, config: Config) -> None:
    if (work := series_count * config.study.resamples) > MOST_RESAMPLED_SERIES:
        raise InputError(
            f"Series × resamples come to {work:,}; the limit is {MOST_RESAMPLED_SERIES:,}. "
            "Lower study.resamples."
        )


def _describe(series: PlannedSeries) -> tables.GroupSummary:
    sample = series.sample
    return {"class": series.asset_class, **sample.describe(), "window": sample.estimation.window}
