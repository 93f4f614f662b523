"""The section that names a data file and says how to read it."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from varpol.config.base import Day, Section
from varpol.core.numerics.arrays import Bools, Dates, Floats
from varpol.data.options import DateOrder, DecimalMark, FileKind, ReadOptions, ReturnKind
from varpol.data.panel import Panel, read_panel
from varpol.data.prices import Prices, read_prices, sp500

Years = Annotated[float, Field(gt=0, le=100)]


class FileSection(Section):
    """A data file and how to read it. What is null is detected."""

    path: Path | None = None
    """The data file: text, a workbook or Parquet."""
    column: int | str | None = None
    """The column to read, by header or position from 1, or one asset in a file of many."""
    asset: int | str | None = None
    """One asset in a file of many, where `column` is needed to name its field."""
    date_column: int | str | None = None
    """The column of dates, by header or position from 1."""
    date_order: DateOrder | None = None
    """The order of day, month and year: dmy, mdy or ymd."""
    decimal: DecimalMark | None = None
    """The decimal mark: a point or a comma."""
    encoding: str | None = None
    """The text's encoding, such as cp1250."""
    sheet: int | str | None = None
    """A workbook's sheet, by name or position from 1, or a file in a zip archive."""
    table: Annotated[int, Field(ge=1)] | None = None
    """Which of several tables to read, if they stand one below the other; counted from 1."""
    kind: FileKind | None = None
    """What the numbers are: prices, returns or yields."""
    percent: bool | None = None
    """Whether returns or yields are given in percent."""
    maturity: Years | dict[str, Years] | None = None
    """The years of the bond whose yields are read: a number, or one for each column by name."""
    start: Day | None = None
    """The first day evaluated. Earlier rows are history."""
    end: Day | None = None
    """The last day evaluated."""

    @model_validator(mode="after")
    def _dates_are_in_order(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"end ({self.end}) is before start ({self.start})")
        return self

    @model_validator(mode="after")
    def _yields_have_a_maturity(self) -> Self:
        if self.kind == "yields" and not self.maturity:
            raise ValueError("yields need data.maturity, the bond's years, such as 10")
        if self.maturity and self.kind != "yields":
            raise ValueError("a maturity is for yields: set data.kind to yields as well")
        return self

    def within(self, dates: Dates) -> Bools:
        """Which of `dates` are from `start` to `end`."""
        first, last = np.datetime64(self.start or date.min), np.datetime64(self.end or date.max)
        return (first <= dates) & (dates <= last)

    @property
    def options(self) -> ReadOptions:
        """The keys that the reader needs."""
        return ReadOptions(**self.model_dump(include=set(vars(ReadOptions()))))


class DataSection(FileSection):
    """One asset's prices: the file's, or the bundled S&P 500's."""

    returns: ReturnKind = "simple"
    """Whether a day's loss is minus the simple return, or minus the log return."""
    unlabelled_returns: ReturnKind | None = None
    """Whether returns in the file are simple or log, if no header says. Null follows `returns`."""

    def keys_without_a_file(self) -> dict[str, str]:
        """For `idle_keys`: those that say how to read a file, if there is none."""
        keys = set() if self.path else vars(ReadOptions()).keys() - {"start", "end", "returns"}
        return {f"data.{key}": "without a file: give one with --data" for key in keys}

    def read(self) -> Prices:
        """The file's series, or the S&P 500 if there is no file."""
        return sp500() if self.path is None else read_prices(self.path, self.options)

    def read_many(self, sample: Callable[[], Panel], *, skip_broken: bool = False) -> Panel:
        """The file's many series, or the `sample` if there is no file."""
        if self.path is None:
            return sample()
        return read_panel(self.path, self.options, skip_broken=skip_broken)

    def returns_within(self, prices: Prices) -> Floats:
        """The series' returns from `start` to `end`, of the kind that `returns` names."""
        dates, returns = prices.returns(self.returns)
        return returns[self.within(dates)]
