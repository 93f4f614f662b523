"""The section `simulation`, with its limits."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from varpol.config.base import Section, Seed
from varpol.core.rules import Charge
from varpol.disclosure.sections.model import (
    Decay,
    Fraction,
    Level,
    LossesSection,
)


class GarchSection(Section):
    """The true GARCH(1,1) of simulated paths, and the decay of the bank's EWMA estimate."""

    alpha: float = Field(default=0.08, ge=0, lt=1)
    """The weight of yesterday's squared return in today's variance."""
    beta: float = Field(default=0.9, ge=0, lt=1)
    """The weight of yesterday's variance in today's."""
    decay: Decay = 0.94
    """The weight that the bank's estimate of variance gives to yesterday's estimate."""

    @model_validator(mode="after")
    def _is_stationary(self) -> Self:
        if self.alpha + self.beta >= 1:
            raise ValueError("alpha + beta must be below 1, or there is no long-run volatility")
        return self


class SimulationSection(Section):
    """The simulated market and its sample."""

    adaptive: ClassVar[tuple[str, ...]] = ("charge",)

    paths: int = Field(default=100_000, ge=1, le=100_000_000)
    """How many independent paths are simulated."""
    years: int = Field(default=30, ge=1, le=1000)
    """The length of each path."""
    volatility: float = Field(default=0.017, ge=1e-6, le=1)
    """The true daily volatility, as a share of the position."""
    level: Level = 1.0
    """Estimated ÷ true volatility: below 1, the bank underestimates its risk."""
    limit: Fraction | None = 3.0
    """The fraction that every strategy reports at the exception limit; null leaves each to
    itself."""
    charge: Charge | None = None
    """What the multiplier applies to: the average of reports (carried), that average refilled with
    truthful ones each year (reset), or today's report (daily). Null takes the default of the
    rules."""
    seed: Seed = 0
    """The seed of the random losses."""
    losses: LossesSection | None = None
    """The true distribution of losses; null takes the model's."""
    process: Literal["constant", "garch"] = "constant"
    """Whether the true volatility is constant, or clusters (garch)."""
    garch: GarchSection = GarchSection()
