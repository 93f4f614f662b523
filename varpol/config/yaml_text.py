"""YAML as people write and save it."""

import codecs
import glob
import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import yaml

from varpol.errors import InputError

MOST_BYTES = 1_000_000
MOST_VALUES = 100_000
MOST_DEPTH = 30

_NO_BREAK_SPACE = re.compile("[\u00a0\u202f]")
_TAG = "tag:yaml.org,2002:"
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": rf"[-+]?{_DIGITS}",
    "float": rf"[-+]?(?:{_DIGITS}\.?(?:{_DIGITS})?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?",
    "merge": r"<<",
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class _Loader(yaml.SafeLoader):
    """Reads `5e9` as a number and `010` as ten, and leaves `no`, `12:30` and dates as text."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]


class _Dumper(yaml.SafeDumper):
    """Quotes whatever text either `_Loader` or a plain YAML reader would take for a number."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


for _name, _pattern in _SCALARS.items():
    for _kind in (_Loader, _Dumper):
        _kind.add_implicit_resolver(_TAG + _name, re.compile(f"^(?:{_pattern})$"), None)
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value))
_Dumper.add_representer(
    list, lambda dumper, items: dumper.represent_sequence(_TAG + "seq", items, flow_style=True)
)


@dataclass(frozen=True)
class Document:
    """Parsed YAML, with the line of each key for messages."""

    value: Any
    lines: dict[tuple[str, ...], int] = field(default_factory=dict)
    """The line of each key, by its path from the top."""


def read_yaml(path: Path) -> Document:
    """Read and parse a YAML file, in UTF-8 or UTF-16."""
    raw = read_small_file(path, str(path), "a config")
    return parse_yaml(_decode(raw, path), str(path), path.parent)


def read_small_file(path: Path, source: str, kind: str) -> bytes:
    """The bytes of a file that a person typed. `source` and `kind` name it in messages."""
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{source}: cannot be read ({error.strerror}).") from None
    if len(raw) > MOST_BYTES:
        raise InputError(f"{source}: too large for {kind}; the limit is {MOST_BYTES:,} bytes.")
    return raw


def parse_yaml(text: str, source: str, folder: Path = Path()) -> Document:
    """`source` names the text in messages, and `folder` is where its relative paths start."""

    def place(line: int) -> str:
        return f"{source}, line {line}" if "\n" in text else source

    # Word processors and web pages leave no-break spaces, and some editors a closing Ctrl-Z.
    text = text.rstrip("\x1a\x00")
    try:
        loader = _Loader(_NO_BREAK_SPACE.sub(" ", text))
        root = loader.get_single_node()
        if root is None:
            return Document(None)
        lines = _check_structure(root)
        if _NO_BREAK_SPACE.search(text):
            _restore_file_names(root, text, folder)
        return Document(loader.construct_document(root), lines)
    except yaml.MarkedYAMLError as error:
        mark, cause = error.problem_mark, error.problem or ""
        if "'\\t'" in cause:
            cause = "a tab is not allowed here; use spaces"
        raise InputError(f"{place(mark.line + 1 if mark else 1)}: {cause}.") from None
    except RecursionError:
        raise InputError(f"{source}: nested more than {MOST_DEPTH} deep.") from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:
        raise InputError(f"{source}: not valid YAML ({str(error).splitlines()[0]}).") from None


def dump_yaml(value: Any, *, ascii_only: bool = False, width: int = 100) -> str:
    """YAML that `parse_yaml` reads back as `value`. With `ascii_only`, any encoding can hold it."""
    text = yaml.dump(
        value, Dumper=_Dumper, sort_keys=False, allow_unicode=not ascii_only, width=width
    )
    # Written as they are, odd spaces and line breaks would be read back as plain ones.
    if text.replace("\n", "").isprintable():
        return text
    return dump_yaml(value, ascii_only=True, width=width)


def _restore_file_names(node: yaml.Node, text: str, folder: Path) -> None:
    """A no-break space is taken for a space, except in the name of a file that exists."""
    if isinstance(node, yaml.CollectionNode):
        for item in node.value:
            _restore_file_names(item[1] if isinstance(item, tuple) else item, text, folder)
    elif _NO_BREAK_SPACE.search(written := text[node.start_mark.index : node.end_mark.index]):
        with suppress(yaml.YAMLError, TypeError, ValueError):
            name = yaml.load(written, _Loader)
            path = os.path.expanduser(name)
            if os.path.lexists(folder / path) or glob.glob(path, root_dir=folder):  # noqa: PTH207
                node.value = name


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)), "")
    if not encoding and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        return raw.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        pass
    # A legacy code page cannot be told from another, which only a comment can afford.
    for number, line in enumerate(raw.splitlines(), 1):
        if not re.split(rb"(?:^|\s)#", line)[0].isascii():
            raise InputError(f"{path}, line {number}: not UTF-8 text. Save the file as UTF-8.")
    return raw.decode("ascii", errors="ignore")


def _check_structure(root: yaml.Node) -> dict[tuple[str, ...], int]:
    """Refuse repeated keys and runaway aliases before any is expanded. Returns each key's line."""
    lines: dict[tuple[str, ...], int] = {}
    pending: list[tuple[yaml.Node, tuple[str, ...]]] = [(root, ())]
    visited = 0
    while pending:
        node, path = pending.pop()
        visited += 1
        if visited + len(pending) > MOST_VALUES or len(path) > MOST_DEPTH:
            limits = f"{MOST_VALUES:,} values and {MOST_DEPTH} levels"
            raise _refusal(root, f"with its aliases expanded it passes the limit of {limits}")
        if isinstance(node, yaml.SequenceNode):
            pending += [(item, (*path, str(index))) for index, item in enumerate(node.value)]
        elif isinstance(node, yaml.MappingNode):
            for key, value in node.value:
                if not isinstance(key, yaml.ScalarNode):
                    raise _refusal(key, "a key must be plain text")
                inner = (*path, key.value)
                if inner in lines:
                    name = ".".join(inner)
                    raise _refusal(key, f"{name!r} is repeated from line {lines[inner]}; keep one")
                lines[inner] = key.start_mark.line + 1
                pending.append((value, inner))
    return lines


def _refusal(node: yaml.Node, cause: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=cause, problem_mark=node.start_mark)
