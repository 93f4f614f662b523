"""Strategies' mean results, exactly, with no sampling."""

import numpy as np

from varpol.command.context import Context
from varpol.command.result import Findings, Result
from varpol.command.tables import Unit, make_table, with_main
from varpol.disclosure.display.savings import state_savings
from varpol.disclosure.display.strategies import (
    UNITS,
    shares_table,
    strategies_table,
)
from varpol.disclosure.scoring.exact import exact_summary
from varpol.disclosure.scoring.simulation import Simulation, prepare_simulation
from varpol.disclosure.solving.config import ReportingConfig
from varpol.errors import InputError

_FLOOR = (
    "The charge's floor at the latest report is left out, so charges may be too low; "
    "`varpol simulate` has it."
)


class Config(ReportingConfig):
    """The config of `evaluate`."""

    unread = "data forecast simulation.seed"


def prepare(config: ReportingConfig, context: Context) -> Simulation:
    """Check the simulation, and refuse one that cannot be evaluated exactly."""
    simulation = prepare_simulation(config, context, repeats=0)
    saved = simulation.setup.saved
    carries = saved.carries if saved else config.model.average == "exact"
    watches = simulation.setup.watching or (saved and saved.volatility.states > 1)
    obstacles = {
        "A policy that watches volatility": bool(watches),
        "simulation.process: garch": config.simulation.process == "garch",
        "rules.review: daily": config.rules.review == "daily",
        "model.average: exact": carries and "optimal" in config.strategy_names,
    } | {f"The strategy {name}": simulation.setup.factory(name).walks for name in config.strategies}
    for key, present in obstacles.items():
        if present:
            raise InputError(f"{key} has too many states to evaluate exactly. Use varpol simulate.")
    return simulation


def run(simulation: Simulation, context: Context) -> Result:
    """Propagate each strategy's distribution of states, and tabulate its means."""
    scenario, rules = simulation.scenario, simulation.scenario.rules
    summary, expected = exact_summary(simulation, context)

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
    tables = {
        "exceptions_histogram": shares_table(
            "Years by exceptions; the last count stands for all past the limit",
            {"exceptions": np.arange(rules.exception_limit + 2)},
            {name: expectations.count_shares for name, expectations in expected.items()},
            show=True,
        ),
        "multiplier_histogram": shares_table(
            "Days by multiplier",
            {"multiplier": rules.tiers},
            {name: expectations.tier_shares.sum(axis=0) for name, expectations in expected.items()},
            show=True,
        ),
        "shut_out": make_table(
            "The chance of ever passing the limit", shut_out, {"chance": Unit.PROBABILITY}
        ),
        "strategies": strategies_table(
            f"Means; counts are per {simulation.paths:,} paths", summary["strategies"]
        ),
        "years": make_table("Means by year", years, UNITS, show=False),
    }
    notes = _FLOOR * (scenario.charge == "carried"), simulation.convention_note
    return Result(
        title=f"Exact means over {scenario.years} years",
        summary=summary,
        tables=with_main(tables, "strategies"),
        findings=Findings(state_savings(summary), notes),
    )
