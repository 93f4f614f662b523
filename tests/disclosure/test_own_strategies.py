"""The user's strategies give what the same built-in ones give, and their faults are named."""

import functools
import itertools
import logging
import pickle

import numpy as np
import pytest

import varpol
from varpol.command.configuring import configure
from varpol.command.context import Context
from varpol.command.own_code import OwnCode
from varpol.command.perform import perform
from varpol.command.registry import COMMANDS
from varpol.command.tables import columns_of
from varpol.disclosure.scoring import simulation

FEW = {"simulation.paths": 40, "simulation.years": 4}
RECENT = {"data.start": "2006-01-01", "forecast.model": "ewma"}


def careful(state, cut=0.9):
    return cut if state.exceptions < 4 else 1.05


def restless(state):
    """It reads all of the state, and its fractions are on no grid."""
    return 0.6 + 0.031415 * state.exceptions + state.days_left / 1000 + 0.1 * (state.multiplier - 3)


def restless_with_memory(past):
    return round(restless(past.state), 6)


def results(result, name):
    return result.summary["strategies"][name]


def test_numbers_functions_and_names_side_by_side():
    strategies = {"flat": 0.9, "same": lambda state: 0.9, "policy": "optimal", "deep": 0.8}
    own = varpol.simulate(strategies=strategies, overrides=FEW)
    usual = varpol.simulate(strategies=["constant", "optimal", 0.8], overrides=FEW)
    assert list(own.summary["strategies"]) == ["truthful", *strategies]
    pairs = ("flat", "constant"), ("same", "constant"), ("policy", "optimal"), ("deep", "0.8")
    for name, built_in in pairs:
        assert results(own, name) == results(usual, built_in)
    assert own.findings[1].startswith("The same strategy saves")
    assert list(own.summary["policies"]) == ["policy"]


@pytest.mark.parametrize("limit", [3, None])
@pytest.mark.parametrize(
    "settings",
    [{}, {"rules": "basel-1996", "reviews": "calendar"}, {"rules.review": "daily"}],
    ids=["thesis", "calendar", "daily"],
)
def test_a_table_a_walk_and_a_plain_count_agree(settings, limit):
    strategies = [restless, restless_with_memory]
    settings = RECENT | settings | {"backtest.limit": limit}
    daily = columns_of(varpol.backtest(strategies=strategies, overrides=settings).tables["daily"])
    assert daily["restless_fraction"] == pytest.approx(
        daily["restless_with_memory_fraction"], abs=2e-6
    )
    if len(settings) == len(RECENT) + 1:
        hits = daily["restless_exception"]
        for day in range(0, hits.size, 7):
            count, multiplier = hits[day - day % 250 : day].sum(), daily["restless_multiplier"][day]
            expected = restless(varpol.State(count, 250 - day % 250, multiplier))
            expected = limit if limit and count >= 10 else expected
            assert daily["restless_fraction"][day] == pytest.approx(expected, abs=1e-6)


def test_a_walk_is_simulated_on_the_same_losses_and_a_table_is_evaluated_exactly():
    simulated = varpol.simulate(strategies=[restless, restless_with_memory], overrides=FEW)
    table, walk = (results(simulated, name) for name in ("restless", "restless_with_memory"))
    assert walk["mean_exceptions"] == table["mean_exceptions"]
    assert walk["saving"] == pytest.approx(table["saving"], abs=1e-5)

    many = results(
        varpol.simulate(strategies=restless, overrides={"simulation.paths": 4000}), "restless"
    )
    exact = results(varpol.run("evaluate", strategies=restless), "restless")
    assert abs(many["saving"] - exact["saving"]) < 4 * many["saving_se"]


def test_a_function_is_as_fast_as_a_constant_because_it_takes_the_same_kernel(monkeypatch):
    monkeypatch.delattr("varpol.core.simulation.simulator.Simulator._step")
    result = varpol.simulate(
        strategies={"odd": lambda state: np.pi / 4, "nil": lambda s: 0}, overrides=FEW
    )
    assert results(result, "odd")["mean_fraction"] > 0.785


def test_the_past_is_what_happened_and_holds_no_future():
    seen = []

    def watcher(past):
        for each in past[:4]:
            assert not each.flags.writeable
            assert not each.base[each.size :].any()
        seen.append(past)
        return 0.7

    result = varpol.backtest(strategies=watcher, overrides=RECENT | {"data.end": "2009-01-01"})
    daily = columns_of(result.tables["daily"])
    past = next(each for each in seen if each.losses.size == 600)
    assert (daily["watcher_fraction"][:600] == 3).any()
    assert past.losses.tolist() == daily["loss"][:600].tolist()
    assert past.forecasts.tolist() == daily["var"][:600].tolist()
    assert past.reports.tolist() == (daily["watcher_fraction"] * daily["var"])[:600].tolist()
    assert past.exceptions.tolist() == daily["watcher_exception"][:600].tolist()
    assert (past.forecast, past.date) == (daily["var"][600], daily["date"][600].item())


def test_parameters_come_from_the_config_and_defaults_are_recorded():
    usual = varpol.simulate(strategies=careful, overrides=FEW)
    assert usual.config.own == {"careful": {"cut": 0.9}}
    deep = varpol.simulate(strategies=careful, overrides=FEW | {"own.careful.cut": 0.8})
    bound = varpol.simulate(strategies=functools.partial(careful, cut=0.8), overrides=FEW)
    assert results(deep, "careful") == results(bound, "careful") != results(usual, "careful")


@pytest.mark.parametrize(
    ("command", "settings"),
    [
        ("sweep-volatility", FEW | {"sweep.step": 0.3}),
        ("compare", RECENT | {"compare.start_days": 3}),
        ("study-assets", {"data.assets": ["S&P 500"], "study.start_days": 2} | RECENT),
        ("dyles-calibrate", {"models": "ewma"}),
        ("audit", RECENT | {"tests.draws": 99}),
        ("audit-power", {"simulation.paths": 4, "power.days": 250, "validation.paths": 0}),
    ],
)
def test_other_commands_take_both_kinds_under_their_names(command, settings):
    strategies = {"mine $x_": restless, "my walk": restless_with_memory, "flat": 0.93}
    result = varpol.run(command, strategies=strategies, overrides=settings)
    assert all(repr(name) in str(result.summary) for name in strategies)
    assert result.figures()


def test_an_own_strategy_is_never_the_template_of_the_verdict():
    settings = RECENT | {"tests.draws": 99}
    with_own = varpol.run("audit", strategies=[restless, "optimal"], overrides=settings)
    without = varpol.run("audit", overrides=settings)
    verdicts = [
        each.summary["series"]["optimal"]["strategic_verdict"] for each in (with_own, without)
    ]
    assert verdicts[0] == verdicts[1]
    with pytest.raises(varpol.InputError, match="varpol uses the name 'optimal' itself"):
        varpol.backtest(strategies={"optimal": restless})


def fails_late(state):
    if state.exceptions == 3:
        return {}["missing"]
    return 1.0


def goes_negative(past):
    if past.losses.size < 5:
        return 1.0
    return -0.5


@pytest.mark.parametrize(
    ("strategies", "words"),
    [
        (
            fails_late,
            ["fails_late failed at State(exceptions=3,", "KeyError", 'return {}["missing"]'],
        ),
        (
            goes_negative,
            ["returned -0.5", "on 2006-01-10", "test_own_strategies.py", "return -0.5"],
        ),
        (
            {"mine": lambda state: float("nan")},
            ["mine, at State(", "returned nan", "multiplier=3.0"],
        ),
        ({"mine": lambda state: float("inf")}, ["below 1000"]),
        ({"mine": lambda state: None}, ["None, which is not a number"]),
        ({"mine": lambda state: "0.9"}, ["not a number"]),
        ({"mine": lambda state: state.exceptions < 4}, ["True, which is not a number"]),
        ({"mine": lambda past: past.losses.sort()}, ["read-only"]),
        ({"mine": lambda state: exit()}, ["SystemExit"]),
        ({"mine": lambda: 1}, ["function of (state) or (past)"]),
        ({"mine": lambda state, cut: cut}, ["missing a required argument: 'cut'", "own.mine."]),
        ({"mine": -1}, ["a fraction from"]),
        ({"mine": True}, ["a fraction from"]),
        ({"mine": [1]}, ["must be a function, a number"]),
        ({"mine": "optiml"}, ["'optiml' is not one of"]),
        ({"truthful": 0.9}, ["uses the name 'truthful'"]),
        ({"test": careful}, ["uses the name 'test'"]),
        ([lambda state: 1, lambda state: 2], ["two have the same name"]),
    ],
)
def test_a_fault_stops_the_run_in_one_message(strategies, words):
    with pytest.raises(varpol.InputError) as raised:
        varpol.backtest(strategies=strategies, overrides=RECENT)
    assert [each for each in words if each not in str(raised.value)] == []


def test_a_function_need_not_answer_where_its_report_is_forced():
    result = varpol.simulate(
        strategies={"short": lambda s: ([0.9] * 10)[s.exceptions]}, overrides=FEW
    )
    assert "without forced reports are unknown, because short failed" in result.warnings[0]
    assert "saving_without_limit" not in results(result, "short")


@pytest.mark.parametrize(
    ("command", "words"), [("evaluate", "too many states"), ("study-rules", "takes no strategies")]
)
def test_where_it_cannot_run_it_is_refused(command, words):
    with pytest.raises(varpol.InputError, match=words):
        varpol.run(command, strategies=restless_with_memory)


@pytest.mark.parametrize(("seconds", "warned"), [(1.0, True), (0.001, False)])
def test_a_long_walk_says_so_first(monkeypatch, caplog, seconds, warned):
    calls = itertools.count()
    monkeypatch.setattr(simulation, "seconds_per_path", lambda _: seconds)

    def walker(past):
        assert next(calls) or ("simulation.paths=10 it takes under" in caplog.text) is warned
        return 1.0

    with caplog.at_level(logging.WARNING):
        varpol.simulate(strategies=walker, overrides=FEW)
    assert next(calls) > 0


def test_a_walk_is_asked_again_without_forced_reports():
    def answering(past):
        return 0.6 + 0.01 * past.exceptions[-100:].sum()

    forced = varpol.backtest(strategies=answering, overrides=RECENT)
    free = varpol.backtest(strategies=answering, overrides=RECENT | {"backtest.limit": None})
    assert (
        results(forced, "answering")["saving_without_limit"] == results(free, "answering")["saving"]
    )


def test_a_cluster_takes_a_table_and_refuses_a_walk():
    def on_a_cluster(function):
        def remote(work, shared, items):
            return (work(pickle.loads(pickle.dumps(shared)), item) for item in items)

        context = Context(remote=remote, code=OwnCode.from_functions({"mine": function}))
        config = configure(COMMANDS["simulate"], None, FEW | {"strategies": "mine"}, context)
        return perform(COMMANDS["simulate"], config, context)

    here = varpol.simulate(strategies={"mine": 0.9}, overrides=FEW)
    assert on_a_cluster(lambda state: 0.9).summary == here.summary
    with pytest.raises(varpol.InputError, match="cannot run on a cluster"):
        on_a_cluster(lambda past: 0.9)
