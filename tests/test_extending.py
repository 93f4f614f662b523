"""A new strategy, forecaster or test is one line in a registry, and every command then takes it."""

import numpy as np
import pytest
from scipy import stats

from varpol.core.strategy import constant
from varpol.disclosure.strategies.registry import STRATEGIES, Factory
from varpol.risk.backtests.coverage import Significance
from varpol.risk.backtests.nulls import SHUFFLED
from varpol.risk.backtests.registry import TESTS
from varpol.risk.backtests.samples import StatisticalTest
from varpol.risk.forecasts.forecast import Forecast, Forecaster
from varpol.risk.forecasts.forecasters import FORECASTERS

SIMULATION = "simulation.paths=6", "simulation.years=2"
HISTORY = "data.start=2012-01-01", "forecast.window=250"
ASSETS = "data.assets=[S&P 500]", *HISTORY
POWER = "simulation.paths=6", "power.days=250", "validation.paths=0", "tests.draws=99"
QUICK = {
    "simulate": SIMULATION,
    "evaluate": SIMULATION,
    "sweep-volatility": (*SIMULATION, "sweep.step=0.3"),
    "backtest-sp500": HISTORY,
    "compare": (*HISTORY, "compare.start_days=2"),
    "study-assets": (*ASSETS, "study.start_days=2"),
    "audit-power": POWER,
}


def worst_loss(request):
    days = range(request.begin, request.returns.size)
    worst = [-request.returns[day - 100 : day].min() for day in days]
    return Forecast(np.outer(worst, [1, 1.1] if request.shortfall else [1]))


def late_exceptions(exceptions):
    days = exceptions.shape[1]
    late = exceptions[:, days // 2 :].sum(axis=1)
    return Significance(late.astype(float), stats.binom.sf(late - 1, exceptions.sum(axis=1), 0.5))


@pytest.fixture(autouse=True)
def _throw_aways(monkeypatch):
    table = Factory(lambda inputs: constant(0.95, inputs.rules))
    walk = Factory.of_past(lambda past: 0.9 if past.count < 3 else 1.0)
    test = StatisticalTest("Are they late?", late_exceptions, "exceptions", SHUFFLED)
    monkeypatch.setitem(STRATEGIES, "new-table", table)
    monkeypatch.setitem(STRATEGIES, "new-walk", walk)
    monkeypatch.setitem(FORECASTERS, "new-var", Forecaster(worst_loss, burn_in=100, windowed=False))
    monkeypatch.setitem(TESTS, "new_test", test)


def test_a_new_forecaster_races_on_a_book(run):
    done = run("forecast", "models=new-var,ewma", "positions=-100", *HISTORY, "tests.draws=0")
    var = done.table("forecasts").to_pandas().query("model == 'new-var'")
    assert var.var_99.iloc[100:].to_numpy() == pytest.approx(-var.pnl.rolling(100).min()[99:-1])


@pytest.mark.parametrize("command", QUICK)
def test_a_new_strategy(run, command):
    names = ["new-table", "new-walk"][: 1 if command == "evaluate" else 2]
    done = run(command, *QUICK[command], f"strategies={','.join(names)}")
    assert all(f'"{name}"' in done.stdout for name in names)


@pytest.mark.parametrize(
    ("command", "key"),
    [
        ("backtest-sp500", "forecast.model"),
        ("compare", "forecast.model"),
        ("study-assets", "study.forecasters"),
        ("dyles-calibrate", "models"),
        ("audit-power", "power.models"),
    ],
)
def test_a_new_forecaster(run, command, key):
    assert '"new-var"' in run(command, *QUICK.get(command, ()), f"{key}=new-var").stdout


def test_a_new_test(run):
    audit = run("audit audit-example", "tests.draws=99")
    assert "new_test" in audit.table("tests")["test"].to_pylist()
    assert "Are they late?" in audit.table("statistics")["question"].to_pylist()
    assert "new_test" in run("backtest-sp500", *HISTORY).table("p_values")["test"].to_pylist()
    power = run("audit-power", *POWER, "power.verdict_paths=0")
    assert "new_test" in power.table("rejections")["test"].to_pylist()


def test_the_config_lists_them(cli):
    assert {"new-table", "new-walk", "new-var"} <= set(
        cli("simulate", "--show-config").stdout.split()
    )


def test_the_year_end_bank_meets_the_audit(run):
    done = run("audit-power", *POWER, "strategies=timed-to-year-ends")
    assert "timed-to-year-ends" in done.table("rejections")["strategy"].to_pylist()
    assert "timed-to-year-ends" in str(done.summary["verdict"])


def test_the_bank_that_evades_the_audit_meets_every_design(run):
    settings = (
        "design.opponents=by-trailing-count,new-table",
        "design.tails=[]",
        "design.test_tails=[]",
    )
    done = run(
        "design-rules",
        *settings,
        *ASSETS,
        "design.test_levels=[]",
        "forecast.model=new-var",
        "model.actions.step=0.02",
        "model.actions.min=0.02",
    )
    for design in done.summary["designs"].values():
        assert {"real series, by-trailing-count", "real series, new-table"} <= design[
            "banks"
        ].keys()
