"""A design's books on one history: what a way of reporting costs there, and what it gains.

The history's first year only fills the windows. Every result is for the days after it.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varpol.core.numerics.arrays import Bools, Floats
from varpol.core.strategy import Strategy
from varpol.disclosure.paths.loss_path import History, saving
from varpol.experiments.incentives.score import Score
from varpol.risk.backtests.ranking import quantile_losses

_ANY_FRACTION = 1024.0
"""Above every fraction that a bank may report. Scaling by a power of two is exact."""


class Account(NamedTuple):
    """One bank's days under one design. Amounts are shares of the position."""

    fraction: Floats
    charge: Floats
    mean_fine: float = 0.0
    withdrawn: int = 0
    """How often it passed the exception limit."""

    def cost(self, binds: Bools | None = None) -> float:
        """The mean charge on the days that bind, which by default are all, and the mean fine."""
        return float((self.charge if binds is None else self.charge[binds]).mean() + self.mean_fine)


class Gain(NamedTuple):
    """What a way of reporting does on one history, against reporting the estimate."""

    gain: float
    """The share of the charge and fines that it saves."""
    mean_fraction: float
    quantile_loss_rise: float
    """By what share its quantile loss is higher. Below zero, its reports are the better VaR."""


@dataclass(frozen=True, eq=False)
class ScheduleBooks:
    """The books under rules that count exceptions, which are those of the history."""

    history: History

    def following(self, strategy: Strategy, shift: int = 0) -> Account:
        """The account of a bank whose year starts `shift` days before the first day scored."""
        return self._account(self.history, strategy, shift)

    def reporting(self, fractions: Floats) -> Account:
        """The account of a bank that reports these `fractions` [day of the history]."""
        # A ledger interpolates a strategy between states of volatility. This one has two states,
        # each reporting its own value, so it reports whatever it is told that volatility is.
        ends = np.array([0, _ANY_FRACTION])
        as_told = Strategy.tabulate(ends.reshape(2, 1, 1, 1), self.history.rules)
        told = replace(self.history, volatility=fractions)
        return self._account(told, replace(as_told, volatility=ends), 0)

    def _account(self, history: History, strategy: Strategy, shift: int) -> Account:
        rules = history.rules
        ledger = history.ledgers_from(rules.year_days, {"": strategy}, opened_early=shift)[""]
        fine = float(np.mean(self._fines * ledger.exception)) if rules.fine else 0.0
        return Account(ledger.fraction, ledger.charge, fine, int(ledger.withdrawn.sum()))

    @cached_property
    def _fines(self) -> Floats:
        """[day]: what an exception on it costs."""
        return self.history.part(self.history.rules.year_days).fine


@dataclass(frozen=True, eq=False)
class ScoreBooks:
    """The books under a charge on the size of each excess."""

    history: History
    score: Score
    multiplier: float

    def following(self, strategy: Strategy, shift: int = 0) -> Account:
        """The account of a bank whose year starts `shift` days before the first day scored.

        No exceptions are counted, so the strategy can go by the day of the year alone.
        """
        by_day = np.roll(strategy.fractions[strategy.table[0, 0, 0]], -shift)
        return self.reporting(np.resize(by_day, self.history.losses.size))

    def reporting(self, fractions: Floats) -> Account:
        """The account of a bank that reports these `fractions` [day of the history]."""
        history, rules = self.history, self.history.rules
        reports = fractions * history.var
        charges = self.score.charges(history.losses, history.measures[:, 0], reports, rules)
        return Account(fractions[rules.year_days :], self.multiplier * charges)


Books = ScheduleBooks | ScoreBooks


def gain_over(
    honest: Account, account: Account, history: History, binds: Bools | None = None
) -> Gain:
    """What `account` gains over `honest`, if capital binds on these days or else on all."""
    return Gain(
        gain=float(saving(account.cost(binds), honest.cost(binds))),
        mean_fraction=float(account.fraction.mean()),
        quantile_loss_rise=-float(
            saving(quantile_loss(account, history), quantile_loss(honest, history))
        ),
    )


def quantile_loss(account: Account, history: History) -> float:
    """The mean quantile loss of the account's reports, which is the usual score of a VaR."""
    first, rate = history.rules.year_days, 1 - history.rules.confidence
    reports = account.fraction * history.var[first:]
    return float(quantile_losses(history.losses[first:], reports, rate).mean())
