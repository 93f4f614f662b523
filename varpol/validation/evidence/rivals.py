"""Which series forecast the same P&L at the same level, and how they rank."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from varpol.core.numerics.arrays import Bools, Floats, Ints
from varpol.data.wording import counted, listed, quoted
from varpol.risk.backtests import ranking
from varpol.validation.evidence.section import TestsSection
from varpol.validation.filing.series import Series

Standings = dict[str, dict[str, Any]]
"""By series, the keys that `standings` describes."""

_FEWEST_DAYS = 20
"""On fewer days, two books could have the same P&L by chance, and a ranking would be noise."""
_SAME_PNL = 0.01
"""Two P&Ls whose gap is this share of their size are one, as two systems round or price it."""
_NEARLY_ALL_DAYS = 0.9
_LEAST_SHORTFALL = 1e-3
"""An ES of zero has no joint loss, so it counts as this share of the day's largest."""


def standings(
    series: Mapping[str, Series],
    groups: Sequence[Sequence[str]],
    tests: TestsSection,
    seed: int,
    warn: Callable[[str], None],
    *,
    however_short: bool = False,
) -> Standings:
    """Rank each of the `groups` of series, on the days that all who are ranked have.

    A series' `rivals` are those ranked with it, itself included, from the best down. It has a
    `rank`, or else the reason under `unranked`. Its `quantile_loss` is over its own days. A model
    with few days is left out, so that the others keep theirs, unless it may be `however_short`.
    """
    found: Standings = {
        name: {
            "quantile_loss": np.nanmean(
                ranking.quantile_losses(one.loss, one.var, 1 - one.confidence)
            ),
            **dict.fromkeys(["rank", "joint_rank", "in_confidence_set"]),
            "rivals": [],
            "unranked": "no other VaR at its level is for the same P&L",
        }
        for name, one in series.items()
    }
    for names in groups:
        loss, var, shortfall = (
            _side_by_side(series, names, field) for field in ("loss", "var", "shortfall")
        )
        known = ~np.isnan(loss + var)
        entered = _entrants(known, however_short)
        for name, days in zip(names, known.sum(axis=1), strict=True):
            found[name]["unranked"] = (
                f"it has only {days:,} of the {counted(known.sum(axis=1).max(), 'day')}"
                if entered.size
                else "it shares too few days with its rivals"
            )
        if not entered.size:
            continue
        days, ranked = known[entered].all(axis=0), [names[each] for each in entered]
        if days.sum() < known[entered].sum(axis=1).max():
            shared = counted(days.sum(), "day")
            warn(f"{listed(ranked)} are ranked on the {shared} that all of them have.")
        loss, var, shortfall = (each[entered][:, days] for each in (loss, var, shortfall))
        if (loss != loss[0]).any():
            warn(
                f"The P&Ls of {listed(ranked)} differ by under {_SAME_PNL:.0%}, so all are ranked "
                f"on that of {quoted(ranked[0])}."
            )
        rate = 1 - series[ranked[0]].confidence
        places = ranking.ranks(ranking.quantile_losses(loss[0], var, rate))
        kept = np.full(len(ranked), None)
        if tests.draws and round(rate * days.sum(), 9) >= ranking.FEWEST_EXCEPTIONS_FOR_A_SET:
            kept = ranking.confidence_set(loss[0], var, rate, tests.significance, seed)
        rivals = [ranked[model] for model in np.argsort(places, kind="stable")]
        joint = _joint_ranks(loss[0], var, shortfall, rate)
        for model, (name, is_kept) in enumerate(zip(ranked, kept.tolist(), strict=True)):
            found[name] |= {"rank": int(places[model]), "joint_rank": joint.get(model)}
            found[name] |= {"in_confidence_set": is_kept, "rivals": rivals, "unranked": None}
    return found


def _entrants(known: Bools, however_short: bool) -> Ints:
    """The models to rank, from the days that each has [model, day]: as many as share most days."""
    days = known.sum(axis=1)
    choices = days > days.max() / 2, days >= _NEARLY_ALL_DAYS * days.max(), days >= sorted(days)[-2]
    fewest = _FEWEST_DAYS if however_short else max(_FEWEST_DAYS, days.max() // 2 + 1)
    for chosen in [days > 0] * however_short + [*choices]:
        if chosen.sum() > 1 and known[chosen].all(axis=0).sum() >= fewest:
            return np.flatnonzero(chosen)
    return np.zeros(0, np.int64)


def _joint_ranks(loss: Floats, var: Floats, shortfall: Floats, rate: float) -> dict[int, int]:
    """The place of each model that has an ES on nearly all days, if several have."""
    paired = np.flatnonzero(np.mean(~np.isnan(shortfall), axis=1) >= _NEARLY_ALL_DAYS)
    largest = shortfall[paired].max(axis=0, initial=0)
    if paired.size < 2 or (days := largest > 0).sum() < _FEWEST_DAYS:
        return {}
    floored = np.maximum(shortfall[paired], _LEAST_SHORTFALL * largest)[:, days]
    losses = ranking.joint_losses(loss[days], var[paired][:, days], floored, rate)
    return dict(zip(paired.tolist(), ranking.ranks(losses).tolist(), strict=True))


def rival_groups(series: Mapping[str, Series], parents: Mapping[str, str]) -> Iterator[list[str]]:
    """The names of each two or more series that forecast one P&L at one confidence.

    Their P&Ls are of one kind, actual or hypothetical, and agree on the days that they share. A P&L
    that never moves identifies no book, since any two idle desks share it. Nor is a desk a rival of
    the book above it.
    """
    alike: dict[tuple[float, bool], list[str]] = {}
    for name, one in series.items():
        if np.nanmin(one.loss) < np.nanmax(one.loss):
            alike.setdefault((one.confidence, one.hypothetical), []).append(name)
    for names in alike.values():
        losses = _side_by_side(series, names, "loss")
        days = np.sum(~np.isnan(losses), axis=1)
        left = np.argsort(-days, kind="stable")
        while left.size > 1:
            first = losses[left[0]]
            # One day's P&L rules out nearly every other book, which keeps a large file quick.
            day, size = np.nanargmax(np.abs(first)), np.sqrt(np.nansum(first**2))
            maybe = left[~(np.abs(losses[left, day] - first[day]) > _SAME_PNL * size)]
            gaps = losses[maybe] - first
            shared = ~np.isnan(gaps)
            is_close = np.nansum(gaps**2, axis=1) < _SAME_PNL**2 * (
                shared @ np.nan_to_num(first**2)
            )
            is_long = shared.sum(axis=1) >= min(_FEWEST_DAYS, days[left[0]] // 2 + 1)
            group = np.union1d(maybe[is_close & is_long], left[:1])
            above = {parents.get(series[names[member]].desk) for member in group}
            rivals = [names[member] for member in group if series[names[member]].desk not in above]
            if len(rivals) > 1:
                yield rivals
            left = left[~np.isin(left, group)]


def books_of(series: Mapping[str, Series], groups: Sequence[Sequence[str]]) -> dict[str, str]:
    """For each desk, the first that has the same P&L, and so is a model of the same book."""
    book = {one.desk: one.desk for one in series.values()}
    for names in groups:
        joined = {book[series[name].desk] for name in names}
        first = next(each for each in book if each in joined)
        book |= {desk: first for desk, its in book.items() if its in joined}
    return book


def _side_by_side(series: Mapping[str, Series], names: Sequence[str], field: str) -> Floats:
    """[name, day]: a field of these series on all their dates, and NaN where one has none.

    An ES at another level than its VaR is as none.
    """
    dates = np.unique(np.concatenate([series[name].dates for name in names]))
    placed = np.full((len(names), dates.size), np.nan)
    for row, one in zip(placed, map(series.__getitem__, names), strict=True):
        is_other_level = field == "shortfall" and one.shortfall_confidence != one.confidence
        if (values := getattr(one, field)) is not None and not is_other_level:
            row[np.searchsorted(dates, one.dates)] = values
    return placed
