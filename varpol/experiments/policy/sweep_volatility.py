"""The saving over a range of errors in estimated volatility (the thesis's Figure 8)."""

from collections.abc import Sequence

from pydantic import field_validator

from varpol.command.context import Context
from varpol.command.result import Result
from varpol.command.tables import Unit, make_table
from varpol.config.base import Range
from varpol.disclosure.display.strategies import UNITS
from varpol.disclosure.scoring.simulation import Simulation, prepare_simulation
from varpol.disclosure.solving.config import ReportingConfig

_SHOWN = ("mean_charge", "mean_exceptions", "saving", "daily_saving", "better_share")


class Config(ReportingConfig):
    """The config of `sweep-volatility`."""

    sweep: Range = Range(start=0.6, stop=1.2, step=0.01)
    """The levels (estimated ÷ true volatility) to simulate."""

    @field_validator("sweep")
    @classmethod
    def _holds_levels(cls, sweep: Range) -> Range:
        if sweep.start < 0.01 or sweep.stop > 100:
            raise ValueError("levels must lie between 0.01 and 100")
        return sweep


def prepare(config: Config, context: Context) -> tuple[Simulation, list[float]]:
    """Check the simulation, and list the levels."""
    levels = config.sweep.values.tolist()
    return prepare_simulation(config, context, repeats=len(levels)), levels


def run(prepared: tuple[Simulation, list[float]], context: Context) -> Result:
    """Simulate every level on the same losses, and find where each strategy breaks even."""
    simulation, levels = prepared
    strategies = simulation.strategies(context)
    by_level = []
    with context.progress("Sweeping levels", len(levels)) as advance:
        for means in simulation.means_by_level(strategies, levels, context):
            by_level.append(means)
            advance(1)

    crossings = {
        name: {
            measure: break_even(levels, [each[name][measure] for each in by_level])
            for measure in ("daily_saving", "saving")
        }
        for name in strategies
        if name != "truthful"
    }
    rows = [
        {"level": level, "strategy": name, **summary}
        for level, summaries in zip(levels, by_level, strict=True)
        for name, summary in summaries.items()
    ]
    brief = [
        {key: row[key] for key in ("level", "strategy", *_SHOWN)}
        for row in rows
        if row["strategy"] != "truthful" or not crossings
    ]
    units = UNITS | {"level": Unit.SHARE}
    return Result(
        title=f"{len(levels)} levels of estimated volatility, on the same losses",
        summary=simulation.describe()
        | {
            "break_even": crossings.get("optimal", {}).get("daily_saving"),
            "break_even_by_strategy": crossings,
            "levels": [
                {"level": level, "strategies": summaries}
                for level, summaries in zip(levels, by_level, strict=True)
            ],
        },
        tables={
            "levels": make_table("Every result by level", rows, units, show=False),
            "savings": make_table("By estimated ÷ true volatility", brief, units),
        },
        findings=[_sentence(name, found["daily_saving"]) for name, found in crossings.items()],
    )


def break_even(levels: Sequence[float], savings: Sequence[float]) -> float | None:
    """The highest level at which a saving turns into a loss as the level falls, interpolated."""
    for upper in range(len(levels) - 1, 0, -1):
        lower = upper - 1
        if savings[lower] <= 0 < savings[upper]:
            share = savings[lower] / (savings[lower] - savings[upper])
            return levels[lower] + share * (levels[upper] - levels[lower])
    return None


def _sentence(name: str, level: float | None) -> str:
    if level is None:
        return f"The {name} strategy has no break-even level in this range."
    return f"The {name} strategy breaks even, in daily saving, at a level of {level:.1%}."
