"""What every section of a config is built from."""

import datetime
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from varpol.config.catalogue import portable_name
from varpol.core.numerics.arrays import Floats, even_grid

MOST_STEPS = 10_000


class Section(BaseModel):
    """A mapping of known keys. Every field has a default.

    A field of type `Path` names an input: it is made absolute on loading, and its hash goes into
    the manifest. A validator raises `ValueError` with the cause, and the loader adds the place.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    adaptive: ClassVar[tuple[str, ...]] = ()
    """The keys that follow from other keys, or from the data, unless they are set."""

    def with_code(self, code: Any) -> Self:
        """The config once it has taken up the user's functions that it names, from `OwnCode`."""
        return self

    def unread_keys(self) -> list[str]:
        """The dotted keys that this command does not read, but that a file may hold for another."""
        return []

    def idle_keys(self) -> dict[str, str]:
        """The dotted keys that other keys leave without effect, each with the end of a sentence."""
        return {}

    @classmethod
    def spelled_out(cls, written: Mapping[str, Any]) -> Mapping[str, Any]:
        """`written` with any shorthand expanded, so that other keys can be laid over it."""
        return written

    @model_validator(mode="before")
    @classmethod
    def _keep_default_keys(cls, given: Any) -> Any:
        """Setting one key of a section leaves this command's defaults for the others."""
        if not isinstance(given, Mapping):
            return given
        filled = dict(given)
        for name, field in cls.model_fields.items():
            is_section = isinstance(field.default, Section)
            if is_section and name in given and isinstance(given[name], Mapping | None):
                filled[name] = merged(
                    field.default.model_dump(exclude_unset=True), given.get(name) or {}
                )
        return filled

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: Any, info: ValidationInfo) -> Any:
        items = value if isinstance(value, list | tuple) else [value]
        annotation = cls.model_fields[str(info.field_name)].annotation
        if any(isinstance(item, bool) for item in items) and not _admits_bool(annotation):
            raise ValueError("true and false are not values of this key")
        return value

    def plain(self) -> dict[str, Any]:
        """Every key and value, as JSON types."""
        return self.model_dump(mode="json")

    @field_serializer("*", mode="wrap", when_used="json")
    def _paths_are_portable(self, value: Any, usual: SerializerFunctionWrapHandler) -> Any:
        return portable_name(value) if isinstance(value, Path) else usual(value)

    @classmethod
    def has_key(cls, dotted_key: str) -> bool:
        """Whether this config has the key, such as "data.path"."""
        name, _, rest = dotted_key.partition(".")
        if name not in cls.model_fields:
            return False
        inner = cls.model_fields[name].default
        return not rest or (isinstance(inner, Section) and inner.has_key(rest))

    def implying(self, **values: Any) -> Self:
        """A copy in which these keys have values, and yet do not count as set."""
        copy = self.model_copy(update=values)
        copy.model_fields_set.difference_update(values)
        return copy

    def input_paths(self) -> list[Path]:
        """Every file that this section names, at any depth."""
        values = [item for _, value in self for item in _as_list(value)]
        nested = [
            path for item in values if isinstance(item, Section) for path in item.input_paths()
        ]
        return [item for item in values if isinstance(item, Path)] + nested


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, at every depth."""
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _admits_bool(annotation: Any) -> bool:
    return annotation in (bool, Any) or any(map(_admits_bool, get_args(annotation)))


def as_day(value: Any) -> Any:
    """The date that a config writes with the year first. None stays None."""
    if value is None or isinstance(value, datetime.date):
        return value
    written = re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)", str(value))
    with suppress(ValueError):
        if written:
            return datetime.date(*(int(part) for part in written.groups() if part))
    raise ValueError(f"must be a date written as YYYY-MM-DD, not {str(value)[:40]!r}")


def one_or_many(value: Any) -> Any:
    """A list may be given as one item, or as names with commas between them."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return _as_list(value)


Day = Annotated[datetime.date, BeforeValidator(as_day)]
Listed = BeforeValidator(one_or_many)
Names = Annotated[tuple[str, ...], Listed, Field(min_length=1)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]


@dataclass(frozen=True, eq=False)
class NamesIn:
    """Marks a key whose values are the names in a registry, which `--show-config` then lists."""

    registry: Collection[str]


class Range(Section):
    """Evenly spaced values, with both ends included."""

    start: float = 0.0
    """The first value."""
    stop: float = 0.0
    """The last value."""
    step: float = Field(default=1.0, gt=0)
    """The gap between two values."""

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.stop < self.start:
            raise ValueError(f"stop ({self.stop:g}) is below start ({self.start:g})")
        if (self.stop - self.start) / self.step >= MOST_STEPS:
            raise ValueError(f"more than the limit of {MOST_STEPS:,} values; raise its step")
        return self

    @property
    def values(self) -> Floats:
        """The values, ascending."""
        return even_grid(self.start, self.stop, self.step)
