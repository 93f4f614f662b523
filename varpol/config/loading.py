"""From a file, a shipped name or a mapping, with overrides, to a validated config."""

import json
import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from varpol.config.base import Section, merged
from varpol.config.catalogue import located
from varpol.config.catalogue import shipped_configs as shipped_configs
from varpol.config.messages import explain
from varpol.config.resolving import as_set
from varpol.config.sharing import ForeignKeyError, unknown_keys, without_others
from varpol.config.stored_inputs import Moves, moved, moves_beside
from varpol.config.yaml_text import Document, parse_yaml, read_yaml
from varpol.data.wording import did_you_mean
from varpol.errors import InputError
from varpol.releases import Release, old_defaults, release_of

Config = TypeVar("Config", bound=Section)
Source = str | os.PathLike[str] | Mapping[str, Any] | None


def load_config(
    schema: type[Config],
    source: Source = None,
    overrides: Mapping[str, Any] | None = None,
    release: Release | None = None,
    others: Callable[[], Sequence[type[Section]]] | None = None,
    moves: Moves | None = None,
) -> Config:
    """Return the validated config, with `overrides` (dotted keys) laid over `source`.

    A relative path is taken from the file that holds it, or else from the working directory.
    Keys that are left out have the defaults of `release`, or of the one that stored the file.
    `source` may also hold keys of the `others`, which are checked and left out.
    A stored run's inputs are followed to where they have moved, or to where `moves` says.
    """
    path = None if source is None or isinstance(source, Mapping) else find_config(source)
    document = Document(source) if path is None else read_yaml(path)
    if path is not None and document.value is None:
        logging.getLogger("varpol").warning(f"{path} sets nothing, so the defaults apply.")
    written = {} if document.value is None else document.value
    if not isinstance(written, Mapping):
        hint = " If this file holds data, give it with --data." * ("data" in schema.model_fields)
        raise InputError(f"{path}: a config is made of lines such as 'key: value'.{hint}")

    if path is not None:
        written = moved(written, moves_beside(path) if moves is None else moves)
    if release := _release_that_stored(path) or release:
        for values in old_defaults(release):
            if all(map(schema.has_key, values)):
                written = merged(_nested(values), schema.spelled_out(written))
    changes = _nested(overrides or {})

    def place(key: tuple[str, ...]) -> str:
        known = (key[:length] for length in range(len(key), 0, -1))
        line = next((document.lines[part] for part in known if part in document.lines), None)
        return "" if line is None or _holds(changes, key) else f"{path}, line {line}: "

    def folder(key: tuple[str, ...]) -> Path:
        return Path() if path is None or _holds(changes, key) else path.parent

    try:
        if others and unknown_keys(schema, written):
            written = without_others(schema, written, others())
        config = schema.model_validate(merged(schema.spelled_out(as_set(schema, written)), changes))
    except (ValidationError, ForeignKeyError) as error:
        key, cause = explain(schema, error) if isinstance(error, ValidationError) else error.args
        raise InputError(place(key) + cause) from None
    anchored: Config = _anchored(config, (), folder)
    return anchored


def parse_overrides(settings: Iterable[str]) -> dict[str, Any]:
    """Turn `key=value` texts, whose values are YAML, into a mapping by dotted key."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not all(key.split(".")):
            raise InputError(f"--set {setting}: write key=value, as in --set simulation.seed=1.")
        overrides.pop(key, None)
        overrides[key] = parse_yaml(text, f"--set {key}").value
    return overrides


def find_config(name: str | os.PathLike[str]) -> Path:
    """A file, a run directory (for its config.yaml), or the name of a shipped config."""
    path, shipped = Path(os.path.expanduser(name)), shipped_configs()
    for candidate in (path, path / "config.yaml"):
        if os.path.exists(candidate) and not os.path.isdir(candidate):
            return candidate
    stem = str(name).removesuffix(".yaml")
    if stem in shipped:
        return shipped[stem]
    hint = did_you_mean(stem, shipped, otherwise="See `varpol --list-configs`.")
    raise InputError(f"{name}: no such config file, and no shipped config of that name. {hint}")


def _release_that_stored(path: Path | None) -> Release | None:
    """The release that wrote a config, if it is a run's. With a damaged manifest, the first."""
    if path is None or not os.path.isfile(manifest := path.with_name("manifest.json")):
        return None
    try:
        return release_of(json.loads(manifest.read_bytes()))
    except (OSError, ValueError, AttributeError, RecursionError):
        return release_of({})


def _nested(by_dotted_key: Mapping[str, Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for dotted, value in by_dotted_key.items():
        for part in reversed(dotted.split(".")):
            value = {part: value}
        tree = merged(tree, value)
    return tree


def _holds(tree: Any, key: tuple[str, ...]) -> bool:
    for part in key:
        if not isinstance(tree, Mapping):
            return True
        if part not in tree:
            return False
        tree = tree[part]
    return True


def _anchored(value: Any, key: tuple[str, ...], folder: Any) -> Any:
    """`value` with every path in it made absolute."""
    if isinstance(value, Path):
        return located(value, folder(key))
    if isinstance(value, tuple | list):
        return type(value)(_anchored(item, key, folder) for item in value)
    if isinstance(value, Section) and value.input_paths():
        changed = {name: _anchored(item, (*key, name), folder) for name, item in value}
        return value.model_copy(
            update={name: item for name, item in changed.items() if item != getattr(value, name)}
        )
    return value
