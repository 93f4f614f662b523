"""A run directory is whole, or says that it is not."""

import hashlib
import json
import os
import resource
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

from varpol import locks
from varpol.command.context import Context
from varpol.command.result import Result
from varpol.command.tables import make_table
from varpol.config.base import Section
from varpol.runner import execute
from varpol.store import writing
from varpol.store.files import whole_file
from varpol.store.reading import inspect_run


class Config(Section):
    seed: int = 7
    source: Path | None = None


def experiment(out, *, error=None, config=None, rows=3, report=False):
    """A command that streams one table and returns another."""

    def run(prepared, context):
        context.emit("streamed", make_table("Streamed", {"x": [n / 7 for n in range(rows)]}))
        if error:
            raise error
        return Result(
            title="A test", summary={"a": 1}, tables={"kept": make_table("K", {"y": [1]})}
        )

    module = SimpleNamespace(prepare=lambda config, context: context.warn("Mind."), run=run)
    command = SimpleNamespace(name="test", load_figures=lambda: None, load=lambda: module)
    return execute(command, config or Config(), Context(), out=out, report=report).run_dir


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_complete_run_records_how_it_was_made(tmp_path):
    (source := tmp_path / "input").write_bytes(b"prices")
    path = experiment(tmp_path, config=Config(source=source), report=True)
    names = "config.yaml kept.parquet manifest.json report.html streamed.parquet summary.json"
    assert sorted(each.name for each in path.iterdir()) == names.split()
    manifest = json.loads((path / "manifest.json").read_text())
    assert manifest.items() >= {"format_version": 1, "status": "complete", "seed": 7}.items()
    assert manifest["inputs"] == {str(source): hashlib.sha256(b"prices").hexdigest()}
    assert manifest["warnings"] == ["Mind."]
    assert manifest["started"] < manifest["finished"]


@pytest.mark.parametrize("name", ["policy.parquet", "daily.parquet"])
def test_a_run_given_as_input_is_hashed_by_the_table_that_is_read(tmp_path, name):
    (tmp_path / name).touch()
    path = experiment(tmp_path / "runs", config=Config(source=tmp_path))
    assert list(inspect_run(path).manifest.inputs) == [str(tmp_path / name)]


@pytest.mark.parametrize(
    ("error", "status"), [(KeyboardInterrupt(), "interrupted"), (ValueError("odd"), "failed")]
)
def test_a_run_that_stops_is_not_complete_and_touches_no_other(tmp_path, error, status):
    earlier = experiment(tmp_path)
    before = contents(earlier)
    with pytest.raises(type(error)):
        experiment(tmp_path, error=error)
    (path,) = set(tmp_path.iterdir()) - {earlier}
    assert json.loads((path / "manifest.json").read_text())["status"] == status
    assert {each.name for each in path.iterdir()} == {"config.yaml", "manifest.json"}
    assert contents(earlier) == before


def test_at_no_moment_does_an_unfinished_run_look_whole(tmp_path, monkeypatch):
    """A copy taken before each rename is what a kill at that moment would leave."""
    rename, moments = Path.replace, []

    def copy_first(temporary, target):
        moments.append(shutil.copytree(target.parent, tmp_path / f"moment-{len(moments)}"))
        return rename(temporary, target)

    monkeypatch.setattr(Path, "replace", copy_first)
    path = experiment(tmp_path / "runs", report=True)
    assert [inspect_run(each).status for each in moments] == ["damaged"] * 2 + ["interrupted"] * 6
    for file in (file for moment in moments for file in moment.glob("[!.m]*")):
        assert file.read_bytes() == (path / file.name).read_bytes()


@pytest.mark.parametrize("rows", [500, 30_000], ids=["on closing", "on writing"])
def test_a_full_disk_fails_the_run_and_names_the_file(tmp_path, rows):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1500, limits[1]))
    try:
        with pytest.raises(OSError, match=r"streamed\.parquet"):
            experiment(tmp_path, rows=rows)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    (path,) = tmp_path.iterdir()
    assert inspect_run(path).status == "failed"
    assert not [*path.glob("streamed*"), *path.glob(".*")]


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (path := tmp_path / "file").write_bytes(b"old")
    with pytest.raises(ZeroDivisionError), whole_file(path) as file:
        file.write(b"new" * (1 // 0))
    assert contents(tmp_path) == {path: b"old"}


def test_twenty_runs_in_one_second_get_twenty_directories(tmp_path, monkeypatch):
    moment = datetime(2030, 1, 2, 3, 4, 5, tzinfo=UTC)
    monkeypatch.setattr(writing, "datetime", SimpleNamespace(now=lambda zone: moment))
    with ThreadPoolExecutor(20) as pool:
        paths = list(pool.map(lambda n: experiment(tmp_path, config=Config(seed=n)), range(20)))
    suffixes = ["", *(f"-{number}" for number in range(2, 21))]
    assert {path.name for path in paths} == {f"20300102T030405Z-test{each}" for each in suffixes}
    assert [inspect_run(path).manifest.seed for path in paths] == list(range(20))


@pytest.mark.parametrize("out", ["file", "file/runs", "x" * 300])
def test_an_unwritable_folder_is_refused(refusal, out):
    Path("file").touch()
    assert "cannot write there" in refusal("solve", "--out", out)


def test_a_rename_is_put_on_the_disk(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    with whole_file(tmp_path / "file"):
        pass
    assert synced == [(tmp_path / "file").stat().st_ino, tmp_path.stat().st_ino]


@pytest.mark.parametrize("has_flock", [True, False], ids=["flock", "as on Windows"])
def test_a_lock_is_seen_and_refused_while_it_is_held(tmp_path, monkeypatch, has_flock):
    monkeypatch.setattr(locks, "_HAS_FLOCK", has_flock)
    path = tmp_path / "lock"
    assert locks.is_abandoned(path)
    assert not path.exists()
    with locks.locked(path):
        assert not locks.is_abandoned(path)
        with pytest.raises(BlockingIOError), locks.locked(path):
            pass
    assert locks.is_abandoned(path)
