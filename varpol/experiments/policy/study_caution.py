"""How much saving buys how much tolerance of an underestimated volatility."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from varpol.command.context import Context
from varpol.command.result import Findings, Result
from varpol.command.tables import Unit, make_table
from varpol.config.base import Listed, Section
from varpol.core.ledger import saving
from varpol.core.numerics.arrays import Floats
from varpol.core.simulation.propagation import propagate
from varpol.core.strategy import Strategy
from varpol.data.wording import joined
from varpol.disclosure.display.savings import Saving, state_range
from varpol.disclosure.paths.loss_path import tables_among
from varpol.disclosure.scoring.exact import exact_summary
from varpol.disclosure.scoring.simulation import Simulation
from varpol.disclosure.sections.model import Level
from varpol.disclosure.solving.config import OF_SAMPLING, OF_STRATEGIES
from varpol.disclosure.solving.variants import variant, without_policy_cache
from varpol.experiments.policy import evaluate, sweep_volatility
from varpol.experiments.policy.level_curves import break_even

_LEVELS = (1.0, 0.98, 0.96, 0.94, 0.92, 0.9, 0.85, 0.8)


class StudySection(Section):
    """The levels that the cautious policies are solved for."""

    levels: Annotated[tuple[Level, ...], Listed, Field(min_length=1, max_length=50)] = _LEVELS
    """The ratios of estimated to true volatility to solve for. Each then meets those of `sweep`."""


class Config(sweep_volatility.Config):
    """The config of `study-caution`."""

    unread = f"data forecast {OF_STRATEGIES} {OF_SAMPLING} model.level simulation.level"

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
    limit, low = next(iter(cautious.values())).limit, levels.index(1.0) + 1
    rows, curves, if_right, truthful = [], [], {}, {}
    with context.progress("Solving and evaluating", len(cautious)) as advance:
        for assumed, simulation in cautious.items():
            own, savings = without_policy_cache(context), {}
            if_right[f"solved for {assumed:.0%}"] = Saving(
                "optimal", exact_summary(simulation.at_level(1.0), own)[0]
            )
            for each in dict.fromkeys([limit, None]):
                strategies = tables_among(simulation.setup.strategies(own, each))
                if each not in truthful:
                    truthful[each] = _costs(simulation, strategies["truthful"], levels, context)
                costs = _costs(simulation, strategies["optimal"], levels, context)
                savings[each] = saving(costs, truthful[each])
            by_key = {"saving": savings[limit][0]}
            by_key |= {"net_saving": savings[limit][1]} if simulation.setup.rules.fine else {}
            by_key |= {} if limit is None else {"saving_without_limit": savings[None][1]}
            curves += [
                {"solved_for": assumed, "level": level} | {k: v[at] for k, v in by_key.items()}
                for at, level in enumerate(levels)
            ]
            row: dict[str, Any] = {"solved_for": assumed}
            for key, curve in by_key.items():
                row[key], row[f"worst_{key}"] = curve[low - 1], curve[:low].min()
                row[key.replace("saving", "break_even")] = break_even(levels[:low], curve[:low])
            rows.append(row)
            advance(1)

    units = dict.fromkeys([*rows[0], "level"], Unit.SHARE)
    title = "The saving if the estimate is right, and if it is too low"
    minor = ["saving_without_limit"]
    minor += ["saving", "worst_saving", "break_even"] * ("net_saving" in rows[0])
    return Result(
        title="The price of caution",
        summary={"charge": simulation.scenario.charge, "limit": limit, "rows": rows},
        tables={
            "caution": make_table(title, rows, units, minor=minor),
            "curves": make_table("The saving by true level", curves, units, show=False),
        },
        findings=Findings(
            [
                state_range("If the estimate is right, the policy", if_right),
                _robustness(rows, levels[0], limit),
            ],
            details=[each.statement(f"The policy {label}") for label, each in if_right.items()],
        ),
    )


def _robustness(rows: Sequence[Mapping[str, Any]], lowest: float, limit: float | None) -> str:
    """Which policies pay at every level, and whether that rests on forced reports."""

    def always_paying(key: str) -> str:
        levels = [f"{row['solved_for']:.0%}" for row in rows if row[f"worst_{key}"] > 0]
        return f"each policy that is solved for {joined(levels)}" if levels else "no policy"

    paying = always_paying("net_saving" if "net_saving" in rows[0] else "saving")
    sentence = f"By the mean cost, {paying} pays at every level from {lowest:.0%} to 100%."
    if limit is None or (unforced := always_paying("saving_without_limit")) == paying:
        return sentence
    return (
        f"{sentence} That rests on forced reports of {limit:g} times VaR at the exception limit, "
        f"which the truthful bank makes too. Without them {unforced} does."
    )


def _costs(
    simulation: Simulation, strategy: Strategy, levels: list[float], context: Context
) -> Floats:
    """[before or after fines, level]: the mean daily cost."""

    def costs(strategy: Strategy, level: float) -> tuple[float, float]:
        scenario = simulation.scenario.at_level(level)
        expected = propagate(scenario, strategy)
        return float(expected.charge.mean()), expected.mean_cost(scenario.daily_fine)

    return np.transpose(list(context.map(costs, strategy, levels, label="Evaluating levels")))
