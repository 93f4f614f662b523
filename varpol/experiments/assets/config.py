"""The config of `study-assets`."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from varpol.config.base import Listed, Section
from varpol.disclosure.paths.assets import AssetsSection
from varpol.disclosure.paths.many_series import SeriesForecastSection
from varpol.disclosure.scoring.backtest import RealPricesConfig
from varpol.disclosure.scoring.resampling import ResamplingSection
from varpol.disclosure.sections.forecast import Model, Window
from varpol.disclosure.sections.rules import Presets
from varpol.disclosure.solving.config import StrategyNames
from varpol.disclosure.strategies.registry import VOLATILITY_AWARE

MOST_FORECASTERS = 10


class GridForecaster(Section):
    """One forecaster of a grid. A name alone stands for its model."""

    model: Model = SeriesForecastSection().model
    """The forecaster, as in `forecast.model`."""
    window: Window | None = None
    """The days of history behind each forecast; null takes `forecast.window`."""

    @model_validator(mode="before")
    @classmethod
    def _name_stands_for_model(cls, given: Any) -> Any:
        return {"model": given} if isinstance(given, str) else given

    @property
    def name(self) -> str:
        """What tables call it, such as "ewma" or "historical 250"."""
        return self.model if self.window is None else f"{self.model} {self.window}"


Forecasters = Annotated[
    tuple[GridForecaster, ...], Listed, Field(min_length=1, max_length=MOST_FORECASTERS)
]


class StudySection(ResamplingSection):
    """How a saving is averaged, how its uncertainty is measured, and any grid of cases."""

    block_months: int = Field(default=24, ge=1, le=1200)
    """The months that the bootstrap draws in a row: enough for exceptions to be paid for."""
    presets: Presets | None = None
    """The presets of the rules for a grid of rules by forecaster; null takes `rules` alone."""
    forecasters: Forecasters | None = None
    """The forecasters of that grid, such as [ewma, {model: historical, window: 250}]; null takes
    `forecast` alone."""

    @property
    def is_grid(self) -> bool:
        """Whether a grid is asked for, in place of the results by series and class."""
        return bool(self.presets or self.forecasters)


class Config(RealPricesConfig):
    """The config of `study-assets`."""

    strategies: StrategyNames = ("truthful", "optimal", VOLATILITY_AWARE)
    """The strategies to run on every series."""
    data: AssetsSection = AssetsSection()
    """The series: the bundled sample, or a wide or long file."""
    forecast: SeriesForecastSection = SeriesForecastSection()
    """How VaR is forecast from past returns."""
    study: StudySection = StudySection()
    """The start days, the bootstrap, and any grid of rules by forecaster."""

    def idle_keys(self) -> dict[str, str]:
        """A grid takes the place of the one preset, and of the one forecaster."""
        replaced = {"rules.preset": "presets", "forecast.model": "forecasters"}
        return super().idle_keys() | {
            key: f"beside study.{grid}"
            for key, grid in replaced.items()
            if getattr(self.study, grid)
        }

    @property
    def forecasters(self) -> list[str]:
        """Those of the grid, or else the one."""
        return [each.model for each in self.study.forecasters or [self.forecast]]
