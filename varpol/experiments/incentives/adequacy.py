"""Each design on each trading book: the capital that it holds, and what shading gains there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from varpol.command.context import Context, stop_if_abandoned
from varpol.core.ledger import saving
from varpol.core.numerics.arrays import Bools, Floats
from varpol.disclosure.paths.loss_path import LossPath
from varpol.experiments.incentives.designs import Design, ScheduleDesign
from varpol.experiments.incentives.trading_books import MOVING, STEADY, TOKEN_FRACTION, shadings

CRISES = {"2008": ("2008-10-01", "2008-12-31"), "2020": ("2020-03-16", "2020-06-15")}
"""The first and the last day of each."""
_LEAST_SHARE_OF_A_CRISIS = 0.8
"""A series must have so many of its weekdays to count in it."""


@dataclass(frozen=True, eq=False)
class Underlying:
    """One real series, with the path of each trading book on it."""

    paths: Mapping[str, LossPath]
    present: Design

    @cached_property
    def today(self) -> dict[str, Floats]:
        """By book, the honest bank's charge on each day scored, under the present rules."""
        return {book: self.honest(self.present, book) for book in self.paths}

    def honest(self, design: Design, book: str) -> Floats:
        """[day scored]: the charge of a bank that always reports its estimate."""
        path = self.paths[book]
        return design.books(path).reporting(np.ones(path.losses.size)).charge

    def within(self, first: Any, last: Any) -> Bools | None:
        """[day scored]: whether it is in this period, unless the series lacks much of that."""
        path, first, last = self.paths[STEADY], np.datetime64(first), np.datetime64(last)
        dates = path.dates[path.rules.year_days :]
        days = (first <= dates) & (dates <= last)
        return (
            days if days.sum() >= _LEAST_SHARE_OF_A_CRISIS * np.busday_count(first, last) else None
        )

    def ratio(self, charges: Floats, book: str, days: Bools | slice | None = slice(None)) -> float:
        """The mean of `charges` on these days ÷ today's, or NaN if there are none."""
        if days is None or not (today := self.today[book][days].mean()) > 0:
            return np.nan
        return float(charges[days].mean() / today)


def on_books(design: Design, underlyings: Sequence[Underlying], context: Context) -> dict[str, Any]:
    """The keys `books` and `crises` of a design's summary, as means over the series."""
    found = list(context.map(_on_underlying, design, underlyings))

    def mean(key: tuple[str, str]) -> float | None:
        known = [each[key] for each in found if not np.isnan(each[key])]
        return float(np.mean(known)) if known else None

    return {
        "books": {
            book: {key: mean((book, key)) for key in ("charge_ratio", "breach_share")}
            | {"gain": _cross_fitted(np.array([each[book, "gains"] for each in found]))}
            for book in (STEADY, *MOVING)
        },
        "crises": {crisis: {"charge_ratio": mean((crisis, "charge_ratio"))} for crisis in CRISES},
    }


def worst_adequacy(summary: Mapping[str, Any]) -> dict[str, Any]:
    """The least share of today's capital on any book or in any crisis, and where that is."""
    ratios = {
        name: each["charge_ratio"] for name, each in (summary["books"] | summary["crises"]).items()
    }
    least = min((name for name in ratios if ratios[name] is not None), key=ratios.__getitem__)
    return {"worst_adequacy": ratios[least], "least_adequate": least}


def token_gain(design: Design, underlyings: Sequence[Underlying]) -> float | None:
    """The gain of always reporting next to nothing. A schedule's exception limit forbids it."""
    if isinstance(design, ScheduleDesign):
        return None
    gains = []
    for underlying in underlyings:
        path = underlying.paths[STEADY]
        cost = design.books(path).reporting(np.full(path.losses.size, TOKEN_FRACTION)).cost()
        gains.append(saving(cost, underlying.honest(design, STEADY).mean()))
    return float(np.mean(gains))


def _on_underlying(design: Design, underlying: Underlying) -> dict[tuple[str, str], Any]:
    stop_if_abandoned()
    found: dict[tuple[str, str], Any] = {}
    for book, path in underlying.paths.items():
        charges, books = underlying.honest(design, book), design.books(path)
        found[book, "charge_ratio"] = underlying.ratio(charges, book)
        found[book, "breach_share"] = _breach_share(charges, path)
        costs = books.costs(shadings(path)) if book in MOVING else np.zeros(0)
        found[book, "gains"] = saving(costs, costs[:1])
        for crisis, period in CRISES.items() if book == STEADY else ():
            found[crisis, "charge_ratio"] = underlying.ratio(
                charges, book, underlying.within(*period)
            )
    return found


def _breach_share(charges: Floats, path: LossPath) -> float:
    """The share of days whose charge is less than the loss over the horizon that it is for."""
    horizon = min(path.rules.horizon_days, charges.size)
    ahead = np.convolve(path.losses[-charges.size :], np.ones(horizon), "valid")
    return float(np.mean(ahead > charges[: ahead.size]))


def _cross_fitted(gains: Floats) -> float | None:
    """The mean of `gains` [series, way], each series taking the way that is best on the other half.

    A lone series takes its own best.
    """
    if not gains.size:
        return None
    halves = gains[::2], gains[1::2] if len(gains) > 1 else gains
    scored = [one[:, other.mean(axis=0).argmax()] for one, other in (halves, halves[::-1])]
    return float(np.concatenate(scored).mean())
