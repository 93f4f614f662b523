"""The fine per exception at which the optimal bank reports, on average, the truth."""

from dataclasses import replace
from typing import Any

from varpol.command.context import Context
from varpol.command.result import Findings, Result
from varpol.command.tables import Unit, make_table
from varpol.config.base import Section
from varpol.disclosure.display.savings import Saving
from varpol.disclosure.display.strategies import UNITS
from varpol.disclosure.scoring.exact import exact_summary, find_fine
from varpol.disclosure.scoring.simulation import Simulation
from varpol.disclosure.sections.rules import ALL_PRESETS, Presets
from varpol.disclosure.solving.config import OF_SAMPLING, OF_STRATEGIES, ReportingConfig
from varpol.disclosure.solving.variants import variant, without_policy_cache
from varpol.experiments.policy import evaluate


class StudySection(Section):
    """The rules to find a fine for."""

    presets: Presets = ALL_PRESETS
    """The presets of the rules for which a fine is found."""


class Config(ReportingConfig):
    """The config of `study-fine`."""

    unread = f"data forecast {OF_STRATEGIES} {OF_SAMPLING} rules.preset rules.fine model.rules"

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
    rows, curves, headline = [], [], []
    searches = context.map(find_fine, context, list(simulations.values()), label="Searching")
    for preset, (fine, tried) in zip(simulations, searches, strict=True):
        curves += [{"preset": preset, **tried[each]} for each in sorted(tried)]
        at_fine: dict[str, Any] = {"fine": None}
        if fine is None:
            headline.append(f"Under {preset} no fine brings the mean fraction to 1.")
        else:
            left = _saving_under(fine, simulations[preset], context)
            at_fine = tried[fine] | {"net_saving": left.net}
            opening = f"it takes a fine of {fine:.2f} days' charge. The policy then"
            if not fine:
                opening = "the mean fraction is at least 1 with no fine. The policy"
            headline.append(left.statement(f"Under {preset} {opening}"))
        rows.append({"preset": preset, **at_fine, "unfined_fraction": tried[0]["mean_fraction"]})

    units = UNITS | {"fine": Unit.NUMBER, "unfined_fraction": Unit.FRACTION}
    return Result(
        title="The fine that brings the mean report up to the truth",
        summary={"presets": {row["preset"]: row for row in rows}},
        tables={
            "fines": make_table("In days of the truthful charge, per exception", rows, units),
            "curves": make_table("Every fine tried", curves, units, show=False),
        },
        findings=Findings(headline),
    )


def _saving_under(fine: float, simulation: Simulation, context: Context) -> Saving:
    """What the best policy still saves under this fine."""
    setup, rules = simulation.setup, replace(simulation.setup.rules, fine=fine)
    setup = replace(setup, rules=rules, programme=replace(setup.programme, rules=rules))
    fined = replace(simulation, setup=setup, scenario=replace(simulation.scenario, rules=rules))
    return Saving("optimal", exact_summary(fined, without_policy_cache(context))[0])
