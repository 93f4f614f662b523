"""One file for many commands: the keys that are another's, and those that have no effect."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from varpol.config.base import Section
from varpol.config.meanings import section_in
from varpol.config.messages import explain
from varpol.config.resolving import EXPLICIT, without

Key = tuple[str, ...]


class ForeignKeyError(Exception):
    """Another command's key has a wrong value. Its arguments are the key and a sentence."""


def unknown_keys(schema: type[Section], tree: Mapping[str, Any]) -> list[Key]:
    """The innermost keys of the tree that this schema does not have."""
    return [key for key in _leaves(tree) if _depth(schema, key) < len(key) and key != (EXPLICIT,)]


def without_others(
    schema: type[Section], tree: Mapping[str, Any], others: Sequence[type[Section]]
) -> dict[str, Any]:
    """The tree without the keys of other commands, which are checked as those would check them.

    A key that no command has stays in, unless it is misspelled within another command's section.
    """
    foreign = []
    for key in unknown_keys(schema, tree):
        depths = {other: _depth(other, key) for other in others}
        if (deepest := max(depths.values())) > _depth(schema, key):
            faults = [_fault(other, tree, key) for other in others if depths[other] == deepest]
            if None not in faults:
                raise ForeignKeyError(*faults[0] or ())
            foreign.append(".".join(key))
    return without(tree, foreign)


def idle_warnings(config: Section, typed: Sequence[str], command: str) -> list[str]:
    """A warning for the keys that were given a value of their own, and that have no effect.

    `typed` are the dotted keys that were set for this run alone, as opposed to in a file.
    """
    usual = dict(_leaves_with_values(type(config)().plain()))
    values = dict(_leaves_with_values(config.plain()))
    changed = [
        ".".join(key)
        for key in _leaves(config.model_dump(exclude_unset=True))
        if values.get(key) != usual.get(key)
    ]
    idle, unread = config.idle_keys(), config.unread_keys()
    by_reason: dict[str, list[str]] = {}
    for key in changed:
        reasons = [why for each, why in idle.items() if keys_overlap(key, each)]
        is_typed = any(keys_overlap(key, each) for each in typed)
        if is_typed and any(keys_overlap(key, each) for each in unread):
            reasons.append(f"on this run of {command}")
        if reasons:
            by_reason.setdefault(reasons[0], []).append(key)
    return [
        f"{', '.join(keys)} {'has' if len(keys) == 1 else 'have'} no effect {reason}."
        for reason, keys in by_reason.items()
    ]


def keys_overlap(one: str, other: str) -> bool:
    """Whether two dotted keys are the same, or one lies within the other."""
    return f"{one}.".startswith(f"{other}.") or other.startswith(f"{one}.")


def _fault(schema: type[Section], tree: Mapping[str, Any], key: Key) -> tuple[Key, str] | None:
    """What is wrong with this key of the tree under a schema, if anything is."""
    unknown = [".".join(each) for each in unknown_keys(schema, tree) if each != key]
    try:
        schema.model_validate(without(tree, [*unknown, EXPLICIT]))
    except ValidationError as error:
        for number, fault in enumerate(error.errors()):
            if fault["loc"] and all(a == b for a, b in zip(fault["loc"], key, strict=False)):
                return explain(schema, error, number)
    return None


def _depth(schema: type[Section], key: Key) -> int:
    """How many of the key's parts the schema has. Within a plain value, it has them all."""
    for depth, name in enumerate(key):
        if name not in schema.model_fields:
            return depth
        if (inner := section_in(schema.model_fields[name].annotation)) is None:
            break
        schema = inner
    return len(key)


def _leaves(tree: Mapping[str, Any]) -> list[Key]:
    return [key for key, _ in _leaves_with_values(tree)]


def _leaves_with_values(tree: Mapping[str, Any]) -> Iterator[tuple[Key, Any]]:
    for name, value in tree.items():
        if isinstance(value, Mapping) and value:
            yield from (((str(name), *key), leaf) for key, leaf in _leaves_with_values(value))
        else:
            yield (str(name),), value
