"""A config written out in full, with each key's meaning in a comment beside it."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from varpol.config.base import Section
from varpol.config.catalogue import ShippedConfig
from varpol.config.meanings import choices, meaning, section_in
from varpol.config.resolving import EXPLICIT, EXPLICIT_MEANING, written_out
from varpol.config.yaml_text import dump_yaml

WIDTH = 100

_COMMENT_COLUMN = 32
_LAST_COMMENT_COLUMN = 60
_IN_ASCII = str.maketrans({"×": "x", "÷": "/", "−": "-", "–": "-", "√": "sqrt ", "±": "+/-"})


def commented(config: Section, shipped: Sequence[ShippedConfig], *, ascii_only: bool) -> str:
    """YAML that loads as this very config, and that ends by listing the `shipped` configs.

    With `ascii_only`, any encoding can hold it.
    """
    lines = list(_section_lines(type(config), written_out(config), "", ascii_only))
    heading = "# `varpol --list-configs` lists the shipped configs."
    lines += ["", heading + " Those of this command:" * bool(shipped)]
    for each in shipped:
        entry = _in_ascii(each.purpose) if ascii_only else each.purpose
        start = f"#   {each.name} ".ljust(_COMMENT_COLUMN + 2)
        rest = "#".ljust(_COMMENT_COLUMN + 2)
        lines += textwrap.wrap(entry, WIDTH, initial_indent=start, subsequent_indent=rest)
    return "\n".join(lines) + "\n"


def _section_lines(
    section: type[Section], values: Mapping[str, Any], indent: str, ascii_only: bool
) -> Iterator[str]:
    for key, value in values.items():
        field = section.model_fields.get(key)
        inner = section_in(field.annotation) if field and isinstance(value, Mapping) else None
        comment = EXPLICIT_MEANING if key == EXPLICIT else _comment(section, key, bool(inner))
        comment = _in_ascii(comment) if ascii_only else comment
        if inner and value:
            yield from _beside([f"{key}:"], comment, indent)
            yield from _section_lines(inner, value, indent + "  ", ascii_only)
        else:
            written = dump_yaml({key: value}, ascii_only=ascii_only, width=WIDTH - 20)
            yield from _beside(written.rstrip("\n").split("\n"), comment, indent)


def _comment(section: type[Section], key: str, is_opened: bool) -> str:
    """The key's meaning, with any choices or inner keys that would otherwise go unseen."""
    sentence, annotation = meaning(section, key), section.model_fields[key].rebuild_annotation()
    if (inner := section_in(annotation)) and not is_opened:
        return f"{sentence} Keys: {', '.join(inner.model_fields)}."
    words = list(dict.fromkeys(choices(annotation)))
    if all(re.search(rf"(?<![\w-]){re.escape(word)}(?![\w-])", sentence) for word in words):
        return sentence
    return f"{sentence} Choices: {' | '.join(words)}".strip()


def _beside(lines: list[str], comment: str, indent: str) -> list[str]:
    """The comment goes beside the first line, or above it if the value leaves it no room."""
    first, *rest = [indent + line for line in lines]
    if not comment:
        return [first, *rest]
    column = max(len(first) + 2, _COMMENT_COLUMN)
    # Within a value of several lines, a comment could become a part of the value.
    if column > _LAST_COMMENT_COLUMN or (rest and " " in lines[0]):
        return [*_wrapped(comment, indent), first, *rest]
    start, *more = _wrapped(comment, " " * column)
    return [first + start[len(first) :], *more, *rest]


def _wrapped(comment: str, indent: str) -> list[str]:
    mark = f"{indent}# "
    return textwrap.wrap(
        comment, WIDTH, initial_indent=mark, subsequent_indent=mark, break_on_hyphens=False
    )


def _in_ascii(text: str) -> str:
    """Letters lose their accents, and a sign that has no stand-in is named: γ gives "gamma"."""
    return "".join(
        each if each.isascii() else unicodedata.name(each, "?").split()[-1].lower()
        for each in unicodedata.normalize("NFKD", text.translate(_IN_ASCII))
        if not unicodedata.combining(each)
    )
