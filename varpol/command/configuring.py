"""From what a user gives a command, on the command line or in Python, to its config."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from varpol.command.context import Context
from varpol.command.registry import Command, every_config
from varpol.config.base import Section
from varpol.config.loading import Source, load_config
from varpol.config.sharing import idle_warnings
from varpol.errors import InputError

_DATA_ENDINGS = {
    ".csv", ".tsv", ".txt", ".dat", ".prn", ".parquet", ".pq", ".xls", ".xlsx", ".xlsm", ".xlsb",
    ".ods", ".gz", ".bz2", ".xz", ".zip",
}  # fmt: skip
_CONFIG_START = re.compile(r"(?:\s*+(?:#.*+|---))*+\s*+(?:\{|[a-z_.]+ *:)")
"""Any comments, and then a brace or a key in lower case."""


def configure(
    command: Command,
    source: Source,
    overrides: Mapping[str, Any],
    context: Context,
    data: str | os.PathLike[str] | None = None,
) -> Section:
    """The command's validated config. A data file in the place of `source` is taken as `data`."""
    if isinstance(source, str | os.PathLike) and _is_data(Path(os.path.expanduser(source))):
        if "data" in command.options and not command.always_reads_data:
            raise InputError(
                f"{source} is not a config. For {command.name} to take its losses from that file, "
                "give it with --data, and set model.losses.kind=empirical."
            )
        if data is not None or "data.path" in overrides:
            raise InputError(f"{source} is not a config, and there are data already. Drop one.")
        source, data = None, source
    typed = list(overrides)
    if data is not None:
        if "data" not in command.options:
            raise InputError(f"{command.name} reads no data. It takes only a config, in YAML.")
        overrides = {**overrides, "data.path": os.fspath(data)}
    config: Section = load_config(command.load().Config, source, overrides, others=every_config)
    config = config.with_code(context.code)
    warn_of_unused(context)
    context.warn(*idle_warnings(config, typed, command.name))
    if data is not None and "data" in config.unread_keys():
        context.warn(
            f"{command.name} uses the data only for an empirical distribution of losses, and this "
            "run has none. For one, set model.losses.kind=empirical."
        )
    return config


def warn_of_unused(context: Context) -> None:
    """Warn if the user has given functions, and the config names none of them."""
    if context.code.offered and not context.code.functions:
        context.warn("None of your functions is used. Name one in strategies or forecast.model.")


def _is_data(path: Path) -> bool:
    """Whether it has the ending of a data file, and does not start as a config does."""
    if path.suffix.lower() not in _DATA_ENDINGS or os.path.isdir(path):
        return False
    # Notepad ends a config with .txt, and may save it as UTF-16. A pipe can be read only once.
    if path.suffix.lower() in (".txt", ".dat") and os.path.isfile(path):
        with suppress(OSError), path.open(encoding="ascii", errors="ignore") as file:
            return not _CONFIG_START.match(file.read(10_000).replace("\0", ""))
    return True
