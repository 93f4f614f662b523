"""The config section `tests`."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from varpol.config.base import Section
from varpol.errors import InputError

FEWEST_DRAWS = 19
MOST_DRAWN_DAYS = 10**10


class TestsSection(Section):
    """The level of the tests, and the work that goes into their p-values."""

    significance: float = Field(default=0.05, ge=1e-4, le=0.5)
    """The p-value at or below which a test rejects."""
    draws: int = Field(default=9999, ge=FEWEST_DRAWS, le=1_000_000)
    """The simulated samples behind each finite-sample p-value."""

    @model_validator(mode="after")
    def _can_reject(self) -> Self:
        if self.draws and self.significance * (self.draws + 1) < 1:
            raise ValueError(
                f"{self.draws:,} draws can never reject at {self.significance:g}; raise draws"
            )
        return self

    def check_work(self, days: int) -> None:
        """Refuse samples of so many days in all, if their draws would pass the limit."""
        if self.draws * days > MOST_DRAWN_DAYS:
            raise InputError(
                f"{self.draws:,} draws of {days:,} days are past the limit of {MOST_DRAWN_DAYS:,} "
                "simulated days. Lower tests.draws."
            )


class AuditTests(TestsSection):
    """The level of the tests, and the work that goes into their p-values."""

    draws: int = Field(default=9999, ge=0, le=1_000_000)
    """The simulated samples behind each finite-sample p-value; 0 leaves only the counts."""

    @field_validator("draws")
    @classmethod
    def _none_or_enough(cls, draws: int) -> int:
        if 0 < draws < FEWEST_DRAWS:
            raise ValueError(f"must be 0, or at least {FEWEST_DRAWS}")
        return draws
