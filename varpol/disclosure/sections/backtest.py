"""The keys of a backtest: its charge, its report at the limit, and the days of a paper."""

import datetime
from collections.abc import Mapping
from typing import Any

from pydantic import model_validator

from varpol.config.base import Day, Section
from varpol.config.data import DataSection
from varpol.core.rules import Charge
from varpol.disclosure.sections.model import Fraction


class BacktestSection(Section):
    """The charge convention of a backtest, and what is reported at the exception limit."""

    charge: Charge = "carried"
    """How the charge averages the reports: carried, reset or daily."""
    limit: Fraction | None = 3.0
    """What every strategy reports at the exception limit; null leaves each to itself."""


class PaperData(DataSection):
    """A data section with a paper's dates and assets, which do not apply to the user's own file."""

    @model_validator(mode="before")
    @classmethod
    def _own_file_drops_papers_choices(cls, given: Any) -> Any:
        own_file = isinstance(given, Mapping) and given.get("path") is not None
        dropped = dict.fromkeys({"start", "end", "assets"} & cls.model_fields.keys())
        return {**dropped, **given} if own_file else given


class ThesisData(PaperData):
    """The thesis's thirty years."""

    start: Day | None = datetime.date(1986, 4, 22)
    end: Day | None = datetime.date(2016, 1, 20)
