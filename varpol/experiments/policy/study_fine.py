"""The fine per exception at which the optimal bank reports, on average, the truth."""

from varpol.command.context import Context
from varpol.command.result import Result
from varpol.command.tables import Unit, make_table
from varpol.config.base import Section
from varpol.disclosure.display.strategies import UNITS
from varpol.disclosure.scoring.exact import find_fine
from varpol.disclosure.scoring.simulation import Simulation
from varpol.disclosure.sections.rules import ALL_PRESETS, Presets
from varpol.disclosure.solving.config import ReportingConfig
from varpol.disclosure.solving.variants import variant
from varpol.experiments.policy import evaluate


class StudySection(Section):
    """The rules to find a fine for."""

    presets: Presets = ALL_PRESETS
    """The presets of the rules for which a fine is found."""


class Config(ReportingConfig):
    """The config of `study-fine`."""

    study: StudySection = StudySection()


def prepare(config: Config, context: Context) -> dict[str, Simulation]:
    """Check a simulation under each set of rules."""
    same = {"rules.fine": 0, "model.rules": None}
    return {
        preset: evaluate.prepare(variant(config, {"rules.preset": preset} | same), context)
        for preset in config.study.presets
    }


def run(simulations: dict[str, Simulation], context: Context) -> Result:
    """Search for each fine."""
    rows, curves = [], []
    searches = context.map(find_fine, context, list(simulations.values()), label="Searching")
    for preset, (fine, tried) in zip(simulations, searches, strict=True):
        curves += [{"preset": preset, **tried[each]} for each in sorted(tried)]
        at_fine = {"fine": None} if fine is None else tried[fine]
        rows.append({"preset": preset, **at_fine, "unfined_fraction": tried[0]["mean_fraction"]})

    units = UNITS | {"fine": Unit.NUMBER, "unfined_fraction": Unit.FRACTION}
    return Result(
        title="The fine that brings the mean report up to the truth",
        summary={"presets": {row["preset"]: row for row in rows}},
        tables={
            "fines": make_table("In days of the truthful charge, per exception", rows, units),
            "curves": make_table("Every fine tried", curves, units, show=False),
        },
        findings=[
            f"Under {row['preset']} no fine brings the mean fraction to 1."
            if row["fine"] is None
            else f"Under {row['preset']} it takes a fine of {row['fine']:.2f} days' charge."
            for row in rows
        ],
    )
