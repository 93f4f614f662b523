"""The ranking, the bank's own VaR, and the way on to an audit."""

import numpy as np
import pandas as pd
import pytest

from tests.oracles.plain_forecasts import made_up_positions, made_up_prices
from varpol import InputError
from varpol.command.tables import columns_of

BOOK = {"A": 1e6, "B": -4e5}
FOUR = "models=historical,ewma,filtered-historical,garch-t"


@pytest.fixture
def bank(forecast):
    """The last 300 days of a bank whose VaR is 1.3 times ewma's."""
    ewma = columns_of(forecast(BOOK).tables["forecasts"], model="ewma")
    columns = {"VaR 99%": 1.3 * ewma["var_99"], "P&L": ewma["pnl"]}
    return pd.DataFrame(columns, pd.Index(ewma["date"], name="Date"))[-300:]


def test_the_rank_is_by_the_quantile_loss_at_99_percent(forecast):
    result, losses = forecast(BOOK, ["normal", "historical", "ewma"]), {}
    for model in result.summary["models"]:
        days = columns_of(result.tables["forecasts"], model=model)
        excess = -days["pnl"] - days["var_99"]
        losses[model] = np.mean(excess * (0.99 - (excess < 0)))
    assert (
        list(losses)
        == sorted(losses, key=losses.get)
        == result.tables["models"]["model"].to_pylist()
    )
    assert [each["rank"] for each in result.summary["models"].values()] == [1, 2, 3]
    assert [each["quantile_loss"] for each in result.summary["models"].values()] == pytest.approx(
        list(losses.values())
    )


def test_the_headline_says_when_even_the_best_model_fails(forecast):
    low = {name: lambda returns, confidence, v=v: v for name, v in {"a": 0.004, "b": 0.005}.items()}
    assert (
        "Even the best, 'b', fails its tests: the VaR is too low."
        in forecast(BOOK, low).findings[0]
    )


def test_a_few_days_give_no_rank_and_no_pass(forecast, prices):
    few = forecast(BOOK, data__start=prices.index[-10].date())
    assert few.findings[0] == "With 10 days, the models cannot be ranked."
    assert {each["rank"] for each in few.summary["models"].values()} == {None}
    some = forecast(BOOK, data__start=prices.index[-60].date(), tests__draws=99)
    assert "there is no confidence set" in some.findings[0]
    assert "It is not known whether" in some.findings[0]


def test_the_banks_var_races_on_the_computed_pnl_over_its_own_days(forecast, bank):
    noisy = bank.assign(**{"P&L": bank["P&L"] + 0.03 * bank["P&L"].to_numpy()[::-1]})
    result = forecast(BOOK, reported=noisy)
    theirs, ours = (columns_of(result.tables["forecasts"], model=m) for m in ("reported", "ewma"))
    assert np.array_equal(theirs["pnl"], ours["pnl"])
    assert theirs["var_99"] == pytest.approx(bank["VaR 99%"].to_numpy())
    assert result.summary["models"]["reported"]["exceptions"] == np.sum(
        -bank["P&L"] > bank["VaR 99%"]
    )
    assert {each["rank"] for each in result.summary["models"].values()} == {1, 2, 3}
    assert (result.summary["reported"]["pnl_gap"], result.warnings) == (pytest.approx(0.03), ())
    assert "differs from the computed one by 3.0%" in " ".join(result.findings)


@pytest.mark.parametrize("fault", ["larger", "a day late", "in thousands"])
def test_another_pnl_makes_the_race_unfair(forecast, bank, fault):
    other = {"larger": 1.2 * bank, "a day late": bank.shift().iloc[1:], "in thousands": bank / 1000}
    result = forecast(BOOK, reported=other[fault])
    assert result.summary["reported"]["fair"] is False
    assert "the race is unfair" in result.warnings[-1]
    assert "unfair" in result.findings.headline[1]


def test_the_hypothetical_pnl_is_the_one_compared(forecast, bank):
    both = bank.assign(**{"Hypothetical P&L": bank["P&L"], "P&L": bank["P&L"] + 3000})
    assert forecast(BOOK, reported=both).summary["reported"]["pnl_gap"] == pytest.approx(0)


def test_a_bank_that_stopped_early_is_ranked_on_its_days(forecast, bank):
    result = forecast(BOOK, reported=bank[:100])
    assert result.summary["models"]["reported"]["rank"] is not None
    assert "ranked on the 100 days that all of them have" in result.warnings[0]


def test_the_banks_file_must_name_one_book_at_99_percent_on_these_days(forecast, bank):
    two = pd.concat([bank.assign(Desk="Rates"), (2 * bank).assign(Desk="FX")]).sort_index()
    assert forecast(BOOK, reported=two, book="Rates").summary["reported"]["fair"]
    for file, message in [
        (two, "Name one with book"),
        (bank.rename(columns={"VaR 99%": "VaR 95%"}), "its VaR is at 95%"),
        (bank.shift(3003, freq="D"), "a position and a VaR in"),
        (bank.reset_index(drop=True), "no dates"),
    ]:
        with pytest.raises(InputError, match=message):
            forecast(BOOK, reported=file)


@pytest.mark.parametrize("book", ["steady", "stops changing", "jumps and closes"])
def test_an_audit_reads_the_run_and_its_csv_without_a_warning_and_agrees(run, cli, tmp_path, book):
    prices = made_up_prices(900)
    positions = made_up_positions(prices)[: 1 if book == "steady" else 700]
    if book == "jumps and closes":
        positions[500:] *= 1000
        positions[600:650] = 0
    prices.to_csv("prices.csv")
    positions.to_csv("positions.csv")
    keys = "data.path=prices.csv", "positions=positions.csv", "forecast.window=500"
    race = run("forecast", *keys, FOUR, "tests.draws=199")
    assert cli("runs", "export", race.run_dir, "--format", "csv", "--to", "out").status == 0
    for source in race.run_dir, next(tmp_path.glob("out/**/forecasts.csv")):
        audit = run("audit", f"data.path={source}", "tests.draws=199")
        assert "warning" not in audit.stderr
        for model, found in race.summary["models"].items():
            series, desk = (
                audit.summary["series"][f"{model}: var_99"],
                audit.summary["desks"][model],
            )
            assert (series["rank"], series["exceptions"]) == (found["rank"], found["exceptions"])
            assert (
                audit.summary["series"][f"{model}: var_97.5"]["joint_rank"] == found["joint_rank"]
            )
            for question, answer in found["questions"].items():
                assert desk["questions"][question]["p_value"] == pytest.approx(answer["p_value"])


def test_an_audit_reads_models_without_an_es_or_a_pit(forecast, bank, run):
    result = forecast(BOOK, {"ewma": "ewma", "flat": lambda *_: 0.02}, reported=bank)
    audit = run("audit", f"data.path={result.save('runs')}", "tests.draws=19")
    assert set(audit.summary["desks"]) == {"ewma", "flat", "reported"}
    assert "warning" not in audit.stderr
    alone = run("audit", f"data.path={forecast(BOOK, 'ewma').save('runs')}", "tests.draws=19")
    assert (list(alone.summary["desks"]), "warning" in alone.stderr) == (["ewma"], False)


def test_an_audit_judges_the_var_per_unit_of_the_position(forecast, prices, run):
    saved = forecast(made_up_positions(prices), "ewma").save("runs")
    assumed = " ".join(run("audit", f"data.path={saved}", "tests.draws=0").summary["assumptions"])
    assert "'gross_position' is the size of the position" in assumed


def test_a_banks_feed_is_doubted_even_in_this_layout(forecast, run):
    table = forecast(BOOK, "ewma").tables["forecasts"].to_pandas().assign(model="Rates")
    table.loc[400:, "pnl"] = 0
    table.to_csv("copied.csv", index=False)
    assert "may be broken" in run("audit", "data.path=copied.csv", "tests.draws=0").stderr


def test_the_figure_has_each_models_var_and_exceptions(forecast, bank):
    result = forecast(BOOK, reported=bank)
    for axes, (model, found) in zip(
        result.figures()["forecasts"].axes, result.summary["models"].items(), strict=True
    ):
        _, var, exceptions = (each.get_ydata() for each in axes.lines)
        assert -var == pytest.approx(columns_of(result.tables["forecasts"], model=model)["var_99"])
        assert exceptions.size == found["exceptions"]


def test_a_model_that_never_sees_a_risk_comes_last(forecast):
    result = forecast(BOOK, {"blind": lambda *_: (0, 0), "ewma": "ewma"}, tests__draws=19)
    assert list(result.summary["models"]) == ["ewma", "blind"]
    assert "have no positive VaR" in result.warnings[0]
