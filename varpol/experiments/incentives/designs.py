"""The two kinds of design, and what a model bank gains and pays under each."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from varpol.command.context import Context
from varpol.core.ledger import saving
from varpol.core.numerics.arrays import Bools
from varpol.core.rules import Rules
from varpol.core.strategy import Strategy
from varpol.disclosure.paths.loss_path import LossPath
from varpol.experiments.incentives.banks import ModelBank
from varpol.experiments.incentives.books import ScheduleBooks, ScoreBooks
from varpol.experiments.incentives.score import Score
from varpol.experiments.incentives.weighted import WeightedScore


@dataclass(frozen=True, eq=False)
class ScheduleDesign:
    """Rules that count exceptions, and so are open to every other command."""

    rules: Rules
    details: dict[str, Any] = field(default_factory=dict)
    """More keys for its summary."""

    def describe(self) -> dict[str, Any]:
        """What the rules lay down, as keys of a summary."""
        return {"multipliers": self.rules.multipliers, "fine": self.rules.fine} | self.details

    def outcome(self, bank: ModelBank, context: Context) -> dict[str, float]:
        """The optimal bank's gain and mean fraction, and the honest one's mean charge and fine."""
        rules, honest, unit = self.rules, bank.honest_under(self.rules), bank.scenario.unit_charge
        return {
            "gain": bank.gain(rules, context),
            "mean_fraction": bank.response(rules, context).fraction,
            "honest_charge": unit * honest.charge(rules),
            "honest_fine": unit * (honest.cost(rules) - honest.charge(rules)),
        }

    def honest_charge_std(self, bank: ModelBank) -> float:
        """Over days, as a share of the position. The bank must have no report at the limit."""
        weights, multipliers = bank.honest.by_count, np.array(self.rules.multipliers)
        deviations = multipliers - np.average(multipliers, weights=weights)
        std = math.sqrt(np.average(deviations**2, weights=weights))
        return bank.scenario.unit_charge * (1 + self.rules.stressed_ratio) * std

    def timed(self, bank: ModelBank, binds: Bools, context: Context) -> Strategy:
        """The bank's best response, if capital binds only on these days of the year."""
        return bank.policy(self.rules, context, binds).strategy(self.rules)

    def books(self, path: LossPath) -> ScheduleBooks:
        """The books that these rules keep on a path."""
        # A longer average needs more days to fill it, which the first year then supplies.
        more = self.rules.average_days - path.rules.average_days
        measures = np.pad(path.measures, [(more, 0), (0, 0)], "edge") if more else path.measures
        return ScheduleBooks(replace(path, rules=self.rules, measures=measures))


@dataclass(frozen=True, eq=False)
class ScoreDesign:
    """The charge on the size of the excess, which `score.py` or `weighted.py` sets out."""

    score: Score | WeightedScore
    multiplier: float
    details: dict[str, Any] = field(default_factory=dict)
    """More keys for its summary."""

    @classmethod
    def at_todays_charge(cls, score: Score | WeightedScore, bank: ModelBank) -> "ScoreDesign":
        """The design that costs this bank, if honest, what its present rules do."""
        today = bank.scenario.unit_charge * bank.honest.charge(bank.scenario.rules)
        return cls(score, today / score.mean_charge(bank.scenario, 1))

    def describe(self) -> dict[str, Any]:
        """What the rules lay down, as keys of a summary."""
        return {"multiplier": self.multiplier} | self.score.describe() | self.details

    def outcome(self, bank: ModelBank, context: Context) -> dict[str, float]:
        """The optimal bank's gain and mean fraction, and the honest one's mean charge and fine."""
        fraction = self.score.best_fraction(bank.programme)
        honest = self.score.mean_charge(bank.scenario, 1)
        return {
            "gain": saving(self.score.mean_charge(bank.scenario, fraction), honest),
            "mean_fraction": fraction,
            "honest_charge": self.multiplier * honest,
            "honest_fine": 0.0,
        }

    def honest_charge_std(self, bank: ModelBank) -> float:
        """Over days, as a share of the position."""
        return self.multiplier * self.score.honest_std(bank.scenario)

    def timed(self, bank: ModelBank, binds: Bools, context: Context) -> Strategy:
        """The bank's best response, if capital binds only on these days of the year."""
        fractions = self.score.best_fractions(bank.programme, binds)
        return Strategy.tabulate(fractions, bank.programme.rules)

    def books(self, path: LossPath) -> ScoreBooks:
        """The books that these rules keep on a path."""
        return ScoreBooks(path, self.score, self.multiplier)


Design = ScheduleDesign | ScoreDesign
