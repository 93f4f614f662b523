"""A run repeats after it has moved, with its project or in a package."""

import json
import os
import shlex
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import varpol
from varpol.batch.cells import cell_key, plan_cells
from varpol.batch.grid import load_batch
from varpol.command.context import Context
from varpol.config.resolving import written_out
from varpol.config.stored_inputs import find_inputs, packaged_places, sha256

QUIET = ("--no-report", "--json")
SETTINGS = {"model.actions.step": 0.1, "forecast.model": "ewma", "forecast.window": 250}
SET = [word for key, value in SETTINGS.items() for word in ("--set", f"{key}={value}")]


def write_prices(path, seed=0):
    days = np.busday_offset("2020-01-01", np.arange(600))
    closes = 100 * np.exp(np.random.default_rng(seed).normal(0, 0.01, days.size).cumsum())
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(["date,close", *map("{},{:.4f}".format, days, closes)]))


@pytest.fixture
def project(cli, tmp_path, monkeypatch):
    """Works in old/project. Calling it moves that to new/place/study, and works there."""
    old, new = tmp_path / "old/project", tmp_path / "new/place/study"
    write_prices(old / "data/prices.csv")
    write_prices(old / "data/more/prices.csv", seed=1)
    monkeypatch.chdir(old)

    def move():
        new.parent.mkdir(parents=True)
        monkeypatch.chdir(old.rename(new))

    return move


@pytest.fixture
def backtest(cli, project):
    return cli("backtest", "data/prices.csv", *SET, *QUIET).run_dir.name


@pytest.fixture
def unpack(cli, tmp_path, monkeypatch):
    """Packs the latest run, deletes its project, and unzips it in a new working directory."""

    def pack_and_unpack():
        packed = cli("runs", "export", "latest", "--format", "zip", "--to", tmp_path)
        assert packed.status == 0, packed.stderr
        zipfile.ZipFile(packed.stdout.strip()).extractall(tmp_path / "elsewhere")
        monkeypatch.chdir(tmp_path / "elsewhere")
        shutil.rmtree(tmp_path / "old")
        (folder,) = Path().iterdir()
        (line,) = [each for each in (folder / "README.txt").open() if "runs rerun" in each]
        return folder, shlex.split(line)[1:], packed.stderr

    return pack_and_unpack


def repeats(done):
    assert done.status == 0, done.stderr
    return "Every table is the same" in done.stderr


def test_a_moved_project_repeats_and_its_stored_config_runs(cli, project, backtest):
    project()
    assert repeats(cli("runs", "rerun", backtest, *QUIET))
    again = cli("backtest", f"runs/{backtest}/config.yaml", *QUIET)
    inputs = json.loads((again.run_dir / "manifest.json").read_text())["inputs"]
    assert list(inputs) == [os.path.realpath("data/prices.csv")]


def test_a_run_without_its_own_path_is_helped_by_the_hash_alone(cli, project, backtest):
    file = Path("runs", backtest, "manifest.json")
    file.write_text(json.dumps(json.loads(file.read_text()) | {"run_dir": None, "hashes": {}}))
    project()
    assert repeats(cli("runs", "rerun", backtest, *QUIET))
    write_prices(Path("data/prices.csv"), seed=2)
    assert "has gone missing" in cli("runs", "rerun", backtest).stderr


def test_the_command_that_is_suggested_for_a_changed_input_works(cli, project, backtest):
    before = cli("runs", "show", backtest, "--json").summary
    project()
    write_prices(Path("data/prices.csv"), seed=2)
    refused = cli("runs", "rerun", backtest)
    assert refused.status == 2
    assert "study/data/prices.csv has changed since that run" in refused.stderr
    assert "has changed since" in cli("runs", "export", backtest, "--format", "zip").stderr
    suggested = shlex.split(refused.stderr.rpartition("with: varpol ")[2])
    fresh = cli("backtest", "data/prices.csv", *SET, *QUIET).summary
    assert cli(*suggested, *QUIET).summary == fresh != before


def test_data_names_an_input_that_went_its_own_way(cli, refusal, backtest):
    Path("data").rename("archive")
    assert "has gone missing since that run. Say where" in refusal("runs", "rerun", backtest)
    assert repeats(cli("runs", "rerun", backtest, "--data", "archive", *QUIET))
    Path("archive/prices.csv").rename("renamed.csv")
    assert repeats(cli("runs", "rerun", backtest, "--data", "renamed.csv", *QUIET))
    other = "archive/more/prices.csv"
    assert "not what the run read" in refusal("runs", "rerun", backtest, "--data", other)
    assert "no such file" in refusal("runs", "rerun", backtest, "--data", "nothing")


def test_a_package_repeats_elsewhere_and_says_whose_data_it_has(cli, backtest, unpack):
    folder, command, said = unpack()
    assert "contains your data: 'prices.csv'" in said
    assert f"numpy=={np.__version__}\n" in (folder / "constraints.txt").read_text()
    assert repeats(cli(*command, *QUIET))
    write_prices(folder / "inputs/files/prices.csv", seed=2)
    assert "has changed since that run" in cli(*command).stderr


def test_a_package_without_inputs_warns_of_none(cli, project, unpack):
    cli("solve", *SET[:2], *QUIET)
    _, command, said = unpack()
    assert said == ""
    assert repeats(cli(*command, *QUIET))


def test_runs_that_are_inputs_travel_too(cli, backtest, unpack):
    solved = cli("solve", *SET[:2], *QUIET).run_dir
    audit = ("audit", "--data", f"runs/{backtest}", "--set", "tests.draws=19", *QUIET)
    cli(*audit, *SET[:2])
    first = cli(*audit, "--since", "latest", "--set", f"policy={solved}")
    folder, command, _ = unpack()
    assert len(list(folder.glob("inputs/files/*/config.yaml"))) == 3
    again = cli(*command, *QUIET)
    assert repeats(again)
    assert ("other rules" in again.stderr) == ("other rules" in first.stderr)


def test_data_from_memory_travel_in_the_run(cli, project, unpack):
    closes = np.loadtxt("data/prices.csv", delimiter=",", skiprows=1, usecols=1)
    varpol.backtest(data=closes, overrides=SETTINGS).save()
    _, command, said = unpack()
    assert "contains your data" in said
    assert repeats(cli(*command, *QUIET))


def test_a_saved_batch_keeps_its_data_from_memory(cli, project):
    closes = np.loadtxt("data/prices.csv", delimiter=",", skiprows=1, usecols=1)
    batch = {"command": "backtest", "set": SETTINGS, "grid": {"rules.fine": [1]}}
    saved = varpol.run("batch", batch, data=closes).save()
    for run in saved, *saved.glob("cells/*"):
        assert repeats(cli("runs", "rerun", run, *QUIET))


def write_batch():
    """Its inputs are in its base config, by an absolute path, and in a case."""
    base = {"data": {"path": os.path.abspath("data/prices.csv")}}  # noqa: PTH100
    Path("base.yaml").write_text(json.dumps(base))
    cases = {"first": {}, "second": {"data.path": "data/more/prices.csv"}}
    batch = {"command": "backtest", "config": "base.yaml", "set": SETTINGS, "cases": cases}
    Path("grid.yaml").write_text(json.dumps(batch))


def test_a_moved_batch_reuses_its_cells(cli, project):
    write_batch()
    cli("batch", "grid.yaml", "--workers", 1, *QUIET)
    project()
    assert cli("batch", "--resume", "latest", *QUIET).summary["reused"] == 2
    write_prices(Path("data/more/prices.csv"), seed=2)
    assert cli("batch", "--resume", "latest", "--dry-run", "--json").summary["reused"] == 1


def test_a_cell_is_found_under_the_name_that_an_earlier_release_gave_it(cli, project):
    write_batch()
    batch = varpol.run("batch", "grid.yaml").save()
    for cell in plan_cells(load_batch("grid.yaml"), Context()):
        older = cell_key(cell.command, written_out(cell.config), cell.inputs)
        (batch / cell.folder).rename(batch / "cells" / older)
    assert cli("batch", "--resume", batch, *QUIET).summary["reused"] == 2


def test_a_batch_over_files_with_code_repeats_from_its_package(cli, project, unpack):
    Path("mine.py").write_text("def timid(state):\n    return 1.1\n")
    grid = {"data.path": ["data/prices.csv", "data/more/prices.csv"]}
    batch = {"command": "backtest", "set": SETTINGS | {"strategies": "timid"}, "grid": grid}
    Path("grid.yaml").write_text(json.dumps(batch))
    cli("batch", "grid.yaml", "--code", "mine.py", "--workers", 1, *QUIET)
    folder, command, said = unpack()
    assert "contains your code: 'mine.py'" in said
    assert "--code" in cli(*command[:3]).stderr
    assert repeats(cli(*command, "--threads", 2, *QUIET))
    (folder / "code/mine.py").write_text("# Another idea.")
    shown = cli("runs", "show", folder)
    assert (shown.status, "code/mine.py has been edited" in shown.stderr) == (0, True)


def test_a_path_from_windows_is_found_beside_the_run(tmp_path):
    write_prices(file := tmp_path / "data/prices.csv")
    name = r"C:\study\data\prices.csv"
    manifest = {"inputs": {name: sha256(file)}, "run_dir": r"C:\study\runs\a"}
    write_prices(file, seed=1)
    found = find_inputs(tmp_path / "runs/a", manifest)[name]
    assert (found.path, found.fault) == (file, "has changed")


def test_a_package_keeps_every_input_apart_and_inside_itself():
    names = ["/a/b/p.csv", "/a/c/../../p.csv", "shipped:p.csv", "inputs/data.parquet"]
    assert list(map(str, packaged_places(names).values())) == [
        "inputs/files/b/p.csv",
        "inputs/files/c/p.csv",
        "inputs/shipped/p.csv",
        "inputs/data.parquet",
    ]


def test_a_race_of_models_and_its_audit_travel(cli, project, unpack):
    Path("positions.csv").write_text("Date,Amount\n2020-01-01,100\n2021-06-15,-50\n")
    keys = "positions=positions.csv", "models=ewma,normal", "tests.draws=0"
    race = cli("forecast", "data/prices.csv", *(f"--set={key}" for key in keys), *QUIET).run_dir
    cli("audit", "--data", race, "--set", "tests.draws=0", *QUIET)
    project()
    assert repeats(cli("runs", "rerun", "latest", *QUIET))
    assert repeats(cli("runs", "rerun", race.name, *QUIET))
    _, command, said = unpack()
    assert "'positions.csv', 'prices.csv'" in said
    assert repeats(cli(*command, *QUIET))
