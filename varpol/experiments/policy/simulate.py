"""Strategies side by side on simulated losses (the thesis's section 5)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import Field
from scipy.special import ndtr, ndtri

from varpol.command.context import Context
from varpol.command.result import Findings, Result
from varpol.command.tables import make_table, to_arrow, with_main
from varpol.config.base import Section
from varpol.core.numerics.statistics import Moments
from varpol.core.simulation.simulator import Simulator
from varpol.core.simulation.tally import Details, Key, Means
from varpol.core.strategy import truthful
from varpol.disclosure.display.savings import state_savings
from varpol.disclosure.display.strategies import UNITS, strategies_table
from varpol.disclosure.scoring.simulation import (
    Simulation,
    accumulate,
    prepare_simulation,
    results_and_means,
)
from varpol.disclosure.scoring.walked import MixedSimulator
from varpol.disclosure.solving.config import ReportingConfig
from varpol.experiments.policy import simulation_tables as tables


class InferenceSection(Section):
    """The thesis's confidence interval and z-test."""

    confidence: float = Field(default=0.9999, gt=0, lt=1)
    """The confidence of the interval around `better_share`."""
    saving: float = Field(default=0.04, ge=-1, le=1)
    """The saving that the z-test holds `daily_saving` against."""


class Config(ReportingConfig):
    """The config of `simulate`."""

    inference: InferenceSection = InferenceSection()


@dataclass(frozen=True)
class _Block:
    paths: pa.Table
    means: dict[str, Means]
    details: dict[str, Details]
    statistics: dict[str, dict[Key, float]]


def prepare(config: Config, context: Context) -> tuple[Simulation, InferenceSection]:
    """Check the simulation."""
    return prepare_simulation(config, context), config.inference


def run(prepared: tuple[Simulation, InferenceSection], context: Context) -> Result:
    """Simulate the paths block by block, and tabulate them as the thesis does."""
    simulation, inference = prepared
    rules = simulation.scenario.rules
    followed = simulation.strategies(context)
    simulation.foretell(followed)
    simulator = MixedSimulator(simulation.scenario, followed)
    means: dict[str, Means] = {}
    details: dict[str, Details] = {}
    between_blocks: dict[str, dict[Any, Moments]] = {name: {} for name in simulator.order}
    blocks, pool = simulation.blocks(), simulation.pool(context)
    for block in pool.map(_simulate, simulator, blocks, label="Simulating", where="anywhere"):
        context.emit("paths", block.paths)
        accumulate(means, block.means)
        accumulate(details, block.details)
        for name, found in block.statistics.items():
            single = {key: Moments(1, value, 0, value, value) for key, value in found.items()}
            accumulate(between_blocks[name], single)

    strategies = simulation.with_fines({name: total.summary() for name, total in means.items()})
    tests = {
        name: _infer(summary, inference)
        for name, summary in strategies.items()
        if name != "truthful"
    }
    statistics = {name: detail.statistics(rules) for name, detail in details.items()}
    summary = simulation.summary(strategies, context) | {"inference": tests}
    found_tables = {
        **tables.thesis_tables(statistics),
        **tables.inference_table(tests),
        "strategies": strategies_table("Means over all paths", strategies),
        "statistics": tables.all_statistics(statistics, between_blocks),
        **tables.histograms(details, rules),
    }
    return Result(
        title=f"{simulation.paths:,} simulated paths of {simulation.scenario.years} years",
        summary=summary,
        tables=with_main(found_tables, "strategies"),
        findings=Findings(state_savings(summary), [simulation.convention_note]),
    )


def rehearse(prepared: tuple[Simulation, InferenceSection]) -> None:
    """Simulate one truthful path, which compiles what the run needs once it has solved."""
    scenario = prepared[0].scenario
    Simulator(scenario, {"truthful": truthful(scenario.rules)}).run(range(1))


def _simulate(simulator: Simulator, paths: range) -> _Block:
    rules, scale = simulator.scenario.rules, simulator.scenario.unit_charge
    records = simulator.run(paths)
    results, means = results_and_means(records, simulator.scenario)
    details = {
        name: Details.of(record, results[name], rules, scale) for name, record in records.items()
    }

    columns = {
        "path": np.arange(paths.start, paths.stop).repeat(len(results)),
        "strategy": to_arrow(results).take(to_arrow(np.tile(np.arange(len(results)), len(paths)))),
    }
    for key in results["truthful"]:
        columns[key] = np.column_stack([by_path[key] for by_path in results.values()]).ravel()
    return _Block(
        paths=make_table("Each path's results", columns, UNITS, show=False),
        means=means,
        details=details,
        statistics={name: detail.statistics(rules) for name, detail in details.items()},
    )


def _infer(summary: dict[str, float], inference: InferenceSection) -> dict[str, float]:
    """The thesis's confidence interval and z-test. `p_above` is small if the saving is above."""
    margin = ndtri((1 + inference.confidence) / 2) * summary["better_share_se"]
    z = (summary["daily_saving"] - inference.saving) / (summary["daily_saving_se"] or np.nan)
    return {
        "confidence": inference.confidence,
        "better_share_low": summary["better_share"] - margin,
        "better_share_high": summary["better_share"] + margin,
        "tested_saving": inference.saving,
        "z": z,
        "p_below": ndtr(z),
        "p_above": ndtr(-z),
    }
