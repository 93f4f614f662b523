"""What the commands that simulate have in common."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from varpol.command.context import Context
from varpol.core.rules import Rules
from varpol.core.simulation.draws import GarchProcess
from varpol.core.simulation.records import PathRecords
from varpol.core.simulation.simulator import LossProcess, Scenario, Simulator
from varpol.core.simulation.tally import Means, path_results
from varpol.core.strategy import Strategy
from varpol.disclosure.paths.loss_path import AnyStrategy, tables_among
from varpol.disclosure.scoring.savings import Summaries, net_of_fines
from varpol.disclosure.scoring.walked import MixedSimulator
from varpol.disclosure.solving.config import ReportingConfig
from varpol.disclosure.solving.setup import Setup, build_losses, prepare_setup
from varpol.disclosure.strategies.registry import check_strategies
from varpol.errors import InputError
from varpol.risk.parallel import split

MOST_YEARS_IN_ALL = 10**10

_FEWEST_BLOCKS = 20
"""The spread between blocks gives the sampling error of medians and deviations."""
_YEARS_PER_BLOCK = 150_000
_PATHS_PER_BLOCK = 5000
_LEVELS_AT_ONCE = 32
"""How many levels share one pass. Each has records of its own, of 2.4 MB for a block."""


@dataclass(frozen=True)
class Simulation:
    """A checked simulation. Nothing has been solved or drawn yet."""

    setup: Setup
    scenario: Scenario

    @property
    def paths(self) -> int:
        """How many paths are simulated."""
        return self.setup.config.simulation.paths

    def strategies(self, context: Context) -> dict[str, AnyStrategy]:
        """The config's strategies by name, solved if need be, after the truthful one."""
        strategies = self.setup.strategies(context, self.setup.config.simulation.limit)
        watching = any(each.watches_volatility for each in tables_among(strategies).values())
        if watching and self.scenario.market.garch is None:
            context.warn(
                "On paths of constant volatility, a policy that watches it has nothing to gain. "
                "`varpol simulate` has other paths: set simulation.process to garch."
            )
        return strategies

    def tables(self, context: Context) -> dict[str, Strategy]:
        """`strategies`, for a command that has refused those that walk."""
        return tables_among(self.strategies(context))

    def at_level(self, level: float) -> "Simulation":
        """A copy of the simulation with another ratio of estimated to true volatility."""
        return replace(self, scenario=self.scenario.at_level(level))

    def blocks(self) -> list[range]:
        """The paths in blocks. These depend on the config alone, so sums round alike."""
        paths, most = self.paths, min(_PATHS_PER_BLOCK, _YEARS_PER_BLOCK // self.scenario.years)
        return split(paths, min(most, math.ceil(paths / _FEWEST_BLOCKS)))

    def means(self, strategies: Mapping[str, AnyStrategy], context: Context) -> Summaries:
        """Simulate, and keep only each strategy's summary."""
        return next(self.means_by_level(strategies, [self.scenario.market.level], context))

    def means_by_level(
        self, strategies: Mapping[str, AnyStrategy], levels: Sequence[float], context: Context
    ) -> Iterator[Summaries]:
        """Yield what `means` gives for each level. Several at a time share the work of drawing."""
        for first in range(0, len(levels), _LEVELS_AT_ONCE):
            group = levels[first : first + _LEVELS_AT_ONCE]
            simulator = MixedSimulator(self.scenario, strategies, levels=group)
            by_level: list[dict[str, Means]] = [{} for _ in group]
            for block in context.map(_block_means, simulator, self.blocks(), where="anywhere"):
                for totals, part in zip(by_level, block, strict=True):
                    accumulate(totals, part)
            for level, totals in zip(group, by_level, strict=True):
                summaries = {name: total.summary() for name, total in totals.items()}
                yield self.at_level(level).with_fines(summaries)

    def describe(self) -> dict[str, Any]:
        """The keys that head a summary."""
        return {
            "paths": self.paths,
            "years": self.scenario.years,
            "charge": self.scenario.charge,
            "policy_for_other_rules": bool(self.setup.other_rules),
        }

    def with_fines(self, summaries: Summaries) -> Summaries:
        """Adds the mean fine per day, and the saving net of it, if the rules have a fine."""
        rules = self.setup.rules
        if not rules.fine:
            return summaries
        per_exception = (
            rules.fine * self.scenario.unit_charge * rules.tiers[0] * (1 + rules.stressed_ratio)
        )
        fines = {
            name: summary["mean_exceptions"] * per_exception / rules.year_days
            for name, summary in summaries.items()
        }
        return net_of_fines(summaries, fines)


def prepare_simulation(config: ReportingConfig, context: Context, repeats: int = 1) -> Simulation:
    """Check a simulation that is to be run `repeats` times."""
    section = config.simulation
    check_strategies(config.strategies)
    if (years := repeats * section.paths * section.years) > MOST_YEARS_IN_ALL:
        raise InputError(
            f"{years:,} simulated years are past the limit of {MOST_YEARS_IN_ALL:,}. "
            "Lower simulation.paths or simulation.years."
        )
    setup = prepare_setup(config, config.rules.build(), context)
    true_losses = section.losses and build_losses(section.losses, config, setup.rules, context)
    market = LossProcess(
        losses=true_losses or setup.programme.losses,
        volatility=section.volatility,
        level=section.level,
        garch=GarchProcess(**section.garch.model_dump()) if section.process == "garch" else None,
    )
    scenario = Scenario(
        rules=setup.rules,
        market=market,
        charge=config.simulated_charge,
        years=section.years,
        seed=section.seed,
    )
    return Simulation(setup, scenario)


def results_and_means(
    records: dict[str, PathRecords], rules: Rules
) -> tuple[dict[str, dict[str, Any]], dict[str, Means]]:
    """By strategy: its results for each path, and their means."""
    results = {
        name: path_results(record, records["truthful"], rules) for name, record in records.items()
    }
    baseline = results["truthful"]["mean_charge"]
    return results, {name: Means.of(by_path, baseline) for name, by_path in results.items()}


def _block_means(simulator: Simulator, paths: range) -> list[dict[str, Means]]:
    rules = simulator.scenario.rules
    return [results_and_means(records, rules)[1] for records in simulator.run_levels(paths)]


def accumulate(totals: dict[Any, Any], parts: dict[Any, Any]) -> None:
    """Add each of `parts` to the total under the same key, in place."""
    for name, part in parts.items():
        totals[name] = totals[name] + part if name in totals else part
