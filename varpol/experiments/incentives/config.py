"""The config of `design-rules`."""

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from varpol.config.base import Listed, NamesIn, Section
from varpol.disclosure.paths.assets import AssetsSection
from varpol.disclosure.paths.many_series import SeriesForecastSection
from varpol.disclosure.sections.model import Level, LossesSection
from varpol.disclosure.sections.rules import RulesSection
from varpol.disclosure.solving.config import ReportingConfig
from varpol.disclosure.strategies.registry import STRATEGIES


def _as_tail(given: Any) -> Any:
    if given in ("normal", "empirical"):
        return given
    with suppress(TypeError, ValueError, OverflowError):
        if 2 < float(given) <= 1e6:
            return float(given)
    raise ValueError(
        "a tail is normal, empirical, or a Student t's degrees of freedom (above 2 and at most a "
        f"million), not {str(given)[:40]!r}"
    )


Tail = Annotated[Literal["normal", "empirical"] | float, BeforeValidator(_as_tail)]
Tails = Annotated[tuple[Tail, ...], Listed, Field(max_length=10)]


class DesignSection(Section):
    """What the designs are fitted to, and what they are then tested on."""

    tails: Tails = ("normal", 5.0)
    """The tails that `fitted` must deter, beside that of `model.losses`.

    Each is normal, empirical, or a Student t's degrees of freedom.
    """
    floor: float | None = Field(default=None, ge=0.01, le=1e6)
    """The lowest multiplier that `fitted` may set; null allows a third of the honest mean."""
    penalty: float = Field(default=1000, ge=0, le=1e15)
    """The cost of each day of a shut-out year to bold and fat-tailed banks, in volatilities."""
    cap: float = Field(default=1.5, ge=0.1, le=1e6)
    """The cap of the design `capped`, in normal VaRs at the volatility of the past year's losses.

    The default was chosen on the bundled series that begin after 1987. On them it keeps today's
    mean charge, and for about nine in ten it holds the rise after the largest loss to a quarter.
    """
    test_tails: Tails = (4.0, 3.0, "empirical")
    """More tails, on which every design is tested and to which none is fitted."""
    test_levels: Annotated[tuple[Level, ...], Listed, Field(max_length=10)] = (0.9, 1.1)
    """Estimated ÷ true volatility, for test banks whose estimate is off without their knowing."""
    opponents: Annotated[tuple[str, ...], Listed, NamesIn(STRATEGIES)] = ()
    """More strategies, which every design meets on the real series."""
    real_series: bool = True
    """Whether to test every design on the series in `data`, which is about half of the work."""


class Config(ReportingConfig):
    """The config of `design-rules`."""

    unread = "strategies simulation.paths"

    rules: RulesSection = RulesSection(preset="basel-1996")
    """The present rules, which every design is compared with."""
    design: DesignSection = DesignSection()
    """What the designs are fitted to, and what they are then tested on."""
    data: AssetsSection = AssetsSection()
    """The real series. The first of them also gives the empirical tail and the crash."""
    forecast: SeriesForecastSection = SeriesForecastSection()
    """How VaR is forecast on the real series."""

    @property
    def strategy_names(self) -> set[str]:
        """The solved policy, and the opponents."""
        return {"optimal", *self.design.opponents, *map(self.stands_for, self.design.opponents)}


def losses_of(tail: Tail) -> LossesSection:
    """The value of `model.losses` that a tail stands for."""
    if isinstance(tail, str):
        return LossesSection(kind=tail)
    return LossesSection(kind="student-t", df=tail)


def name_of(losses: LossesSection) -> str:
    """How tables name a tail: "normal", or "t, 5 df"."""
    return losses.kind if losses.df is None else f"t, {losses.df:g} df"
