"""The saving over a range of errors in estimated volatility (the thesis's Figure 8)."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import pyarrow as pa
from pydantic import field_validator

from varpol.command.context import Context
from varpol.command.result import Findings, Result
from varpol.command.tables import Unit, make_table, with_main
from varpol.config.base import Range
from varpol.disclosure.display.savings import Saving, how_often, shared_conditions
from varpol.disclosure.display.strategies import UNITS
from varpol.disclosure.scoring.conditions import POINT
from varpol.disclosure.scoring.savings import Summaries, net_saving
from varpol.disclosure.scoring.simulation import Simulation, prepare_simulation
from varpol.disclosure.solving.config import ReportingConfig
from varpol.errors import InputError
from varpol.experiments.policy.level_curves import break_even, described, shape_of

_SHOWN = (
    "mean_charge mean_exceptions saving saving_se net_saving daily_saving daily_saving_se "
    "better_share saving_without_limit"
)
_MEASURES = {
    "daily_saving": "daily saving",
    "saving": "mean charge",
    "net_saving": "cost after fines",
}
_STEPS_AT_A_GLANCE = 6


class Config(ReportingConfig):
    """The config of `sweep-volatility`."""

    unread = "data forecast simulation.level"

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
    simulation.foretell(strategies, len(levels))
    by_level = []
    with context.progress("Sweeping levels", len(levels)) as advance:
        for means in simulation.means_by_level(strategies, levels, context):
            by_level.append(means)
            advance(1)

    usual = min(levels, key=lambda level: abs(level - simulation.setup.programme.level))
    at_usual = simulation.at_level(usual).summary(by_level[levels.index(usual)], context)
    if simulation.limit is not None:
        with suppress(InputError):  # `summary` has warned of it
            _add_savings_without_limit(simulation, levels, by_level, context.aside())

    curves = {
        name: {
            measure: shape_of(levels, [each[name][measure] for each in by_level])
            for measure in (*_MEASURES, "saving_without_limit")
            if measure in by_level[0][name]
        }
        for name in strategies
        if name != "truthful"
    }
    break_evens = {
        name: {
            measure: break_even(levels, [each[name][measure] for each in by_level])
            for measure in ("daily_saving", "saving")
        }
        for name in curves
    }
    rows = [
        {"level": level, "strategy": name, **summary}
        for level, summaries in zip(levels, by_level, strict=True)
        for name, summary in summaries.items()
    ]
    headline = [
        f"{each.statement(f'At a level of {usual:.0%}, the {each.name} strategy')} "
        + _across_levels(
            simulation, curves[each.name], [r for r in rows if r["strategy"] == each.name]
        )
        for each in Saving.all_in(at_usual)
    ]
    return Result(
        title=f"{len(levels)} levels of estimated volatility, on the same losses",
        summary=simulation.describe()
        | {
            "break_even": break_evens.get("optimal", {}).get("daily_saving"),
            "break_even_by_strategy": break_evens,
            "curves": curves,
            "levels": [
                {"level": level, "strategies": summaries}
                for level, summaries in zip(levels, by_level, strict=True)
            ],
        },
        tables=with_main(_tables(rows, levels), "some_levels"),
        findings=Findings([*headline, *shared_conditions(at_usual)], [simulation.convention_note]),
    )


def _add_savings_without_limit(
    simulation: Simulation, levels: Sequence[float], by_level: Sequence[Summaries], context: Context
) -> None:
    """A second sweep would double the work, so the change is measured on the first paths."""
    glance = simulation.glance()
    forced, free = (
        list(glance.means_by_level(simulation.setup.strategies(context, limit), levels, context))
        for limit in (simulation.limit, None)
    )
    for summaries, before, after in zip(by_level, forced, free, strict=True):
        for name, summary in summaries.items():
            change = net_saving(after[name]) - net_saving(before[name])
            summary["saving_without_limit"] = net_saving(summary) + change


def _tables(rows: Sequence[Mapping[str, Any]], levels: list[float]) -> dict[str, pa.Table]:
    units, keys = UNITS | {"level": Unit.SHARE}, ("level", "strategy", *_SHOWN.split())
    compared = [row for row in rows if row["strategy"] != "truthful"] or rows
    brief = [{key: row[key] for key in keys if key in row} for row in compared]
    some = levels[:: max((len(levels) - 1) // _STEPS_AT_A_GLANCE, 1)]
    return {
        "levels": make_table("Every result by level", rows, units, show=False),
        "savings": make_table("By estimated ÷ true volatility", brief, units),
        "some_levels": make_table(
            "At some levels of estimated ÷ true volatility",
            [row for row in brief if row["level"] in some],
            units,
            hidden=["mean_charge", "daily_saving_se", "better_share"],
        ),
    }


def _across_levels(
    simulation: Simulation, curves: Mapping[str, Any], rows: Sequence[Mapping[str, Any]]
) -> str:
    """Sentences on one strategy's curves, and on the levels at which they are not to be trusted."""
    measures = ["net_saving"] if "net_saving" in curves else ["daily_saving", "saving"]
    sentences = [f"By the {_MEASURES[each]}, it {described(curves[each])}." for each in measures]
    forced = [
        r for r in rows if abs(r.get("saving_without_limit", net_saving(r)) - net_saving(r)) > POINT
    ]
    if forced:
        sentences.append(
            f"Forced reports of {simulation.limit:g} times VaR at the exception limit move its "
            f"saving by over a point {_at(forced)}. Without them it "
            f"{described(curves['saving_without_limit'])}."
        )
    for key, event in ("withdrawn", "shut out"), ("ruined", "ruined"):
        if often := [row for row in rows if how_often(row[key], simulation.describe())]:
            sentences.append(f"It is {event} {_at(often)}, at no cost here.")
    return " ".join(sentences)


def _at(rows: Sequence[Mapping[str, Any]]) -> str:
    low, high = rows[0]["level"], rows[-1]["level"]
    return f"at a level of {low:.0%}" if low == high else f"at levels from {low:.0%} to {high:.0%}"
