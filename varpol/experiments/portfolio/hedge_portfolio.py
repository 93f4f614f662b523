"""Shares and a put on the index, beside the shares alone (Kleinknecht's chapter 5)."""

import datetime
from dataclasses import replace
from typing import Literal

import numpy as np
import pyarrow as pa

from varpol.command.context import Context
from varpol.command.result import Result
from varpol.command.tables import Unit, make_table
from varpol.config.base import Day
from varpol.data.wording import quoted
from varpol.errors import InputError
from varpol.experiments.portfolio.config import PbilSection, PortfolioSection, PutSection
from varpol.experiments.portfolio.data import Assets, PanelSection
from varpol.experiments.portfolio.model.performance import YEAR_DAYS
from varpol.experiments.portfolio.model.put import PutTerms
from varpol.experiments.portfolio.outcome import walk_result
from varpol.experiments.portfolio.plan import WalkConfig, WalkPlan, plan_walk
from varpol.experiments.portfolio.tables import UNITS
from varpol.experiments.portfolio.walk import Walk, walk_forward

_UNDERPRICED = 0.8
"""Puts priced below this share of the volatility that followed are warned of."""


class ChapterData(PanelSection):
    """The shares and dates of chapter 5."""

    start: Day | None = datetime.date(2007, 10, 17)
    """The first day on which portfolios are held. Earlier rows are for training."""
    end: Day | None = datetime.date(2009, 10, 9)
    """The last day on which they are held."""
    returns: Literal["simple"] = "simple"
    """Always simple, as a put that expires worthless has no log return."""
    assets: Assets = ("BAC", "GE", "HD", "MSFT", "AAPL", "AMD", "BBY", "CVX", "JNJ", "JPM")
    """The assets that may be held; null takes all but the index.

    The default is the four of the paper's ten that are in the sample, and its first six others.
    """


class Config(WalkConfig):
    """The config of `hedge-portfolio`."""

    data: ChapterData = ChapterData()
    portfolio: PortfolioSection = PortfolioSection(
        objectives=("var-1", "cvar-1", "normal-var-1", "normal-cvar-1"),
        optimizers=("pbil", "genetic"),
        scenarios=("dcc",),
        draws=2000,
    )
    pbil: PbilSection = PbilSection(population=700)
    put: PutSection = PutSection()


def prepare(config: Config, context: Context) -> WalkPlan:
    """Check the put's terms, and plan the walk forward."""
    put, hold_days = config.put, config.portfolio.hold_days
    if put.days is not None and put.days < hold_days:
        raise InputError(
            f"put.days: a put of {put.days} days expires within the holding period. Set it to "
            f"{hold_days} or more, or lower portfolio.hold_days."
        )
    terms = PutTerms(
        days=put.days or hold_days,
        volatility=put.volatility,
        markup=put.markup,
        rate=config.portfolio.risk_free,
        from_scenarios=put.forecast == "scenarios",
    )
    return plan_walk(config, context, put=terms)


def run(plan: WalkPlan, context: Context) -> Result:
    """Walk each portfolio forward with the put and without it."""
    walk = walk_forward(plan, context)
    hedge, puts = _hedge_table(walk), _puts_table(walk)
    priced, realised = (
        float(np.sqrt(np.mean(puts[name].to_numpy() ** 2)))
        for name in ("volatility", "realised_volatility")
    )
    if priced < _UNDERPRICED * realised:
        context.warn(
            f"The puts were priced at a volatility of {priced:.1%} overall, and the index then had "
            f"{realised:.1%}. That flatters the hedge; see put.volatility and put.markup."
        )
    means = {name: np.mean(hedge[name].to_numpy()) for name in hedge.column_names[1:]}
    findings = [
        f"On average the put takes the worst drawdown from {means['drawdown']:.1%} to "
        f"{means['hedged_drawdown']:.1%}, and the yearly return from {means['mean_return']:.1%} to "
        f"{means['hedged_return']:.1%}, with {means['put_weight']:.1%} of the portfolio.",
        _pricing(plan, puts),
        f"Overall that is a volatility of {priced:.1%}, and the index then had {realised:.1%}.",
    ]
    return walk_result(walk, "Hedged portfolios", {"hedge": hedge, "puts": puts}, findings, context)


def _hedge_table(walk: Walk) -> pa.Table:
    rows = [
        {
            "portfolio": spec.name,
            "drawdown": track.summary["drawdown"],
            "hedged_drawdown": hedged["drawdown"],
            "mean_return": track.summary["mean_return"],
            "hedged_return": hedged["mean_return"],
            "put_weight": hedged["put_weight"],
        }
        for spec, track in walk.optimised.items()
        if not spec.hedged
        for hedged in [walk.optimised[replace(spec, hedged=True)].summary]
    ]
    units = UNITS | dict.fromkeys(["hedged_drawdown", "hedged_return"], Unit.SHARE)
    return make_table("Hedged beside unhedged", rows, units)


def _puts_table(walk: Walk) -> pa.Table:
    calendar, days = walk.plan.calendar, walk.plan.days
    rows = [
        {
            "scenarios": source,
            "date": calendar.market.dates[day].item(),
            "volatility": put.volatility,
            "premium": put.premium,
            "realised_volatility": np.sqrt(
                YEAR_DAYS * np.mean(calendar.period(day).index_ahead ** 2)
            ),
        }
        for source, puts in walk.puts.items()
        for day, put in zip(days, puts, strict=True)
    ]
    title = "Each put, with its price as a share of the index and the volatility that followed"
    return make_table(title, rows, UNITS | {"realised_volatility": Unit.SHARE}, show=False)


def _pricing(plan: WalkPlan, puts: pa.Table) -> str:
    assert plan.put is not None
    terms, index = plan.put, plan.calendar.index
    underlying = (
        quoted(index.assets[0])
        if index
        else "an equal basket of the assets (data.index is not set)"
    )
    volatilities = puts["volatility"].to_numpy()
    volatility = f"a stated volatility of {volatilities[0]:.1%}"
    if terms.volatility is None:
        times = "" if terms.markup == 1 else f"{terms.markup:g} times "
        source = "each period's GARCH forecast of its volatility"
        if terms.from_scenarios:
            source = "its volatility in each period's scenarios"
        volatility = f"{times}{source} ({volatilities.min():.1%} to {volatilities.max():.1%})"
    return (
        f"No option quotes were used. The {terms.days}-day at-the-money put on {underlying} is "
        f"priced by Black-Scholes at {volatility}; a traded put may cost more."
    )
