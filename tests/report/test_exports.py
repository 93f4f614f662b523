"""`runs export`: figures as vectors, and a choice of columns."""

import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest

FORMAT_1 = Path(__file__).parents[1] / "store/format-1"
BOTH = ("--format", "pdf", "--format", "svg")


@pytest.fixture
def simulated(cli):
    return shutil.copytree(FORMAT_1 / "simulate", Path("runs/simulate"))


def test_figures_are_vectors_and_the_same_each_time(cli, run):
    path = run(
        "sweep-volatility", "simulation.paths=20", "simulation.years=2", "sweep.step=0.3"
    ).run_dir
    assert cli("runs", "export", path, *BOTH, "--to", "a").stdout.split() == [
        "a/sweep.pdf",
        "a/sweep.svg",
    ]
    pdf, svg = Path("a/sweep.pdf").read_bytes(), Path("a/sweep.svg").read_bytes()
    assert pdf.startswith(b"%PDF")
    assert b"/Subtype /Image" not in pdf
    assert b"/Type3" not in pdf
    tags = {each.tag.partition("}")[2] for each in ElementTree.fromstring(svg).iter()}
    assert "path" in tags
    assert "image" not in tags
    cli("runs", "export", path, *BOTH, "--to", "b")
    assert [Path(f"b/sweep.{kind}").read_bytes() for kind in ("pdf", "svg")] == [pdf, svg]


def test_a_run_without_figures_is_refused_and_nothing_is_written(refusal):
    batch = shutil.copytree(FORMAT_1.parents[1] / "batch/format-1", Path("runs/batch"))
    assert "varpol runs rerun" in refusal("runs", "export", batch, *BOTH, "--format", "csv")
    assert not (batch / "export").exists()


def test_columns_come_in_the_order_asked_for_in_every_format(cli, simulated):
    from python_calamine import load_workbook

    formats = [word for each in ("csv", "latex", "xlsx") for word in ("--format", each)]
    picks = ("--table", "strategies", "--columns", "saving, strategy", "--columns", "ruined")
    cli("runs", "export", simulated, *formats, *picks, "--to", ".")
    assert Path("strategies.csv").read_text().startswith('"saving","strategy","ruined"\n')
    assert (
        "Saving & Strategy & Ruined \\\\\n\\midrule\n0.00\\% & truthful"
        in Path("strategies.tex").read_text()
    )
    sheet = load_workbook("simulate.xlsx").get_sheet_by_name("strategies").to_python()
    assert sheet[0] == ["saving", "strategy", "ruined"]


def test_a_hidden_column_is_shown_when_it_is_asked_for(cli, run):
    run("sweep-volatility", "simulation.paths=20", "simulation.years=2", "sweep.step=0.3")
    cli(
        "runs",
        "export",
        "latest",
        "--table",
        "some_levels",
        "--columns",
        "mean_charge",
        "--to",
        ".",
    )
    assert "\\toprule\nMean charge \\\\" in Path("some_levels.tex").read_text()


def test_a_column_whose_unit_goes_by_row_keeps_its_formats(cli, simulated):
    cli("runs", "export", simulated, "--table", "statistics", "--columns", "value", "--to", ".")
    written = Path("statistics.tex").read_text()
    assert "\\toprule\nValue \\\\" in written
    assert "\\%" in written


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("--columns saving", "needs a --table"),
        ("--table strategies --columns savng", "has no 'savng'. Did you mean 'saving'?"),
        ("--table strategies --table charge --columns saving", "the table charge has no"),
        ("--table strategies --format pdf", "are for csv, latex and xlsx"),
    ],
)
def test_a_bad_choice_is_refused(refusal, simulated, arguments, said):
    assert said in refusal("runs", "export", simulated, *arguments.split())
