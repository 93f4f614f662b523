"""What the commands that simulate have in common."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from varpol.command.context import Context
from varpol.core.simulation.draws import GarchProcess
from varpol.core.simulation.records import PathRecords
from varpol.core.simulation.simulator import LossProcess, Scenario, Simulator
from varpol.core.simulation.tally import Means, path_results
from varpol.core.strategy import Strategy
from varpol.disclosure.paths.loss_path import AnyStrategy, tables_among
from varpol.disclosure.scoring.conditions import Measure, with_conditions
from varpol.disclosure.scoring.savings import Summaries, net_of_fines
from varpol.disclosure.scoring.walked import MixedSimulator, seconds_per_path
from varpol.disclosure.solving.config import ReportingConfig
from varpol.disclosure.solving.losses import build_losses
from varpol.disclosure.solving.setup import Setup, prepare_setup
from varpol.errors import InputError
from varpol.risk.parallel import split

MOST_YEARS_IN_ALL = 10**10

_FEWEST_BLOCKS = 20
"""The spread between blocks gives the sampling error of medians and deviations."""
_PATHS_FOR_ONE_GLANCED = 100
_YEARS_GLANCED = 3000
_YEARS_PER_BLOCK = 150_000
_WALKED_YEARS_PER_BLOCK = 1000
"""A walk is slow, and a block is a step of the progress bar."""
_PATHS_PER_BLOCK = 5000
_MINUTE = 60
_LEVELS_AT_ONCE = 32
"""How many levels share one pass. Each has records of its own, of 2.4 MB for a block."""


@dataclass(frozen=True)
class Simulation:
    """A checked simulation. Nothing has been solved or drawn yet."""

    setup: Setup
    scenario: Scenario
    paths: int
    is_glance: bool = False

    @property
    def limit(self) -> float | None:
        """What every strategy reports at the exception limit."""
        return self.setup.config.simulation.limit

    @property
    def walks(self) -> bool:
        """Whether any strategy must walk each path."""
        return any(self.setup.factory(name).walks for name in self.setup.config.strategies)

    def strategies(self, context: Context) -> dict[str, AnyStrategy]:
        """The config's strategies by name, solved if need be, after the truthful one."""
        strategies = self.setup.strategies(context, self.limit)
        watching = any(each.watches_volatility for each in tables_among(strategies).values())
        if watching and self.scenario.market.garch is None:
            context.warn(
                "On paths of constant volatility, a policy that watches it has nothing to gain. "
                "`varpol simulate` has other paths: set simulation.process to garch."
            )
        return strategies

    def foretell(self, strategies: Mapping[str, AnyStrategy], levels: int = 1) -> None:
        """Say so first, if walking the paths will take over a minute."""
        if not self.walks:
            return
        seconds = levels * seconds_per_path(MixedSimulator(self.scenario, strategies))
        if (total := seconds * (self.paths + 2 * self.glance().paths)) > _MINUTE:
            # At worst a path is walked four times, to see what forced reports add.
            fewer = max(int(float(f"{_MINUTE / seconds / 6:.1g}")), 1)
            logging.getLogger("varpol").warning(
                f"A strategy with a memory is asked about every day, so this will take about "
                f"{total / _MINUTE:,.0f} min. With simulation.paths={fewer} it takes under one."
            )

    def tables(self, context: Context) -> dict[str, Strategy]:
        """`strategies`, for a command that has refused those that walk."""
        return tables_among(self.strategies(context))

    def at_level(self, level: float) -> "Simulation":
        """A copy of the simulation with another ratio of estimated to true volatility."""
        return replace(self, scenario=self.scenario.at_level(level))

    def blocks(self) -> list[range]:
        """The paths in blocks. These depend on the config alone, so sums round alike."""
        years = _WALKED_YEARS_PER_BLOCK if self.walks else _YEARS_PER_BLOCK
        paths, most = self.paths, min(_PATHS_PER_BLOCK, years // self.scenario.years)
        return split(paths, min(most, math.ceil(paths / (2 if self.is_glance else _FEWEST_BLOCKS))))

    def pool(self, context: Context) -> Context:
        """The context to run the blocks in. Walks are Python, and threads would only slow them."""
        return replace(context, threads=1) if self.walks else context

    def means(self, strategies: Mapping[str, AnyStrategy], context: Context) -> Summaries:
        """Simulate, and keep only each strategy's summary."""
        return next(self.means_by_level(strategies, [self.scenario.market.level], context))

    def means_by_level(
        self, strategies: Mapping[str, AnyStrategy], levels: Sequence[float], context: Context
    ) -> Iterator[Summaries]:
        """Yield what `means` gives for each level. Several at a time share the work of drawing."""
        label, context = "Walking paths" if self.walks else None, self.pool(context)
        for first in range(0, len(levels), _LEVELS_AT_ONCE):
            group = levels[first : first + _LEVELS_AT_ONCE]
            simulator = MixedSimulator(self.scenario, strategies, levels=group)
            by_level: list[dict[str, Means]] = [{} for _ in group]
            for block in context.map(
                _block_means, simulator, self.blocks(), label=label, where="anywhere"
            ):
                for totals, part in zip(by_level, block, strict=True):
                    accumulate(totals, part)
            for level, totals in zip(group, by_level, strict=True):
                summaries = {name: total.summary() for name, total in totals.items()}
                yield self.at_level(level).with_fines(summaries)

    def measure(self, setup: Setup, limit: float | None, context: Context) -> Summaries:
        """`means` of the strategies of another setup, or with another report at the limit."""
        return self.means(setup.strategies(context, limit), context)

    def glance(self) -> "Simulation":
        """The same simulation on its first few paths."""
        paths = max(self.paths // _PATHS_FOR_ONE_GLANCED, -(-_YEARS_GLANCED // self.scenario.years))
        return replace(self, paths=min(paths, self.paths), is_glance=True)

    def summary(self, summaries: Summaries, context: Context) -> dict[str, Any]:
        """The summary of a command that has simulated these, with what their savings rest on."""
        glance = self.glance()
        shorter = glance.measure if glance.paths < self.paths else None
        return self.explained(summaries, context, self.measure, shorter)

    def explained(
        self,
        summaries: Summaries,
        context: Context,
        measure: Measure,
        glance: Measure | None = None,
    ) -> dict[str, Any]:
        """`summary`, for results that are found in any way."""
        market, programme = self.scenario.market, self.setup.programme
        unforeseen = {
            f"an estimate of {market.level:.0%} of the true volatility": market.level
            != programme.level,
            "these losses": market.losses.describe() != programme.losses.describe(),
            "volatility that clusters and must be estimated": market.garch is not None,
        }
        return self.describe() | with_conditions(
            summaries,
            self.setup,
            self.limit,
            context,
            measure=measure,
            glance=glance,
            unforeseen=[what for what, is_so in unforeseen.items() if is_so],
        )

    def describe(self) -> dict[str, Any]:
        """The keys that head a summary."""
        return {
            "paths": self.paths,
            "years": self.scenario.years,
            "charge": self.scenario.charge,
            "limit": self.limit,
            "policy_for_other_rules": bool(self.setup.other_rules),
        }

    @property
    def convention_note(self) -> str:
        """A sentence, if the convention of the charge has followed the rules from the thesis's."""
        section = self.setup.config.simulation
        if "charge" in section.model_fields_set or self.scenario.charge == "reset":
            return ""
        return (
            "The convention follows the rules, and is reset under the thesis's. To compare rules "
            "like for like, set simulation.charge."
        )

    def with_fines(self, summaries: Summaries) -> Summaries:
        """Adds the mean fine per day, and the saving net of it, if the rules have a fine."""
        if not (fine := self.scenario.daily_fine):
            return summaries
        fines = {name: fine * summary["mean_exceptions"] for name, summary in summaries.items()}
        return net_of_fines(summaries, fines)


def prepare_simulation(config: ReportingConfig, context: Context, repeats: int = 1) -> Simulation:
    """Check a simulation that is to be run `repeats` times."""
    section = config.simulation
    if (years := repeats * section.paths * section.years) > MOST_YEARS_IN_ALL:
        raise InputError(
            f"{years:,} simulated years are past the limit of {MOST_YEARS_IN_ALL:,}. "
            "Lower simulation.paths or simulation.years."
        )
    setup = prepare_setup(config, config.rules.build(), context)
    if context.remote and (theirs := [name for name in setup.own if setup.factory(name).walks]):
        raise InputError(
            f"{theirs[0]} has a memory, so it cannot run on a cluster. Drop --scheduler."
        )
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
    return Simulation(setup, scenario, section.paths)


def results_and_means(
    records: dict[str, PathRecords], scenario: Scenario
) -> tuple[dict[str, dict[str, Any]], dict[str, Means]]:
    """By strategy: its results for each path, and their means."""
    results = {
        name: path_results(record, records["truthful"], scenario.rules)
        for name, record in records.items()
    }
    baseline, fine = results["truthful"], scenario.daily_fine
    return results, {name: Means.of(by_path, baseline, fine) for name, by_path in results.items()}


def _block_means(simulator: Simulator, paths: range) -> list[dict[str, Means]]:
    by_level = zip(simulator.run_levels(paths), simulator.levels, strict=True)
    at_level = simulator.scenario.at_level
    return [results_and_means(records, at_level(level))[1] for records, level in by_level]


def accumulate(totals: dict[Any, Any], parts: dict[Any, Any]) -> None:
    """Add each of `parts` to the total under the same key, in place."""
    for name, part in parts.items():
        totals[name] = totals[name] + part if name in totals else part
