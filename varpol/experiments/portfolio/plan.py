"""From a config to the portfolios to follow, and the days on which they are chosen."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from varpol.command.context import Context
from varpol.config.base import Seed
from varpol.config.data import DataSection
from varpol.core.numerics.arrays import Floats
from varpol.data.panel import Panel
from varpol.data.prices import Prices
from varpol.data.wording import listed, quoted
from varpol.disclosure.paths.sample import Sample, day_index, forecasters_of, plan_sample
from varpol.disclosure.scoring.backtest import BacktestConfig
from varpol.disclosure.sections.backtest import BacktestSection
from varpol.disclosure.sections.forecast import ForecastSection
from varpol.disclosure.sections.rules import RulesSection
from varpol.disclosure.solving.setup import Setup, prepare_setup
from varpol.errors import InputError
from varpol.experiments.portfolio.config import (
    FEWEST_TRAIN_DAYS,
    ConstraintsSection,
    GeneticSection,
    PbilSection,
    PortfolioSection,
    ThresholdSection,
)
from varpol.experiments.portfolio.data import PanelSection, WalkSchedule, market_and_index
from varpol.experiments.portfolio.model.evolution import GeneticSettings, PbilSettings
from varpol.experiments.portfolio.model.manager import (
    COVERAGE_DAYS,
    PortfolioManager,
    PortfolioSpec,
)
from varpol.experiments.portfolio.model.objectives import Objective
from varpol.experiments.portfolio.model.put import PutTerms
from varpol.experiments.portfolio.model.threshold import ThresholdSettings
from varpol.risk.forecasts.forecasters import FORECASTERS

MOST_PORTFOLIOS = 64
MOST_DCC_ASSETS = 100
MOST_CELLS = 50_000_000


class WalkConfig(BacktestConfig):
    """What both portfolio commands share. The portfolios' returns are backtested like any other."""

    rules: RulesSection = RulesSection(preset="basel-1996")
    data: PanelSection = PanelSection()
    forecast: ForecastSection = ForecastSection(model="historical", window=250)
    # Tripled reports at the exception limit would swamp the differences between portfolios.
    backtest: BacktestSection = BacktestSection(limit=None)
    seed: Seed = 0
    """The seed of the scenarios and the searches."""
    portfolio: PortfolioSection = PortfolioSection()
    constraints: ConstraintsSection = ConstraintsSection()
    threshold: ThresholdSection = ThresholdSection()
    pbil: PbilSection = PbilSection()
    genetic: GeneticSection = GeneticSection()

    @property
    def run_in(self) -> int:
        """The days that a portfolio is held before its first charge can be worked out."""
        built_in, window = FORECASTERS.get(self.forecast.model), self.forecast.window
        history = built_in.history(window) if built_in else window
        return history + self.rules.average_days

    def idle_keys(self) -> dict[str, str]:
        """A simulation's seed is easily taken for a portfolio's."""
        return super().idle_keys() | {"simulation.seed": "on a portfolio, whose key is seed"}


@dataclass(frozen=True, kw_only=True)
class WalkPlan:
    """A checked walk forward. Nothing has been chosen yet."""

    config: WalkConfig
    """The config, with the number of training days that the data allowed."""
    setup: Setup
    calendar: WalkSchedule
    days: range
    """The first of each holding period."""
    specs: Sequence[PortfolioSpec]
    manager: PortfolioManager
    put: PutTerms | None

    def backtest_sample(self, returns: Floats, context: Context) -> Sample:
        """A portfolio's returns out of sample [day], as the sample of a backtest."""
        market, forecast = self.calendar.market, self.config.forecast
        series = Prices(market.dates[self.days[0] :], returns, "returns", "", market.source)
        data = DataSection(returns=self.config.data.returns)
        forecasters = forecasters_of(forecast, [forecast.model], context)
        return plan_sample(series, data, forecast, forecasters, self.setup.rules, context)


def plan_walk(
    config: WalkConfig,
    context: Context,
    *,
    coverage: Sequence[bool] = (False,),
    put: PutTerms | None = None,
) -> WalkPlan:
    """Read and check everything for a walk forward, with a put if there are terms for one."""
    market, index = market_and_index(config.data, context)
    if obstacle := _obstacle(config, len(market.assets), put):
        raise InputError(f"No portfolio is possible: {obstacle}.")
    config = _with_train_days(config, market, context)
    section = config.portfolio
    calendar = WalkSchedule(
        market,
        index,
        section.train_days,
        section.hold_days,
        with_index=put is not None,
        log_returns=config.data.returns == "log",
    )
    days = _period_starts(config, calendar, put)
    specs = _specs(config, len(market.assets), coverage, put is not None, context)
    _check_sizes(section, len(market.assets), len(days), len(specs), put)
    first = calendar.period(days[0])
    past_returns = first.training_returns[:, : first.assets].mean(axis=1)
    plan = WalkPlan(
        config=config,
        setup=prepare_setup(config, config.rules.build(), context, past_returns=past_returns),
        calendar=calendar,
        days=days,
        specs=specs,
        manager=PortfolioManager(
            bounds=config.constraints.bounds,
            target_return=config.constraints.target_return,
            cost=section.cost,
            schedule=ThresholdSettings(**config.threshold.model_dump()),
            pbil_settings=PbilSettings(**config.pbil.model_dump()),
            genetic_settings=GeneticSettings(**config.genetic.model_dump()),
            gaps=section.gaps,
            seed=config.seed,
        ),
        put=put,
    )
    # Whatever is wrong with the forecast's settings shows on any series of this length.
    plan.backtest_sample(np.nan_to_num(market.values[days[0] :]).mean(axis=1), context)
    return plan


def _obstacle(config: WalkConfig, assets: int, put: PutTerms | None) -> str | None:
    constraints = config.constraints
    return constraints.obstacle(assets) or (constraints.obstacle(assets + 1) if put else None)


def _with_train_days(config: WalkConfig, market: Panel, context: Context) -> WalkConfig:
    """If the default would leave under a year to backtest, the spare days are shared equally."""
    section, start, total = config.portfolio, config.data.start, market.dates.size
    first = None if start is None else day_index(market.dates, start)
    room = total - config.run_in - 2 if first is None else first
    train_days = section.train_days
    if "train_days" not in section.model_fields_set:
        roomy = room >= train_days + config.rules.year_days
        share = room if roomy or first is not None else room // 2
        train_days = min(train_days, max(share, FEWEST_TRAIN_DAYS))

    if first is not None and first < train_days:
        raise InputError(
            f"{market.source} has {first:,} returns before {start}, and training needs "
            f"{train_days:,}. Set a later data.start, or lower portfolio.train_days."
        )
    if (held := total - (first or train_days)) < config.run_in + 2:
        raise InputError(
            f"{market.source} leaves {max(held, 0):,} days to hold after {train_days:,} of "
            f"training, and the backtest needs {config.run_in + 2:,}. Give more days, or lower "
            "forecast.window, rules.average_days or portfolio.train_days."
        )
    if train_days == section.train_days:
        return config
    context.warn(
        f"Shortened portfolio.train_days from {section.train_days:,} to {train_days:,}, as "
        f"{market.source} has too little history for the default."
    )
    shortened = section.model_copy(update={"train_days": train_days})
    return config.model_copy(update={"portfolio": shortened})


def _period_starts(config: WalkConfig, calendar: WalkSchedule, put: PutTerms | None) -> range:
    """Without `data.start`, the walk starts as soon as enough assets have a history."""
    market, start = calendar.market, config.data.start

    def obstacle(day: int) -> str | None:
        if calendar.index and calendar.with_index and not calendar.has_index(day):
            return f"the index {quoted(calendar.index.assets[0])} lacks history; unset data.index"
        eligible = int(calendar.eligible(day).sum())
        cause = _obstacle(config, eligible, put)
        return (
            cause and f"{eligible} of {len(market.assets)} assets have enough history, and {cause}"
        )

    first = calendar.train_days if start is None else day_index(market.dates, start)
    if start is None:
        possible = range(first, market.dates.size - config.run_in - 1, calendar.hold_days)
        first = next((day for day in possible if not obstacle(day)), first)
    days = range(first, market.dates.size, calendar.hold_days)
    for day in days:
        if cause := obstacle(day):
            raise InputError(f"No portfolio is possible on {market.dates[day]}: {cause}.")
    return days


def _specs(
    config: WalkConfig, assets: int, coverage: Sequence[bool], hedged: bool, context: Context
) -> list[PortfolioSpec]:
    """Every combination, but for those that cannot be had."""
    section, bounds = config.portfolio, config.constraints.bounds
    objectives = map(Objective.named, section.objectives)
    lists = objectives, section.optimizers, section.scenarios, coverage, (False, hedged)
    specs = list(dict.fromkeys(itertools.starmap(PortfolioSpec, itertools.product(*lists))))
    free = bounds._replace(fewest=1, most=assets + hedged)
    counts_matter = bounds.among(assets + hedged) != free.among(assets + hedged)

    def leave_out(names: list[str], reason: str) -> list[PortfolioSpec]:
        if len(names) == len(specs):
            raise InputError(f"No portfolio is left to choose: {reason}.")
        if names:
            context.warn(f"Left out {listed(names)}: {reason}.")
        return [each for each in specs if each.name not in names]

    specs = leave_out(
        [
            each.name
            for each in specs
            if each.optimizer == "exact"
            and (each.coverage or counts_matter or not each.objective.is_convex)
        ],
        "the optimizer exact needs a convex problem, with no empirical VaR, Kupiec constraint or "
        "limit on the number of assets",
    )
    return leave_out(
        [each.name for each in specs if each.coverage and section.train_days < COVERAGE_DAYS],
        f"the Kupiec constraint needs a portfolio.train_days of at least {COVERAGE_DAYS}",
    )


def _check_sizes(
    section: PortfolioSection, assets: int, periods: int, portfolios: int, put: PutTerms | None
) -> None:
    dcc = "dcc" in section.scenarios
    scenarios = dcc * section.draws * (1 if put else section.hold_days)
    limits = [
        ("portfolios", portfolios, MOST_PORTFOLIOS, "Shorten the lists under portfolio"),
        ("assets under DCC", dcc * assets, MOST_DCC_ASSETS, "Name fewer in data.assets"),
        ("simulated returns a period", scenarios * assets, MOST_CELLS, "Lower portfolio.draws"),
        ("weights", periods * portfolios * assets, MOST_CELLS, "Raise portfolio.hold_days"),
    ]
    for what, size, most, remedy in limits:
        if size > most:
            raise InputError(f"{size:,} {what} are past the limit of {most:,}. {remedy}.")
    if put and "historical" in section.scenarios and section.train_days < 2 * section.hold_days:
        raise InputError("Historical scenarios need a portfolio.train_days of twice hold_days.")
