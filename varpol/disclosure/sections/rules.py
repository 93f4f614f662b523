"""The section `rules`, with its limits."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from varpol.config.base import Listed, Section
from varpol.core.rules import PRESETS, Charge, Review, Rules

_THESIS = PRESETS["thesis"]
DeskLimit = Annotated[int, Field(ge=0, le=2000)]


class RulesSection(Section):
    """The capital rules: a preset, and any of its keys changed."""

    adaptive: ClassVar[tuple[str, ...]] = tuple(field.name for field in fields(Rules))

    preset: str = "thesis"
    """The rules that fill in any key left out of this section: thesis, basel-1996, basel-2.5 or
    frtb."""
    multipliers: tuple[Annotated[float, Field(ge=0.01, le=1e6)], ...] = Field(
        default=_THESIS.multipliers, min_length=1, max_length=101
    )
    """The multiplier after 0, 1, 2, ... exceptions, up to the most that are allowed."""
    review: Review = _THESIS.review
    """How often the multiplier is set anew from the count of exceptions."""
    year_days: int = Field(default=_THESIS.year_days, ge=1, le=2000)
    """Trading days in a year."""
    confidence: float = Field(default=_THESIS.confidence, gt=0.5, le=0.999999)
    """The confidence of the VaR that is backtested."""
    average_days: int = Field(default=_THESIS.average_days, ge=1, le=2000)
    """How many daily reports the charge averages."""
    horizon_days: int = Field(default=_THESIS.horizon_days, ge=1, le=2000)
    """The days that the charge covers, by whose root a one-day VaR is scaled."""
    stressed_ratio: float = Field(default=_THESIS.stressed_ratio, ge=0, le=100)
    """Stressed ÷ current VaR, for a second term of the charge; 0 for none."""
    shortfall: float | None = Field(default=_THESIS.shortfall, gt=0.5, le=0.999999)
    """The confidence of an expected shortfall that replaces VaR in the charge; null for VaR."""
    fine: float = Field(default=_THESIS.fine, ge=0, le=1e9)
    """The cost of an exception, in days of the truthful charge at the lowest multiplier."""
    missing_is_exception: bool = _THESIS.missing_is_exception
    """Whether an audit counts a day without a VaR or a P&L as an exception."""
    desk_limits: tuple[DeskLimit, DeskLimit] | None = _THESIS.desk_limits
    """The most exceptions in a year with which an audited desk passes, at 99% and at 97.5%; null
    treats every book as a bank."""

    @model_validator(mode="before")
    @classmethod
    def _name_stands_for_preset(cls, given: Any) -> Any:
        return {"preset": given} if isinstance(given, str) else given

    @field_validator("preset")
    @classmethod
    def _preset_exists(cls, name: str) -> str:
        if name.lower() not in PRESETS:
            raise ValueError(f"{name[:40]!r} is not one of {', '.join(PRESETS)}")
        return name.lower()

    @model_validator(mode="after")
    def _fill_from_preset(self) -> Self:
        preset = asdict(PRESETS[self.preset])
        # The model is frozen to its users; this is the last step of building it.
        vars(self).update({key: preset[key] for key in preset.keys() - self.model_fields_set})
        if self.review != "yearly" and self.year_days < 4:
            raise ValueError(f"a {self.review} review needs a year_days of at least 4")
        return self

    def build(self) -> Rules:
        """The rules that this section describes."""
        return Rules(**self.model_dump(exclude={"preset"}))

    @property
    def default_charge(self) -> Charge:
        """The thesis simulates its own rules with a yearly refill, which no real rules have."""
        return "reset" if (self.preset, self.review) == ("thesis", "yearly") else "carried"


class RulesConfig(Section):
    """The base of every config that has rules."""

    rules: RulesSection = RulesSection()

    @classmethod
    def spelled_out(cls, written: Mapping[str, Any]) -> Mapping[str, Any]:
        """`rules: NAME` is short for `rules: {preset: NAME}`."""
        name = written.get("rules")
        return {**written, "rules": {"preset": name}} if isinstance(name, str) else written


Preset = Literal["thesis", "basel-1996", "basel-2.5", "frtb"]
Presets = Annotated[tuple[Preset, ...], Listed, Field(min_length=1, max_length=4)]
ALL_PRESETS: tuple[Preset, ...] = ("thesis", "basel-1996", "basel-2.5", "frtb")
