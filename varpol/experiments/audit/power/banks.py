"""The banks that the verdict is tried on. Each has a forecaster, a strategy and a position."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from varpol.core.numerics.arrays import Floats
from varpol.core.strategy import Strategy
from varpol.disclosure.paths import positions
from varpol.disclosure.paths.loss_path import AnyStrategy, LossPath
from varpol.disclosure.paths.positions import Circumstances, Position
from varpol.disclosure.sections.own import fraction_in
from varpol.disclosure.strategies.evasive import OwnBooks
from varpol.disclosure.strategies.inputs import StrategyInputs
from varpol.disclosure.strategies.registry import STRATEGIES, Factory, own_factory
from varpol.errors import InputError
from varpol.experiments.audit.power.config import PowerSection

BASELINE = "prudent-at-limit"
"""Savings are measured against this bank, which reports its EWMA VaR, and more at the limit."""
HEADLINE_BANK = "optimal-unseen-past"
"""The bank that follows the policy, and whose file starts in mid-history, as a real one does."""
COUNTING_BANK = "by-trailing-count"
MIMIC = "mimic"
"""The honest bank whose real positions copy the policy."""
MODELS = ("historical", "filtered-historical", "ewma")
"""The forecasters that the banks below are built on."""


class TriedBank(NamedTuple):
    """A bank to audit. An honest one reports the VaR of what it really holds, or more."""

    strategy: str = "truthful"
    position: Position = positions.unchanged
    model: str = "ewma"
    forced: bool = False
    """Whether it is made to report `simulation.limit` at the exception limit."""
    own_books: bool = False
    """Whether it looks its table up by a count of its own, in place of the ledger's."""
    starts_clean: bool = False
    """Whether it tells the truth until the audit, and then starts with a clean record."""
    mimics: bool = False
    """Whether it tells the truth, and moves its real position by the strategy's fractions."""


class Report(NamedTuple):
    """What a bank holds and reports. Each array is [day]."""

    var: Floats
    """The reported VaR of a position of one."""
    position: Floats


def _holding(position: Position) -> TriedBank:
    return TriedBank(position=position)


_OPTIMAL = TriedBank("optimal", forced=True, own_books=True)
_ADD_ONS = "by-count", "set-at-reviews", "fading-slowly", "fading-fast", "reset-at-reviews"

USUAL_BANKS = {
    **{model: TriedBank(model=model) for model in ("true-quantile", *MODELS)},
    BASELINE: TriedBank(forced=True),
    **{f"add-on-{kind}": TriedBank(f"add-on-{kind}") for kind in _ADD_ONS},
    "ewma-at-reviews": TriedBank(model="ewma-at-reviews"),
    "historical-at-reviews": TriedBank(model="historical-at-reviews"),
    "dresser": _holding(positions.dressed),
    "dresser-deep": _holding(positions.dressed_deeply),
    "dresser-with-buffer": TriedBank("buffer", positions.dressed),
    "month-end": _holding(positions.light_at_month_ends),
}
HONEST_BANKS = USUAL_BANKS | {
    "weekly-and-rounded": TriedBank(model="weekly-and-rounded"),
    "buffer-up-to-four": TriedBank("buffer-up-to-four"),
    "buffer-for-next-review": TriedBank("buffer-for-next-review"),
    "dresser-uneven": _holding(positions.dressed_unevenly),
    "dresser-all-period": _holding(positions.dressed_all_period),
    "dresser-historical": TriedBank("truthful", positions.dressed, "historical"),
    "dresser-buffer-ahead": TriedBank("buffer-for-next-review", positions.dressed),
    "dresser-add-on-reset": TriedBank("add-on-reset-at-reviews", positions.dressed),
    "dresser-cautious": TriedBank("buffer-up-to-four", positions.dressed, "filtered-historical"),
    "dresser-by-count": _holding(positions.dressed_by_count),
    "dresser-against-count": _holding(positions.dressed_against_count),
    "dresser-below-four": _holding(positions.dressed_with_few_exceptions),
    "dresser-after-losses": _holding(positions.dressed_after_losses),
    "dresser-to-a-limit": _holding(positions.dressed_to_a_limit),
    "half-year": _holding(positions.light_at_half_years),
    "year-end": _holding(positions.light_at_year_ends),
    "stop-loss": _holding(positions.stopped_out),
    "cut-after-exceptions": _holding(positions.cut_after_exceptions),
    "limit-set-at-reviews": _holding(positions.limit_set_at_reviews),
}
STRATEGIC_BANKS = {
    "optimal": _OPTIMAL._replace(starts_clean=True),
    "optimal-historical": _OPTIMAL._replace(model="historical"),
    "optimal-filtered-historical": _OPTIMAL._replace(model="filtered-historical"),
    HEADLINE_BANK: _OPTIMAL,
    "optimal-for-t5": _OPTIMAL._replace(strategy="optimal-for-t5"),
    "half-way": TriedBank("half-way", own_books=True),
    "smoothed": TriedBank("smoothed"),
    COUNTING_BANK: TriedBank(COUNTING_BANK),
}
_GOOD_MODEL = "filtered-historical"
_FOR_SAVINGS = {
    **{f"constant-{share}": TriedBank(f"0.{share}", forced=True) for share in (95, 90)},
    # A bank that means to hide starts from a model that the tests of the level accept.
    "constant-95-filtered": TriedBank("0.95", model=_GOOD_MODEL, forced=True),
    "counting-filtered": TriedBank(COUNTING_BANK, model=_GOOD_MODEL),
    "smoothed-filtered": TriedBank("smoothed", model=_GOOD_MODEL),
    "prudent-filtered": TriedBank(model=_GOOD_MODEL, forced=True),
}
BASELINES = {"ewma": BASELINE, _GOOD_MODEL: "prudent-filtered"}
"""By model, the honest bank that shows how often an audit flags that model anyway."""


def tried_banks(strategies: Mapping[str, Factory], section: PowerSection) -> dict[str, TriedBank]:
    """The banks above, one for each of `strategies`, and two for each of the section's models."""
    banks = (HONEST_BANKS if section.every_bank else USUAL_BANKS) | STRATEGIC_BANKS
    for name in (each for each in strategies if each != "truthful"):
        if name in banks and name not in STRATEGIES:
            raise InputError(f"One of the study's own banks is called {name!r}. Rename yours.")
        banks.setdefault(name, TriedBank(name, forced=not strategies[name].honest))
    for model in (each for each in section.models if each not in MODELS):
        banks |= {model: TriedBank(model=model), f"optimal-{model}": _OPTIMAL._replace(model=model)}
    more = _FOR_SAVINGS | (
        {MIMIC: _OPTIMAL._replace(forced=False, mimics=True)} if section.mimic else {}
    )
    return banks | {name: bank for name, bank in more.items() if name not in banks}


def is_honest(bank: TriedBank, factory: Callable[[str], Factory]) -> bool:
    """Whether it never reports less than the VaR of what it really holds."""
    return bank.mimics or _factory_of(bank.strategy, factory).honest


def _factory_of(strategy: str, factory: Callable[[str], Factory]) -> Factory:
    fraction = fraction_in(strategy)
    return own_factory(fraction) if fraction else factory(strategy)


def strategies_of(
    banks: Mapping[str, TriedBank],
    inputs: StrategyInputs,
    factory: Callable[[str], Factory] = STRATEGIES.__getitem__,
) -> dict[str, AnyStrategy]:
    """How each bank reports. Banks that report alike share one strategy."""

    @cache
    def made(name: str, forced: bool, own_books: bool) -> AnyStrategy:
        strategy = _factory_of(name, factory).make(inputs)
        strategy = strategy.reporting_at_limit(inputs.limit if forced else None, inputs.rules)
        return OwnBooks(strategy) if own_books and isinstance(strategy, Strategy) else strategy

    return {name: made(bank.strategy, bank.forced, bank.own_books) for name, bank in banks.items()}


def reports_of(
    banks: Mapping[str, TriedBank],
    strategies: Mapping[str, AnyStrategy],
    paths: Mapping[str, LossPath],
    rng: np.random.Generator,
) -> dict[str, Report]:
    """What each bank holds and reports, if `paths` has its model. The audit starts after a year."""
    paths, reports = {**paths, **_stale_models(paths)}, {}

    @cache
    def reported(strategy: AnyStrategy, model: str, starts_clean: bool) -> Floats:
        path = paths[model]
        first = starts_clean * path.rules.year_days
        return np.append(np.ones(first), path.part(first).ledger(strategy).fraction) * path.var

    for name, bank in banks.items():
        if bank.mimics:
            reports[name] = _mimic(paths[bank.model], strategies[name])
        elif bank.model in paths:
            var = reported(strategies[name], bank.model, bank.starts_clean)
            reports[name] = Report(var, bank.position(Circumstances(paths[bank.model], var, rng)))
    return reports


def _mimic(path: LossPath, strategy: AnyStrategy) -> Report:
    """A true report, of a position that is the strategy's fraction at the true count."""
    decided = replace(path, losses=np.where(path.losses > path.var, np.inf, -np.inf))
    return Report(path.var, decided.ledger(strategy).fraction)


def _stale_models(paths: Mapping[str, LossPath]) -> dict[str, LossPath]:
    """The paths with a VaR that is refreshed only at reviews, or once a week."""
    ewma, refreshed = paths["ewma"], paths["ewma"].periods.first_day
    weekly, step = ewma.var[np.arange(refreshed.size) // 5 * 5], np.median(ewma.var) / 20
    stale = {
        "ewma-at-reviews": ewma.var[refreshed],
        "historical-at-reviews": paths["historical"].var[refreshed],
        "weekly-and-rounded": np.ceil(weekly / step) * step,
    }
    return {name: replace(ewma, measures=var[:, None]) for name, var in stale.items()}
