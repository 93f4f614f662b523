"""The series that an audit examines, and how those of a backtest become such."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from varpol.core.losses import LossDistribution
from varpol.core.numerics.arrays import Bools, Dates, Floats
from varpol.core.rules import Rules
from varpol.disclosure.display.p_value_tables import FORECAST


class Remarks(NamedTuple):
    """What the bank and its supervisor have said of each day. Each field is [day]."""

    waived: Bools
    """An exception on this day does not count at a review."""
    reason: NDArray[np.object_]
    """Text, which is empty if none was given."""
    add_on: Floats
    """What the supervisor adds to the multiplier."""

    @classmethod
    def blank(cls, days: int) -> Self:
        """No waiver, reason or add-on on any of these days."""
        return cls(np.zeros(days, bool), np.full(days, "", object), np.zeros(days))


@dataclass(frozen=True, kw_only=True, eq=False)
class Series:
    """One reported VaR. Arrays are [day], with losses and risk positive, and NaN where missing."""

    desk: str
    """A desk has at most one actual and one hypothetical series at each confidence."""
    dates: Dates
    loss: Floats
    var: Floats
    confidence: float
    shortfall: Floats | None = None
    shortfall_confidence: float
    stressed_var: Floats | None = None
    hypothetical: bool = False
    """Whether `loss` is that of unchanged positions, and not the actual one."""
    theoretical_loss: Floats | None = None
    """The risk model's own account of a hypothetical `loss`."""
    pit: Floats | None = None
    """The probability integral transform: the model's chance of a loss no larger than the day's."""
    exposure: Floats | None = None
    """Any positive measure of the size of the position that the day's VaR is for."""
    earlier_exceptions: tuple[date, ...] | None = None
    """The exceptions in the year before the first day, or None if they are not known."""
    remarks: Remarks
    uncut: "Series | None" = None
    """The same with its rows before `data.start`, which are not tested, but count at reviews."""

    def take(self, days: Bools | slice) -> Self:
        """The series on these days only."""
        arrays: dict[str, Any] = {
            name: each[days] for name, each in vars(self).items() if isinstance(each, np.ndarray)
        }
        remarks = Remarks._make(column[days] for column in self.remarks)
        return replace(self, remarks=remarks, uncut=None, **arrays)

    def scaled(self, factor: float) -> Self:
        """The series with each of its measures of risk multiplied by `factor`."""
        risks: dict[str, Any] = {
            name: factor * values
            for name in ("var", "shortfall", "stressed_var")
            if (values := getattr(self, name)) is not None
        }
        return replace(self, uncut=self.uncut and self.uncut.scaled(factor), **risks)

    def shortfall_at(self, confidence: float, tail: LossDistribution) -> Floats:
        """The reported ES, or else the VaR, scaled by the shape of `tail`."""
        wanted = tail.expected_shortfall(1 - confidence)
        if self.shortfall is None:
            return self.var * (wanted / tail.isf(1 - self.confidence))
        return self.shortfall * (wanted / tail.expected_shortfall(1 - self.shortfall_confidence))


@dataclass(frozen=True, kw_only=True)
class Filing:
    """The series that a bank handed in, and what was assumed in reading them."""

    source: str
    series: dict[str, Series]
    in_returns: bool
    assumptions: Sequence[str]
    last_date: np.datetime64
    """The day up to which every book should have reported."""
    left_out: Mapping[str, np.datetime64] = field(default_factory=dict)
    """The books that have no day to audit, each with the date of its last row."""
    doubts: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By desk, the warnings that say that its counts may rest on a misreading of the file."""
    broken_since: Mapping[str, np.datetime64] = field(default_factory=dict)
    """By desk, the first day of a fault in its feed that touches its trailing year."""
    reading: str = ""
    """One sentence on which columns were taken for what."""
    layout: Mapping[str, Any] = field(default_factory=dict)
    """The sections `data` and `audit` of a config that states every choice made in reading it."""
    undated: bool = False
    """Whether the dates only stand in for the numbers of rows."""
    trading_desks: Collection[str] = ()
    """The books that are, or may be, desks within a bank."""
    banks: Collection[str]
    """The books that are, or may be, a whole bank. A book that nothing names may be either."""
    parents: Mapping[str, str] = field(default_factory=dict)
    """The book above each that has one."""
    forecast: Series | None = None
    """For a backtest, the forecast of which each strategy reported a fraction."""

    def by_desk(self) -> dict[str, dict[str, Series]]:
        """The series by their desk, and then by their names."""
        return by_desk(self.series)


def by_desk(series: Mapping[str, Series]) -> dict[str, dict[str, Series]]:
    """The series by their desk, and then by their names."""
    desks: dict[str, dict[str, Series]] = {}
    for name, one in series.items():
        desks.setdefault(one.desk, {})[name] = one
    return desks


def main_series(of_desk: Mapping[str, Series], rules: Rules) -> list[str]:
    """The names of the series that a desk's zone goes by, with the actual P&L's first.

    They are those at the rules' confidence, or else at the highest that the desk reports.
    """
    levels = {series.confidence for series in of_desk.values()}
    level = rules.confidence if rules.confidence in levels else max(levels)
    return [name for name, series in of_desk.items() if series.confidence == level]


def backtest_series(
    dates: Dates,
    loss: Floats,
    var: Floats,
    shortfall: Floats | None,
    fractions: Mapping[str, Floats],
    rules: Rules,
) -> dict[str, Series]:
    """What each strategy reported in a backtest under `rules`, and the `FORECAST` itself."""
    return {
        name: Series(
            desk=name,
            dates=dates,
            loss=loss,
            var=fraction * var,
            confidence=rules.confidence,
            shortfall=None if shortfall is None else fraction * shortfall,
            shortfall_confidence=rules.shortfall or rules.confidence,
            remarks=Remarks.blank(dates.size),
        )
        for name, fraction in {**fractions, FORECAST: np.ones(dates.size)}.items()
    }
