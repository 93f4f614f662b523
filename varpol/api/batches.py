"""Running a batch from Python."""

import datetime
import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from varpol.api.frames import as_parquet, name_of
from varpol.api.result import Result, load
from varpol.batch.grid import MOST_CELLS, Batch, load_batch
from varpol.batch.running import Options, run_batch
from varpol.command.context import Context
from varpol.command.registry import COMMANDS, Command
from varpol.config.loading import Source
from varpol.config.stored_inputs import packaged_places
from varpol.errors import InputError
from varpol.store.reading import open_run


def command_of_batch(config: Source) -> Command:
    """The experiment that a batch's cells run."""
    return COMMANDS[_loaded(config, {}).command]


def run_in_python(
    config: Source, overrides: Mapping[str, Any], context: Context, data: Any, forecast: Any
) -> Result:
    """Run the batch in a temporary directory, which lasts as long as the result, for `save`."""
    files = {"data.path": data, "forecast.path": None if isinstance(forecast, str) else forecast}
    files = {key: given for key, given in files.items() if given is not None}
    scratch, from_memory = Path(tempfile.mkdtemp(prefix="varpol-")).resolve(), []
    try:
        for key, given in files.items():
            if not isinstance(given, str | os.PathLike):
                files[key] = file = scratch / key.removesuffix(".path") / name_of(given)
                file.parent.mkdir()
                file.write_bytes(as_parquet(given))
                from_memory.append(file)
        batch = _loaded(config, {**overrides, **files})
        run_dir = run_batch(batch, Options(out=scratch, from_python=True), context).run_dir
        # The batch keeps what came from memory as a package would, so that a saved one repeats.
        places = packaged_places(open_run(run_dir).manifest.inputs)
        for file in (each for each in from_memory if str(each) in places):
            (kept := run_dir / places[str(file)]).parent.mkdir(parents=True, exist_ok=True)
            file.rename(kept)
        result = load(run_dir)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    weakref.finalize(result._run, shutil.rmtree, scratch, ignore_errors=True)
    return result


def _loaded(config: Source, overrides: Mapping[str, Any]) -> Batch:
    if isinstance(config, Mapping):
        return load_batch(_as_written(config), _as_written(overrides))
    if not isinstance(config, str | os.PathLike):
        raise InputError("A batch needs a file, a shipped name or a mapping, as its config.")
    return load_batch(os.fspath(config), _as_written(overrides))


def _as_written(value: Any, key: str = "") -> Any:
    """In the types that a batch file can hold, since the batch is stored as one."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: _as_written(item, str(name)) for name, item in value.items()}
    if isinstance(value, range) and value[MOST_CELLS:]:
        raise InputError(f"{key}: its range is past the limit of {MOST_CELLS:,} values. Split it.")
    if isinstance(value, list | tuple | range):
        return [_as_written(item, key) for item in value]
    if isinstance(value, PurePath | datetime.date):
        return str(value)
    if not isinstance(value, str | int | float | None):
        raise InputError(
            f"{key}: a batch cannot store a {type(value).__name__}. Give a plain value or a file."
        )
    return value
