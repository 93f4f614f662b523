"""A batch file, with its ranges, patterns and relative paths spelled out."""

import difflib
import glob
import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import field_validator

from varpol.command.registry import COMMANDS
from varpol.config.base import Names, Range, Section
from varpol.config.catalogue import located
from varpol.config.loading import find_config, load_config, shipped_configs
from varpol.config.sharing import keys_overlap
from varpol.config.stored_inputs import Moves, moved, moves_beside
from varpol.config.yaml_text import MOST_BYTES, dump_yaml, read_yaml
from varpol.data.wording import quoted
from varpol.errors import InputError
from varpol.releases import Release
from varpol.store.comparing import flattened

MOST_CELLS = 10_000
CASE = "case"
"""The column with the name of a cell's case."""


class PlotSection(Section):
    """What a batch's figure shows. What is null is chosen to suit the cells."""

    x: str | None = None
    """Along the axis: a key of the config, case, strategy, or a sweep's level."""
    y: str | None = None
    """The measure: a column of the table results, or of a sweep's curves."""
    by: Names | None = None
    """One or more such keys as x, with a line for each value. Any that remain make panels."""


class Batch(Section):
    """As `load_batch` returns it, keys are dotted, paths absolute, and the grid holds lists."""

    command: str = ""
    """The experiment that every cell runs."""
    config: str | None = None
    """The config that every cell starts from: a file, or a shipped name."""
    set: dict[str, Any] = {}  # noqa: RUF012
    """Dotted keys that have the same value in every cell."""
    cases: dict[str, Any] = {}  # noqa: RUF012
    """Names, each with the keys that it changes, over those of set. Each is crossed with grid."""
    grid: dict[str, Any] = {}  # noqa: RUF012
    """Dotted keys with a list or a range of values, of which each combination is a cell, up to
    10,000. The last key varies fastest. To change several keys together, list whole sections."""
    plot: PlotSection = PlotSection()
    """The figure. --set plot.y=NAME with --resume draws another from the same cells."""
    defaults_of: Release | None = None
    """The earlier release whose defaults fill in the other keys; null for today's."""

    @field_validator("command")
    @classmethod
    def _is_an_experiment(cls, name: str) -> str:
        if name in COMMANDS:
            return name
        nearest = difflib.get_close_matches(name.lower(), COMMANDS, n=1)
        hint = f"you may mean {nearest[0]!r}" if nearest else f"there are {', '.join(COMMANDS)}"
        raise ValueError(f"{name[:40]!r} is not an experiment; {hint}")

    @field_validator("set", "cases", "grid", mode="before")
    @classmethod
    def _may_be_empty(cls, given: Any) -> Any:
        return {} if given is None else given

    @property
    def base(self) -> Path | None:
        """The file of the config that every cell starts from."""
        if self.config is None:
            return None
        return shipped_configs().get(self.config) or find_config(self.config)

    @property
    def axes(self) -> dict[str, list[Any]]:
        """What varies: the names of any cases, and then the values of each key of the grid."""
        return ({CASE: list(self.cases)} if self.cases else {}) | self.grid

    def points(self) -> list[dict[str, Any]]:
        """Every combination of a case and the grid's values. The last key varies fastest."""
        axes = self.axes
        return [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]

    def changes(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """The dotted keys that the cell at this point lays over the config."""
        of_case: dict[str, Any] = self.cases[point[CASE]] if self.cases else {}
        return self.set | of_case | {key: point[key] for key in self.grid}

    def keys_along(self, axis: str) -> list[str]:
        """The innermost keys of the config that one of the `axes` changes."""
        trees = (
            [{axis: each} for each in self.grid[axis]] if axis in self.grid else self.cases.values()
        )
        return list(dict.fromkeys(key for tree in trees for key in flattened(tree)))


def load_batch(
    source: str | Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    moves: Moves | None = None,
) -> Batch:
    """Read and check a batch. `moves` say where a stored one's inputs are, if that is known.

    `overrides` join its `set`, but for those of `plot`. Their paths are relative to the working
    directory.
    """
    settings = dict(overrides or {})
    of_plot = {key: settings.pop(key) for key in list(settings) if keys_overlap(key, "plot")}
    if isinstance(source, Mapping):
        return _spelled_out(load_config(Batch, source, of_plot), Path(), settings, {})
    path = find_config(source)
    # Unlike a config, an empty batch has no defaults to fall back on.
    empty = os.path.isfile(path) and read_yaml(path).value is None
    written = Batch() if empty else load_config(Batch, path, of_plot, moves={})
    try:
        moves = moves_beside(path) if moves is None else moves
        return _spelled_out(written, path.parent, settings, moves)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def file_keys(annotation: Any, key: str = "") -> set[str]:
    """The dotted keys of a config that name files."""
    if annotation is Path:
        return {key}
    inner = [(each, key) for each in get_args(annotation)]
    if not inner and isinstance(annotation, type) and issubclass(annotation, Section):
        fields = annotation.model_fields.items()
        inner = [(field.annotation, f"{key}.{name}".lstrip(".")) for name, field in fields]
    return {found for each in inner for found in file_keys(*each)}


def _spelled_out(written: Batch, folder: Path, overrides: Mapping[str, Any], moves: Moves) -> Batch:
    if not written.command:
        raise InputError("a batch names its experiment, as in 'command: simulate'.")
    files = file_keys(COMMANDS[written.command].load().Config)
    written = _after_moves(written, files, moves)
    settings = {
        key: _anchored(value, key, files, start)
        for given, start in ((written.set, folder), (overrides, Path()))
        for key, value in flattened(given).items()
    }
    cases = {name: _case(name, given, files, folder) for name, given in written.cases.items()}
    axes = []
    for key, given in _axes(written.grid):
        values = _matches(key, given, folder) if key in files else _values(key, given)
        if not values:
            raise InputError(f"grid: {key} has no values. Give at least one.")
        axes.append((key, _anchored(values, key, files, folder)))
    if (cells := math.prod(len(values) for _, values in axes) * (len(cases) or 1)) > MOST_CELLS:
        raise InputError(f"the batch has {cells:,} cells; the limit is {MOST_CELLS:,}. Split it.")
    _check_given_once(settings, axes, "set")
    _check_given_once({key for case in cases.values() for key in case}, axes, "cases")

    base = None if written.config is None else _base(written.config, folder)
    spelled = {"config": base, "set": settings, "cases": cases, "grid": dict(axes)}
    batch = written.model_copy(update=spelled)
    if len(dump_yaml(batch.plain()).encode(errors="replace")) > MOST_BYTES:
        raise InputError(f"spelled out, it is past the limit of {MOST_BYTES:,} bytes. Split it.")
    return batch


def _after_moves(stored: Batch, files: set[str], moves: Moves) -> Batch:
    """With today's paths. Those in the base config, which is not ours to edit, go into `set`."""
    if not moves:
        return stored
    batch = stored.model_copy(update={key: moved(value, moves) for key, value in stored})
    if not (stored.config and batch.config and os.path.isfile(batch.config)):
        return batch
    tree = read_yaml(Path(batch.config)).value
    of_base = flattened(tree) if isinstance(tree, Mapping) else {}
    varied = {key for axis in batch.grid for key in batch.keys_along(axis)}
    settings = {}
    for key in sorted(files - varied):
        if isinstance(name := of_base.get(key), str):
            then, now = (
                str(located(name, Path(each).parent)) for each in (stored.config, batch.config)
            )
            if moves.get(then, now) != now:
                settings[key] = moves[then]
    return batch.model_copy(update={"set": settings | batch.set})


def _case(name: str, given: Any, files: set[str], folder: Path) -> dict[str, Any]:
    if not name.strip():
        raise InputError("cases: one has no name. Give it one.")
    if not isinstance(given, Mapping | None):
        raise InputError(
            f"cases: {quoted(name)} needs the keys that it changes, such as {{rules.fine: 1}}, or "
            "{} for none."
        )
    changes = flattened(given or {})
    return {key: _anchored(value, key, files, folder) for key, value in changes.items()}


def _axes(grid: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Keys may be dotted or nested. A mapping with no list or mapping in it is a range."""
    for name, given in grid.items():
        if isinstance(given, Mapping) and not _is_range(given):
            yield from _axes(given, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", given


def _is_range(given: Mapping[str, Any]) -> bool:
    return "path" not in given and not any(isinstance(v, list | Mapping) for v in given.values())


def _values(key: str, given: Any) -> list[Any]:
    if isinstance(given, list):
        return given
    if not (isinstance(given, Mapping) and {"start", "stop"} <= given.keys()):
        raise InputError(
            f"grid: {key} needs a list such as [1, 2], or a range such as "
            "{start: 1, stop: 9, step: 2}. A single value belongs under set."
        )
    try:
        values: list[Any] = load_config(Range, given).values.tolist()
    except InputError as error:
        raise InputError(f"grid: {key}: {error}") from None
    if all(isinstance(number, int) for number in given.values()):
        # A float cannot hold every seed.
        whole = range(given["start"], given["stop"] + 1, given.get("step", 1))
        return list(whole[: MOST_CELLS + 1])
    return values


def _matches(key: str, given: Any, folder: Path) -> list[Any]:
    """Each pattern such as prices/*.csv gives way to its files, in the order of their names."""
    found: list[Any] = []
    for name in given if isinstance(given, list) else [given]:
        pattern = os.path.expanduser(name) if isinstance(name, str) else ""
        if not set("*?[") & set(pattern) or os.path.exists(folder / pattern):
            found.append(name)
        elif matches := glob.glob(pattern, root_dir=folder):  # noqa: PTH207
            found += sorted(matches)
        else:
            raise InputError(f"grid: {key}: no file matches {name} in {folder.absolute()}.")
    return found


def _anchored(value: Any, key: str, files: set[str], folder: Path) -> Any:
    if isinstance(value, Mapping):
        return {
            name: _anchored(item, f"{key}.{name}", files, folder) for name, item in value.items()
        }
    if isinstance(value, list):
        return [_anchored(item, key, files, folder) for item in value]
    return _absolute(value, folder) if key in files and isinstance(value, str) else value


def _absolute(name: str, folder: Path) -> str:
    if "\0" in name:
        raise InputError(f"{name!r} is not a file name.")
    return str(located(name, folder))


def _base(name: str, folder: Path) -> str:
    path, stem = _absolute(name, folder), name.removesuffix(".yaml")
    if stem in shipped_configs() and not os.path.isfile(path):
        return stem
    if not os.path.isfile(found := find_config(path)):
        raise InputError(f"config: {name} is read once for each cell, so it must be a plain file.")
    return str(found)


def _check_given_once(keys: Iterable[str], axes: list[tuple[str, list[Any]]], part: str) -> None:
    """Otherwise one value would win silently, and a column of results would mislead."""
    taken = set(keys)
    for key, values in axes:
        leaves = {leaf for value in values for leaf in flattened({key: value})}
        for one, other in itertools.product(sorted(leaves), sorted(taken)):
            if keys_overlap(one, other):
                clash = "is given twice" if one == other else f"overlaps {other}"
                raise InputError(f"grid: {one} {clash}. Give each key once, in {part} or in grid.")
        taken |= leaves
