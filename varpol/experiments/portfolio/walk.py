"""The walk forward, and the books of each portfolio's returns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from varpol.command.context import Context, no_progress, stop_if_abandoned
from varpol.core.ledger import Ledger
from varpol.core.numerics.arrays import Floats
from varpol.core.numerics.blas import one_blas_thread
from varpol.data.wording import listed
from varpol.disclosure.paths.forecasting import forecast_path
from varpol.disclosure.paths.loss_path import LossPath
from varpol.disclosure.scoring.savings import summarise_ledgers
from varpol.experiments.portfolio.data import WalkSchedule
from varpol.experiments.portfolio.model.backtests import likelihood_ratios, rolling_backtest
from varpol.experiments.portfolio.model.dcc import Dcc
from varpol.experiments.portfolio.model.manager import ChosenWeights, PortfolioSpec
from varpol.experiments.portfolio.model.performance import YEAR_DAYS, describe
from varpol.experiments.portfolio.model.period import Holding, HoldingPeriod, Outlook, Source
from varpol.experiments.portfolio.model.put import Put
from varpol.experiments.portfolio.plan import WalkPlan

EQUAL, INDEX = "equal weights", "index"
_PERIODS_WORTH_PROCESSES = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class TrackRecord:
    """One portfolio, out of sample. A benchmark has no recipe, and the index no holdings."""

    spec: PortfolioSpec | None
    choices: Sequence[ChosenWeights]
    holdings: Sequence[Holding]
    returns: Floats
    path: LossPath
    ledgers: Mapping[str, Ledger]
    risk_free: float

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The keys of `summary.portfolios.NAME`."""
        ledger, rules = self.ledgers["truthful"], self.path.rules
        return {
            **describe(self.returns, self.risk_free),
            **(self._trading() if self.holdings else {}),
            **(self._search() if self.choices else {}),
            **likelihood_ratios(ledger.exception, rules),
            **rolling_backtest(ledger, rules),
            "strategies": summarise_ledgers(self.path, self.ledgers),
        }

    @property
    def charge(self) -> float:
        """The mean daily charge with truthful reports, as a share of the portfolio."""
        return float(self.ledgers["truthful"].charge.mean())

    def _trading(self) -> dict[str, float]:
        weights = np.array([each.weights for each in self.holdings])
        # The first purchase is paid for, but is no rebalancing.
        turnover = [each.turnover for each in self.holdings[1:]]
        return {
            "turnover": float(np.mean(turnover or np.nan)),
            "yearly_cost": sum(each.cost for each in self.holdings) * YEAR_DAYS / self.returns.size,
            "held": float(np.count_nonzero(weights, axis=1).mean()),
            "put_weight": float(weights[:, -1].mean()),
        }

    def _search(self) -> dict[str, float]:
        gaps = [each.gap for each in self.choices if np.isfinite(each.gap)]
        return {
            "fitted_risk": float(np.mean([each.risk for each in self.choices])),
            "mean_gap": float(np.mean(gaps or np.nan)),
            "worst_gap": max(gaps, default=np.nan),
            "solved": len(gaps),
            "target_dropped": sum(each.target_dropped for each in self.choices),
            "uncovered": sum(each.uncovered for each in self.choices),
        }


@dataclass(frozen=True, eq=False)
class Walk:
    """A finished walk forward."""

    plan: WalkPlan
    tracks: Mapping[str, TrackRecord]
    """By name: the optimised portfolios, and then the benchmarks."""
    puts: Mapping[Source, Sequence[Put]]
    """The put of each period, by the source of scenarios, if there is a hedge."""
    models: Sequence[Dcc]
    """The model of each period, if there are DCC scenarios."""

    @property
    def optimised(self) -> dict[PortfolioSpec, TrackRecord]:
        """The portfolios that were optimised, without the benchmarks."""
        return {track.spec: track for track in self.tracks.values() if track.spec}


def walk_forward(plan: WalkPlan, context: Context) -> Walk:
    """Choose and hold each portfolio period by period, and backtest its returns.

    Periods follow each other, since costs depend on what is held. Portfolios run in parallel.
    """
    market, manager = plan.calendar.market, plan.manager
    models, puts = _fit_models(plan, context), dict[Source, list[Put]]()
    choices: dict[str, list[ChosenWeights]] = {spec.name: [] for spec in plan.specs}
    holdings: dict[str, list[Holding]] = {name: [] for name in (*choices, EQUAL)}

    def before(name: str) -> Floats:
        held = holdings[name]
        return held[-1].final_weights if held else np.zeros(len(market.assets) + 1)

    def step(known: Any, spec: PortfolioSpec) -> tuple[ChosenWeights, Holding]:
        period, outlooks = known
        done = 0.0

        def searched(share: float) -> None:
            nonlocal done
            stop_if_abandoned()
            done += share
            advance(share)

        chosen = manager.step(period, outlooks, spec, before(spec.name), searched)
        advance(1 - done)
        return chosen

    progress = context.progress("Choosing portfolios", len(plan.days) * len(choices))
    with one_blas_thread(), progress as advance:
        for index, day in enumerate(plan.days):
            period = plan.calendar.period(day)
            outlooks = _outlooks(plan, period, models[index] if models else None)
            for (source, _), outlook in outlooks.items():
                if outlook.put:
                    puts.setdefault(source, []).append(outlook.put)
            steps = context.map(step, (period, outlooks), plan.specs)
            for name, (choice, holding) in zip(choices, steps, strict=True):
                choices[name].append(choice)
                holdings[name].append(holding)
            holdings[EQUAL].append(manager.hold_equally(period, before(EQUAL)))
    _warn_of_unconverged_puts(next(iter(puts.values()), ()), context)
    _warn_of_compromises(choices, context)

    returns = {name: np.hstack([each.returns for each in held]) for name, held in holdings.items()}
    if plan.calendar.index and plan.calendar.has_index(plan.days[0]):
        returns[INDEX] = np.nan_to_num(plan.calendar.index.values[plan.days[0] :, 0])
    elif plan.calendar.index:
        context.warn("The index is left out of the benchmarks, as it starts too late.")
    strategies = plan.setup.strategies(context, plan.config.backtest.limit)
    specs = {spec.name: spec for spec in plan.specs}
    tracks = {
        name: TrackRecord(
            spec=specs.get(name),
            choices=choices.get(name, []),
            holdings=holdings.get(name, []),
            returns=returns[name],
            path=path,
            ledgers={key: path.ledger(strategy) for key, strategy in strategies.items()},
            risk_free=plan.config.portfolio.risk_free,
        )
        for name, path in zip(returns, _loss_paths(plan, returns, context), strict=True)
    }
    return Walk(plan, tracks, puts, models)


def _fit_models(plan: WalkPlan, context: Context) -> list[Dcc]:
    if "dcc" not in plan.config.portfolio.scenarios:
        return []
    worth_it = context.may_spawn and len(plan.days) >= _PERIODS_WORTH_PROCESSES
    pool = replace(context, may_spawn=worth_it)
    models = list(pool.map(_fit, plan.calendar, plan.days, label="Fitting DCC", where="processes"))
    converged = [each.converged for model in models for each in model.garch]
    if failed := converged.count(False):
        context.warn(
            f"{failed:,} of {len(converged):,} GARCH fits did not converge. Each left its asset "
            "with a constant variance for that period."
        )
    if failed := sum(not model.converged for model in models):
        context.warn(
            f"{failed:,} of {len(models):,} DCC fits did not converge. Each left its period with "
            "constant correlations."
        )
    return models


def _fit(calendar: WalkSchedule, day: int) -> Dcc:
    with one_blas_thread():
        return calendar.period(day).fit()


def _warn_of_unconverged_puts(puts: Sequence[Put], context: Context) -> None:
    if failed := sum(not put.converged for put in puts):
        context.warn(
            f"{failed:,} of {len(puts):,} GARCH fits of the index did not converge. Those puts "
            "are priced at its EWMA volatility."
        )


def _outlooks(
    plan: WalkPlan, period: HoldingPeriod, dcc: Dcc | None
) -> dict[tuple[Source, bool], Outlook]:
    section, outlooks = plan.config.portfolio, {}
    for source in dict.fromkeys(section.scenarios):
        model, rng = dcc if source == "dcc" else None, plan.manager.generator(period, 0)
        if plan.put is None:
            outlooks[source, False] = period.daily_outlook(model, section.draws, rng)
        else:
            both = period.hedging_outlooks(model, section.draws, plan.put, rng)
            outlooks[source, False], outlooks[source, True] = both
    return outlooks


def _loss_paths(
    plan: WalkPlan, returns: Mapping[str, Floats], context: Context
) -> Iterator[LossPath]:
    config, quiet = plan.config, replace(context, progress=no_progress)
    with context.progress("Backtesting", len(returns)) as advance:
        for series in returns.values():
            period, rules = plan.backtest_sample(series, quiet), plan.setup.rules
            yield forecast_path(
                period, config.forecast.model, rules, config.backtest.charge, quiet, config.reviews
            )
            advance(1)


def _warn_of_compromises(choices: Mapping[str, Sequence[ChosenWeights]], context: Context) -> None:
    compromises = {
        "target_dropped": "no weights could reach constraints.target_return, so it was dropped",
        "uncovered": "the search found no weights that pass Kupiec's test, and kept the nearest",
        "unsolved": "the exact solver gave up, and threshold accepting stood in",
    }
    for flag, what in compromises.items():
        counts = {
            name: sum(getattr(each, flag) for each in chosen) for name, chosen in choices.items()
        }
        if affected := [name for name, count in counts.items() if count]:
            which = "every portfolio" if len(affected) == len(counts) else listed(affected)
            periods = f"{max(counts.values()):,} of {len(choices[affected[0]]):,} periods"
            context.warn(f"In up to {periods}, {what}. That affects {which}.")
