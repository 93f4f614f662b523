"""What the answers to a validator's questions rest on, and which of them chance explains."""

import numpy as np
import pytest

from tests.oracles.audit_files import (
    DAYS,
    SEVEN,
    VAR,
    answer,
    book,
    findings,
    only_desk,
    pnl_with,
)
from varpol.validation.evidence.questions import allow_for_chance

pytestmark = pytest.mark.usefixtures("solved_once")


@pytest.mark.parametrize("cell", [np.nan, 0])
def test_an_es_that_is_missing_on_the_worst_days_does_not_pass(audit, cell):
    columns = {key: book(3, 500)[key] for key in ("VaR 97.5%", "ES 97.5%", "APL")}
    columns["APL"][[100, 200, 300]] = -9
    assert answer(only_desk(audit(columns)), "es") is False
    columns["ES 97.5%"][[100, 200, 300]] = cell
    done = audit(columns)
    assert answer(only_desk(done), "es") is None
    assert f"'{DAYS[100]}', '{DAYS[200]}', '{DAYS[300]}'" in findings(done)


def test_days_without_a_position_or_a_pnl_are_no_evidence(bank):
    right, day = book(5, 1000), np.arange(1000)
    flat = {key: np.where(day < 700, float(key == "PIT"), each) for key, each in right.items()}
    idle = {"APL": 0, "HPL": 0, "PIT": 0.5}
    holidays = right | {key: np.where(day % 20 == 0, idle[key], right[key]) for key in idle}
    done = bank({"Flat": flat, "Holidays": holidays})
    for desk in done.summary["desks"].values():
        assert (answer(desk, "distribution"), answer(desk, "clustering")) == (True, True)
    assert "VaR of 0" not in done.stderr


def test_a_long_pause_in_trading_does_not_make_exceptions_cluster(audit):
    active = np.arange(1000) >= 750
    pnl = active * pnl_with(range(760, 1000, 15), 1000)
    assert answer(only_desk(audit({"VaR99": 2 * active, "P&L": pnl})), "clustering") is True


def test_a_large_loss_is_named_whatever_the_tests_say(bank, cli):
    calm = {"VaR99": VAR, "P&L": pnl_with([])}
    swiss = np.select([np.arange(250) == day for day in (9, 99)], [-52, -6], calm["P&L"])
    first = bank({"A": {"VaR99": VAR, "P&L": SEVEN}, "Swiss": calm | {"P&L": swiss}})
    assert first.summary["desks"]["Swiss"]["large_losses"] == [
        {"date": str(DAYS[9]), "loss": 52, "var": 2, "times_var": 26}
    ]
    brief = " ".join(cli("audit", first.run_dir, "--brief", "--no-report").stdout.split())
    assert f"'Swiss' lost 26.0 times its VaR on {DAYS[9]}" in brief


def test_holms_correction_stops_at_the_first_p_value_that_is_too_large():
    answers = [{"p_value": p, "passed": p > 0.05} for p in (0.024, 0.5, 0.0125, 0.02)]
    chance = allow_for_chance([*answers, {"p_value": None, "passed": None}], 0.05)
    assert [each["beyond_chance"] for each in answers] == [False, False, True, False]
    assert chance == {"answers": 4, "failures": 3, "expected_failures": 0.2, "beyond_chance": 1}


def test_among_right_desks_only_the_wrong_one_is_beyond_chance(bank):
    books = {f"Right {n}": book(n) for n in range(40)} | {"Wrong": book(0, scale=0.6)}
    done = bank(books, "tests.draws=9999")
    marked = {row["desk"] for row in done.table("questions").to_pylist() if "*" in str(row)}
    assert marked == {"Wrong"}
    assert done.summary["chance"]["failures"] > done.summary["chance"]["beyond_chance"] == 3
    assert "chance alone would fail up to 8.2" in findings(done)
