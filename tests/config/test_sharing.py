"""One file serves every command, and a key that does nothing is warned of."""

import numpy as np
import pytest

import varpol
from varpol.command.configuring import configure
from varpol.command.context import Context
from varpol.command.registry import COMMANDS
from varpol.config.catalogue import catalogue
from varpol.config.loading import parse_overrides

SHARED = """
simulation: {paths: 5000, limit: null}
backtest: {limit: null}
sweep: {step: 0.1}
study: {levels: [1, 0.9], df: [5], block_months: 12}
compare: {resamples: 200}
tests: {draws: 99}
forecast: {model: ewma}
"""


def warnings_of(command, *settings, source=None):
    context = Context()
    configure(COMMANDS[command], source, parse_overrides(settings), context)
    return context.warnings


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_takes_one_file_in_silence(command, tmp_path):
    (tmp_path / "all.yaml").write_text(SHARED)
    assert warnings_of(command, source=tmp_path / "all.yaml") == []


def test_a_command_reads_its_own_part_of_a_shared_section(tmp_path):
    (tmp_path / "all.yaml").write_text(SHARED)
    config = configure(COMMANDS["study-caution"], tmp_path / "all.yaml", {}, Context())
    assert (config.study.levels, config.sweep.step) == ((1, 0.9), 0.1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sweep:\n  stpe: 1", "line 2: unknown key 'sweep.stpe'"),
        ("backtest:\n  limit: high", "line 2: backtest.limit must be a number"),
        ("sweep: {start: 1, stop: 0.5}", "stop (0.5) is below start"),
        ("sweep: 3", "sweep must be a section"),
        ("swep: {step: 1}", "unknown key 'swep'"),
    ],
)
def test_another_commands_section_is_checked(refusal, tmp_path, text, words):
    (tmp_path / "all.yaml").write_text(text)
    assert words in refusal("solve", "all.yaml")


def test_another_commands_key_is_still_refused_on_the_command_line(refusal):
    assert "unknown key 'sweep'" in refusal("solve", "--set", "sweep.step=0.1")


@pytest.mark.parametrize(
    ("command", "setting", "remedy"),
    [
        ("simulate", "simulation.garch.alpha=0.05", "simulation.process=garch"),
        ("simulate", "constant=0.8", "strategies=constant"),
        ("simulate", "dyles.start=1", "strategies=dyles"),
        ("simulate", "data.end=2000-01-01", "model.losses.kind=empirical"),
        ("solve", "model.average_grid=50", "model.average=exact"),
        ("backtest-sp500", "data.column=Close", "data.path=prices.csv"),
        ("backtest-sp500", "forecast.refit_days=20", "forecast.model=gjr"),
        ("audit", "audit.var=VaR", "data.path=desk.csv"),
        ("design-rules", "strategies=nonsense", None),
        ("solve", "simulation.paths=5", None),
        ("sweep-volatility", "simulation.level=0.9", None),
        ("study-fine", "rules.fine=3", None),
        ("optimize-portfolio", "simulation.seed=3", None),
    ],
)
def test_a_key_without_effect_is_warned_of(command, setting, remedy):
    (warning,) = warnings_of(command, setting)
    assert warning.startswith(f"{setting.partition('=')[0]} has no effect")
    assert remedy is None or warnings_of(command, setting, remedy) == []


@pytest.mark.parametrize(
    "shipped", [each for each in catalogue() if each.command != "batch"], ids=lambda each: each.name
)
def test_no_shipped_config_has_an_idle_key(shipped):
    assert warnings_of(shipped.command, source=shipped.name) == []


def test_a_batch_warns_only_of_a_key_that_is_idle_in_every_cell(cli, tmp_path):
    (tmp_path / "grid.yaml").write_text(
        "command: simulate\nset: {constant: 0.8, dyles.start: 1}\n"
        "grid: {strategies: [optimal, constant]}"
    )
    warned = cli("batch", "grid.yaml", "--dry-run").stderr
    assert "dyles.start has no effect" in warned
    assert "constant has no effect" not in warned


def test_simulate_takes_data_from_python():
    returns = np.random.default_rng(0).normal(0, 0.01, 2000)
    few = {"simulation.paths": 10, "model.penalty": 1000}
    plain = varpol.simulate(data=returns, overrides=few)
    assert "model.losses.kind=empirical" in plain.warnings[0]
    empirical = varpol.simulate(data=returns, overrides=few | {"model.losses.kind": "empirical"})
    assert empirical.summary["strategies"] != plain.summary["strategies"]
