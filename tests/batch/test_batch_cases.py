"""Named cases, and a batch from Python."""

import gc
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

import varpol
from varpol.batch.cells import plan_cells
from varpol.batch.grid import load_batch
from varpol.command.context import Context
from varpol.config.loading import load_config
from varpol.config.yaml_text import dump_yaml
from varpol.store.comparing import flattened

QUICK = {"model.actions.step": 0.05, "simulation.years": 2}


def test_a_case_lies_over_set_and_is_crossed_with_the_grid(batch_file):
    cases = {"base": None, 2: {"simulation": {"years": 7}}}
    batch = load_batch(batch_file({"simulation.seed": [1, 2]}, QUICK, cases=cases))
    assert [
        (*cell.values.values(), cell.config.simulation.years, cell.config.simulation.seed)
        for cell in plan_cells(batch, Context())
    ] == [("base", 1, 2, 1), ("base", 2, 2, 2), ("2", 1, 7, 1), ("2", 2, 7, 2)]


def test_a_cases_paths_are_relative_to_the_file_and_it_is_stored_whole(batch_file, tmp_path):
    cases = {"no: 1.0": {"policy": "mine"}, "null": {}}
    batch = load_batch(batch_file({}, name="study/grid.yaml", cases=cases, plot={"by": "case"}))
    assert batch.cases == {"no: 1.0": {"policy": str(tmp_path / "study/mine")}, "null": {}}
    (tmp_path / "stored.yaml").write_text(dump_yaml(batch.plain()))
    assert load_batch(tmp_path / "stored.yaml") == batch


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ("cases: [a, b]", "line 2: cases must be"),
        ("cases: {a: 1}", "'a' needs the keys that it changes"),
        ("cases: {' ': {}}", "has no name"),
        ("cases: {a: {}, b: {rules.fien: 1}}", "Cell 2 (case=b)"),
        ("cases: {a: {rules.fine: 1}}\ngrid: {rules.fine: [2]}", "in cases or in grid"),
        ("cases: {a: {}, b: {}}\ngrid: {constant: {start: 1, stop: 5001}}", "10,002 cells"),
        ("grid: {case: [a]}", "case"),
        ("plot: {x: rules.fien}", "Did you mean 'rules.fine'?"),
        ("plot: {x: level}", "not a setting of the cells"),
        ("plot: {x: rules.fine, by: rules.fine}", "one key twice"),
    ],
)
def test_bad_cases_and_plots_are_refused_before_any_work(refusal, lines, said):
    Path("grid.yaml").write_text(f"command: simulate\n{lines}\n")
    assert said in refusal("batch", "grid.yaml")


def test_a_case_that_changes_nothing_draws_a_warning(cli, batch_file):
    cases = {"idle": {"constant": 0.5}, "used": {"constant": 0.5, "strategies": "constant"}}
    said = cli("batch", batch_file({}, cases=cases), "--dry-run").stderr
    assert "In the case 'idle', constant has no effect" in said
    assert "used" not in said


def test_each_case_of_the_thesis_is_like_for_like_and_changes_what_it_names():
    batch, context = load_batch("thesis-sensitivity"), Context()
    base, *others = (cell.config for cell in plan_cells(batch, context))
    assert base == load_config(type(base), "thesis-5.1")
    assert context.warnings == []
    usual = flattened(base.plain())
    for config, named in zip(others, list(batch.cases.values())[1:], strict=True):
        changed = {
            key for key, value in flattened(config.plain()).items() if value != usual.get(key)
        }
        assert changed - {"simulation.losses.standardise"} == named.keys()
        assert not changed & {"simulation.charge", "simulation.seed"}


def test_the_guides_batch_has_ten_cells_and_a_valid_plot(cli):
    guide = (Path(__file__).parents[2] / "docs/guides/batch.md").read_text(encoding="utf-8")
    Path("grid.yaml").write_text("".join(re.findall(r"(?s)```yaml.*?\n(.*?)```", guide)))
    assert cli("batch", "grid.yaml", "--dry-run", "--json").summary["cells"] == 10


def test_a_cell_from_python_is_the_run_that_its_command_makes(cli, tmp_path):
    cases = {"plain": {}, "fined": {"rules.fine": np.float64(2)}}
    batch = {"command": "evaluate", "cases": cases, "grid": {"model.discount": np.array([0.5])}}
    result = varpol.run("batch", batch, overrides=QUICK, strategies={"shy": lambda state: 0.9})
    assert not list(tmp_path.iterdir())
    alone = varpol.run(
        "evaluate", overrides=QUICK | {"rules.fine": 2}, strategies={"shy": 0.9}
    ).summary["strategies"]["shy"]
    *_, last = result.tables["results"].to_pylist()
    assert (last["case"], last["net_saving"]) == ("fined", pytest.approx(alone["net_saving"]))
    saved = result.save()
    assert varpol.load(saved / last["run"]).config.rules.fine == 2
    assert (saved / "figures/batch.png").exists()


def test_the_temporary_directory_goes_with_the_result(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    result = varpol.run("batch", {"command": "solve", "set": {"model.actions.step": 0.1}})
    assert list(tmp_path.iterdir())
    del result
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_a_script_needs_no_guard_of_its_main(tmp_path):
    batch = {"command": "solve", "grid": {"model.actions.step": [0.1, 0.2]}}
    script = tmp_path / "script.py"
    script.write_text(f"import varpol\nprint(varpol.run('batch', {batch}).summary['completed'])")
    assert subprocess.run([sys.executable, script], capture_output=True, text=True).stdout == "2\n"


@pytest.mark.parametrize(
    ("config", "more", "said"),
    [
        (None, {}, "needs a file, a shipped name or a mapping"),
        ({"command": "solve-investment"}, {"strategies": [0.9]}, "takes no strategies"),
        ({"command": "solve", "grid": {"policy": [len]}}, {}, "policy: a batch cannot store"),
        ({"command": "solve", "grid": {"constant": range(10**12)}}, {}, "limit"),
    ],
)
def test_what_a_batch_cannot_take_from_python_is_refused(config, more, said):
    with pytest.raises(varpol.InputError, match=said):
        varpol.run("batch", config, **more)
