"""The sections for the programme that is solved, and for DYLES, with their limits."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from varpol.config.base import Section
from varpol.core.solver.programme import Average
from varpol.core.volatility import VolatilityChain
from varpol.disclosure.sections.rules import RulesSection

MOST_ACTIONS = 100_000


Fraction = Annotated[float, Field(ge=1e-6, le=1000)]
Level = Annotated[float, Field(ge=0.01, le=100)]
Decay = Annotated[float, Field(gt=0, lt=1)]


class ActionsSection(Section):
    """The even grid of fractions (reported ÷ estimated VaR) that the bank chooses from."""

    min: Fraction = 0.001
    """The lowest fraction."""
    max: Fraction = 3.0
    """The highest fraction."""
    step: float = Field(default=0.001, ge=1e-6)
    """The gap between two fractions."""

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.max < self.min:
            raise ValueError(f"max ({self.max:g}) is below min ({self.min:g})")
        if (self.max - self.min) / self.step >= MOST_ACTIONS:
            raise ValueError(f"more than the limit of {MOST_ACTIONS:,} actions; raise its step")
        return self


class LossesSection(Section):
    """The distribution of a day's loss."""

    kind: Literal["normal", "student-t", "empirical"] = "normal"
    """The shape of the distribution: normal, student-t, or empirical, which is that of the
    data's returns, each divided by its EWMA volatility unless `standardise` is false."""
    df: float | None = Field(default=None, gt=2, le=1e6)
    """The degrees of freedom of student-t, above 2."""
    standardise: bool = True
    """Whether empirical returns are divided by their EWMA volatility; false takes the sample as
    the distribution itself."""

    @model_validator(mode="after")
    def _df_fits_kind(self) -> Self:
        if self.kind == "student-t" and self.df is None:
            raise ValueError("student-t needs df, its degrees of freedom, such as 5")
        if self.kind != "student-t" and self.df is not None:
            raise ValueError("df has a meaning only with kind: student-t")
        return self


class VolatilitySection(Section):
    """How the bank expects its volatility to change: an AR(1) in log(VaR ÷ usual VaR)."""

    states: int | None = Field(default=None, ge=1, le=51)
    """How many levels of volatility the policy tells apart; null is 1 for `solve`, and 9 for the
    strategy volatility-aware."""
    persistence: float = Field(default=VolatilityChain.persistence, ge=0, le=0.9999)
    """The correlation of log(VaR ÷ usual VaR) from one day to the next."""
    spread: float = Field(default=VolatilityChain.spread, ge=0.001, le=1)
    """The standard deviation of log(VaR ÷ usual VaR) in the long run."""

    def build(self, default_states: int) -> VolatilityChain:
        """The chain that these keys describe."""
        return VolatilityChain(**self.model_dump() | {"states": self.states or default_states})


class ModelSection(Section):
    """What the bank assumes when it solves for its policy."""

    discount: float = Field(default=0.9, ge=0.01, le=0.9999)
    """The discount factor of one year."""
    penalty: float = Field(default=5e9, ge=0, le=1e15)
    """The cost of each day of a year for which the bank is shut out, in daily volatilities."""
    actions: ActionsSection = ActionsSection()
    losses: LossesSection = LossesSection()
    level: Level = 1.0
    """Estimated ÷ true volatility, as the bank knows it to be."""
    average: Average = "ignored"
    """Whether the solver charges today's report alone (ignored) or the rules' average of reports
    (exact)."""
    average_grid: int = Field(default=181, ge=2, le=2000)
    """The points on the grid of the extra state that the exact average needs."""
    volatility: VolatilitySection = VolatilitySection()
    rules: RulesSection | None = None
    """The rules that the bank solves for, if they are not those that it faces."""


class DylesSection(Section):
    """The parameters of the strategy dyles, a rule of thumb."""

    start: float = Field(default=1.2, gt=0, le=100)
    """The fraction reported at the start of a year."""
    penalty: float = Field(default=0.12, ge=0, le=10)
    """What each exception adds to the fraction."""
    reward: float = Field(default=0.3, ge=0, le=10)
    """What each block of 25 days without an exception takes off it."""
