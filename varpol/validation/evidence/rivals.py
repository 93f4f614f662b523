"""Which series forecast the same P&L at the same level, and how they rank."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from varpol.core.numerics.arrays import Floats
from varpol.data.wording import counted, listed
from varpol.risk.backtests.ranking import confidence_set, quantile_losses, ranks
from varpol.validation.evidence.section import TestsSection
from varpol.validation.filing.series import Series

_FEWEST_DAYS = 20
"""On fewer days, two books could have the same P&L by chance, and a ranking would be noise."""


def rankings(
    series: Mapping[str, Series], tests: TestsSection, seed: int, warn: Callable[[str], None]
) -> dict[str, dict[str, Any]]:
    """By series, the keys `quantile_loss`, `rank`, `in_confidence_set` and `rivals`.

    `rivals` names the whole group, with the series itself, from the best down. A group is ranked
    on the days that all of it has, whereas `quantile_loss` is over a series' own days.
    """
    daily = {
        name: quantile_losses(one.loss, one.var, 1 - one.confidence) for name, one in series.items()
    }
    unranked: dict[str, Any] = {"rank": None, "in_confidence_set": None, "rivals": []}
    found = {name: {"quantile_loss": np.nanmean(daily[name])} | unranked for name in series}
    for names in rival_groups(series):
        losses = _side_by_side(series, {name: daily[name] for name in names})
        known = ~np.isnan(losses)
        shared = losses[:, known.all(axis=0)]
        if shared.shape[1] < _FEWEST_DAYS:
            continue
        if shared.shape[1] < known.sum(axis=1).max():
            days = counted(shared.shape[1], "day")
            warn(f"{listed(names)} are ranked on the {days} that all of them have.")
        places, kept = ranks(shared), np.full(len(names), None)
        if tests.draws:
            kept = confidence_set(shared, tests.significance, seed)
        rivals = [names[model] for model in np.argsort(places, kind="stable")]
        for name, place, is_kept in zip(names, places.tolist(), kept.tolist(), strict=True):
            found[name] |= {"rank": place, "in_confidence_set": is_kept, "rivals": rivals}
    return found


def rival_groups(series: Mapping[str, Series]) -> Iterator[list[str]]:
    """The names of each two or more series that forecast one P&L at one confidence.

    Their P&Ls are of one kind, actual or hypothetical. They share most of their days, and agree on
    all of those. A P&L that never moves identifies no book, since any two idle desks share it.
    """
    alike: dict[tuple[float, bool], dict[str, Floats]] = {}
    for name, one in series.items():
        if np.nanmin(one.loss) < np.nanmax(one.loss):
            alike.setdefault((one.confidence, one.hypothetical), {})[name] = one.loss
    for members in alike.values():
        names, losses = list(members), _side_by_side(series, members)
        known, left = ~np.isnan(losses), np.arange(len(names))
        days = known.sum(axis=1)
        while left.size > 1:
            first = left[0]
            # One day's P&L rules out nearly every other book, which keeps a large file quick.
            day = np.nanargmax(np.abs(losses[first]))
            maybe = left[(losses[left, day] == losses[first, day]) | ~known[left, day]]
            shared = np.sum(known[maybe] & known[first], axis=1)
            agreed = np.sum(losses[maybe] == losses[first], axis=1)
            group = maybe[(agreed == shared) & (2 * shared > np.maximum(days[maybe], days[first]))]
            if group.size > 1:
                yield [names[member] for member in group]
            left = np.setdiff1d(left, group, assume_unique=True)


def _side_by_side(series: Mapping[str, Series], values: Mapping[str, Floats]) -> Floats:
    """[name, day]: the `values` of these series on all their dates, and NaN where one has none."""
    dates = np.unique(np.concatenate([series[name].dates for name in values]))
    placed = np.full((len(values), dates.size), np.nan)
    for row, name in zip(placed, values, strict=True):
        row[np.searchsorted(dates, series[name].dates)] = values[name]
    return placed
