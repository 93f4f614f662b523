"""Strategies' mean results, exactly, with no sampling."""

import numpy as np

from varpol.command.context import Context
from varpol.command.result import Result
from varpol.command.tables import Unit, make_table
from varpol.core.simulation.propagation import propagate
from varpol.disclosure.display.strategies import (
    UNITS,
    saving_sentences,
    shares_table,
    strategies_table,
)
from varpol.disclosure.scoring.exact import summarise
from varpol.disclosure.scoring.simulation import Simulation, prepare_simulation
from varpol.disclosure.solving.config import ReportingConfig as Config
from varpol.disclosure.strategies.registry import STRATEGIES
from varpol.errors import InputError

__all__ = ["Config", "prepare", "run"]

_FLOOR = (
    "The charge's floor at the latest report is left out, so charges are a shade low; "
    "`varpol simulate` has it."
)


def prepare(config: Config, context: Context) -> Simulation:
    """Check the simulation, and refuse one that cannot be evaluated exactly."""
    simulation = prepare_simulation(config, context, repeats=0)
    saved = simulation.setup.saved
    carries = saved.carries if saved else config.model.average == "exact"
    watches = simulation.setup.watching or (saved and saved.volatility.states > 1)
    obstacles = {
        "A policy that watches volatility": bool(watches),
        "simulation.process: garch": config.simulation.process == "garch",
        "rules.review: daily": config.rules.review == "daily",
        "model.average: exact": carries and "optimal" in config.strategies,
    } | {f"The strategy {name}": STRATEGIES[name].walks for name in config.strategies}
    for key, present in obstacles.items():
        if present:
            raise InputError(f"{key} has too many states to evaluate exactly. Use varpol simulate.")
    return simulation


def run(simulation: Simulation, context: Context) -> Result:
    """Propagate each strategy's distribution of states, and tabulate its means."""
    scenario, rules = simulation.scenario, simulation.scenario.rules
    strategies = simulation.tables(context)
    found = context.map(propagate, scenario, list(strategies.values()), label="Propagating")
    expected = dict(zip(strategies, found, strict=True))
    summaries = simulation.with_fines(summarise(expected, rules, simulation.paths))

    years = [
        {"strategy": name, "year": year + 1, "mean_charge": expectations.charge[year]}
        | {"mean_exceptions": expectations.exceptions[year]}
        | {"mean_multiplier": np.sum(expectations.tier_shares[year] * rules.tiers)}
        for name, expectations in expected.items()
        for year in range(scenario.years)
    ]
    shut_out = [
        {"strategy": name, "chance": expectations.withdrawn_share}
        for name, expectations in expected.items()
    ]
    return Result(
        title=f"Exact means over {scenario.years} years",
        summary=simulation.describe() | {"strategies": summaries},
        tables={
            "exceptions_histogram": shares_table(
                "Years by exceptions; the last count stands for all past the limit",
                {"exceptions": np.arange(rules.exception_limit + 2)},
                {name: expectations.count_shares for name, expectations in expected.items()},
                show=True,
            ),
            "multiplier_histogram": shares_table(
                "Days by multiplier",
                {"multiplier": rules.tiers},
                {
                    name: expectations.tier_shares.sum(axis=0)
                    for name, expectations in expected.items()
                },
                show=True,
            ),
            "shut_out": make_table(
                "The chance of ever passing the limit", shut_out, {"chance": Unit.PROBABILITY}
            ),
            "strategies": strategies_table(
                f"Means; counts are per {simulation.paths:,} paths", summaries
            ),
            "years": make_table("Means by year", years, UNITS, show=False),
        },
        findings=[
            *saving_sentences(summaries),
            *([_FLOOR] if scenario.charge == "carried" else []),
        ],
    )
