"""The section `audit`: how to read a bank's file, and what its supervisor has decided."""

import datetime
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_serializer, model_validator

from varpol.config.base import Day, Listed, Section, as_day, one_or_many
from varpol.data.table import DatedTable
from varpol.data.wording import listed
from varpol.errors import InputError
from varpol.releases import DETECTION, Detection

MOST_ADD_ON = 10

Header = int | str | None
Headers = Annotated[tuple[Header, ...], Listed, Field(min_length=1)] | None
Confidence = Annotated[float, Field(gt=0.5, le=0.999999)]
Confidences = Annotated[tuple[Confidence, ...], Listed, Field(min_length=1)] | None
Books = int | str | tuple[int | str, ...] | None
Tail = Literal["losses", "gains"]
Positive = Literal["profit", "loss"]
VarSign = Literal["positive", "negative", "size"]

EVERY_DESK = "all"


class ExceptionDay(Section):
    """A day's exception, and what is said of it. A bare date stands for one."""

    date: Day
    """The day of the exception."""
    desk: str | None = None
    """Whose exception it is; null for every desk's."""
    reason: str = ""
    """Why it happened, or why it was waived."""

    @model_validator(mode="before")
    @classmethod
    def _date_stands_for_entry(cls, given: Any) -> Any:
        return _entry(given, "date")


class AddOn(Section):
    """What a supervisor adds to a multiplier. A bare number stands for one."""

    amount: float = Field(ge=0, le=MOST_ADD_ON)
    """What is added, such as 0.25."""
    desk: str | None = None
    """Whose multiplier it raises; null for every desk's."""
    start: Day | None = None
    """The first day on which it is in force; null for the sample's first."""
    end: Day | None = None
    """The last such day; null for the sample's last."""

    @model_validator(mode="before")
    @classmethod
    def _number_stands_for_entry(cls, given: Any) -> Any:
        return _entry(given, "amount")

    @model_validator(mode="after")
    def _dates_are_in_order(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError(f"end ({self.end}) is before start ({self.start})")
        return self


def _entry(given: Any, key: str) -> Any:
    if isinstance(given, Mapping) and key not in given:
        raise ValueError(f"each entry needs the key {key}")
    return given if isinstance(given, Mapping | Section) else {key: given}


def _entries(given: Any) -> Any:
    return [] if given is None else one_or_many(given)


def _today_spelled_out(given: Any) -> Any:
    return datetime.date.today() if given == "today" else given


def _holidays(given: Any) -> dict[str, list[Any]]:
    by_desk = given if isinstance(given, Mapping) else {EVERY_DESK: given} if given else {}
    return {str(desk): list(map(as_day, _entries(days))) for desk, days in by_desk.items()}


def one_or_list(values: tuple[Any, ...] | None) -> Any:
    """How a key that takes a list is written: as just the value, if it has only one."""
    return values and (values[0] if len(values) == 1 else list(values))


class AuditSection(Section):
    """A column is named by its header or position, and null finds it by its header."""

    var: Headers = None
    """The column of VaR, or a list of several."""
    pnl: Headers = None
    """The column of actual P&L, or a list with one for each VaR."""
    hypothetical: Headers = None
    """The column of hypothetical P&L, or a list with one for each VaR."""
    theoretical: Headers = None
    """The column of risk-theoretical P&L, or a list with one for each VaR."""
    shortfall: Headers = None
    """The column of expected shortfall, or a list with one for each VaR."""
    stressed_var: Headers = None
    """The column of one-day stressed VaR, or a list with one for each VaR. Only this key finds it;
    null takes rules.stressed_ratio times the VaR."""
    pit: Headers = None
    """The column of PIT values: the model's chance of a loss no larger than the day's, or its
    complement. Or a list with one for each VaR."""
    exposure: Headers = None
    """The column with any measure of the position's size, or a list with one for each VaR."""
    desk: Headers = None
    """The column that names each row's desk, or a list of those that do so together."""
    parent: Header = None
    """The column that names the book above each row's desk, such as its division."""
    confidence_column: Header = None
    """The column that gives the confidence, or the tail, of each row's VaR."""
    exception_column: Headers = None
    """The column in which the file marks its own exceptions, to be compared with the audit's."""
    waived_column: Headers = None
    """The column that says yes on the days whose exception is waived."""
    reason_column: Headers = None
    """The column with the reason for each exception."""
    add_on_column: Headers = None
    """The column with the supervisor's add-on to the multiplier."""
    detection: Literal["full", "basic", "none"] = "full"
    """How much is detected: none reads only the columns that keys name in full. basic finds only
    VaR, P&L, ES and desks, takes the closest of rival headers, and ends at the last P&L."""
    positive: Positive | dict[str, Positive] | None = None
    """What a positive P&L is, or that for each P&L by its header; null goes by the header, and by
    the file's own exceptions."""
    var_sign: Annotated[tuple[VarSign, ...], Listed, Field(min_length=1)] | None = None
    """How a VaR that is a loss is written, so that the other sign forecasts a profit; size ignores
    the sign. Or a list with one for each VaR."""
    tail: Annotated[tuple[Tail, ...], Listed, Field(min_length=1)] | None = None
    """What a VaR is held against: losses, or gains if it is for a short position. Or a list with
    one for each VaR; null takes losses, unless the file has quantiles of both tails."""
    timing: Literal["same-day", "next-day"] | None = None
    """Whether a row's VaR and ES are for its own P&L, or for the next row's; null is same-day."""
    calendar: Literal["file", "weekdays", "desk"] = "file"
    """The days on which a report is due: the file's, all weekdays, or each desk's own."""
    holidays: Annotated[dict[str, tuple[Day, ...]], BeforeValidator(_holidays)] = Field(default={})
    """Days on which no report is due: a list, or a list for each desk by its name."""
    confidence: Confidences = None
    """The confidence of the VaR, or a list with one for each VaR; null takes the file's, or else
    the rules'."""
    shortfall_confidence: Confidences = None
    """The confidence of the ES, or a list with one for each VaR; null takes the header's, or else
    the rules' or the VaR's."""
    scale: float | None = Field(default=None, ge=1e-12, le=1e12)
    """What VaR and ES are multiplied by. Setting it turns off the check of units."""
    bank: bool | str | None = None
    """Under frtb, the book that is the whole bank: its name, true for each, or false for none."""
    currency: Annotated[str, Field(max_length=20)] = ""
    """What the report writes before an amount of money, such as EUR."""
    as_of: Annotated[Day | None, BeforeValidator(_today_spelled_out)] = None
    """The day up to which every book should have reported, or today; null takes the file's last."""
    stale_days: int = Field(default=5, ge=0, le=10_000)
    """A book has stopped if it lacks more than so many weekdays up to as_of."""
    add_on: Annotated[tuple[AddOn, ...], BeforeValidator(_entries)] = ()
    """The supervisor's add-on to the multiplier: a number, or a list of {amount, desk, start,
    end}."""
    waived: Annotated[tuple[ExceptionDay, ...], BeforeValidator(_entries)] = ()
    """Exceptions that the supervisor has waived: a list of dates, or of {date, desk, reason}."""
    reasons: Annotated[tuple[ExceptionDay, ...], BeforeValidator(_entries)] = ()
    """Why exceptions happened: a list of {date, desk, reason}."""
    earlier_exceptions: Annotated[tuple[ExceptionDay, ...], Listed] | None = None
    """All exceptions in the year before the first day: a list of dates, or of {date, desk}. An
    empty list says that there were none, and null that they are not known."""

    @property
    def reader(self) -> Detection:
        """What the reader works out for itself."""
        return DETECTION[self.detection]

    def positive_in(self, pnl: str) -> Positive | None:
        """What the config says that a positive number is, in the P&L with this header."""
        return self.positive.get(pnl) if isinstance(self.positive, dict) else self.positive

    def column(self, key: str, table: DatedTable) -> str | None:
        """The header that a key for one column names, if it is set."""
        return self._header(getattr(self, key), key, table)

    def columns(self, key: str, table: DatedTable) -> list[Any]:
        """The headers that a key names, with None for any VaR that it leaves without one."""
        given = getattr(self, key) or ()
        # A header with a comma in it has been taken for a list.
        rejoined = [mark.join(map(str, given)) for mark in (", ", ",")]
        named = [whole for whole in rejoined if whole in table.columns][:1] or given
        return [self._header(each, key, table) for each in named]

    def _header(self, given: Header, key: str, table: DatedTable) -> str | None:
        exactly = not self.reader.finds_columns
        return None if given is None else table.named(given, f"audit.{key}", exactly=exactly)

    def for_each_var(
        self, key: str, every_var: Sequence[str], table: DatedTable | None = None
    ) -> dict[str, Any]:
        """The value of a key that takes one for all VaRs or one for each, by the VaR's header.

        With a `table`, the values are its headers.
        """
        given = (self.columns(key, table) if table else getattr(self, key)) or (None,)
        if len(given) not in (1, len(every_var)):
            raise InputError(
                f"audit.{key} has {len(given)} values. Give one, or one for each of "
                f"{listed(every_var)}, in that order."
            )
        return dict(zip(every_var, cycle(given)))

    @field_serializer("confidence", "shortfall_confidence", "tail", "var_sign", "desk")
    def _one_value_needs_no_list(self, values: tuple[Any, ...] | None) -> Any:
        return one_or_list(values)
