"""What each key means: the first sentence of its docstring, read from the source on demand."""

import ast
import functools
import inspect
import itertools
import re
import textwrap
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from varpol.config.base import NamesIn, Section

_SENTENCE_END = re.compile(r"(?<=[.?])(?<!\be\.g\.)(?<!\bi\.e\.)(?<!\bal\.) (?=[^a-z])")


def meaning(section: type[Section], key: str) -> str:
    """One sentence, or "" if there is none. A section falls back on its class's docstring."""
    written = (_docstrings(each).get(key) for each in section.__mro__ if issubclass(each, Section))
    inner = section_in(section.model_fields[key].annotation)
    text = next(filter(None, written), None) or (inner and inner.__doc__) or ""
    return _SENTENCE_END.split(" ".join(text.split()))[0]


def choices(annotation: Any) -> list[str]:
    """The words that a key of this type admits, if it lists them."""
    if isinstance(annotation, NamesIn):
        return list(annotation.registry)
    if get_origin(annotation) is Literal:
        return [str(each) for each in get_args(annotation)]
    return [word for inner in get_args(annotation) for word in choices(inner)]


def section_in(annotation: Any) -> type[Section] | None:
    """The section that a key of this type holds, alone or in a list, if it holds one."""
    if isinstance(annotation, type) and not get_args(annotation):
        return annotation if issubclass(annotation, Section) else None
    return next(filter(None, map(section_in, get_args(annotation))), None)


def every_key(schema: type[Section], prefix: str = "") -> Iterator[tuple[str, type[Section], str]]:
    """Each dotted key at any depth, with the section that defines it and its name there."""
    for name, field in schema.model_fields.items():
        yield prefix + name, schema, name
        if inner := section_in(field.annotation):
            yield from every_key(inner, f"{prefix}{name}.")


@functools.cache
def _docstrings(section: type[Section]) -> dict[str, str]:
    """Python does not keep the docstring of an attribute, so this parses the class's source."""
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(section))).body
    except (OSError, SyntaxError):
        return {}
    found = {}
    for pair in itertools.pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=key)), ast.Expr(ast.Constant(str(text))):
                found[key] = text
    return found
