import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import varpol
from tests.oracles.price_files import recent_closes, write_prices
from varpol.command.tables import columns_of
from varpol.core.rules import Rules
from varpol.core.solver.iteration import solve
from varpol.core.solver.programme import Actions, Programme
from varpol.core.volatility import VolatilityChain
from varpol.disclosure.solving.policy_table import policy_parts, read_policy
from varpol.errors import InputError
from varpol.experiments.policy.figures.solve import draw

AWARE = "volatility-aware"
COARSE = "model.actions.step=0.02"
SMALL = (
    "rules={multipliers: [3, 3, 3.5, 4], year_days: 20, confidence: 0.92, average_days: 5}",
    "model.penalty=500",
    "model.actions.step=0.01",
)
BOTH = f"strategies=optimal,{AWARE}"
RECENT = "data.start=2015-01-02", "forecast.model=ewma"


def small_policy(review):
    rules = Rules(multipliers=(3, 3, 3.5, 4), year_days=20, confidence=0.92, review=review)
    chain = VolatilityChain(states=4, persistence=0.9)
    return solve(
        Programme(rules=rules, penalty=99, actions=Actions(0.1, 3, 0.01), volatility=chain)
    )


@pytest.mark.parametrize("review", ["yearly", "quarterly"])
@pytest.mark.parametrize("row_group_size", [77, None])
def test_the_policy_comes_back_from_its_file_whole(tmp_path, review, row_group_size):
    policy, file = small_policy(review), tmp_path / "policy.parquet"
    pq.write_table(pa.concat_tables(policy_parts(policy)), file, row_group_size=row_group_size)
    restored = read_policy(file)
    assert restored.volatility == policy.volatility
    np.testing.assert_array_equal(restored.choice, policy.choice)
    np.testing.assert_array_equal(restored.value, policy.value)


def test_states_that_are_missing_or_out_of_order_are_refused(tmp_path):
    parts, file = list(policy_parts(small_policy("yearly"))), tmp_path / "policy.parquet"
    for wrong in parts[:3], parts[::-1], parts * 2, [parts[0][:0]]:
        pq.write_table(pa.concat_tables(wrong), file)
        with pytest.raises(InputError, match="damaged"):
            read_policy(file)


def test_the_shut_out_year_ends_at_tomorrows_volatility():
    policy = small_policy("yearly")
    table = pa.concat_tables(policy_parts(policy))
    last_day = columns_of(table, multiplier=np.inf, days_left=1, exceptions=0)["value"]
    restart = policy.volatility.transition() @ policy.value[:, 0, 0, 0]
    np.testing.assert_allclose(last_day, 99 + policy.daily_discount * restart)


def test_only_a_policy_with_volatility_has_the_newer_format(run):
    for states, version in (1, 1), (3, 2):
        table = run("solve", *SMALL, f"model.volatility.states={states}").table("policy")
        assert json.loads(table.schema.metadata[b"varpol"])["format_version"] == version
        assert ("volatility" in table.column_names) == (states > 1)


def test_the_shipped_config_summarises_and_draws_its_table():
    result = varpol.solve(AWARE, overrides={"model.actions.step": 0.02})
    summary, policy = result.summary, result.tables["policy"]
    assert summary["states"] == policy.num_rows == 9 * 24_000
    for state, volatility in enumerate(summary["volatility"]["grid"]):
        rows = columns_of(policy, volatility=volatility, multiplier=3, exceptions=2)
        mean = summary["volatility"]["mean_fraction"][state][2]
        assert rows["fraction"].mean() == pytest.approx(mean)
    assert summary["mean_fraction"] == summary["volatility"]["mean_fraction"][4]
    figure = next(draw(result)).figure
    drawn = [line.get_ydata().mean() for line in figure.axes[0].lines]
    assert drawn == pytest.approx([means[2] for means in summary["volatility"]["mean_fraction"]])


def test_lookup_interpolates_the_file(run, cli, refusal):
    chain = "model.volatility={states: 3, spread: 0.5}"
    table = run("solve", *SMALL, chain, "rules.review=quarterly", "rules.fine=1").table("policy")
    state = {"days_left": 2, "multiplier": 3.5, "quarter": 3}
    state |= {"previous_1": 1, "previous_2": 0, "previous_3": 0}
    here, after = (columns_of(table, **state, exceptions=count) for count in (0, 1))
    fine = json.loads(table.schema.metadata[b"varpol"])["solver"]["truthful_charge"]
    where = "--days-left", 2, "--multiplier", 3.5, "--quarter", 3, "--previous", "1,0,0", "--json"
    for volatility in -0.708, -0.2, 0, 0.5:
        found = cli("lookup", *where, "--volatility", volatility).summary
        fraction, step = (
            np.interp(volatility, here["volatility"], by_state)
            for by_state in (here["fraction"], after["value"] - here["value"])
        )
        assert found["fraction"] == pytest.approx(fraction)
        assert found["exception_cost"] == pytest.approx(step + fine * np.exp(volatility))
    assert cli("lookup", *where).summary == cli("lookup", *where, "--volatility", 0).summary
    assert "2.00 times the usual" in cli("lookup", "--volatility", 0.693).stdout
    for beyond in 2, "nan":
        assert "from -0.708 to 0.708" in refusal("lookup", "--volatility", beyond)
    run("solve", *SMALL)
    assert "model.volatility.states" in refusal("lookup", "--volatility", 0)


def test_with_an_even_number_of_states_the_usual_is_between_two(run, cli):
    done = run("solve", *SMALL, "model.volatility.states=2")
    both = np.mean(done.summary["volatility"]["mean_fraction"], axis=0)
    assert done.summary["mean_fraction"] == pytest.approx(both)
    assert cli("lookup", "--json").summary["value"] == done.summary["value"]


def test_a_saved_policy_serves_the_strategy(run):
    three = "model.volatility.states=3"
    saved = f"policy={run('solve', *SMALL, three).run_dir}"
    afresh = run("backtest", *SMALL, *RECENT, BOTH, three)
    reused = run("backtest", *SMALL, *RECENT, BOTH, saved)
    assert reused.summary == afresh.summary
    assert "warning" not in reused.stderr

    alone = run("backtest", *SMALL, *RECENT, saved)
    assert alone.summary["strategies"]["optimal"] == afresh.summary["strategies"][AWARE]
    assert "takes the place of optimal" in alone.stderr

    constant = f"policy={run('solve', *SMALL).run_dir}"
    assert run("backtest", *SMALL, *RECENT, BOTH, three, constant).summary == afresh.summary


def test_one_state_is_the_optimal_strategy(run):
    found = run("backtest", *SMALL, *RECENT, BOTH, "model.volatility.states=1").summary
    assert found["strategies"][AWARE] == found["strategies"]["optimal"]


@pytest.mark.parametrize("command", ["backtest", "compare"])
def test_later_prices_change_no_earlier_report(run, tmp_path, command):
    dates, closes = recent_closes(1200)
    settings = [COARSE, "forecast.window=250", f"strategies={AWARE}"]
    settings += ["compare={start_days: 2, resamples: 100}"] * (command == "compare")

    def charges(name):
        daily = run(command, *settings, write_prices(tmp_path / name, dates, closes)).table("daily")
        return daily[f"{AWARE}_charge"].to_numpy()

    before = charges("before.csv")
    closes[-100:] *= np.random.default_rng(0).uniform(0.8, 1, 100)
    after = charges("after.csv")
    np.testing.assert_array_equal(before[:-99], after[:-99])
    assert before[-99] != after[-99]


def test_it_gains_on_garch_paths_and_warns_on_constant_ones(run):
    settings = COARSE, BOTH, "simulation={paths: 200, years: 10, charge: carried}"
    garch = run("simulate", *settings, "simulation.process=garch")
    optimal, aware = (garch.summary["strategies"][name] for name in ("optimal", AWARE))
    assert aware["saving"] - optimal["saving"] > 3 * (aware["saving_se"] + optimal["saving_se"])
    assert "warning" not in garch.stderr
    assert "set simulation.process to garch" in run("simulate", *settings).stderr


def test_what_has_no_effect_or_cannot_be_solved_is_named(run, refusal):
    assert "has no effect" in run("solve", *SMALL, "model.volatility.spread=0.2").stderr
    assert "has no effect" in run("backtest", *SMALL, *RECENT, "model.volatility.states=3").stderr
    assert "needs constant volatility" in refusal("solve", AWARE, "--set", "model.average=exact")
    many = "--set", "rules=frtb", "--set", "model.volatility.states=51"
    assert "model.volatility.states" in refusal("solve", *many)
    assert "watches volatility" in refusal("evaluate", "--set", BOTH)
