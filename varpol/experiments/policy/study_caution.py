"""How much saving buys how much tolerance of an underestimated volatility."""

from typing import Annotated, Any

from pydantic import Field

from varpol.command.context import Context
from varpol.command.result import Result
from varpol.command.tables import Unit, make_table
from varpol.config.base import Listed, Section
from varpol.core.ledger import saving
from varpol.core.simulation.propagation import propagate
from varpol.core.strategy import Strategy
from varpol.disclosure.scoring.simulation import Simulation
from varpol.disclosure.sections.model import Level
from varpol.disclosure.solving.variants import variant, without_policy_cache
from varpol.experiments.policy import evaluate, sweep_volatility

_LEVELS = (1.0, 0.98, 0.96, 0.94, 0.92, 0.9, 0.85, 0.8)


class StudySection(Section):
    """The levels that the cautious policies are solved for."""

    levels: Annotated[tuple[Level, ...], Listed, Field(min_length=1, max_length=50)] = _LEVELS
    """The ratios of estimated to true volatility to solve for. Each then meets those of `sweep`."""


class Config(sweep_volatility.Config):
    """The config of `study-caution`."""

    study: StudySection = StudySection()


Prepared = tuple[dict[float, Simulation], list[float]]


def prepare(config: Config, context: Context) -> Prepared:
    """Check a simulation for each cautious policy, and list the true levels that it meets."""
    cautious = {
        level: evaluate.prepare(variant(config, {"model.level": level}), context)
        for level in config.study.levels
    }
    return cautious, sorted({*config.sweep.values.tolist(), 1.0})


def run(prepared: Prepared, context: Context) -> Result:
    """Evaluate each policy exactly at every true level."""
    cautious, levels = prepared
    rows: list[dict[str, Any]] = []
    curves, truthful = [], None
    with context.progress("Solving and evaluating", len(cautious)) as advance:
        for assumed, simulation in cautious.items():
            strategies = simulation.tables(without_policy_cache(context))
            truthful = truthful or _charges(simulation, strategies["truthful"], levels, context)
            charges = _charges(simulation, strategies["optimal"], levels, context)
            savings = list(map(saving, charges, truthful))
            curves += [
                {"solved_for": assumed, "level": level, "saving": saved}
                for level, saved in zip(levels, savings, strict=True)
            ]
            low = levels.index(1.0) + 1
            rows.append(
                {
                    "solved_for": assumed,
                    "saving": savings[low - 1],
                    "worst_saving": min(savings[:low]),
                    "break_even": sweep_volatility.break_even(levels[:low], savings[:low]),
                }
            )
            advance(1)

    units = dict.fromkeys(
        ["solved_for", "level", "saving", "worst_saving", "break_even"], Unit.SHARE
    )
    return Result(
        title="The price of caution",
        summary={"rows": rows},
        tables={
            "caution": make_table(
                "The saving if the estimate is right, and if it is too low", rows, units
            ),
            "curves": make_table("The saving by true level", curves, units, show=False),
        },
        findings=[_sentence(row, levels[0]) for row in rows],
    )


def _sentence(row: dict[str, Any], lowest: float) -> str:
    opening = f"Solved for a level of {row['solved_for']:.0%}, the policy"
    if row["saving"] <= 0:
        return f"{opening} costs {-row['saving']:.2%} more than the truth if the estimate is right."
    edge = row["break_even"]
    reach = f"at every level down to {lowest:.0%}" if edge is None else f"down to {edge:.1%}"
    return f"{opening} saves {row['saving']:.2%} if the estimate is right, and pays {reach}."


def _charges(
    simulation: Simulation, strategy: Strategy, levels: list[float], context: Context
) -> list[float]:
    def mean_charge(strategy: Strategy, level: float) -> float:
        return float(propagate(simulation.at_level(level).scenario, strategy).charge.mean())

    return list(context.map(mean_charge, strategy, levels, label="Evaluating levels"))
