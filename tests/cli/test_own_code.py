"""`--code`: a config stays data, and a run keeps what it needs."""

import json
import os

import numpy as np
import pyarrow.parquet as pq
import pytest

import varpol

MINE = """
import numpy as np
from pathlib import Path

Path("ran").touch()

def careful(state, cut=0.9):
    return cut if state.exceptions < 4 else 1.05

def wary(past):
    return 1.1 if past.exceptions[-20:].any() else 0.7

def my_var(returns, confidence):
    return -np.quantile(returns[-250:], 1 - confidence)
"""
CODE = "--code", "mine.py", "--no-report"
FEW = "simulation.paths=6", "simulation.years=2"
RECENT = "data.start=2013-01-01", "forecast.model=my_var", "strategies=careful,wary,optimal"


@pytest.fixture(autouse=True)
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path / "mine.py"


def test_a_parameter_is_set_like_any_key(run, cli):
    done = run("simulate", *FEW, "strategies=careful,0.85", "own.careful.cut=0.85", flags=CODE)
    found = done.summary["strategies"]
    assert pytest.approx(found["0.85"]["mean_fraction"], abs=0.02) == 0.85
    assert found["careful"]["mean_fraction"] > found["0.85"]["mean_fraction"]
    shown = cli("simulate", *CODE, "--set", "strategies=careful", "--show-config").stdout
    assert "cut: 0.9" in shown


@pytest.mark.parametrize(
    ("command", "settings"),
    [
        ("simulate", (*FEW, "strategies=careful")),
        ("evaluate", ("strategies=careful", "rules=basel-1996", "simulation.years=2")),
        ("backtest-sp500", RECENT),
        ("compare", (*RECENT, "compare.start_days=3")),
    ],
)
def test_a_stored_run_repeats_opens_and_exports_without_running_code(
    run, cli, mine, command, settings
):
    first = run(command, *settings, flags=CODE)
    assert (first.run_dir / "code/mine.py").read_text() == MINE
    assert len(json.loads((first.run_dir / "manifest.json").read_text())["code"]["mine.py"]) == 64
    mine.unlink()
    mine.with_name("ran").unlink()
    for _ in range(2):  # a rerun can be repeated too
        again = cli("runs", "rerun", "latest", "--no-report", "--json")
        assert again.summary == first.summary
        assert {each["verdict"] for each in json.loads(again.stdout)["tables"].values()} == {"same"}
    assert "mine.py, SHA-256" in cli("runs", "show", "latest").stdout
    assert cli("runs", "export", "latest").status == 0
    assert varpol.load("latest").config.own["careful"] == {"cut": 0.9}
    assert not mine.with_name("ran").exists()


def test_a_config_alone_runs_no_code(run, refusal, mine):
    stored = run("simulate", *FEW, "strategies=careful", flags=CODE).run_dir
    mine.with_name("ran").unlink()
    assert "give its file with --code" in refusal("simulate", stored)
    assert not mine.with_name("ran").exists()


def test_a_rerun_says_when_it_needs_the_code_and_when_that_has_changed(run, cli, refusal, mine):
    first = run("simulate", *FEW, "strategies=wary", flags=CODE)
    assert "wary must run again. Give its file with --code" in refusal("runs", "rerun", "latest")
    again = cli("runs", "rerun", "latest", *CODE, "--json")
    assert again.summary == first.summary
    assert "is not what" not in again.stderr
    mine.write_text(MINE.replace("0.7", "0.8"))
    assert "mine.py is not what" in cli("runs", "rerun", "latest", *CODE).stderr


def test_damaged_results_of_a_function_are_refused(run, refusal):
    stored = run("simulate", *FEW, "strategies=careful", flags=CODE).run_dir
    os.truncate(stored / "code/produced.parquet", 100)
    assert "produced.parquet has changed" in refusal("runs", "rerun", "latest")


def test_a_run_from_python_is_saved_with_its_functions_and_forecasts(cli):
    def flat(state):
        return 0.95

    returns = np.random.default_rng(0).normal(0, 0.01, 400)
    result = varpol.backtest(data=returns, strategies=flat, forecast=np.full(400, 0.023))
    assert "return 0.95" in (result.save() / "code/flat.py").read_text()
    assert cli("runs", "rerun", "latest", "--no-report", "--json").summary == result.summary


def test_a_backtest_with_own_code_can_be_audited_without_it(run, cli):
    stored = run("backtest-sp500", *RECENT, flags=CODE).run_dir
    audit = cli("audit", stored, "--data", stored, "--no-report", "--json")
    assert {"careful", "wary"} <= audit.summary["series"].keys()
    assert "warning" not in audit.stderr


def test_a_batch_varies_a_parameter_and_its_resume_notices_an_edit(cli, mine, refusal):
    mine.with_name("grid.yaml").write_text(
        "command: evaluate\nset: {strategies: careful}\ngrid: {own.careful.cut: [0.8, 0.9]}"
    )
    first = cli("batch", "grid.yaml", *CODE, "--json", "--workers", 1)

    def savings(done):
        return pq.read_table(done.run_dir / "results.parquet")["saving"].to_pylist()[1::2]

    before = savings(first)
    assert len(set(before)) == 2
    assert cli("batch", "--resume", "latest", *CODE, "--json").summary["reused"] == 2
    assert "--code" in refusal("batch", "--resume", "latest")
    assert "--code" in refusal("runs", "rerun", "latest")
    mine.write_text(MINE.replace("1.05", "1.2"))
    edited = cli("batch", "--resume", "latest", *CODE, "--json", "--workers", 1)
    assert (edited.summary["reused"], edited.summary["completed"]) == (0, 2)
    assert "mine.py is not what" in edited.stderr
    assert not set(savings(edited)) & set(before)
    assert "this machine only" in refusal("batch", "grid.yaml", *CODE, "--scheduler", "x")


def test_what_the_code_prints_stays_out_of_the_json(run, mine):
    mine.write_text("print('loaded')\ndef careful(state):\n    print('asked')\n    return 1")
    done = run("evaluate", "strategies=careful", flags=CODE)
    assert done.summary["strategies"]["careful"]["saving"] == 0
    assert {"loaded", "asked"} <= set(done.stderr.split())


def test_a_module_beside_the_file_is_kept_too(run, mine):
    mine.with_name("beside_mine.py").write_text("def careful(state):\n    return 0.9\n")
    mine.write_text("from beside_mine import careful")
    stored = run("evaluate", "strategies=careful", flags=CODE).run_dir
    assert {file.name for file in stored.glob("code/*.py")} == {"mine.py", "beside_mine.py"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_code_as_an_editor_saves_it(run, mine, encoding):
    mine.write_bytes(f"# café{MINE}".replace("\n", "\r\n").encode(encoding))
    assert "careful" in run("evaluate", "strategies=careful", flags=CODE).summary["strategies"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("def careful(state)\n  return 1", "mine.py, line 1: expected ':'"),
        ("x = 1\nimport nothing_such", "line 2: import nothing_such"),
        ("def carefull(state): return 1", "Your functions are 'carefull'"),
        ("def optimal(state): return 1\ncareful = optimal", "uses the name 'optimal'"),
        ("\0\1\2", "not text"),
    ],
)
def test_faulty_code_is_refused(cli, mine, text, words):
    mine.write_text(text)
    done = cli("simulate", *CODE, "--set", "strategies=careful,optimal")
    assert done.status == 2
    assert words in done.stderr.splitlines()[-1]


def test_code_that_is_not_used_is_warned_of(run):
    assert "None of your functions is used" in run("evaluate", flags=CODE).stderr
    typo = run("evaluate", "strategies=careful", "own.carefull.cut=1", flags=CODE)
    assert "own.carefull.cut has no effect" in typo.stderr
