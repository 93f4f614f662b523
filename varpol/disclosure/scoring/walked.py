"""Strategies that walk a path, simulated on the same losses as those that are tables."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple

import numpy as np

from varpol.command.context import stop_if_abandoned
from varpol.core.ledger import Ledger, saving
from varpol.core.simulation.draws import apply_garch, fill_shocks
from varpol.core.simulation.records import PathRecords
from varpol.core.simulation.simulator import Scenario, Simulator
from varpol.disclosure.paths.loss_path import AnyStrategy, LossPath, tables_among


class MixedSimulator(Simulator):
    """A simulator for both kinds of strategy. The first, which is the baseline, is a table."""

    def __init__(
        self,
        scenario: Scenario,
        strategies: Mapping[str, AnyStrategy],
        *,
        levels: Sequence[float] | None = None,
    ) -> None:
        tables = tables_among(strategies)
        super().__init__(scenario, tables, levels=levels)
        self.walking = {name: each for name, each in strategies.items() if name not in tables}
        self.order, self.baseline = list(strategies), tables[self.names[0]]

    def run_levels(self, paths: range) -> list[dict[str, PathRecords]]:
        """For each level, each strategy's records for these paths."""
        by_level = super().run_levels(paths)
        if not self.walking:
            return by_level
        shape = len(paths), self.scenario.years, self.scenario.rules.tiers.size
        for records in by_level:
            records |= {name: PathRecords.zeros(*shape) for name in self.walking}
        for row, number in enumerate(paths):
            for records, path in zip(by_level, self._paths(number), strict=True):
                stop_if_abandoned()
                baseline = path.ledger(self.baseline)
                for name, strategy in self.walking.items():
                    _record(records[name], row, path.ledger(strategy), baseline)
        return [{name: records[name] for name in self.order} for records in by_level]

    def _paths(self, number: int) -> Iterator[LossPath]:
        """The path of this number at each level, in shares of the position."""
        scenario, market = self.scenario, self.scenario.market
        shocks = np.empty((scenario.years, scenario.rules.year_days))
        fill_shocks(scenario.seed, number, self.quantiles, shocks)
        losses, garch = shocks.reshape(1, -1), market.garch
        estimates = apply_garch(losses, *astuple(garch)) if garch else np.ones_like(losses)
        for each in map(scenario.at_level, self.levels):
            yield LossPath(
                rules=scenario.rules,
                charge=scenario.charge,
                losses=market.volatility * losses[0],
                measures=market.volatility * estimates.T * [each.var, each.measure],
            )


def seconds_per_path(simulator: MixedSimulator) -> float:
    """How long one path takes. A first, untimed one compiles the kernels."""
    simulator.run(range(1))
    started = time.perf_counter()
    simulator.run(range(1))
    return time.perf_counter() - started


def _record(records: PathRecords, row: int, ledger: Ledger, baseline: Ledger) -> None:
    """Fill in one path's records from its ledger."""
    years, tiers = records.charge.shape[1], records.tier_days.shape[1]
    charge, plain = ledger.charge.reshape(years, -1), baseline.charge.reshape(years, -1)
    records.charge[row] = charge.mean(axis=1)
    records.exceptions[row] = ledger.exception.reshape(years, -1).sum(axis=1)
    records.tier_days[row] = np.bincount(ledger.tier, minlength=tiers)
    records.fraction[row] = ledger.fraction.mean()
    records.daily_saving[row] = saving(charge, plain).mean()
    records.annual_gain[row] = np.mean((1 / charge).sum(axis=1) / (1 / plain).sum(axis=1) - 1)
    records.withdrawn[row], records.ruined[row] = ledger.withdrawn.sum(), ledger.ruined.sum()
