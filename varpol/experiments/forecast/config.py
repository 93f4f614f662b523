"""The config of `forecast`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator

from varpol.command.own_code import OwnCode
from varpol.config.base import Listed, NamesIn, Section, Seed
from varpol.config.data import DataSection
from varpol.data.wording import quoted
from varpol.disclosure.sections.forecast import LONGEST_WINDOW, EstimationSection
from varpol.disclosure.sections.own import Own
from varpol.risk.forecasts.forecasters import FORECASTERS
from varpol.validation.evidence.section import AuditTests
from varpol.validation.filing.forecasts import REPORTED, kind_and_window
from varpol.validation.filing.section import AuditSection

MOST_MODELS = 50
LARGEST_AMOUNT = 1e18


def _checked_positions(given: Any) -> Any:
    if isinstance(given, str | Path | None):
        return given
    for asset, amount in given.items() if isinstance(given, Mapping) else [("it", given)]:
        is_number = isinstance(amount, int | float) and not isinstance(amount, bool)
        if not (is_number and abs(amount) <= LARGEST_AMOUNT):
            raise ValueError(f"{quoted(asset)} needs an amount of money, not {quoted(amount)}")
    return given


class Config(Section):
    """A book, and the models that race to forecast its risk."""

    data: DataSection = DataSection()
    """The prices of one asset or of many; without a file, the S&P 500's."""
    positions: Annotated[
        dict[str, float] | float | Path | None, BeforeValidator(_checked_positions)
    ] = None
    """The money in each asset, as {AAPL: 1e6, MSFT: -5e5}, or a file of such amounts at each
    date's close. For a single series, a number will do, and null is one unit."""
    models: Annotated[tuple[str, ...], NamesIn(FORECASTERS), Listed] = Field(
        default=("historical", "ewma", "filtered-historical", "garch-t"),
        min_length=1,
        max_length=MOST_MODELS,
    )
    """Built-in forecasters, or functions in --code. historical-250 has a window of 250 days."""
    own: Own = Field(default_factory=dict)
    """The parameters of your functions, by their names."""
    forecast: EstimationSection = EstimationSection()
    """The settings that the models share."""
    reported: Path | None = None
    """The bank's own file of VaR and P&L for this book, whose VaR joins the race."""
    book: int | str | None = None
    """Which book of that file is meant, if it has several."""
    audit: AuditSection = AuditSection()
    """How to read that file."""
    tests: AuditTests = AuditTests()
    """The level of the statistical tests."""
    seed: Seed = 0
    """The seed of the tests' simulated samples."""

    @field_validator("models")
    @classmethod
    def _each_can_run(cls, models: tuple[str, ...]) -> tuple[str, ...]:
        if REPORTED in models:
            raise ValueError(f"{REPORTED!r} is the bank's own VaR: give its file as reported=FILE")
        for model in models:
            kind, window = kind_and_window(model)
            if window is not None and not FORECASTERS[kind].windowed:
                raise ValueError(f"{kind} has no window: set forecast.decay")
            if window is not None and not 2 <= window <= LONGEST_WINDOW:
                raise ValueError(f"the window of {model} must be from 2 to {LONGEST_WINDOW:,} days")
        return tuple(dict.fromkeys(models))

    def with_code(self, code: OwnCode) -> Self:
        """Take up each function that it names, and list that under `own` with its parameters."""
        own = code.take_up(set(self.models), FORECASTERS.keys(), self.own, arguments=2)
        return self if own == self.own else self.model_copy(update={"own": own})

    def idle_keys(self) -> dict[str, str]:
        """The keys of a file or a fit that the config does not ask for."""
        idle = {f"own.{name}": "unless models names it" for name in self.own.keys() - self.models}
        if self.reported is None:
            idle |= dict.fromkeys(["book", "audit"], "without the bank's file: set reported")
        idle |= self.data.keys_without_a_file()
        kinds = {kind_and_window(model)[0] for model in self.models} & FORECASTERS.keys()
        if not any(FORECASTERS[kind].fitted for kind in kinds):
            for key in "fit", "refit_days", "t_quantile":
                idle[f"forecast.{key}"] = "unless one of the models is a GARCH model"
        return idle
