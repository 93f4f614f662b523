"""The config that every command about reporting policies shares."""

from collections.abc import Sequence
from operator import attrgetter
from pathlib import Path
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from varpol.command.own_code import OwnCode
from varpol.config.base import Names, NamesIn
from varpol.config.data import DataSection
from varpol.core.rules import Charge
from varpol.disclosure.sections.forecast import ForecastSection
from varpol.disclosure.sections.model import DylesSection, Fraction, ModelSection
from varpol.disclosure.sections.own import Own, fraction_in
from varpol.disclosure.sections.rules import RulesConfig
from varpol.disclosure.sections.simulation import SimulationSection
from varpol.disclosure.strategies.registry import STRATEGIES, TAKEN_NAMES
from varpol.risk.forecasts.forecasters import FORECASTERS

StrategyNames = Annotated[Names, NamesIn(STRATEGIES)]

OF_STRATEGIES = "strategies own constant dyles"
"""What a command does not read if it chooses the strategies itself."""
OF_SAMPLING = "simulation.paths simulation.seed"
"""What it does not read if it gives exact shares alone."""


class ReportingConfig(RulesConfig):
    """The sections that these commands share. One file can serve them all."""

    model: ModelSection = ModelSection()
    policy: Path | None = None
    """A solve run, or its policy.parquet, to use instead of solving."""
    strategies: StrategyNames = ("truthful", "optimal")
    """The strategies to compare, among which may be fractions and the names under `own`."""
    own: Own = Field(default_factory=dict)
    """Your own names, each with the parameters of its function in --code, or with a constant
    fraction, or with the strategy that it stands for."""
    constant: Fraction = 0.9
    """The fraction that the strategy constant reports."""
    dyles: DylesSection = DylesSection()
    simulation: SimulationSection = SimulationSection()
    data: DataSection = DataSection()
    """The data file, and how to read it."""
    forecast: ForecastSection = ForecastSection()
    """How a backtest forecasts VaR from past returns."""

    unread: ClassVar[str] = "data forecast"
    """The keys that the command does not read, with spaces between them."""
    more_strategies: ClassVar[tuple[str, ...]] = ()
    """Those that only this command has."""

    def unread_keys(self) -> list[str]:
        """Those of `unread`, less what an empirical distribution of losses is made from."""
        keys = [*self.unread.split(), "rules.missing_is_exception", "rules.desk_limits"]
        if "data" not in keys or not self.has_empirical_losses:
            return keys
        unused = [f"forecast.{key}" for key, _ in self.forecast if key != "decay"]
        return [key for key in keys if key not in ("data", "forecast")] + unused

    def idle_keys(self) -> dict[str, str]:
        """The keys of a strategy, a process, a file or a fit that the config does not ask for."""
        unread, names, idle = self.unread_keys(), self.strategy_names, {}
        for name in {"constant", "dyles"} - names:
            idle[name] = f"unless strategies has {name}"
        if not any(STRATEGIES[name].solved for name in names & STRATEGIES.keys()):
            keys = "discount", "penalty", "level", "average", "average_grid", "rules"
            solving = ["policy", *(f"model.{key}" for key in keys)]
            idle |= dict.fromkeys(solving, "unless strategies has a solved policy")
        if self.model.average != "exact":
            idle.setdefault("model.average_grid", "unless model.average is exact")
        if self.simulation.process != "garch":
            idle["simulation.garch"] = "unless simulation.process is garch"
        idle |= self.data.keys_without_a_file()
        if not any(FORECASTERS[model].fitted for model in FORECASTERS.keys() & self.forecasters):
            fitting = (
                f"forecast.{key}" for key in ("fit", "refit_days", "t_quantile", "warm_start")
            )
            idle |= dict.fromkeys(fitting, "unless the forecaster is a GARCH model")
        idle = {key: why for key, why in idle.items() if not {key, key.split(".")[0]} & {*unread}}
        for name in self.own.keys() - {*self.strategies, *names, *self.forecasters}:
            idle[f"own.{name}"] = "unless strategies or forecast.model names it"
        if self.forecast_is_given and "forecast" not in unread:
            idle["forecast.model"] = "beside forecast.column or forecast.path"
        for key in "model.losses", "simulation.losses":
            if (losses := attrgetter(key)(self)) and losses.kind != "empirical":
                idle[f"{key}.standardise"] = "unless the losses are empirical"
        unknown = set(self.strategies) - STRATEGIES.keys() - self.own.keys()
        if "strategies" in unread and not all(map(fraction_in, unknown)):
            idle["strategies"] = "here, and has a name that is not a strategy's"
        return idle

    def with_code(self, code: OwnCode) -> Self:
        """Take up each function that it names, and list that under `own` with its parameters."""
        forecasters = [] if "forecast" in self.unread_keys() else self.forecasters
        built_in = STRATEGIES.keys() | TAKEN_NAMES
        own = code.take_up({"truthful", *self.strategy_names}, built_in, self.own, arguments=1)
        own = code.take_up(set(forecasters), FORECASTERS.keys(), own, arguments=2)
        return self if own == self.own else self.model_copy(update={"own": own})

    def stands_for(self, name: str) -> str:
        """The strategy that a name under `own` stands for, or else the name itself."""
        return entry if isinstance(entry := self.own.get(name), str) else name

    @property
    def strategy_names(self) -> set[str]:
        """Every strategy that the command makes, by the user's name and by its usual one."""
        if "strategies" in self.unread_keys():
            return {"optimal"}
        return {*self.strategies, *map(self.stands_for, self.strategies)}

    @property
    def forecast_is_given(self) -> bool:
        """Whether the forecasts were made elsewhere."""
        return getattr(self.forecast, "is_given", False)

    @property
    def forecasters(self) -> Sequence[str]:
        """Every forecaster that the command runs."""
        return [self.forecast.model]

    @property
    def has_empirical_losses(self) -> bool:
        """Whether a distribution of losses is taken from the data."""
        sections = self.model.losses, self.simulation.losses
        return any(each and each.kind == "empirical" for each in sections)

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
