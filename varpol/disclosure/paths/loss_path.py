"""A path of losses and forecasts, and the ledger of a strategy on it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from varpol.core.ledger import Ledger, run_ledger
from varpol.core.numerics.arrays import Bools, Dates, Floats, Ints
from varpol.core.reviews import NO_REVIEW, Calendar
from varpol.core.rules import Charge, Rules
from varpol.core.strategy import Strategy, truthful
from varpol.disclosure.sections.reviews import Reviews, review_calendar


@dataclass(frozen=True, kw_only=True, eq=False)
class WalkingStrategy(ABC):
    """A strategy that no table can hold, and that walks a path to find its fractions."""

    at_limit: float | None = None
    """What it is made to report from the exception limit on. The ledger sees to that."""

    @abstractmethod
    def fractions(self, path: "LossPath") -> Floats:
        """The fraction of each day, from a clean record. None may depend on that day's loss."""

    def reporting_at_limit(self, fraction: float | None, rules: Rules) -> Self:
        """A copy of the strategy that reports `fraction` (if any) from the exception limit on."""
        return self if fraction is None else replace(self, at_limit=fraction)


AnyStrategy = Strategy | WalkingStrategy


def tables_among(strategies: Mapping[str, AnyStrategy]) -> dict[str, Strategy]:
    """The strategies that are tables, which the kernels take."""
    return {name: each for name, each in strategies.items() if isinstance(each, Strategy)}


@dataclass(frozen=True, eq=False)
class Periods:
    """Days cut into quarters, months or the like. Each array is [day]."""

    ends: Bools
    """Whether the day is the last of its period."""

    @cached_property
    def number(self) -> Ints:
        """The period of each day, counted from 0."""
        return np.cumsum(self.ends) - self.ends

    @cached_property
    def days_left(self) -> Ints:
        """The days to the period's end, today included. An unfinished period ends far away."""
        last_days = np.append(np.flatnonzero(self.ends), 2 * self.ends.size)
        return np.asarray(last_days[self.number] - np.arange(self.ends.size) + 1)

    @cached_property
    def first_day(self) -> Ints:
        """The day on which the period began."""
        return np.asarray(np.append(0, np.flatnonzero(self.ends) + 1)[self.number])

    def so_far(self, values: Floats | Bools) -> Floats:
        """The sum of `values` over the period's days before today."""
        before = np.cumsum(values, dtype=float) - values
        return np.asarray(before - before[self.first_day])


@dataclass(frozen=True, kw_only=True, eq=False)
class LossPath:
    """Each day's loss and forecast, as shares of the position, under one set of rules."""

    rules: Rules
    charge: Charge = "carried"
    losses: Floats
    measures: Floats
    """[day, VaR and perhaps shortfall]. It may start earlier than `losses`, to fill the average."""
    dates: Dates = field(default_factory=lambda: np.zeros(0, "M8[D]"))
    """Empty for a simulated path, whose reviews go by rows."""
    reviews: Reviews = "rows"
    volatility: Floats | None = None
    """[day]: relative volatility. By default it is worked out from `measures` alone."""
    fits: Sequence[Mapping[str, Any]] = ()

    @cached_property
    def calendar(self) -> Calendar:
        """The reviews among these days."""
        if not self.dates.size:
            return Calendar.regular(self.rules, self.losses.size)
        return review_calendar(self.reviews, self.rules, self.dates)

    @cached_property
    def periods(self) -> Periods:
        """The periods that the reviews end."""
        return Periods(self.calendar.review != NO_REVIEW)

    @property
    def months(self) -> Ints:
        """[day]: the number of its month, where January of some year is 0."""
        if not self.dates.size:
            return 12 * np.arange(self.losses.size) // self.rules.year_days
        return self.dates.astype("M8[M]").astype(np.int64)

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

    def part(self, first: int, end: int | None = None) -> Self:
        """The days from `first` until `end`. A ledger starts them with a clean record."""
        losses, lead = self.losses[first:end], len(self.measures) - self.losses.size
        return replace(
            self,
            dates=self.dates[first:end],
            losses=losses,
            measures=self.measures[first:][: lead + losses.size],
            volatility=None if self.volatility is None else self.volatility[first:end],
        )

    def ledgers_from(
        self, first: int, strategies: Mapping[str, AnyStrategy], *, opened_early: int
    ) -> dict[str, Ledger]:
        """Each strategy's ledger from day `first` on, in books opened so many days before it."""
        opened = self.part(first - opened_early)
        return {
            name: Ledger._make(column[opened_early:] for column in opened.ledger(strategy))
            for name, strategy in strategies.items()
        }

    def ledger(self, strategy: AnyStrategy | Floats, losses: Floats | None = None) -> Ledger:
        """The ledger of a bank that follows this strategy, or reports these fractions [day].

        Many `losses` [path, day] may take the place of its own, each with the same forecasts.
        """
        at_limit = None
        if isinstance(strategy, WalkingStrategy):
            walked = [self] if losses is None else [replace(self, losses=each) for each in losses]
            at_limit, strategy = strategy.at_limit, np.array([*map(strategy.fractions, walked)])
        return run_ledger(
            losses=self.losses if losses is None else losses,
            var=self.measures[:, 0],
            shortfall=self.measures[:, -1],
            strategy=strategy,
            rules=self.rules,
            charge=self.charge,
            calendar=self.calendar,
            volatility=self.volatility,
            at_limit=at_limit,
        )
