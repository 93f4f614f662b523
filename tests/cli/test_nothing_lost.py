"""Whatever goes wrong around a run, it ends in one line and keeps what it has computed."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from varpol.cli import feedback
from varpol.command.context import Context
from varpol.errors import plain_interrupts
from varpol.store.reading import inspect_run

SMALL = ("evaluate", "--set", "model.actions.step=0.1", "--set", "simulation.years=1", "--json")


def test_figures_ignore_the_users_settings(cli):
    plain = cli(*SMALL).run_dir
    Path("matplotlibrc").write_text("text.usetex: True\nfigure.facecolor: red\n")
    environment = os.environ | {"MPLBACKEND": "module://no_such.backend"}
    for backend in ("module://matplotlib_inline.backend_inline", "no-such-backend"):
        environment["MPLBACKEND"] = backend
        command = [sys.executable, "-m", "varpol", *SMALL]
        done = subprocess.run(command, env=environment, capture_output=True, check=True)
        figure = Path(json.loads(done.stdout)["run_dir"], "figures/exceptions.png")
        assert figure.read_bytes() == (plain / "figures/exceptions.png").read_bytes()


@pytest.mark.parametrize(
    ("error", "status"), [(RuntimeError("no ink"), 0), (KeyboardInterrupt(), 130)]
)
def test_tables_outlast_a_failure_to_draw(cli, monkeypatch, error, status):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(Figure, "draw", fail)
    done = cli(*SMALL, "--threads", 1)
    assert done.status == status
    assert "Means by year" not in done.stderr
    assert "Exact means" in cli("runs", "show", "latest").stdout
    if not status:
        assert "no ink" in done.stderr
        assert "no ink" in (done.run_dir / "report.html").read_text()
        assert "no ink" in inspect_run(done.run_dir).manifest.warnings[0]


def test_ctrl_c_inside_a_kernel_is_an_interruption(cli, monkeypatch):
    def kernel(*_, **__):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    monkeypatch.setattr(Context, "map", kernel)
    done = cli(*SMALL)
    assert (done.status, done.stderr.splitlines()[-1]) == (130, "Interrupted.")
    assert inspect_run(next(Path("runs").iterdir())).status == "interrupted"
    with pytest.raises(SystemError), plain_interrupts():
        raise SystemError


def test_a_killed_worker_process_gets_one_line():
    context = Context(threads=2, may_spawn=True)
    # Each worker signals itself.
    suicide = f"__import__('signal').raise_signal({int(signal.SIGKILL)})"
    with pytest.raises(ChildProcessError, match="fewer --threads"):
        list(context.map(eval, suicide, [{}, {}], where="processes"))


@pytest.mark.parametrize(("failing", "status"), [(False, 0), (True, 1)])
def test_a_reader_that_leaves_changes_neither_the_run_nor_its_status(tmp_path, failing, status):
    grid = {"command": "solve", "grid": {"model.actions.step": [0.1, 0.2]}}
    (tmp_path / "grid.yaml").write_text(json.dumps(grid))
    red = "--set tests.draws=19 --set constant=0.3 --set strategies=constant --fail-on red"
    arguments = f"audit {red}" if failing else "batch grid.yaml --workers 1"
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "varpol", *arguments.split(), "--no-report"]
    done = subprocess.run(command, cwd=tmp_path, stdout=writing, stderr=writing)
    os.close(writing)
    assert done.returncode == status
    assert inspect_run(next((tmp_path / "runs").iterdir())).status == "complete"


def test_progress_speaks_while_one_step_is_under_way(monkeypatch):
    said = []
    monkeypatch.setattr(feedback, "say", said.append)
    monkeypatch.setattr(feedback, "_SECONDS_BEFORE_FIRST_LINE", 0.01)
    monkeypatch.setattr(feedback, "_SECONDS_BETWEEN_LINES", 0.01)
    with feedback.progress("Working", 4):
        while not said:
            time.sleep(0.01)
    assert said[0].startswith("Working: 0%, still at step 1 of 4")
    assert feedback.time_left(10, 0.001, 4) == "about 11 h left"


@pytest.mark.parametrize("odd", ["\u00a0", "\u3000", "\u200c", "\u202f"])
def test_a_printed_path_can_be_pasted(cli, odd):
    flags = ("--set", "model.actions.step=0.5", "--no-report", "--out", f"my{odd}runs")
    (line,) = [each for each in cli("solve", *flags).stderr.split("\n") if "Saved in" in each]
    assert cli("runs", "show", line.removeprefix("Saved in ")).status == 0


def test_no_repeated_option_is_dropped_without_a_word(cli):
    done = cli("solve", "--set", "model.actions.step=0.5", "--no-report", "--out=a", "--out", "b")
    assert "warning: --out takes one value" in done.stderr
    done = cli("runs", "export", "latest", "--out", "b", "--format", "xlsx", "--format", "latex")
    assert {line.rpartition(".")[2] for line in done.stdout.splitlines()} == {"xlsx", "tex"}
    assert done.stderr == ""


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="this system has no names for pipes")
def test_data_may_come_through_a_pipe(cli):
    reading, writing = os.pipe()
    os.write(writing, b"Date,Close\n2024-01-02,100\n2024-01-03,101\n2024-01-04,99\n")
    os.close(writing)
    done = cli("check-data", f"/dev/fd/{reading}")
    os.close(reading)
    assert "3 prices from 2024-01-02" in done.stdout
