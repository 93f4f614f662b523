"""Daily refits are slow, so these score two models: ewma, and one with both EGARCH and t shocks."""

import math
from dataclasses import replace

import pytest

from varpol.experiments.backtest import dyles_calibrate
from varpol.experiments.reproduce.papers import dyles
from varpol.experiments.reproduce.papers.known_gaps import known_gaps

MODELS = ("ewma", "egarch-t")
HISTORIES = {}


@pytest.fixture
def scored(cli, monkeypatch):
    """Runs `reproduce` with egarch-t's VaR multiplied. Returns the exit status and the rows."""
    monkeypatch.setattr(dyles, "_TABLE_3", {model: dyles._TABLE_3[model] for model in MODELS})
    monkeypatch.setattr(dyles, "_CELLS", [cell for cell in dyles._CELLS if cell[1] in MODELS])
    honest = dyles_calibrate.forecast_path

    def score(factor):
        # The fault goes in after the forecasters' own guard, which would replace a NaN.
        def forecast_path(sample, model, *others):
            if (key := (model, sample.estimation.fit)) not in HISTORIES:
                HISTORIES[key] = honest(sample, model, *others)
            found = HISTORIES[key]
            return found if model == "ewma" else replace(found, measures=factor * found.measures)

        monkeypatch.setattr(dyles_calibrate, "forecast_path", forecast_path)
        done = cli("reproduce", "--set", "papers=dyles", "--json", "--no-report")
        return done.status, {row["figure"]: row for row in done.table("scoreboard").to_pylist()}

    return score


def test_the_inferred_conventions_give_the_papers_figures(scored):
    status, rows = scored(1)
    assert status == 0
    count = rows["egarch-t, truthful: exceptions"]
    assert (count["reproduced"], count["as_stated"], count["verdict"]) == (9, 12, "explained")
    assert rows["egarch-t, truthful: mean charge"]["reproduced"] == pytest.approx(0.0682, abs=1e-3)
    assert rows["egarch-t at (1.1, 0.11, 0.3): mean charge"]["verdict"] == "not reproduced"
    assert {row["verdict"] for name, row in rows.items() if name.startswith("ewma")} == {"matched"}


@pytest.mark.parametrize("factor", [2, math.nan])
def test_a_wrong_var_is_missed_even_where_a_gap_is_known(scored, factor):
    status, rows = scored(factor)
    assert status == 1
    assert rows["egarch-t at (1.1, 0.11, 0.3): mean charge"]["verdict"] == "missed"
    assert rows["egarch-t, truthful: exceptions"]["verdict"] == "missed"
    for name, row in rows.items():
        if name.endswith("charge"):
            assert (name, row["verdict"] == "missed") == (name, name.startswith("egarch-t"))


def test_every_recorded_gap_is_of_a_printed_figure():
    cases = {(3, f"{model}, {name}") for model in dyles._TABLE_3 for name in ("truthful", "DYLES")}
    cases |= {(table, f"{model} at {cell}") for table, model, cell, *_ in dyles._CELLS}
    for paper, table, figure in known_gaps():
        assert paper != "dyles" or (int(table[-1]), figure.partition(":")[0]) in cases
