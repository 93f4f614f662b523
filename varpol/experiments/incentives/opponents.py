"""The opponents that every design meets day by day: on the real series, and on a simulated one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from varpol.command.context import Context
from varpol.core.numerics.arrays import Bools, Floats, even_grid
from varpol.core.rules import Rules
from varpol.core.simulation.simulator import Scenario
from varpol.core.strategy import Strategy, truthful
from varpol.disclosure.paths.loss_path import AnyStrategy, LossPath
from varpol.disclosure.paths.markets import independent_path
from varpol.disclosure.scoring.resampling import start_shifts
from varpol.disclosure.solving.variants import without_policy_cache
from varpol.disclosure.strategies.timed import BINDING_DATES, binding_days
from varpol.experiments.incentives import searching
from varpol.experiments.incentives.banks import ModelBank
from varpol.experiments.incentives.books import Books, Gain, gain_over
from varpol.experiments.incentives.designs import Design, ScheduleDesign
from varpol.experiments.incentives.planning import DesignStudy

_START_DAYS = 10
"""A solved policy depends on where the year starts, so its gain is a mean over so many starts."""
_HINDSIGHT_FRACTIONS = even_grid(0.7, 1.3, 0.02)
_SIMULATED_YEARS = 2000
"""Enough for a standard error of about 0.3 point on a gain at year-ends."""
_MOST_SIMULATED_DAYS = 1_000_000


class Contest(NamedTuple):
    """A solved strategy, the honest one that it is held against, and the days that count."""

    strategy: Strategy
    honest: Strategy
    binds: Bools | None = None
    """[day of the year]: whether capital binds on it. None is every day."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SeriesOutcome:
    """One design on one series, over the days after the first year of its path."""

    aware: Gain
    """The gain of the volatility-aware bank."""
    bold: Gain
    """Its gain if neither it nor the honest bank is made to over-report at the limit."""
    searching: Gain
    """The gain, out of sample, of the bank that also knows the cap and studies past losses."""
    timed: dict[str, Gain]
    """The gain of the bank that times its reports, by the dates on which capital binds."""
    named: dict[str, Gain]
    """The gain of each strategy in `design.opponents`."""
    hindsight: Gain
    """The gain of the best constant that passes the limit no more often than the truth does."""
    honest_charges: Floats
    """[day]: of a bank that always reports its estimate, as a share of the position."""


def timed_contests(design: Design, study: DesignStudy, context: Context) -> dict[str, Contest]:
    """The bold bank's best response to the design, by the dates on which capital binds."""
    bank = study.bold_bank
    rules, honest = bank.scenario.rules, truthful(bank.scenario.rules)

    def contest(_: None, dates: str) -> Contest:
        binds = binding_days(dates, rules)
        return Contest(design.timed(bank, binds, context), honest, binds)

    return dict(zip(BINDING_DATES, context.map(contest, None, list(BINDING_DATES)), strict=True))


def simulated_path(scenario: Scenario) -> LossPath:
    """A long path of the scenario's losses."""
    year_days = scenario.rules.year_days
    years = min(_SIMULATED_YEARS, _MOST_SIMULATED_DAYS // year_days)
    return independent_path(scenario, years * year_days)


def play(
    contests: Mapping[str, Contest], books: Books, start_days: int = _START_DAYS
) -> dict[str, Gain]:
    """The gain in each contest in these books, as a mean over several starts of the year."""
    path, gains = books.path, {name: list[Gain]() for name in contests}
    for shift in start_shifts(start_days, path.rules):
        following = cache(partial(books.following, shift=shift))
        for name, (strategy, honest, binds) in contests.items():
            accounts = following(honest), following(strategy)
            if binds is not None:
                binds = np.resize(np.roll(binds, -shift), accounts[0].charge.size)
            gains[name].append(gain_over(*accounts, path, binds))
    return {name: Gain(*np.mean(each, axis=0).tolist()) for name, each in gains.items()}


def try_on_series(
    design: Design,
    paths: Sequence[LossPath],
    timed: Mapping[str, Contest],
    study: DesignStudy,
    context: Context,
) -> list[SeriesOutcome]:
    """The outcome on each series."""
    books = [design.books(path) for path in paths]
    gains, hindsight = context.together(
        partial(_against_solved, design, books, timed, study, context),
        lambda: list(map(_in_hindsight, books)),
    )
    signals = [searching.knowing_signals(each, study.config.design.cap) for each in paths]
    searched = _searched(design, books, signals, study, context)
    named = _named_strategies(design, study, context)
    return [
        SeriesOutcome(
            aware=gain["aware"],
            bold=gain["bold"],
            searching=searched_gain,
            timed={dates: gain[dates] for dates in timed},
            named=_gains_of(named, each),
            hindsight=best_constant,
            honest_charges=each.following(truthful(each.path.rules)).charge,
        )
        for each, gain, searched_gain, best_constant in zip(
            books, gains, searched, hindsight, strict=True
        )
    ]


def _against_solved(
    design: Design,
    books: Sequence[Books],
    timed: Mapping[str, Contest],
    study: DesignStudy,
    context: Context,
) -> list[dict[str, Gain]]:
    """On each series, the gains of the timed banks and of the volatility-aware one.

    Under a schedule that bank's policy is solved. Under a score the solved policy would ignore
    volatility, since it takes the estimate to be right. So there it searches for a use of it.
    """
    if isinstance(design, ScheduleDesign):
        contests = {**timed, **_watching_contests(design.rules, study.aware, context)}
        return list(context.map(play, contests, books, label="Backtesting"))
    signals = [searching.watching_signals(each.path) for each in books]
    watching = _searched(design, books, signals, study, context)
    played = zip(context.map(play, timed, books), watching, strict=True)
    return [each | {"aware": gain, "bold": gain} for each, gain in played]


def _watching_contests(rules: Rules, bank: ModelBank, context: Context) -> dict[str, Contest]:
    """The bank's solved policy, with its report at the exception limit and without."""
    strategy, honest = bank.policy(rules, context).strategy(rules), truthful(rules)
    limited = [each.reporting_at_limit(bank.limit, rules) for each in (strategy, honest)]
    return {"aware": Contest(limited[0], limited[1]), "bold": Contest(strategy, honest)}


def _named_strategies(
    design: Design, study: DesignStudy, context: Context
) -> dict[str, AnyStrategy]:
    """`design.opponents`, made for a schedule's rules. Under a score they keep today's habits."""
    setup, limit = study.simulation.setup, None
    if isinstance(design, ScheduleDesign):
        programme, limit = replace(setup.programme, rules=design.rules), study.aware.limit
        setup = replace(setup, rules=design.rules, programme=programme)
    watching = replace(setup.programme, volatility=study.aware.programme.volatility)
    names = study.config.design.opponents
    return replace(setup, watching=watching).strategies(without_policy_cache(context), limit, names)


def _gains_of(strategies: Mapping[str, AnyStrategy], books: Books) -> dict[str, Gain]:
    """The gain of each strategy over the first, which is the truthful one."""
    first, accounts = books.path.rules.year_days, {}
    for name, strategy in strategies.items():
        fractions = books.path.part(first).ledger(strategy).fraction
        accounts[name] = books.reporting(np.append(np.ones(first), fractions))
    honest = accounts.pop("truthful")
    return {name: gain_over(honest, each, books.path) for name, each in accounts.items()}


def _searched(
    design: Design,
    books: Sequence[Books],
    signals: Sequence[Floats],
    study: DesignStudy,
    context: Context,
) -> list[Gain]:
    paths, actions = [each.path for each in books], study.aware.programme.actions
    fitted = searching.cross_fitted_fractions(design, paths, signals, actions, context)
    return [
        gain_over(each.reporting(np.ones(fractions.size)), each.reporting(fractions), each.path)
        for each, fractions in zip(books, fitted, strict=True)
    ]


def _in_hindsight(books: Books) -> Gain:
    ones = np.ones(books.path.losses.size)
    honest = books.reporting(ones)
    accounts = (books.reporting(fraction * ones) for fraction in _HINDSIGHT_FRACTIONS)
    allowed = (each for each in accounts if each.withdrawn <= honest.withdrawn)
    return gain_over(honest, min(allowed, key=lambda each: each.cost()), books.path)
