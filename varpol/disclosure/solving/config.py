"""The config that every command about reporting policies shares."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import model_validator

from varpol.config.base import Names, NamesIn
from varpol.config.data import DataSection
from varpol.core.rules import Charge
from varpol.disclosure.sections.forecast import ForecastSection
from varpol.disclosure.sections.model import DylesSection, Fraction, ModelSection
from varpol.disclosure.sections.rules import RulesConfig
from varpol.disclosure.sections.simulation import SimulationSection
from varpol.disclosure.strategies.registry import STRATEGIES

StrategyNames = Annotated[Names, NamesIn(STRATEGIES)]


class ReportingConfig(RulesConfig):
    """The sections that these commands share. One file can serve them all."""

    model: ModelSection = ModelSection()
    policy: Path | None = None
    """A solve run, or its policy.parquet, to use instead of solving."""
    strategies: StrategyNames = ("truthful", "optimal")
    """The strategies to compare."""
    constant: Fraction = 0.9
    """The fraction that the strategy constant reports."""
    dyles: DylesSection = DylesSection()
    simulation: SimulationSection = SimulationSection()
    data: DataSection = DataSection()
    """The data file, and how to read it."""
    forecast: ForecastSection = ForecastSection()
    """How a backtest forecasts VaR from past returns."""

    @model_validator(mode="after")
    def _resolve_charge(self) -> Self:
        if self.simulation.charge is None:
            # The model is frozen to its users; this is the last step of building it.
            vars(self)["simulation"] = self.simulation.implying(charge=self.simulated_charge)
        return self

    @property
    def simulated_charge(self) -> Charge:
        """The charge convention of a simulation, with its default filled in."""
        return self.simulation.charge or self.rules.default_charge
