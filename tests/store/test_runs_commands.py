"""`varpol runs`, and the promise that a run of format 1 opens for ever."""

import csv
import json
import os
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from varpol.errors import InputError
from varpol.store.reading import find_run

# Made by varpol 0.1.0. Never make them again: they stand for the runs that users have kept.
FORMAT_1 = Path(__file__).with_name("format-1")


@pytest.fixture
def kept(cli):
    """runs/solve and the later runs/simulate."""
    return shutil.copytree(FORMAT_1, Path("runs"))


def edit_manifest(path, **changes):
    file = path / "manifest.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))


def statuses(cli):
    listed = json.loads(cli("runs", "list", "--json").stdout)["runs"]
    return {run["name"]: run["status"] for run in listed}


def test_format_1_is_listed_and_shown(cli, kept):
    assert list(statuses(cli).items()) == [("simulate", "complete"), ("solve", "complete")]
    assert "20 simulated paths of 2 years" in cli("runs", "list").stdout
    shown = cli("runs", "show", "latest")
    assert "varpol 0.1.0" in shown.stdout
    assert "Means over all paths" in shown.stdout
    assert "\x1b" not in shown.stdout
    summary = json.loads((kept / "solve/summary.json").read_text())
    assert cli("runs", "show", "solve", "--json").summary == summary


def test_a_policy_of_format_1_can_be_followed(run, kept):
    followed = run("simulate runs/simulate", "policy=runs/solve")
    assert followed.table("paths") == run("simulate runs/simulate").table("paths")

    # That release summed charges in an order that its processor chose. These it summed exactly.
    exact = ["path", "strategy", "mean_exceptions", "mean_multiplier", "withdrawn", "ruined"]
    stored = pq.read_table(kept / "simulate/paths.parquet")
    assert followed.table("paths").select(exact) == stored.select(exact)
    assert followed.table("paths")["mean_fraction"].to_pylist() == pytest.approx(
        stored["mean_fraction"].to_pylist(), rel=1e-9
    )


def test_rerun_puts_the_gaps_to_format_1_down_to_rounding(cli, kept):
    again = cli("runs", "rerun", "simulate", "--no-report", "--json")
    gaps = json.loads(again.stdout)["tables"]
    assert {gap["verdict"] for gap in gaps.values()} == {"same", "rounding"}
    assert "by rounding only" in again.stderr
    assert "That run had varpol 0.1.0" in again.stderr


@pytest.mark.parametrize(
    ("column", "change", "verdict", "relative"),
    [
        ("fraction", lambda values: values * (1 + 3e-6), "rounding", 3e-6),
        ("fraction", lambda values: values * 1.01, "changed", 1 - 1 / 1.01),
        # The shut-out year's values are far larger, and must not hide this.
        ("value", lambda values: values * (1 + (values == values.min())), "changed", None),
        ("exceptions", lambda values: values + 1, "changed", None),
        ("value", lambda values: values * float("inf"), "changed", None),
    ],
)
def test_rerun_measures_a_gap(cli, run, kept, column, change, verdict, relative):
    path = run("solve runs/solve").run_dir
    file, table = path / "policy.parquet", pq.read_table(path / "policy.parquet")
    place = table.column_names.index(column)
    pq.write_table(table.set_column(place, column, [change(table[column].to_numpy())]), file)
    sizes = json.loads((path / "manifest.json").read_text())["files"]
    edit_manifest(path, files=sizes | {file.name: file.stat().st_size}, hashes={})

    gaps = json.loads(cli("runs", "rerun", path, "--no-report", "--json").stdout)["tables"]
    assert gaps["curves"]["verdict"] == "same"
    assert gaps["policy"]["verdict"] == verdict
    assert column in gaps["policy"]["detail"]
    assert relative is None or gaps["policy"]["relative"] == pytest.approx(relative, rel=1e-3)


def test_a_run_of_format_1_can_be_run_again(cli, kept):
    again = cli("runs", "rerun", "solve", "--no-report", "--json")
    stored = pq.read_table(kept / "solve/policy.parquet")
    assert again.table("policy")["fraction"] == stored["fraction"]


def test_runs_are_found_by_path_name_or_age(kept):
    Path("solve").mkdir()
    for name in ("solve", "runs/solve", "runs/solve/"):
        assert find_run(name, kept) == kept / "solve"
    assert find_run("latest", kept) == kept / "simulate"
    assert find_run("latest", kept, "solve") == kept / "solve"
    edit_manifest(kept / "solve", status="failed")
    with pytest.raises(InputError, match="no complete `varpol solve` run"):
        find_run("latest", kept, "solve")
    with pytest.raises(InputError, match="Did you mean simulate"):
        find_run("simulat", kept)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: (path / "manifest.json").write_text('{"format_version": 1, "comm'),
        lambda path: (path / "manifest.json").write_bytes(b"\xff\xfe\x00"),
        lambda path: (path / "manifest.json").write_text("[" * 100_000),
        lambda path: edit_manifest(path, started="yesterday"),
        lambda path: edit_manifest(path, tables=["../solve/policy"]),
        lambda path: (path / "summary.json").write_text("[]"),
        lambda path: (path / "config.yaml").unlink(),
        lambda path: os.truncate(path / "paths.parquet", 9),
    ],
)
def test_a_damaged_run_is_listed_as_such_and_breaks_nothing_else(cli, refusal, kept, damage):
    damage(kept / "simulate")
    (kept / "notes").mkdir()
    (kept / "20261220T101500Z-empty").mkdir()
    found = statuses(cli)
    assert found == {
        "simulate": "damaged",
        "solve": "complete",
        "20261220T101500Z-empty": "damaged",
    }
    for command in (["show"], ["export"], ["rerun"], ["diff", "solve"]):
        assert "runs/simulate: damaged" in refusal("runs", *command, "simulate")
    latest = cli("runs", "show", "latest", "--json")
    assert latest.run_dir.name == "solve"
    assert "Passing over" in latest.stderr


def test_a_flipped_byte_is_noticed_on_reading(refusal, kept):
    file = kept / "simulate/strategies.parquet"
    content = bytearray(file.read_bytes())
    column = pq.read_metadata(file).row_group(0).column(1)
    content[column.data_page_offset + column.total_compressed_size - 2] ^= 1
    file.write_bytes(content)
    for command in ("show", "export"):
        assert "strategies.parquet is corrupt" in refusal("runs", command, "simulate")


def test_a_newer_format_asks_for_an_upgrade(cli, refusal, kept):
    (kept / "solve/manifest.json").write_text('{"format_version": 2}')
    assert statuses(cli)["solve"] == "newer format"
    for command in (["runs", "show"], ["runs", "rerun"], ["batch", "--resume"]):
        assert "format version is 2, and this varpol reads up to 1" in refusal(*command, "solve")


def test_a_killed_run_is_interrupted_and_has_no_tables(cli, refusal, kept):
    edit_manifest(kept / "solve", status="running", finished=None, files={})
    assert statuses(cli)["solve"] == "interrupted"
    assert "interrupted" in cli("runs", "show", "solve").stdout
    assert "no tables" in refusal("runs", "export", "solve")


def test_no_runs_is_no_error_until_one_is_named(cli, refusal):
    assert cli("runs", "list").stdout == "There are no runs in runs.\n"
    assert "there is no run in runs" in refusal("runs", "show", "latest")
    assert "not a run directory" in refusal("runs", "show", ".")


def test_diff_shows_only_what_differs(cli, run, kept):
    first, second = (run("solve runs/solve", f"model.discount={d}") for d in (0.9, 0.5))
    found = json.loads(cli("runs", "diff", first.run_dir, "latest", "--json").stdout)
    assert (found["config"], found["manifest"]) == ({"model.discount": [0.9, 0.5]}, {})
    assert found["summary"]["value"] == [first.summary["value"], second.summary["value"]]
    assert "states" not in found["summary"]
    assert "B − A" in cli("runs", "diff", first.run_dir, "latest").stdout
    assert "The config is the same." in cli("runs", "diff", "solve", "solve").stdout


def test_export_keeps_every_digit(cli, refusal, kept):
    assert cli("runs", "export", "simulate").status == 0
    with (kept / "simulate/export/paths.csv").open(newline="") as file:
        charges = [float(row["mean_charge"]) for row in csv.DictReader(file)]
    assert charges == pq.read_table(kept / "simulate/paths.parquet")["mean_charge"].to_pylist()
    assert r"\toprule" in (kept / "simulate/export/strategies.tex").read_text()
    assert not (kept / "simulate/export/paths.tex").exists()

    one = cli("runs", "export", "solve", "--format", "latex", "--table", "policy", "--to", "paper")
    assert one.stdout.split() == [str(path) for path in Path("paper").iterdir()]
    assert "has only policy, fractions" in refusal("runs", "export", "solve", "--table", "nope")
    assert "another --to" in refusal("runs", "export", "solve", "--to", "paper/policy.tex")


def test_rerun_compares_its_tables_and_notices_changed_inputs(cli, run, refusal, kept):
    first = run("simulate runs/simulate", "policy=runs/solve").run_dir
    again = ("runs", "rerun", first, "--no-report")
    assert "Every table is the same" in cli(*again).stderr

    config = first / "config.yaml"
    config.write_text(config.read_text().replace("seed: 0", "seed: 1"))
    assert "These tables differ" in cli(*again).stderr

    (kept / "solve/policy.parquet").write_bytes(b"another")
    assert "policy.parquet has changed since that run" in refusal(*again)
    assert "(has changed)" in cli("runs", "show", first).stdout
    (kept / "solve/policy.parquet").unlink()
    assert "has gone missing" in refusal(*again)
