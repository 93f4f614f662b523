"""Running an experiment from Python."""

import logging
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from varpol.api.batches import command_of_batch, run_in_python
from varpol.api.frames import as_parquet, name_of
from varpol.api.own import (
    Models,
    NamedModels,
    Strategies,
    name_of_function,
    named_models,
    named_strategies,
)
from varpol.api.result import Result, UnsavedRun
from varpol.command import result as experiment
from varpol.command.configuring import configure
from varpol.command.context import Context, available_cores
from varpol.command.own_code import OwnCode
from varpol.command.perform import perform
from varpol.command.registry import find_command
from varpol.config.loading import Source
from varpol.errors import InputError
from varpol.risk.forecasts.forecasters import FORECASTERS
from varpol.store.layout import BATCH, STORED_DATA, STORED_FORECAST
from varpol.store.provenance import input_hashes
from varpol.store.writing import now

Overrides = Mapping[str, Any] | None

_TAKE_TABLES = ("positions", "reported")
"""The config keys that name a file, and may be given its table instead."""


def run(
    command: str,
    config: Source = None,
    *,
    data: Any = None,
    strategies: Strategies = None,
    forecast: Any = None,
    overrides: Overrides = None,
    threads: int | None = None,
) -> Result:
    """Run any experiment of the command line, such as "compare", and return its result.

    `config` is a YAML file, a run directory, the name of a shipped config, or a mapping like such
    a file. `overrides` has dotted keys, like `--set`. `data` is a file, a pandas or Polars Series
    or DataFrame, an Arrow table, a NumPy array or a mapping of columns. `threads` is one per core
    by default. Bad input raises `InputError`.

    `strategies` maps your names to built-in strategies, constant fractions, or functions of a
    `State` or of the `Past`. `forecast` is a built-in forecaster's name, a Series of VaRs, or a
    function of `(returns, confidence)` that returns a VaR, or a VaR and an ES.

    For "batch", `config` is the batch, and the other arguments apply to each of its cells.

    >>> import varpol
    >>> result = varpol.run("evaluate", overrides={"simulation.charge": "daily"})
    >>> round(result.summary["strategies"]["optimal"]["mean_fraction"], 2)
    0.91
    """
    chosen = command_of_batch(config) if command == BATCH else find_command(command)
    if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
        raise InputError(f"threads must be at least 1, and a whole number, not {threads!r}.")
    if overrides and not (
        isinstance(overrides, Mapping) and all(isinstance(key, str) for key in overrides)
    ):
        raise InputError('overrides must map dotted keys to values, as in {"simulation.seed": 1}.')
    if not isinstance(config, str | os.PathLike | Mapping | None):
        raise InputError(
            f"config must be a file, a shipped name or a mapping, not {type(config).__name__}. "
            "Give data as data=."
        )
    if (strategies is not None or forecast is not None) and "code" not in chosen.options:
        raise InputError(f"{chosen.name} takes no strategies or forecast of your own.")
    keys, functions = named_strategies(strategies)
    if isinstance(forecast, NamedModels):
        keys["models"], functions, forecast = *forecast, None
    if callable(forecast):
        name = name_of_function(forecast)
        name = f"own-{name}" if name in (*functions, *FORECASTERS) else name
        functions[name], forecast = forecast, name
    if isinstance(forecast, str):
        keys["models" if chosen.load().Config.has_key("models") else "forecast.model"] = forecast
    changes = {key: _plain(value) for key, value in dict(overrides or {}).items()}
    if twice := (keys.keys() - {"own"}) & changes.keys():
        raise InputError(f"{twice.pop()} is given both as an argument and in overrides. Drop one.")
    changes = {"own": keys.pop("own")} | changes if "own" in keys else changes

    started, stored = now(), {}
    context = Context(threads=threads or available_cores(), code=OwnCode.from_functions(functions))
    with ExitStack() as stack:
        stack.enter_context(_showing_notices())
        if command == BATCH:
            return run_in_python(config, changes | keys, context, data, forecast)

        def as_file(values: Any, place: str) -> Path:
            # Messages call a file by its name alone, so this one is named for what it stands for.
            file = Path(stack.enter_context(tempfile.TemporaryDirectory()), name_of(values))
            stored[place] = file, as_parquet(values)
            file.write_bytes(stored[place][1])
            return file

        if not isinstance(data, str | os.PathLike | None):
            data = as_file(data, STORED_DATA)
        if not isinstance(forecast, str | None):
            is_file = isinstance(forecast, os.PathLike)
            keys["forecast.path"] = os.fspath(
                forecast if is_file else as_file(forecast, STORED_FORECAST)
            )
        for key in filter(lambda key: _is_table(changes.get(key)), _TAKE_TABLES):
            changes[key] = os.fspath(as_file(changes[key], f"inputs/{key}.parquet"))
        settings = configure(chosen, config, changes | keys, context, data)
        inputs = input_hashes(settings)
        result = perform(chosen, settings, context)
        for place, (file, _) in stored.items():
            inputs[place] = inputs.pop(os.path.realpath(file))
            result = _without_temporary_file(result, place)
    files = {place: content for place, (_, content) in stored.items()}
    unsaved = UnsavedRun(chosen.name, started, now(), inputs, files, context.code)
    return Result(**vars(result), _run=unsaved)


def solve(config: Source = None, *, data: Any = None, overrides: Overrides = None) -> Result:
    """Solve for the optimal policy, which is `tables["policy"]`. `run` explains the arguments.

    `data` is the sample for `model.losses.kind: empirical`.

    >>> import varpol
    >>> varpol.solve().findings[0]
    'With no exceptions, the mean report is 76.5% of the VaR.'
    """
    return run("solve", config, data=data, overrides=overrides)


def simulate(
    config: Source = None,
    *,
    data: Any = None,
    strategies: Strategies = None,
    overrides: Overrides = None,
    threads: int | None = None,
) -> Result:
    """Compare strategies on simulated losses. `run` explains the arguments.

    `data` is the sample for `model.losses.kind: empirical`.

    >>> import varpol
    >>> result = varpol.simulate(overrides={"simulation.paths": 1000})
    >>> round(result.summary["strategies"]["optimal"]["daily_saving"], 2)
    0.04
    """
    return run(
        "simulate", config, data=data, strategies=strategies, overrides=overrides, threads=threads
    )


def backtest(
    config: Source = None,
    *,
    data: Any = None,
    strategies: Strategies = None,
    forecast: Any = None,
    overrides: Overrides = None,
    threads: int | None = None,
) -> Result:
    """Compare strategies on the prices or returns in `data`. `run` explains the arguments.

    With no data, it is the thesis's backtest on the S&P 500.

    >>> import varpol
    >>> result = varpol.backtest()
    >>> round(result.summary["strategies"]["truthful"]["mean_charge"], 3)
    0.266
    """
    name = "backtest-sp500" if data is None else "backtest"
    return run(
        name,
        config,
        data=data,
        strategies=strategies,
        forecast=forecast,
        overrides=overrides,
        threads=threads,
    )


def audit(
    config: Source = None,
    *,
    data: Any = None,
    overrides: Overrides = None,
    threads: int | None = None,
) -> Result:
    """Test the reported VaR in `data` against its P&L. `run` explains the arguments.

    >>> import varpol
    >>> pnl = [-3.0 if day % 40 == 0 else 1.0 for day in range(250)]
    >>> result = varpol.audit(data={"VaR 99%": [2.0] * 250, "P&L": pnl})
    >>> result.summary["exceptions"], result.summary["zone"]
    (7, 'yellow')
    """
    return run("audit", config, data=data, overrides=overrides, threads=threads)


def forecast(
    config: Source = None,
    *,
    data: Any = None,
    positions: Any = None,
    models: Models = None,
    reported: Any = None,
    overrides: Overrides = None,
    threads: int | None = None,
) -> Result:
    """Forecast a book's risk from the prices in `data`, and rank the `models`.

    `positions` maps assets to amounts of money, or is a file or frame of dated amounts. `models`
    lists built-in forecasters and functions of `(returns, confidence)`, or maps names to them.
    `reported` is the bank's own VaR and P&L, as `audit` takes them. `run` explains the rest.

    >>> import varpol
    >>> period = {"data.start": "2015-01-01"}
    >>> result = varpol.forecast(models=["ewma", "historical-250"], overrides=period)
    >>> round(result.summary["models"]["ewma"]["next_var"], 3)
    0.041
    """
    given = {"positions": positions, "reported": reported}
    changes = {key: value for key, value in given.items() if value is not None}
    if overrides is None or isinstance(overrides, Mapping):  # `run` refuses anything else
        for key in changes.keys() & (overrides or {}).keys():
            raise InputError(f"{key} is given both as an argument and in overrides. Drop one.")
        overrides = {**changes, **(overrides or {})}
    named = named_models(models)
    return run("forecast", config, data=data, forecast=named, overrides=overrides, threads=threads)


def _is_table(value: Any) -> bool:
    """False for a path, a number, or a mapping of names to such."""
    values = value.values() if isinstance(value, Mapping) else [value]
    return not all(
        each is None or np.isscalar(each) or isinstance(each, os.PathLike) for each in values
    )


@contextmanager
def _showing_notices() -> Iterator[None]:
    """Show notices, such as that of compiling, unless the caller has set up logging."""
    log = logging.getLogger("varpol")
    if log.hasHandlers() or log.level:
        yield
        return
    log.addHandler(handler := logging.StreamHandler())
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _without_temporary_file(result: experiment.Result, place: str) -> experiment.Result:
    """The result, with a config that names values from memory by the `place` that `save` gives."""
    config: Any = result.config
    key, section = Path(place).stem, Path(place)
    if key not in _TAKE_TABLES:
        section = getattr(config, key).model_copy(update={"path": section})
    parts = experiment.Findings.of(result.findings).parts
    return replace(
        result,
        findings=experiment.Findings(
            *([each.replace("Read as Parquet. ", "") for each in part] for part in parts)
        ),
        config=config.model_copy(update={key: section}),
    )
