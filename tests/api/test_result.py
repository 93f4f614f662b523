import json
import pickle
import shutil
from dataclasses import FrozenInstanceError, replace
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import varpol
from tests.oracles.price_files import recent_closes, write_prices
from varpol.command.tables import make_table

FORMAT_1 = Path(__file__).parents[1] / "store" / "format-1"
DATES, CLOSES = recent_closes(700)
QUICK = {"model.actions.step": 0.1, "forecast.window": 300}


@pytest.fixture(scope="module")
def result():
    return varpol.backtest(data=pd.Series(CLOSES, DATES), overrides=QUICK)


@pytest.fixture(scope="module")
def saved(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("runs"))


@pytest.fixture
def copied(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "elsewhere")


def test_it_is_a_frozen_result_with_a_short_repr(result):
    assert isinstance(result, varpol.Result)
    assert repr(result).startswith("<Result: Backtest on the Series, 2017-")
    assert len(repr(result)) < 200
    assert pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(FrozenInstanceError):
        result.title = ""


def test_a_notebook_is_shown_the_findings_a_figure_and_the_tables(result):
    html = result._repr_html_()
    assert result.findings[0] in html
    assert html.count("data:image/png") == 1
    assert "Means over all days" in html
    assert "<style" not in html


def test_text_from_a_user_stays_text_in_a_notebook():
    name = "<script>\x1b"
    tables = {name: make_table(name, {name: [name]})}
    made = varpol.Result(title=name, summary={}, tables=tables, findings=[name], warnings=[name])
    assert made._repr_html_().count(r"&lt;script&gt;\x1b") == 7
    assert "\x1b" not in repr(made)


def test_the_figures_are_those_of_the_report(result, saved):
    figures = result.figures()
    assert figures.keys() == {path.stem for path in saved.glob("figures/*.png")} != set()
    assert all(isinstance(figure, Figure) and figure.axes for figure in figures.values())
    assert next(iter(figures.values()))._repr_png_()[1:4] == b"PNG"


def test_a_saved_result_loads_as_it_was(result, saved):
    loaded = varpol.load(saved)
    assert isinstance(loaded, varpol.Result)
    assert (loaded.title, loaded.summary) == (result.title, result.summary)
    assert (loaded.findings, loaded.tables) == (result.findings, result.tables)
    assert loaded.config.forecast.window == 300
    assert loaded.figures().keys() == result.figures().keys()
    assert (saved / "report.html").exists()


def test_data_from_memory_are_repeated_after_the_run_has_moved(cli, result, tmp_path):
    moved = result.save("first").rename(tmp_path / "moved")
    done = cli("runs", "rerun", moved, "--json", "--no-report")
    assert done.summary == result.summary
    assert {gap["verdict"] for gap in json.loads(done.stdout)["tables"].values()} == {"same"}


def test_changed_stored_data_are_not_repeated(refusal, copied):
    pd.DataFrame({"date": DATES, "close": CLOSES + 1}).to_parquet(copied / "inputs/data.parquet")
    assert "has changed" in refusal("runs", "rerun", copied)


def test_a_file_is_hashed_as_it_was_when_it_was_read(refusal, tmp_path):
    write_prices(tmp_path / "p.csv", DATES, CLOSES)
    result = varpol.backtest("p.csv", overrides=QUICK)
    write_prices(tmp_path / "p.csv", DATES, CLOSES + 1)
    assert "has changed" in refusal("runs", "rerun", result.save())


def test_saving_a_loaded_run_copies_it_whole(copied):
    def contents(folder):
        return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*.*")}

    before = contents(copied)
    assert contents(varpol.load(copied).save(copied / "within")) == before


@pytest.mark.parametrize("command", ["solve", "simulate"])
def test_a_run_of_format_1_loads_with_every_table_and_its_figures(command):
    loaded = varpol.load(FORMAT_1 / command)
    assert loaded.tables.keys() == {path.stem for path in (FORMAT_1 / command).glob("*.parquet")}
    assert loaded.config.rules.preset == "thesis"
    assert len(loaded.figures()) >= 3


def test_a_batch_and_its_cells_load(cli, tmp_path):
    grid = {"command": "solve", "grid": {"model.actions.step": [0.2, 0.5]}}
    (tmp_path / "grid.yaml").write_text(json.dumps(grid))
    cli("batch", "grid.yaml", "--workers", 1, "--no-report")
    batch = varpol.load("latest")
    assert (batch.summary["completed"], list(batch.figures())) == (2, ["batch"])
    assert batch.tables.keys() >= {"overview", "results", "cells"}
    cell = varpol.load(batch.save("copy") / batch.tables["cells"]["run"][1].as_py())
    assert cell.config.model.actions.step == 0.5


def test_a_run_that_lacks_a_table_of_todays_figures_gives_its_pictures(copied, caplog):
    manifest = json.loads((copied / "manifest.json").read_text())
    manifest["tables"].remove("daily")
    (copied / "manifest.json").write_text(json.dumps(manifest))
    figures = varpol.load(copied).figures()
    assert figures.keys() == {path.stem for path in copied.glob("figures/*.png")}
    assert "pictures that it stored" in caplog.text


def test_an_audit_from_before_the_five_questions_keeps_its_figures(tmp_path):
    quick = {"tests.draws": 19, "model.actions.step": 0.05, "data.column": "FX"}
    run = varpol.audit("audit-example", overrides=quick).save(tmp_path)
    manifest = json.loads((run / "manifest.json").read_text())
    manifest["tables"].remove("questions")
    (run / "manifest.json").write_text(json.dumps(manifest))
    assert list(varpol.load(run).figures()) == ["pnl", "zone", "charge", "evidence"]
    shutil.rmtree(run / "figures")
    assert list(varpol.load(run).figures()) == ["pnl", "zone", "charge"]


def test_a_study_of_power_with_fewer_banks_keeps_its_figures():
    quick = {"simulation.paths": 2, "power.days": 60, "tests.draws": 19, "validation.paths": 0}
    study = varpol.run("audit-power", overrides=quick | {"model.actions.step": 0.05})
    verdicts = study.tables["verdicts"]
    fewer = verdicts.filter([bank != "by-trailing-count" for bank in verdicts["bank"].to_pylist()])
    assert "verdict" in replace(study, tables=study.tables | {"verdicts": fewer}).figures()


def test_a_config_of_a_later_release_does_not_hide_the_results(result, copied, caplog):
    with (copied / "config.yaml").open("a") as config:
        config.write("key_of_tomorrow: 1\n")
    loaded = varpol.load(copied)
    assert (loaded.config, loaded.summary) == (None, result.summary)
    assert "key_of_tomorrow" in caplog.text


def test_what_cannot_be_loaded_or_saved_is_refused(result, copied, tmp_path):
    with pytest.raises(varpol.InputError, match="no such run"):
        varpol.load(tmp_path / "nothing")
    with pytest.raises(varpol.InputError, match="it is a file"):
        result.save(copied / "config.yaml")
    with pytest.raises(varpol.InputError, match="result of an experiment"):
        replace(result, config=None).save(tmp_path)
    manifest = json.loads((copied / "manifest.json").read_text())
    (copied / "manifest.json").write_text(json.dumps(manifest | {"status": "failed", "files": {}}))
    with pytest.raises(varpol.InputError, match="no results: its status is failed"):
        varpol.load(copied)
