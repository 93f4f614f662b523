"""A changed byte in a run is noticed before it is listed, exported or reused."""

import hashlib
import json
import os
import time
from pathlib import Path

import pytest

import varpol
from varpol.store import reading

BATCH = {
    "command": "evaluate",
    "set": {"model.actions.step": 0.1, "simulation.years": 2},
    "grid": {"rules.fine": [0, 1]},
}


def change_a_digit(file):
    content = bytearray(file.read_bytes())
    place = next(n for n in range(len(content) // 2, len(content)) if content[n] in b"23456789")
    content[place] ^= 1
    file.write_bytes(content)
    # A file system's clock is coarse, and this test is faster than a person.
    os.utime(file, (time.time() + 1,) * 2)


def status(cli):
    return json.loads(cli("runs", "list", "--json").stdout)["runs"][0]["status"]


@pytest.fixture
def solved(run):
    return run("solve", "model.actions.step=0.1").run_dir


def test_the_manifest_has_the_hash_of_each_file(solved):
    files = [each for each in solved.iterdir() if each.name != "manifest.json"]
    assert json.loads((solved / "manifest.json").read_text())["hashes"] == {
        file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files
    }


@pytest.mark.parametrize("name", ["policy.parquet", "summary.json"])
def test_a_changed_file_is_damage_everywhere(cli, refusal, solved, name):
    change_a_digit(solved / name)
    assert status(cli) == "damaged"
    for command in "show", "export", "rerun":
        assert f"{name} has changed since it was written" in refusal("runs", command, "latest")
    assert not (solved / "export").exists()


def test_a_list_reads_no_table_that_is_untouched_but_an_export_does(cli, solved, monkeypatch):
    monkeypatch.setattr(reading, "stored_hash", lambda file: "another")
    assert status(cli) == "complete"
    assert "damaged" in cli("runs", "export", solved).stderr


def test_other_line_ends_are_no_damage(cli, solved):
    for file in solved / "summary.json", solved / "config.yaml":
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    shown = cli("runs", "show", solved)
    assert (shown.status, shown.stderr) == (0, "")


def test_an_edited_config_leaves_the_results_open_but_is_never_packed(cli, solved):
    change_a_digit(solved / "config.yaml")
    shown = cli("runs", "show", solved)
    assert shown.status == 0
    assert "config.yaml has been edited" in shown.stderr
    assert "is not what was run" in cli("runs", "export", solved, "--format", "zip").stderr


@pytest.mark.parametrize("name", ["years.parquet", "summary.json", "config.yaml"])
def test_a_damaged_cell_is_run_again(cli, name):
    sound = varpol.run("batch", BATCH)
    batch = sound.save()
    change_a_digit(next(batch.glob(f"cells/*/{name}")))
    assert status(cli) == ("complete" if name == "config.yaml" else "damaged")
    done = cli("batch", "--resume", "latest", "--no-report", "--json")
    assert (done.summary["completed"], done.summary["reused"]) == (1, 1)
    assert done.table("results") == sound.tables["results"]
    assert status(cli) == "complete"


def test_a_batch_opens_without_its_cells(cli):
    batch = varpol.run("batch", BATCH).save()
    (batch / "cells").rename(Path("put away"))
    assert cli("runs", "export", batch).status == 0
