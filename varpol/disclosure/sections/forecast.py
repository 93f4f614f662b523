"""The section that chooses how VaR is forecast from past returns."""

from pathlib import Path
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from varpol.config.base import NamesIn, Section
from varpol.disclosure.sections.model import Decay
from varpol.risk.forecasts.forecast import FitSample
from varpol.risk.forecasts.forecasters import FORECASTERS

LONGEST_WINDOW = 25_000

Model = Annotated[str, NamesIn(FORECASTERS)]
Window = Annotated[int, Field(ge=2, le=LONGEST_WINDOW)]


class EstimationSection(Section):
    """The settings that every forecaster takes. `ForecastRequest` has the same fields."""

    adaptive: ClassVar[tuple[str, ...]] = ("window",)

    window: Window = 2500
    """The days of history behind each forecast, shortened to suit a short file unless it is set."""
    decay: Decay = 0.94
    """The weight that an EWMA variance gives to yesterday's."""
    fit: FitSample = "rolling"
    """Whether a GARCH model is refitted on the latest window (rolling), on all the past
    (expanding), or never (once)."""
    refit_days: int = Field(default=250, ge=1, le=25_000)
    """The days from one fit of a GARCH model to the next."""
    t_quantile: Literal["scaled", "raw"] = "scaled"
    """Whether a Student t quantile is scaled to unit variance, or left raw: a mistake, for checking
    published results."""


class ForecastSection(EstimationSection):
    """The forecaster, and its settings."""

    model: Model = "filtered-historical"
    """The forecaster, or a function in --code; those that end in -t have Student t shocks."""
    path: Path | None = None
    """A file of forecasts that were made elsewhere, if they are not in the data's own file."""
    column: int | str | None = None
    """The column with such a VaR for each row's own day, by header or position from 1."""
    shortfall_column: int | str | None = None
    """The column with its expected shortfall, for rules that charge on that."""

    @property
    def is_given(self) -> bool:
        """Whether the forecasts were made elsewhere."""
        return (self.path, self.column, self.shortfall_column) != (None, None, None)

    @property
    def name(self) -> str:
        """What results call the forecaster."""
        return "given" if self.is_given else self.model
