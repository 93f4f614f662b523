"""A real history of losses and forecasts, and what a strategy would have cost on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from varpol.core.ledger import Ledger, run_ledger
from varpol.core.numerics.arrays import Dates, Floats, Ints
from varpol.core.reviews import Calendar
from varpol.core.rules import Charge, Rules
from varpol.core.strategy import Strategy, truthful
from varpol.disclosure.sections.reviews import Reviews, review_calendar

_ROUNDING = 1e-9
"""Charges closer than this, relatively, are equal."""


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """Real daily losses with their forecasts, as shares of the position, under one set of rules."""

    rules: Rules
    charge: Charge
    dates: Dates
    losses: Floats
    measures: Floats
    """[day, VaR and perhaps shortfall]. It starts one averaging window before `losses`."""
    fits: Sequence[Mapping[str, Any]] = ()
    reviews: Reviews = "rows"
    volatility: Floats | None = None
    """[day]: relative volatility. By default it is worked out from `measures` alone."""

    @cached_property
    def calendar(self) -> Calendar:
        """The reviews among these days."""
        return review_calendar(self.reviews, self.rules, self.dates)

    @property
    def year_starts(self) -> Ints:
        """The first day of each year of reviews. The first and last may be parts of a year."""
        return np.flatnonzero(np.diff(self.calendar.position // self.rules.year_days, prepend=-1))

    @property
    def var(self) -> Floats:
        """[day]: the estimated VaR of each day of `losses`."""
        return self.measures[-self.losses.size :, 0]

    @cached_property
    def fine(self) -> Floats:
        """[day]: the fine for an exception on that day, in the units of the charge."""
        if not self.rules.fine:
            return np.zeros(self.losses.size)
        lowest = replace(self, rules=replace(self.rules, multipliers=(self.rules.tiers[0],)))
        return self.rules.fine * lowest.ledger(truthful(lowest.rules)).charge

    def part(self, first: int, end: int | None = None) -> "History":
        """The days from `first` until `end`. A ledger starts them with a clean record."""
        losses = self.losses[first:end]
        measures = self.measures[first:][: self.rules.average_days + losses.size]
        volatility = None if self.volatility is None else self.volatility[first:end]
        return replace(
            self,
            dates=self.dates[first:end],
            losses=losses,
            measures=measures,
            volatility=volatility,
        )

    def ledgers_from(
        self, first: int, strategies: Mapping[str, Strategy], *, opened_early: int
    ) -> dict[str, Ledger]:
        """Each strategy's ledger from day `first` on, in books opened so many days before it."""
        opened = self.part(first - opened_early)
        return {
            name: Ledger._make(column[opened_early:] for column in opened.ledger(strategy))
            for name, strategy in strategies.items()
        }

    def ledger(self, strategy: Strategy) -> Ledger:
        """The ledger of a bank that follows this strategy."""
        return run_ledger(
            losses=self.losses,
            var=self.measures[:, 0],
            shortfall=self.measures[:, -1],
            strategy=strategy,
            rules=self.rules,
            charge=self.charge,
            calendar=self.calendar,
            volatility=self.volatility,
        )

    def summaries(self, ledgers: Mapping[str, Ledger]) -> dict[str, dict[str, float]]:
        """The keys of `summary.strategies.NAME`, for each ledger by its name."""
        baseline, rules = ledgers["truthful"], self.rules
        summaries = {
            name: {
                "mean_charge": ledger.charge.mean(),
                "mean_exceptions": ledger.exception.mean() * rules.year_days,
                "mean_multiplier": ledger.multiplier.mean(),
                "mean_fraction": ledger.fraction.mean(),
                "saving": saving(ledger.charge.mean(), baseline.charge.mean()),
                "daily_saving": saving(ledger.charge, baseline.charge).mean(),
                "better_share": np.mean(ledger.charge < baseline.charge * (1 - _ROUNDING)),
                "exceptions": ledger.exception.sum(),
                "withdrawn": ledger.withdrawn.sum(),
                "ruined": ledger.ruined.sum(),
            }
            for name, ledger in ledgers.items()
        }
        if rules.fine:
            truthful_cost = np.mean(baseline.charge + self.fine * baseline.exception)
            for name, summary in summaries.items():
                summary["mean_fine"] = np.mean(self.fine * ledgers[name].exception)
                summary["net_saving"] = saving(
                    summary["mean_charge"] + summary["mean_fine"], truthful_cost
                )
        return summaries


def saving(charge: Any, truthful_charge: Any) -> Any:
    """1 − charge ÷ truthful charge, entry by entry. It is 0 where the truthful charge is 0."""
    ratio = np.ones(np.broadcast(charge, truthful_charge).shape)
    return 1 - np.divide(charge, truthful_charge, out=ratio, where=truthful_charge > 0)
