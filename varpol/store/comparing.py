"""What differs between two stored runs, or between a run and the files of today."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from varpol.config.stored_inputs import FoundInput, find_inputs
from varpol.store.reading import Run
from varpol.store.results import read_config

Differences = dict[str, tuple[Any, Any]]
"""By dotted key, the two values. A key that one side lacks is None there."""


def flattened(tree: Mapping[Any, Any], *, records: bool = False) -> dict[str, Any]:
    """A nested mapping with dotted keys. With `records`, lists of mappings are opened too."""
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        if records and isinstance(value, list) and any(isinstance(v, Mapping) for v in value):
            value = dict(enumerate(value))
        if isinstance(value, Mapping) and value:
            inner = flattened(value, records=records)
            flat |= {f"{key}.{name}": item for name, item in inner.items()}
        else:
            flat[str(key)] = value
    return flat


def compare_runs(first: Run, second: Run) -> dict[str, Differences]:
    """The differences in two runs' configs, summaries and manifests."""
    one, other = _described(first), _described(second)
    return {part: _differences(one[part], other[part]) for part in one}


def inputs_today(run: Run, given: Sequence[Path] = ()) -> dict[str, FoundInput]:
    """Where each input is now, and whether it is what the run read. `given` are places to look."""
    return find_inputs(run.path, run.manifest.model_dump(include={"inputs", "run_dir"}), given)


def _described(run: Run) -> dict[str, Mapping[str, Any]]:
    provenance = {
        "command",
        "status",
        "versions",
        "git_commit",
        "source",
        "processor",
        "inputs",
        "code",
    }
    return {
        "config": read_config(run),
        "summary": run.summary,
        "manifest": run.manifest.model_dump(include=provenance),
    }


def _differences(first: Mapping[str, Any], second: Mapping[str, Any]) -> Differences:
    one, other = flattened(first, records=True), flattened(second, records=True)
    pairs = {key: (one.get(key), other.get(key)) for key in one | other}
    return {key: pair for key, pair in pairs.items() if pair[0] != pair[1] and {} not in pair}
