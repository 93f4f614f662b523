"""A real scheduler and two workers on loopback, which cannot see the client's files."""

import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import distributed.utils
import pyarrow.parquet as pq
import pytest

from varpol.batch import cluster
from varpol.disclosure.scoring import simulation as simulating
from varpol.store.reading import inspect_run

SIMULATION = ("simulation.paths=700", "simulation.years=4")


@dataclass
class Node:
    process: subprocess.Popen
    folder: Path


@pytest.fixture(autouse=True)
def _only_loopback(monkeypatch):
    monkeypatch.setattr(distributed.utils, "_get_ip", lambda *_, **__: "127.0.0.1")


@pytest.fixture
def start_node(tmp_path, tmp_path_factory, wait_until):
    nodes = []

    def start(*scheduler):
        folder = tmp_path_factory.mktemp("node")
        script = Path(__file__).with_name("dask_node.py")
        command = [sys.executable, script, folder, tmp_path, *scheduler]
        nodes.append(node := Node(subprocess.Popen(command, cwd=folder), folder))
        wait_until(lambda: (folder / "address").exists() or node.process.poll() is not None)
        return node, (folder / "address").read_text()

    yield start
    for node in nodes:
        node.process.kill()
        node.process.wait()


def test_a_cluster_gives_the_same_results_and_survives_a_worker(
    start_node, cli, run, batch_file, price_files, all_tables, wait_until, monkeypatch, caplog
):
    """One test, since a cluster is slow to start."""
    scheduler, address = start_node()
    (doomed, _), (last, _) = start_node(address), start_node(address)
    remotely = ("--scheduler", address)

    split = run("simulate", *SIMULATION, flags=("--no-report", *remotely))
    assert all_tables(split.run_dir) == all_tables(run("simulate", *SIMULATION).run_dir)

    def kill_mid_cell():
        wait_until(lambda: any(doomed.folder.glob("*/*/*/run/config.yaml")))
        doomed.process.kill()

    grid = {"data.path": "data/*.csv", "constant": [0.7, 0.8, 0.9]}
    settings = price_files | {"strategies": ["optimal", "constant"]}
    command = ("batch", batch_file(grid, settings, "backtest"), "--no-report", "--json")
    with ThreadPoolExecutor(1) as pool:
        killed = pool.submit(kill_mid_cell)
        remote = cli(*command, *remotely)
        killed.result()
    local = cli(*command, "--workers", 1)
    assert remote.summary == local.summary == {"cells": 6, "completed": 6, "reused": 0, "failed": 0}
    assert all_tables(remote.run_dir) == all_tables(local.run_dir)
    assert [Path(path).name for path in remote.table("cells")["data.path"].to_pylist()[2:4]] == [
        "=a é.csv",
        "b.csv",
    ]
    for folder in remote.table("cells")["run"].to_pylist():
        ours, theirs = (inspect_run(done.run_dir / folder) for done in (local, remote))
        assert (theirs.summary, theirs.manifest.inputs) == (ours.summary, ours.manifest.inputs)
    # If the killed worker had solved it, the count went with it.
    assert inspect_run(remote.run_dir).manifest.findings[3:] in (
        [],
        ["1 programme had to be solved."],
    )

    with monkeypatch.context() as patch:
        patch.setattr(cluster, "code_identity", lambda: {"source": "edited", "numpy": "99"})
        done = cli("simulate", "--set", "simulation.paths=1", *remotely)
    assert done.status == 2
    assert "a worker has other code than the client, which has numpy 99" in done.stderr

    caplog.clear()
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3)
    with cluster.remote_map(address) as remote_map:
        outcomes = remote_map(pow, 2, range(10_000))
        assert [next(outcomes) for _ in range(4)] == [1, 2, 4, 8]
        last.process.kill()
        with ThreadPoolExecutor(1) as pool:
            rest = pool.submit(list, outcomes)
            try:
                wait_until(lambda: "has no worker. Waiting" in caplog.text)
            finally:
                scheduler.process.kill()
        with pytest.raises(ConnectionError, match="lost the Dask scheduler"):
            rest.result()


def test_paths_do_not_depend_on_how_they_are_split(run, all_tables, monkeypatch):
    one, two = (
        run("simulate", *SIMULATION, flags=("--no-report", "--threads", count)) for count in (1, 2)
    )
    assert all_tables(one.run_dir) == all_tables(two.run_dir)

    monkeypatch.setattr(simulating, "_FEWEST_BLOCKS", 1)
    whole = run("simulate", *SIMULATION)
    blocks = [pq.read_metadata(d.run_dir / "paths.parquet").num_row_groups for d in (whole, one)]
    assert blocks == [1, 20]
    assert whole.table("paths") == one.table("paths")
    for name, own in whole.summary["strategies"].items():
        assert one.summary["strategies"][name] == pytest.approx(own, rel=1e-10)


@pytest.mark.parametrize("command", [("simulate",), ("batch", "batch-levels")])
@pytest.mark.parametrize("port", ["closed", "silent"])
def test_a_scheduler_that_does_not_answer_gets_one_line(refusal, monkeypatch, command, port):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        if port == "silent":
            reserved.listen()
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert "no scheduler answers there" in refusal(*command, "--scheduler", address)


def test_a_malformed_address_gets_one_line(refusal):
    assert "such as tcp://HOST:8786" in refusal("simulate", "--scheduler", "tcp://127.0.0.1:port")


def test_without_the_extra_it_says_how_to_install_it(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install ".[cluster]"' in refusal("batch", "batch-levels", "--scheduler", "")
