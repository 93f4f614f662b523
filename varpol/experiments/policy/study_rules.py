"""The saving by set of rules and tail of losses, and what the wrong model costs."""

from typing import Annotated, Any

from pydantic import Field

from varpol.command.context import Context
from varpol.command.result import Findings, Result
from varpol.command.tables import Unit, make_table
from varpol.config.base import Listed, Section
from varpol.core.strategy import Strategy
from varpol.disclosure.display.savings import Saving, state_range
from varpol.disclosure.display.strategies import UNITS
from varpol.disclosure.scoring.simulation import Simulation, prepare_simulation
from varpol.disclosure.sections.rules import ALL_PRESETS, Presets
from varpol.disclosure.sections.simulation import SimulationSection
from varpol.disclosure.solving.config import OF_STRATEGIES, ReportingConfig
from varpol.disclosure.solving.setup import Setup, prepare_setup
from varpol.disclosure.solving.variants import variant, without_policy_cache

_NORMAL = {"kind": "normal", "df": None}


class StudySection(Section):
    """The rules and the tails to try."""

    presets: Presets = ALL_PRESETS
    """The presets of the rules to compare."""
    df: Annotated[tuple[Annotated[float, Field(gt=2)], ...], Listed, Field(max_length=20)] = (7, 5)
    """The degrees of freedom of each Student t tail to try, beside the normal."""
    empirical: bool = True
    """Whether to try the empirical tail of the returns in `data` as well."""
    fat_tail_penalty: float = Field(default=1000, ge=0)
    """The cost of each day of a shut-out year, in place of `model.penalty`, for fat tails."""


class Config(ReportingConfig):
    """The config of `study-rules`."""

    unread = f"data forecast {OF_STRATEGIES} rules.preset model.losses simulation.losses"

    study: StudySection = StudySection()
    simulation: SimulationSection = SimulationSection(paths=20_000, charge="carried")

    @property
    def has_empirical_losses(self) -> bool:
        """Whether the study tries them."""
        return self.study.empirical


Prepared = tuple[Setup, dict[str, dict[str, Simulation]]]


def prepare(config: Config, context: Context) -> Prepared:
    """Check a simulation for each set of rules and tail, and the thesis's programme."""
    study = config.study
    fat = {f"t, {df:g} df": {"kind": "student-t", "df": df} for df in study.df}
    if study.empirical:
        fat["empirical"] = {"kind": "empirical", "df": None}
    tails = {"normal": {"model.losses": _NORMAL}} | {
        name: {"model.losses": losses, "model.penalty": study.fat_tail_penalty}
        for name, losses in fat.items()
    }
    same = {"simulation.charge": config.simulated_charge, "simulation.losses": None}
    cells: dict[str, dict[str, Simulation]] = {
        preset: {
            name: prepare_simulation(
                variant(config, {"rules.preset": preset} | same | tail), context
            )
            for name, tail in tails.items()
        }
        for preset in study.presets
    }
    thesis = variant(config, {"rules.preset": "thesis", "model.losses": _NORMAL})
    return prepare_setup(thesis, thesis.rules.build(), context), cells


def run(prepared: Prepared, context: Context) -> Result:
    """Simulate the right policy and two wrong ones in each case."""
    thesis, cells = prepared
    thesis_policy = thesis.policy(context)
    rows: list[dict[str, Any]] = []
    cases: dict[str, Saving] = {}
    with context.progress("Solving and simulating", sum(map(len, cells.values()))) as advance:
        for preset, by_tail in cells.items():
            rules, limit = by_tail["normal"].setup.rules, thesis.config.simulation.limit
            wrong: dict[str, Strategy] = {
                "thesis": thesis_policy.strategy(rules).reporting_at_limit(limit, rules)
            }
            for tail, simulation in by_tail.items():
                own = without_policy_cache(context)
                strategies = simulation.tables(own)
                wrong.setdefault("normal", strategies["optimal"])
                found = simulation.means(strategies | wrong, context)
                summary = simulation.summary({name: found[name] for name in strategies}, own)
                case = cases[f"{preset}; {tail}"] = Saving("optimal", summary)
                conditions = {"conditions": ", ".join(case.conditions)}
                rows.append({"preset": preset, "losses": tail} | _row(found) | conditions)
                advance(1)

    savings = ["normal_policy_saving", "thesis_policy_saving"]
    table = make_table(
        "The saving of the optimal policy",
        rows,
        UNITS | dict.fromkeys(savings, Unit.SHARE),
        minor=["saving_se", "mean_exceptions", "withdrawn_share", *savings],
    )
    return Result(
        title="The saving by rules and tail",
        summary={"charge": simulation.scenario.charge, "rows": rows},
        tables={"savings": table},
        findings=Findings(
            [state_range("The optimal policy", cases)],
            details=[case.statement(f"The policy ({label})") for label, case in cases.items()],
        ),
    )


def _row(found: dict[str, dict[str, Any]]) -> dict[str, Any]:
    keys = "saving", "saving_se", "net_saving", "mean_exceptions", "withdrawn_share"
    return {key: found["optimal"][key] for key in keys if key in found["optimal"]} | {
        "normal_policy_saving": found["normal"]["saving"],
        "thesis_policy_saving": found["thesis"]["saving"],
    }
