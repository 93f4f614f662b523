"""The config of `audit`."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_serializer, model_validator

from varpol.config.base import Listed, merged
from varpol.disclosure.scoring.backtest import Sp500Config
from varpol.disclosure.sections.backtest import ThesisData
from varpol.disclosure.solving.config import OF_STRATEGIES
from varpol.experiments.audit.changes.events import KINDS, Kind
from varpol.validation.evidence.section import AuditTests
from varpol.validation.filing.reader import is_backtest
from varpol.validation.filing.section import AuditSection, Books, one_or_list
from varpol.validation.regulation.status import Scope

Alert = Literal["yellow", "red", "unknown", "doubt", Kind]

_FOR_A_BANKS_FILE = {"rules": {"preset": "basel-1996"}, "reviews": "calendar"}


def _path_as_text(given: Any) -> Any:
    return str(given) if isinstance(given, PurePath) else given


class AuditData(ThesisData):
    """A file of VaR and P&L. Without one, the period of the S&P 500 that is backtested."""

    column: Books = None  # type: ignore[assignment]
    """The book or the series to audit, or a list of several; null takes all."""


class Config(Sp500Config):
    """With `data.path` it audits that file, and without it the backtest that the rest describes."""

    data: AuditData = AuditData()
    audit: AuditSection = AuditSection()
    """How to read the file, and what the supervisor has decided."""
    tests: AuditTests = AuditTests()
    """The level of the statistical tests."""
    since: Annotated[str | None, BeforeValidator(_path_as_text)] = None
    """An earlier audit to compare with: its directory, or latest for the last one under --out."""
    fail_on: Annotated[tuple[Alert, ...], Listed, Field(min_length=1)] | None = None
    """Exit with 1 on any of these: a status, where yellow includes red; a kind of change; doubt."""
    fail_scope: Scope = "all"
    """What a book's status goes by: trailing-year with FRTB's tests, whole-sample, or all."""

    def unread_keys(self) -> list[str]:
        """A file needs no strategies or forecasts, and an audit reads all of the rules."""
        keys = [f"simulation.{key}" for key, _ in self.simulation if key != "seed"]
        forecasts = [f"forecast.{key}" for key, _ in self.forecast if key != "decay"]
        return keys + [*OF_STRATEGIES.split(), *forecasts, "backtest.limit"] * bool(self.data.path)

    def idle_keys(self) -> dict[str, str]:
        """Without a file, there is none to read."""
        reading = AuditSection.model_fields.keys() - {
            "waived",
            "reasons",
            "add_on",
            "as_of",
            "stale_days",
        }
        reading.remove("detection")  # every stored run of the first release has it set
        of_a_file = {f"audit.{key}": "without a file: give one with --data" for key in reading}
        return super().idle_keys() | ({} if self.data.path else of_a_file)

    @property
    def strategy_names(self) -> set[str]:
        """The verdict looks for the optimal policy, whichever strategies are audited."""
        return super().strategy_names | {"optimal"}

    @model_validator(mode="after")
    def _changes_need_an_earlier_audit(self) -> Self:
        kinds = [each for each in self.fail_on or () if each in KINDS and each != "stale"]
        if kinds and self.since is None:
            raise ValueError(f"fail_on: {kinds[0]} needs an earlier audit, such as --since latest")
        return self

    @field_serializer("fail_on")
    def _one_alert_needs_no_list(self, alerts: tuple[str, ...] | None) -> Any:
        return one_or_list(alerts)

    @model_validator(mode="before")
    @classmethod
    def _a_banks_file_meets_real_rules(cls, given: Any) -> Any:
        data = given.get("data") if isinstance(given, Mapping) else None
        path = data.get("path") if isinstance(data, Mapping) else None
        if not isinstance(path, str | PurePath) or is_backtest(path):
            return given
        written = {k: v for k, v in cls.spelled_out(given).items() if (k, v) != ("rules", None)}
        return merged(_FOR_A_BANKS_FILE, written)
