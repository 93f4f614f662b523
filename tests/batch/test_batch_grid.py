"""Batch files: what they expand to, and what is refused before any work."""

import json
from pathlib import Path

import pytest

from varpol.batch.cells import plan_cells
from varpol.batch.grid import file_keys, load_batch
from varpol.command.context import Context
from varpol.config.yaml_text import dump_yaml
from varpol.disclosure.solving.config import ReportingConfig
from varpol.errors import InputError


def keys(path, **overrides):
    return [cell.key for cell in plan_cells(load_batch(path, overrides), Context())]


def test_the_last_key_varies_fastest(batch_file):
    grid = {"simulation": {"level": [0.9, 1]}, "simulation.seed": {"start": 1, "stop": 2}}
    assert [tuple(point.items()) for point in load_batch(batch_file(grid)).points()] == [
        (("simulation.level", level), ("simulation.seed", seed))
        for level in (0.9, 1)
        for seed in (1, 2)
    ]


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ({"start": 0.7, "stop": 1, "step": 0.1}, [0.7, 0.8, 0.9, 1.0]),
        ({"start": 1, "stop": 6, "step": 2}, [1, 3, 5]),
        ({"start": 2**62, "stop": 2**62 + 1}, [2**62, 2**62 + 1]),
    ],
)
def test_ranges_include_both_ends_and_keep_whole_numbers(batch_file, given, values):
    assert repr(load_batch(batch_file({"constant": given})).grid["constant"]) == repr(values)


def test_paths_are_relative_to_where_they_were_written(batch_file, tmp_path, monkeypatch):
    folder = tmp_path / "study [1]"
    path = batch_file(
        {"data": {"path": ["*.csv", "x[1].txt", None]}},
        {"simulation": {"paths": 5}},
        name="study [1]/grid.yaml",
        config="base.yaml",
    )
    for name in ("b.csv", "a.csv", "x[1].txt", "base.yaml"):
        (folder / name).touch()
    monkeypatch.chdir(tmp_path)
    batch = load_batch(path, {"policy": "mine"})
    files = [str(folder / name) for name in ("a.csv", "b.csv", "x[1].txt")]
    assert batch.grid == {"data.path": [*files, None]}
    assert batch.set == {"simulation.paths": 5, "policy": str(tmp_path / "mine")}
    assert batch.base == folder / "base.yaml"

    (tmp_path / "stored.yaml").write_text(dump_yaml(batch.plain()))
    assert load_batch("stored.yaml") == batch


def test_the_keys_that_name_files_are_found_in_the_schema():
    assert file_keys(ReportingConfig) == {"policy", "data.path", "forecast.path"}


def test_a_key_follows_the_config_and_the_bytes_of_the_inputs(batch_file, price_files, tmp_path):
    path = batch_file({"data.path": "data/*.csv"}, price_files, "backtest")
    first = keys(path)
    assert keys(path, **{"model.discount": 0.9}) == first
    assert not set(keys(path, **{"model.discount": 0.8})) & set(first)
    with (tmp_path / "data/b.csv").open("a") as file:
        file.write("\n")
    assert [old == new for old, new in zip(first, keys(path), strict=True)] == [True, False]


def test_a_file_that_changes_during_the_batch_fails_its_cell(batch_file, price_files, tmp_path):
    path = batch_file({"data.path": ["data/b.csv"]}, price_files, "backtest")
    (cell,) = plan_cells(load_batch(path), Context())
    with (tmp_path / "data/b.csv").open("a") as file:
        file.write("\n")
    with pytest.raises(InputError, match=r"b\.csv has changed since the batch began"):
        cell.job()


def test_a_dry_run_lists_the_cells_and_writes_nothing(cli, tmp_path):
    done = cli("batch", "batch-levels", "--dry-run")
    assert done.stdout.count("basel-1996") == done.stdout.count("thesis") == 5
    listed = json.loads(cli("batch", "batch-levels", "--dry-run", "--json").stdout)
    assert listed["summary"]["cells"] == 10
    assert listed["cells"][1]["values"] == {"rules.preset": "thesis", "simulation.level": 0.85}
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ("grid: {simulation.level: [1, 0.9, -1]}", "Cell 3 (simulation.level=-1): simulation.lev"),
        ("grid: {simulation.levle: [1]}", "Did you mean 'simulation.level'?"),
        ("grid: {strategies: [optimal, daring]}", "Cell 2 (strategies=daring)"),
        ("grid: {policy: [null, nowhere]}", "no such policy"),
        ("grid: {data.path: '*.xls'}", "no file matches *.xls"),
        ('grid: {data.path: ["a\\0b"]}', "is not a file name"),
        ("grid: {simulation.seed: []}", "has no values"),
        ("grid: {simulation.seed: 3}", "A single value belongs under set"),
        ("grid: {simulation.seed: {from: 1, to: 3}}", "{start: 1, stop: 9, step: 2}"),
        ("grid: {simulation.seed: {start: 3, stop: 1}}", "stop (1) is below start (3)"),
        ("grid: {simulation.seed: {start: 1, stop: 3, step: 0}}", "step must be greater than 0"),
        ("grid: {simulation.seed: {start: 0, stop: 1e12}}", "limit of 10,000"),
        ("grid: {a: {start: 1, stop: 9999}, b: [1, 2]}", "19,998 cells; the limit is 10,000"),
        ("grid: {constant: [1]}\nset: {constant: 2}", "constant is given twice"),
        ("grid: {rules.fine: [1]}\nset: {rules: frtb}", "rules.fine overlaps rules"),
        ("grid: [1]", "line 2: grid must be"),
        ("grids: {}", "Did you mean 'grid'?"),
        ("config: thesis-99", "no such config file"),
    ],
)
def test_a_bad_batch_is_refused_in_one_line(refusal, lines, said):
    Path("grid.yaml").write_text(f"command: simulate\n{lines}\n")
    assert said in refusal("batch", "grid.yaml")


@pytest.mark.parametrize(
    ("text", "said"), [("", "command: simulate"), ("command: simulat", "may mean 'simulate'")]
)
def test_a_batch_needs_a_command(refusal, text, said):
    Path("grid.yaml").write_text(text)
    assert said in refusal("batch", "grid.yaml")


def test_bad_arguments_are_refused(refusal, run):
    assert "Name a batch file" in refusal("batch")
    assert "no batch in runs" in refusal("batch", "--resume", "latest")
    solved = run("solve").run_dir
    assert "not the directory of a batch" in refusal("batch", "batch-levels", "--resume", solved)
    assert "not the directory of a batch" in refusal("batch", "batch-levels", "--resume", ".")
