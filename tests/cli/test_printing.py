"""The answer comes first, and little else comes unless it is asked for."""

import pytest

from varpol.command.tables import Unit, make_table
from varpol.report.cells import cells_of

FEW = "--set", "simulation.paths=200"


@pytest.mark.parametrize(
    "line",
    [
        ("solve",),
        ("evaluate",),
        ("simulate", *FEW),
        ("sweep-volatility", *FEW),
        ("backtest-sp500",),
        ("compare", "--set", "compare.start_days=2"),
        ("dyles-calibrate",),
        ("study-fine",),
        ("audit", "audit-example"),
    ],
    ids=lambda line: line[0],
)
def test_a_default_run_fits_a_screen(cli, line):
    lines = cli(*line, "--no-report").stdout.splitlines()
    assert len(lines) <= 33
    assert max(map(len, lines)) <= 80
    first_table = next(number for number, each in enumerate(lines) if each.startswith("──"))
    assert any(each.endswith(".") for each in lines[2:first_table])


def test_full_prints_all_and_a_stored_run_prints_alike(cli):
    usual, full = (cli("simulate", *FEW, *more).stdout for more in ([], ["--full"]))
    for words in "Exceptions in a year", "s.e.":
        assert words in full
        assert words not in usual
    assert cli("runs", "show", "latest").stdout.endswith(usual)
    assert cli("runs", "show", "latest", "--full").stdout.endswith(full)


def test_brief_and_the_index_keep_every_strategy(cli, tmp_path):
    names = "--set", "strategies=optimal,constant,dyles"
    printed = cli("simulate", *FEW, *names, "--no-report", "--brief", "--index", "all.html").stdout
    for name in "optimal", "constant", "dyles":
        assert f"The {name} strategy" in printed
        assert f"The {name} strategy" in (tmp_path / "all.html").read_text()
    assert "──" not in printed


def test_a_simulated_p_value_at_its_floor_is_a_bound(cli):
    table = make_table("", {"p": [0.001, 0.002, 1e-7]}, {"p": Unit.PROBABILITY}, draws=999)
    assert cells_of(table).rows == [["≤ 0.001"], ["0.00200"], ["1.00e-07"]]
    assert "≤ 0.001" in cli("backtest-sp500", "--no-report", "--full").stdout
