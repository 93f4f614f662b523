"""The config of `audit-power`."""

from typing import Annotated, Literal

from pydantic import Field

from varpol.config.base import Listed, Section
from varpol.disclosure.sections.forecast import Model
from varpol.disclosure.sections.simulation import SimulationSection
from varpol.disclosure.solving.config import ReportingConfig, StrategyNames
from varpol.experiments.audit.power.validation_rates import ValidationSection
from varpol.validation.evidence.section import TestsSection


class PowerSection(Section):
    """The samples on which the tests and the verdict are tried."""

    days: Annotated[
        tuple[Annotated[int, Field(ge=1, le=25_000)], ...],
        Listed,
        Field(min_length=1, max_length=20),
    ] = (250, 500, 1000)
    """The lengths of sample to try, in days."""
    verdict_paths: int = Field(default=100, ge=0, le=100_000)
    """The paths on which the verdict is tried, if simulation.paths is no fewer; 0 leaves it out."""
    returns: Literal["garch", "real"] = "garch"
    """The verdict's paths: simulation.garch with t shocks, or windows of the bundled series."""
    df: float = Field(default=5.0, gt=2, le=1e6)
    """The degrees of freedom of those t shocks."""
    position_change: float = Field(default=0.05, ge=0, le=0.2)
    """The daily standard deviation of a moving position, whose logarithm is a random walk."""
    exposure_error: float | None = Field(default=None, ge=0, le=0.2)
    """The share by which an exposure column errs, afresh each day; null tries no such column."""
    every_bank: bool = False
    """Whether to try all the honest banks, and not only the commonest."""
    mimic: bool = False
    """Whether to try an honest bank whose real positions copy the policy."""
    models: Annotated[tuple[Model, ...], Listed, Field(max_length=20)] = ()
    """More forecasters, on each of which an honest bank and the optimal policy are tried."""
    earlier_exceptions: bool = False
    """Whether the verdict is told the exceptions of the year before each sample."""


class Config(ReportingConfig):
    """The config of `audit-power`."""

    unread = "data forecast simulation.years simulation.volatility simulation.charge"

    strategies: StrategyNames = ("truthful", "optimal", "dyles", "constant")
    """The strategies to try the tests and the verdict on, beside the honest banks."""
    simulation: SimulationSection = SimulationSection(paths=10_000)
    power: PowerSection = PowerSection()
    validation: ValidationSection = ValidationSection()
    tests: TestsSection = TestsSection()

    def idle_keys(self) -> dict[str, str]:
        """Size is measured on a VaR that is right, and the verdict's paths have their own keys."""
        idle = super().idle_keys()
        idle.pop("simulation.garch", None)
        ignored = (f"simulation.{key}" for key in ("level", "losses", "process"))
        return idle | dict.fromkeys(
            ignored, "here: model.losses sets the tests' losses, and power.returns the verdict's"
        )

    @property
    def strategy_names(self) -> set[str]:
        """The tests look for the optimal policy, whichever strategies are tried."""
        return super().strategy_names | {"optimal"}
