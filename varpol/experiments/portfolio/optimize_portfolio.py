"""Portfolios that need less capital, walked forward (Kleinknecht's chapters 3 and 4)."""

import datetime

from varpol.command.context import Context
from varpol.command.result import Result
from varpol.config.base import Day
from varpol.experiments.portfolio.config import CoveredPortfolioSection, ThresholdSection
from varpol.experiments.portfolio.data import PanelSection
from varpol.experiments.portfolio.outcome import walk_result
from varpol.experiments.portfolio.plan import WalkConfig, WalkPlan, plan_walk
from varpol.experiments.portfolio.training import training_table
from varpol.experiments.portfolio.walk import walk_forward


class ChapterData(PanelSection):
    """The dates of chapter 3."""

    start: Day | None = datetime.date(2007, 10, 17)
    """The first day on which portfolios are held. Earlier rows are for training."""
    end: Day | None = datetime.date(2012, 12, 31)
    """The last day on which they are held."""


class Config(WalkConfig):
    """The config of `optimize-portfolio`."""

    data: ChapterData = ChapterData()
    portfolio: CoveredPortfolioSection = CoveredPortfolioSection(
        objectives=(
            "variance", "var-1", "var-5", "cvar-1", "cvar-5", "normal-var-1", "normal-cvar-1"
        ),
        optimizers=("threshold", "local"),
        coverage=(False, True),
        hold_days=60,
    )  # fmt: skip
    threshold: ThresholdSection = ThresholdSection(restarts=3)


def prepare(config: Config, context: Context) -> WalkPlan:
    """Read the prices, and plan the walk forward."""
    return plan_walk(config, context, coverage=config.portfolio.coverage)


def run(plan: WalkPlan, context: Context) -> Result:
    """Walk each portfolio forward, and backtest its charge."""
    walk = walk_forward(plan, context)
    return walk_result(walk, "Portfolios", {"training": training_table(walk)}, [], context)
