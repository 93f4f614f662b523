"""The strategies against each other on one real history, out of sample and with error bars."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field

from varpol.command.context import Context
from varpol.command.result import Findings, Result
from varpol.command.tables import with_main
from varpol.core.ledger import Ledger, saving
from varpol.core.numerics.arrays import Floats
from varpol.core.simulation.dyles_grid import DylesGrid
from varpol.disclosure.display.ledger_tables import daily_table, yearly_table
from varpol.disclosure.display.p_value_tables import forecast_sentence
from varpol.disclosure.display.savings import Saving, bootstrap_note, shared_conditions
from varpol.disclosure.display.strategies import gap_tables, leads
from varpol.disclosure.paths.forecasting import fits_table, forecast_path
from varpol.disclosure.paths.loss_path import AnyStrategy, LossPath
from varpol.disclosure.scoring.backtest import Backtest, Sp500Config, explained_on, prepare_backtest
from varpol.disclosure.scoring.resampling import (
    BLOCK_DAYS,
    FEWEST_BLOCKS,
    ResamplingSection,
    bootstrapped,
    start_shifts,
)
from varpol.disclosure.scoring.savings import Summaries, summarise_ledgers
from varpol.disclosure.solving.config import StrategyNames
from varpol.disclosure.solving.setup import Setup
from varpol.errors import InputError
from varpol.experiments.backtest import compare_tables as tables
from varpol.experiments.backtest.dyles_search import GridSection, as_cell, check_size, search

RECALIBRATED = "dyles-recalibrated"
MOST_STEPS = 10**11


class CompareSection(ResamplingSection):
    """How DYLES is recalibrated, and how the uncertainty of a saving is measured."""

    calibration_years: int = Field(default=10, ge=1, le=1000)
    """The years just past on which dyles-recalibrated chooses each year's parameters."""
    block_days: int = Field(default=BLOCK_DAYS, ge=1, le=100_000)
    """The days that the bootstrap draws in a row: enough for exceptions to be paid for."""


class Config(Sp500Config):
    """The config of `compare`."""

    more_strategies = (RECALIBRATED,)

    strategies: StrategyNames = ("truthful", "constant", "dyles", RECALIBRATED, "optimal")
    """The strategies to compare, among which may be dyles-recalibrated."""
    grid: GridSection = GridSection()
    """The DYLES parameters that dyles-recalibrated chooses from."""
    compare: CompareSection = CompareSection()
    """The recalibration, the start days and the bootstrap."""

    @property
    def strategy_names(self) -> set[str]:
        """The strategy that recalibrates starts as `dyles`."""
        return {"dyles" if name == RECALIBRATED else name for name in super().strategy_names}

    def idle_keys(self) -> dict[str, str]:
        """Only the strategy that recalibrates has a grid."""
        idle = super().idle_keys()
        if RECALIBRATED in self.strategies:
            return idle
        unused = "grid", "compare.calibration_years"
        return idle | dict.fromkeys(unused, f"unless strategies has {RECALIBRATED}")


@dataclass(frozen=True)
class Comparison:
    """A checked comparison. Nothing has been solved or forecast yet."""

    backtest: Backtest
    config: Config
    grid: DylesGrid | None
    """The DYLES parameters to choose from, if a strategy recalibrates."""
    past_days: int
    """How many days before the first one scored also get a forecast of VaR."""
    shifts: list[int]
    """By how many days each trial's year starts earlier. The first trial has none."""


@dataclass(frozen=True)
class _Trials:
    """What every trial shares."""

    comparison: Comparison
    path: LossPath
    strategies: dict[str, AnyStrategy]


def prepare(config: Config, context: Context) -> Comparison:
    """Read the prices, and check the amount of work."""
    if config.reviews != "rows":
        raise InputError("reviews: compare moves the start of the year, so it needs rows.")
    section, rules = config.compare, config.rules.build()
    shifts = start_shifts(section.start_days, rules)
    backtest = prepare_backtest(config, rules, context, run_in=rules.year_days)
    sample, years_before, grid = backtest.sample, 1, None

    if RECALIBRATED in config.strategies:
        grid = config.grid.build(
            rules, floor=config.model.actions.min, at_limit=config.backtest.limit
        )
        years_before += section.calibration_years
    past_days = min(years_before * rules.year_days, sample.first - sample.earliest)
    if grid is not None:
        days = past_days + sample.days
        check_size(grid, days, changes_yearly=True)
        if (steps := len(shifts) * grid.cells.shape[1] * days) > MOST_STEPS:
            raise InputError(
                f"Start days × cells × days come to {steps:,}; the limit is {MOST_STEPS:,}. "
                "Lower compare.start_days, or raise a step of the grid."
            )
    settled = config.model_copy(update={"forecast": sample.estimation})
    return Comparison(backtest, settled, grid, past_days, shifts)


def run(comparison: Comparison, context: Context) -> Result:
    """Backtest each strategy from many start days, and bootstrap its saving."""
    backtest, config = comparison.backtest, comparison.config
    sample, setup = backtest.sample, backtest.setup
    longer = replace(sample, first=sample.first - comparison.past_days)
    path = forecast_path(longer, config.forecast.name, setup.rules, config.backtest.charge, context)
    names = tuple(name for name in config.strategies if name != RECALIBRATED)

    def trials_of(setup: Setup, limit: float | None, context: Context) -> _Trials:
        grid = comparison.grid and replace(comparison.grid, at_limit=limit)
        strategies = setup.strategies(context, limit, names)
        return _Trials(replace(comparison, grid=grid), path, strategies)

    def measure(setup: Setup, limit: float | None, context: Context) -> Summaries:
        return summarise_ledgers(scored, _trial(trials_of(setup, limit, context), 0)[0])

    section, limit = config.compare, config.backtest.limit
    shared = trials_of(setup, limit, context)
    scored, (ledgers, parameters) = path.part(comparison.past_days), _trial(shared, 0)
    trials = context.map(_mean_charges, shared, comparison.shifts, label="Moving the year's start")
    charges = np.array(list(trials))
    by_start = dict(zip(ledgers, saving(charges, charges[:, :1]).T, strict=True))
    summaries, method = bootstrapped(scored, ledgers, section, section.block_days, context)
    if method["block_days"] < section.block_days:
        context.warn(
            f"The period is too short for {FEWEST_BLOCKS} blocks of {section.block_days:,} days. "
            f"With blocks of {method['block_days']:,}, the intervals are likely to be too narrow."
        )
    for name, each in summaries.items():
        each |= tables.start_day_spread(by_start[name])
    summary = backtest.describe(scored) | method
    summary["start_days"] = len(comparison.shifts)
    summary |= explained_on(scored, summaries, setup, limit, context, measure)

    found_tables = {
        **tables.shown_tables(summaries, section.confidence, len(comparison.shifts)),
        **gap_tables(summary),
        "start_days": tables.start_days_table(comparison.shifts, by_start),
        "daily": daily_table(scored, ledgers),
        "yearly": yearly_table(scored, ledgers),
        **tables.calibration_table(scored, parameters),
        **fits_table(path.fits),
    }
    ranked = sorted(Saving.all_in(summary), key=lambda each: -each.net)
    of_forecast = forecast_sentence(summary["forecast"], summaries["truthful"]["exceptions"])
    return Result(
        title=f"The strategies on {sample}",
        summary=summary,
        tables=with_main(found_tables, "savings" if ranked else "strategies"),
        findings=Findings(
            [*(each.statement() for each in ranked), *shared_conditions(summary), leads(summary)],
            [bootstrap_note(summary), of_forecast, sample.reading],
        ),
        config=config,
    )


def _trial(shared: _Trials, shift: int) -> tuple[dict[str, Ledger], Floats | None]:
    """The books of the days scored, when they were opened `shift` days before the first."""
    comparison, strategies, parameters = shared.comparison, shared.strategies, None
    opening = comparison.past_days - shift
    if comparison.grid is not None:
        parameters = _recalibrated(comparison.grid, shared.path, opening, comparison.config)
        strategies = strategies | {RECALIBRATED: comparison.grid.strategy(parameters)}
    in_order = {name: strategies[name] for name in ["truthful", *comparison.config.strategies]}
    ledgers = shared.path.ledgers_from(comparison.past_days, in_order, opened_early=shift)
    return ledgers, parameters


def _mean_charges(shared: _Trials, shift: int) -> list[float]:
    return [float(ledger.charge.mean()) for ledger in _trial(shared, shift)[0].values()]


def _recalibrated(grid: DylesGrid, path: LossPath, opening: int, config: Config) -> Floats:
    """[parameter, year from `opening`]: the cell that did best over the years just before.

    A year with no whole year before it takes the config's own parameters.
    """
    before, skipped = divmod(opening, grid.rules.year_days)
    scores = search(grid, path.part(skipped), Context(threads=1))
    span = config.compare.calibration_years
    by_year: list[Any] = [
        grid.cells[:, grid.best(scores, slice(max(year - span, 0), year))]
        if year
        else as_cell(config.dyles)
        for year in range(before, len(scores.charge))
    ]
    return np.transpose(by_year)
