"""A design's books on one path: what a way of reporting costs there, and what it gains.

The path's first year only fills the windows. Every result is for the days after it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varpol.core.ledger import Ledger, saving
from varpol.core.numerics.arrays import Bools, Floats
from varpol.core.strategy import Strategy
from varpol.disclosure.paths.loss_path import LossPath
from varpol.experiments.incentives.score import Score
from varpol.experiments.incentives.weighted import WeightedScore
from varpol.risk.backtests.ranking import quantile_losses


class Charges(NamedTuple):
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
    """What a way of reporting does on one path, against reporting the estimate."""

    gain: float
    """The share of the charge and fines that it saves."""
    mean_fraction: float
    quantile_loss_rise: float
    """By what share its quantile loss is higher. Below zero, its reports are the better VaR."""


@dataclass(frozen=True, eq=False)
class ScheduleBooks:
    """The books under rules that count exceptions, which are those of the path."""

    path: LossPath

    def following(self, strategy: Strategy, shift: int = 0) -> Charges:
        """The charges of a bank whose year starts `shift` days before the first day scored."""
        first = self.path.rules.year_days
        return self._charges(self.path.ledgers_from(first, {"": strategy}, opened_early=shift)[""])

    def reporting(self, fractions: Floats) -> Charges:
        """The charges of a bank that reports these `fractions` [day of the path]."""
        return self._charges(self._scored.ledger(fractions[self.path.rules.year_days :]))

    def costs(self, fractions: Floats) -> Floats:
        """[way]: the cost of each of many ways to report, `fractions` [way, day of the path]."""
        scored, wanted = self._scored, fractions[:, self.path.rules.year_days :]
        ledger = scored.ledger(wanted, np.broadcast_to(scored.losses, wanted.shape))
        return np.asarray(np.mean(ledger.charge + scored.fine * ledger.exception, axis=1))

    def _charges(self, ledger: Ledger) -> Charges:
        fine = float(np.mean(self._scored.fine * ledger.exception))
        return Charges(ledger.fraction, ledger.charge, fine, int(ledger.withdrawn.sum()))

    @cached_property
    def _scored(self) -> LossPath:
        return self.path.part(self.path.rules.year_days)


@dataclass(frozen=True, eq=False)
class ScoreBooks:
    """The books under a charge on the size of each excess."""

    path: LossPath
    score: Score | WeightedScore
    multiplier: float

    def following(self, strategy: Strategy, shift: int = 0) -> Charges:
        """The charges of a bank whose year starts `shift` days before the first day scored.

        No exceptions are counted, so the strategy can go by the day of the year alone.
        """
        by_day = np.roll(strategy.fractions[strategy.table[0, 0, 0]], -shift)
        return self.reporting(np.resize(by_day, self.path.losses.size))

    def reporting(self, fractions: Floats) -> Charges:
        """The charges of a bank that reports these `fractions` [day of the path]."""
        path, rules = self.path, self.path.rules
        reports = fractions * path.var
        charges = self.score.charges(
            path.losses, path.measures[:, 0], reports, rules, self.multiplier
        )
        return Charges(fractions[rules.year_days :], charges)

    def costs(self, fractions: Floats) -> Floats:
        """[way]: the cost of each of many ways to report, `fractions` [way, day of the path]."""
        return np.array([self.reporting(each).cost() for each in fractions])


Books = ScheduleBooks | ScoreBooks


def gain_over(
    honest: Charges, account: Charges, path: LossPath, binds: Bools | None = None
) -> Gain:
    """What `account` gains over `honest`, if capital binds on these days or else on all."""
    return Gain(
        gain=float(saving(account.cost(binds), honest.cost(binds))),
        mean_fraction=float(account.fraction.mean()),
        quantile_loss_rise=-float(
            saving(quantile_loss(account, path), quantile_loss(honest, path))
        ),
    )


def quantile_loss(account: Charges, path: LossPath) -> float:
    """The mean quantile loss of the account's reports, which is the usual score of a VaR."""
    first, rate = path.rules.year_days, 1 - path.rules.confidence
    reports = account.fraction * path.var[first:]
    return float(quantile_losses(path.losses[first:], reports, rate).mean())
