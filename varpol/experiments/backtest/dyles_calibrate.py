"""The grid search of McAleer, Jimenez-Martin and Pérez-Amaral (2009), on any series."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from varpol.command.context import Context
from varpol.command.result import Findings, Result
from varpol.command.tables import stacked, with_main
from varpol.config.base import Day, Listed, Section
from varpol.core.ledger import Ledger
from varpol.core.simulation.dyles_grid import PARAMETERS, DylesGrid
from varpol.data.options import ReturnKind
from varpol.disclosure.display.ledger_tables import daily_table
from varpol.disclosure.display.savings import Summary
from varpol.disclosure.paths.forecasting import count_fits, fits_table, forecast_path
from varpol.disclosure.paths.loss_path import LossPath
from varpol.disclosure.paths.sample import Sample, day_index, forecasters_of, plan_sample
from varpol.disclosure.scoring.backtest import RealPricesConfig, explained_on
from varpol.disclosure.scoring.savings import Summaries, summarise_ledgers
from varpol.disclosure.sections.backtest import BacktestSection, PaperData
from varpol.disclosure.sections.forecast import EstimationSection, Model, Window
from varpol.disclosure.sections.model import ActionsSection, DylesSection
from varpol.disclosure.sections.rules import RulesSection
from varpol.disclosure.solving.config import StrategyNames
from varpol.disclosure.solving.setup import Setup, prepare_setup
from varpol.errors import InputError
from varpol.experiments.backtest import dyles_tables as tables
from varpol.experiments.backtest.dyles_search import GridSection, as_cell, check_size, search
from varpol.risk.forecasts.forecast import FitSample

_PAPER_MODELS = ("ewma", "garch", "garch-t", "gjr", "gjr-t", "egarch", "egarch-t")


class DylesData(PaperData):
    """The paper's data: log returns on weekdays, evaluated over 2007."""

    start: Day | None = datetime.date(2007, 1, 2)
    """The first day on which the cells are scored. With your own file, the earliest possible."""
    end: Day | None = datetime.date(2007, 12, 31)
    """The last day on which the cells are scored. With your own file, its last."""
    returns: ReturnKind = "log"
    """Whether prices become `simple` or `log` returns."""
    calendar: Literal["weekdays", "given"] = "weekdays"
    """`weekdays` counts a holiday as a day with no return; `given` keeps the file's own days."""


class DylesEstimation(EstimationSection):
    """The forecasters' settings: by default one fit, on 2000 to 2006."""

    window: Window = 1825
    """The days of returns behind a forecast: by default the weekdays from 2000 to 2006."""
    fit: FitSample = "once"
    """What a model is fitted on: a `rolling` or `expanding` window, or the first one `once`."""
    warm_start: bool = False
    """Start each refit from the parameters of the one before, which speeds up daily refits."""


class HoldoutSection(Section):
    """Later days, on which the chosen cells are scored out of sample."""

    start: Day | None = None
    """The first day held out; null is the day after `data.end`."""
    end: Day | None = None
    """The last day held out; null is the last of the data. Either date turns the hold-out on."""


class Config(RealPricesConfig):
    """The config of `dyles-calibrate`."""

    rules: RulesSection = RulesSection(review="daily", year_days=260, horizon_days=1)
    """The capital rules: by default the paper's, whose multiplier follows the count daily."""
    data: DylesData = DylesData()
    """The prices, and the days on which the cells are scored."""
    models: Annotated[tuple[Model, ...], Listed, Field(min_length=1)] = _PAPER_MODELS
    """The forecasters of VaR, each of which gets its own search."""
    strategies: StrategyNames = ("truthful",)
    """The strategies to run beside the published parameters and the best cell."""
    forecast: DylesEstimation = DylesEstimation()  # type: ignore[assignment]
    """How the forecasters are fitted."""
    backtest: BacktestSection = BacktestSection(limit=None)
    """The charge convention, and what is reported at the exception limit."""
    dyles: DylesSection = DylesSection()
    """The parameters that are reported as the published ones."""
    grid: GridSection = GridSection()
    """The DYLES parameters to search over."""
    list_below: float = Field(default=0.061, ge=0)
    """The mean charge under which a cell is listed beside the best one."""
    holdout: HoldoutSection = HoldoutSection()
    """Later days, on which the chosen cells are scored out of sample."""

    @property
    def strategy_names(self) -> set[str]:
        """The published cell is the strategy dyles."""
        return super().strategy_names | {"dyles"}

    @property
    def forecasters(self) -> tuple[str, ...]:
        """Those of `models`."""
        return self.models

    @model_validator(mode="after")
    def _holdout_comes_later(self) -> Self:
        start, end, fitted = self.holdout.start, self.holdout.end, self.data.end or self.data.start
        if end and not (start or self.data.end):
            raise ValueError("holdout.end needs holdout.start or data.end as well")
        if fitted and any(day and day <= fitted for day in (start, end)):
            raise ValueError(f"holdout: it must come after the days of the fit ({fitted})")
        if start and end and end < start:
            raise ValueError(f"holdout: end ({end}) is before start ({start})")
        return self


@dataclass(frozen=True)
class Calibration:
    """A checked calibration. Nothing has been forecast yet."""

    config: Config
    setup: Setup
    grid: DylesGrid
    sample: Sample
    """The returns, from the first day of the fit to the last of the hold-out."""
    fit_days: int
    holdout_from: int | None
    """The first day held out, counted from the first day of the fit."""


def prepare(config: Config, context: Context) -> Calibration:
    """Read the prices, and settle the days of the fit and of the hold-out."""
    rules, data, holdout = config.rules.build(), config.data, config.holdout
    models, prices = forecasters_of(config.forecast, config.models, context), data.read()
    if data.calendar == "weekdays":
        prices = replace(prices.on_weekdays(), source=f"{prices.source} on weekdays")
    if holdout.start and not data.end:
        eve = max(holdout.start.toordinal() - 1, 1)
        data = data.model_copy(update={"end": datetime.date.fromordinal(eve)})
    sample = fit = plan_sample(prices, data, config.forecast, models, rules, context)

    holdout_from = None
    if holdout.start or holdout.end:
        both = data.model_copy(update={"start": fit.dates[fit.first].item(), "end": holdout.end})
        sample = plan_sample(prices, both, fit.estimation, models, rules, context)
        first = day_index(sample.dates, holdout.start) if holdout.start else fit.dates.size
        if first == sample.dates.size:
            raise InputError(
                f"holdout: {prices.source} has no return in it, and ends on {prices.dates[-1]}. "
                "Change its dates."
            )
        holdout_from = first - sample.first

    grid = config.grid.build(rules, floor=ActionsSection().min, at_limit=config.backtest.limit)
    check_size(grid, fit.days, changes_yearly=False)
    config = config.model_copy(update={"forecast": fit.estimation})
    setup = prepare_setup(config, rules, context, past_returns=sample.returns[: sample.first])
    return Calibration(config, setup, grid, sample, fit.days, holdout_from)


def run(calibration: Calibration, context: Context) -> Result:
    """Score the grid under each model, and compare its best cell with the published one."""
    config, grid, sample = calibration.config, calibration.grid, calibration.sample
    setup, limit = calibration.setup, config.backtest.limit
    in_sample: dict[str, Summary] = {}
    held_out: dict[str, Summary] = {}
    paths, cells, dailies, models = [], {}, {}, {}
    for model in dict.fromkeys(config.models):
        path = forecast_path(sample, model, grid.rules, config.backtest.charge, context)
        fit = path.part(0, calibration.fit_days)
        scores = search(grid, fit, context, f"Searching the grid for {model}")
        best = grid.best(scores)
        chosen = {"published_parameters": as_cell(config.dyles), "best": grid.cells[:, best]}
        dailies[model] = daily_table(fit, _ledgers(fit, grid, chosen, setup, limit, context))
        in_sample[model] = _summary(fit, chosen, calibration, context)
        models[model] = in_sample[model]["strategies"] | count_fits(path)
        if calibration.holdout_from is not None:
            later = path.part(calibration.holdout_from)
            held_out[model] = _summary(later, chosen, calibration, context)
            models[model]["holdout"] = held_out[model]["strategies"]
        cells[model] = tables.cell_columns(grid, scores, calibration.fit_days, best)
        paths.append(path)
        if not cells[model]["eligible"][best]:
            context.warn(
                f"With {model}, every cell reaches {grid.rules.exception_limit} exceptions. "
                "The best is the cheapest of those that do so in the fewest years."
            )

    end = sample.first + calibration.fit_days
    fitted = replace(sample, dates=sample.dates[:end], returns=sample.returns[:end])
    summary = fitted.describe() | {"cells": grid.cells.shape[1], "models": models}
    summary |= {"charge": config.backtest.charge, "limit": limit}
    shown = {
        "cells": tables.listed_cells(cells, config.list_below),
        "models": tables.outcomes_table(f"In sample: {fitted}", in_sample),
    }
    if calibration.holdout_from is not None:
        held = replace(sample, first=sample.first + calibration.holdout_from)
        summary["holdout"] = held.describe()
        shown["holdout"] = tables.outcomes_table(f"Held out: {held}", held_out)
    shown["savings"] = tables.savings_table(in_sample, held_out)
    return Result(
        title=f"DYLES calibrated on {fitted}",
        summary=summary,
        tables=with_main(shown, "savings")
        | {"grid": tables.grid_table(cells), "daily": stacked("model", dailies)}
        | fits_table(*(path.fits for path in paths)),
        findings=Findings(tables.findings(in_sample, held_out), [sample.reading]),
        config=config,
    )


def _summary(
    path: LossPath, chosen: Mapping[str, Any], calibration: Calibration, context: Context
) -> Summary:
    """The results of the config's strategies and of each chosen cell, as a backtest gives them."""

    def measure(setup: Setup, limit: float | None, context: Context) -> Summaries:
        ledgers = _ledgers(path, calibration.grid, chosen, setup, limit, context)
        return summarise_ledgers(path, ledgers)

    setup, limit = calibration.setup, calibration.config.backtest.limit
    summaries = measure(setup, limit, context)
    for name, cell in chosen.items():
        summaries[name] |= dict(zip(PARAMETERS, cell, strict=True))
    return explained_on(path, summaries, setup, limit, context, measure)


def _ledgers(
    path: LossPath,
    grid: DylesGrid,
    chosen: Mapping[str, Any],
    setup: Setup,
    limit: float | None,
    context: Context,
) -> dict[str, Ledger]:
    cells = {name: replace(grid, at_limit=limit).strategy(cell) for name, cell in chosen.items()}
    return {
        name: path.ledger(strategy)
        for name, strategy in (setup.strategies(context, limit) | cells).items()
    }
