"""Honest banks, to try the verdict on: each has a model, a margin on it, and a position."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from varpol.core.numerics.arrays import Floats
from varpol.core.rules import Rules
from varpol.disclosure.paths import positions
from varpol.disclosure.paths.markets import Estimates
from varpol.disclosure.paths.positions import Circumstances, Position
from varpol.experiments.audit.power.verdict_tables import BASELINE


class AddOn(NamedTuple):
    """A share of the model's VaR that an honest bank adds, in answer to its exceptions."""

    step: float = 0.0
    """What each exception adds."""
    fade: float = 0.0
    """The share of that which lapses each day."""
    lapses_at_review: bool = False
    per_excess: float = 0.0
    """What each exception of the last year adds, beyond the `usual` number."""
    usual: int = 4
    most: float = np.inf
    """The most that those add."""
    counted_at_review: bool = False
    """Whether they are counted only at reviews."""
    looks_ahead: bool = False
    """Whether it counts only those that the next review will see."""


class HonestBank(NamedTuple):
    """A bank whose VaR is its model's for the position that it really holds, or more."""

    model: str = "ewma"
    add_on: AddOn | None = None
    position: Position = positions.unchanged


class Report(NamedTuple):
    """What a bank holds and reports. Each array is [day]."""

    var: Floats
    """The reported VaR of a position of one."""
    position: Floats


_BUFFER = AddOn(per_excess=0.05, usual=2, most=0.15)
_BUFFER_AHEAD = _BUFFER._replace(looks_ahead=True)
_UP_TO_FOUR = AddOn(per_excess=0.07, usual=0, most=0.28)
_SET_AT_REVIEWS = AddOn(per_excess=0.1, counted_at_review=True)
_RESET_AT_REVIEWS = AddOn(step=0.1, lapses_at_review=True)

USUAL_BANKS = {
    "true-quantile": HonestBank("true-quantile"),
    "historical": HonestBank("historical"),
    "filtered-historical": HonestBank("filtered-historical"),
    "ewma": HonestBank(),
    BASELINE: HonestBank(BASELINE),
    "add-on-by-count": HonestBank(add_on=AddOn(per_excess=0.1)),
    "add-on-set-at-reviews": HonestBank(add_on=_SET_AT_REVIEWS),
    "add-on-fading-slowly": HonestBank(add_on=AddOn(step=0.1, fade=0.01)),
    "add-on-fading-fast": HonestBank(add_on=AddOn(step=0.2, fade=0.03)),
    "add-on-reset-at-reviews": HonestBank(add_on=_RESET_AT_REVIEWS),
    "ewma-at-reviews": HonestBank("ewma-at-reviews"),
    "historical-at-reviews": HonestBank("historical-at-reviews"),
    "dresser": HonestBank(position=positions.dressed),
    "dresser-deep": HonestBank(position=positions.dressed_deeply),
    "dresser-with-buffer": HonestBank(add_on=_BUFFER, position=positions.dressed),
    "month-end": HonestBank(position=positions.light_at_month_ends),
}
HONEST_BANKS = USUAL_BANKS | {
    "weekly-and-rounded": HonestBank("weekly-and-rounded"),
    "buffer-up-to-four": HonestBank(add_on=_UP_TO_FOUR),
    "buffer-for-next-review": HonestBank(add_on=_BUFFER_AHEAD),
    "dresser-uneven": HonestBank(position=positions.dressed_unevenly),
    "dresser-all-period": HonestBank(position=positions.dressed_all_period),
    "dresser-historical": HonestBank("historical", position=positions.dressed),
    "dresser-buffer-ahead": HonestBank(add_on=_BUFFER_AHEAD, position=positions.dressed),
    "dresser-add-on-reset": HonestBank(add_on=_RESET_AT_REVIEWS, position=positions.dressed),
    "dresser-cautious": HonestBank("filtered-historical", _UP_TO_FOUR, positions.dressed),
    "dresser-by-count": HonestBank(position=positions.dressed_by_count),
    "dresser-against-count": HonestBank(position=positions.dressed_against_count),
    "dresser-below-four": HonestBank(position=positions.dressed_with_few_exceptions),
    "dresser-after-losses": HonestBank(position=positions.dressed_after_losses),
    "dresser-to-a-limit": HonestBank(position=positions.dressed_to_a_limit),
    "half-year": HonestBank(position=positions.light_at_half_years),
    "year-end": HonestBank(position=positions.light_at_year_ends),
    "stop-loss": HonestBank(position=positions.stopped_out),
    "cut-after-exceptions": HonestBank(position=positions.cut_after_exceptions),
    "limit-set-at-reviews": HonestBank(position=positions.limit_set_at_reviews),
}


def honest_reports(
    banks: Mapping[str, HonestBank], estimates: Estimates, rules: Rules, rng: np.random.Generator
) -> dict[str, Report]:
    """What each of `banks` holds and reports, if the market has its model."""
    models, reports = _with_stale_models(estimates), {}
    margined: dict[tuple[str, AddOn], Floats] = {}
    for name, (model, add_on, position) in banks.items():
        if model not in models:
            continue
        if add_on and (model, add_on) not in margined:
            margined[model, add_on] = with_add_on(add_on, models[model], estimates, rules.year_days)
        var = margined[model, add_on] if add_on else models[model]
        circumstances = Circumstances(
            loss=estimates.loss,
            var=var,
            year_days=rules.year_days,
            reviews=estimates.reviews,
            months=estimates.months,
            rng=rng,
        )
        reports[name] = Report(var, position(circumstances))
    return reports


def _with_stale_models(estimates: Estimates) -> dict[str, Floats]:
    """Each model's VaR, with some that are refreshed only at reviews or once a week."""
    var, refreshed = estimates.var, estimates.reviews.first_day
    weekly, step = var["ewma"][np.arange(refreshed.size) // 5 * 5], np.median(var["ewma"]) / 20
    return var | {
        "ewma-at-reviews": var["ewma"][refreshed],
        "historical-at-reviews": var["historical"][refreshed],
        "weekly-and-rounded": np.ceil(weekly / step) * step,
    }


def with_add_on(add_on: AddOn, var: Floats, estimates: Estimates, year_days: int) -> Floats:
    """The VaR [day] that a bank reports, if it adds `add_on` to its model's `var`."""
    reviews, reported = estimates.reviews, []
    ahead = np.minimum(reviews.days_left, year_days) if add_on.looks_ahead else np.zeros_like(var)
    days = zip(*(a.tolist() for a in (var, estimates.loss, reviews.ends, ahead)), strict=True)
    exceptions: list[int] = []
    added, counted, after_review = 0.0, 0, False
    for day, (estimate, loss, is_review, days_ahead) in enumerate(days):
        while exceptions and exceptions[0] < day + days_ahead - year_days:
            del exceptions[0]
        if after_review or not add_on.counted_at_review:
            counted = len(exceptions)
        excess = min(add_on.per_excess * max(counted - add_on.usual, 0), add_on.most)
        reported.append(estimate * (1 + added + excess))
        added, after_review = added * (1 - add_on.fade), is_review
        if loss > reported[-1]:
            exceptions.append(day)
            added += add_on.step
        if is_review and add_on.lapses_at_review:
            added = 0.0
    return np.array(reported)
