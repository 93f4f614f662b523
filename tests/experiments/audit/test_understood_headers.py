"""A header is believed only if all of it is understood, and a remedy leads to the right answer."""

import re

import numpy as np
import pytest

from tests.oracles.audit_files import DAYS, SEVEN, VAR, pnl_with
from tests.oracles.filings import exceptions, filed, only_series
from varpol.config.loading import parse_overrides
from varpol.errors import InputError
from varpol.validation.filing.header_levels import level_in


@pytest.mark.parametrize(
    ("header", "confidence", "is_sure"),
    [
        *(
            (each, None, None)
            for each in ("VaR (90-day window)", "VaR 90d", "HS90 VaR", "VaR 95 Tage")
        ),
        *((each, None, None) for each in ("VaR window=99", "VaR 90日", "VaR lambda 0.99")),
        *((each, 0.99, True) for each in ("VaR99", "VaR_99_1d", "VaR 90d 99%", "HS90 VaR 99")),
        *(
            (each, 0.99, True)
            for each in ("VaR 99% daily", "GARCH 99 VaR", "0.01", "VaR 99 t-GARCH")
        ),
        ("VaR 90", 0.9, True),
        ("VaR 10%", 0.9, True),
        ("VaR 90 dni", 0.9, False),
        ("HS95 VaR", 0.95, False),
        ("VaR EWMA(0.95)", 0.95, False),
        ("alpha(3%)", 0.975, False),
        ("alpha(0%)", 0.995, False),
    ],
)
def test_a_number_is_a_confidence_only_if_nothing_makes_it_something_else(
    header, confidence, is_sure
):
    level = level_in(header)
    assert (level and level.confidence, level and level.is_sure) == (confidence, is_sure)


@pytest.mark.parametrize("header", ["VaR (90-day window)", "VaR 90 dni"])
def test_a_window_never_turns_red_into_green_in_silence(file, header):
    filing, warned = filed(file({header: VAR, "P&L": pnl_with(range(0, 230, 10))}))
    assert ("red" in warned, "green" in warned, bool(filing.doubts)) == (True, True, True)


@pytest.mark.parametrize(
    ("header", "count", "is_doubted"),
    [
        *((each, 7, False) for each in ("(Profit)/Loss", "Loss/(Gain)", "Loss (+) Profit (-)")),
        *((each, 0, False) for each in ("Profit/(Loss)", "Gain (+) / Loss (-)", "Profit/Loss")),
        *((each, 0, False) for each in ("P&L (EUR m)", "Return (%)", "P&L (actual)")),
        *((each, 0, True) for each in ("(P&L)", "P&L (-)", "P&L (odwrotnie)", "Loss/Profit")),
        ("(Loss)", 7, True),
        ("(Profit)/(Loss)", 0, True),
    ],
)
def test_brackets_and_both_words_are_believed_only_in_a_known_form(file, header, count, is_doubted):
    filing, _ = filed(file({"VaR 99%": VAR, header: -SEVEN}))
    assert (*exceptions(filing).values(), bool(filing.doubts)) == (count, is_doubted)


def test_a_table_is_a_backtests_only_with_all_of_a_strategys_columns(file):
    columns = {"loss": -SEVEN, "var": VAR, "own_fraction": 2 * VAR}
    assert exceptions(filed(file(columns))[0]) == {"var": 7}
    rest = dict.fromkeys(["own_exception", "own_multiplier", "own_charge"], VAR)
    assert exceptions(filed(file(columns | rest))[0]) == {"own": 0}


@pytest.mark.parametrize(
    ("columns", "found"),
    [
        ({"VaRNormal": VAR, "Loss": -SEVEN}, {"VaRNormal": 7}),
        ({"0.01": -VAR, "0.1": -VAR / 5, "return": SEVEN}, {"0.01": 7, "0.1": 132}),
        (
            {"Bolivar P&L": SEVEN, "Bolivar VaR": VAR, "ES P&L": pnl_with([3]), "ES VaR": VAR},
            {"Bolivar VaR": 7, "ES VaR": 1},
        ),
    ],
)
def test_names_that_read_as_something_else(file, columns, found):
    assert exceptions(filed(file(columns))[0]) == found


def test_a_desks_name_alone_is_no_cause_for_doubt(file):
    columns = {"Desk": np.repeat(["Short", "Long"], 250), "VaR99": [2] * 500}
    assert filed(file(columns | {"P&L": [*SEVEN, *pnl_with([])]}, np.tile(DAYS[:250], 2)))[1] == ""


def test_a_var_dated_the_day_before_its_pnl(file):
    var, pnl = VAR.copy(), SEVEN
    var[np.flatnonzero(pnl < -2) + 1] = 4
    path = file({"VaR99": var, "Date ": DAYS[1:251], "P&L": pnl})
    filing, warned = filed(path)
    assert exceptions(filing) == {"VaR99": 7}
    assert "With same-day timing it has 0 exceptions" in warned
    assert not filed(path, timing="next-day")[0].doubts


@pytest.mark.parametrize("keys", [{}, {"desk": ["Holding", "Method"]}])
def test_a_long_file_keyed_by_two_columns(file, keys):
    names = {
        "Method": np.tile(["a", "b"], 500),
        "Holding": np.tile(["Rates", "Rates", "FX", "FX"], 250),
    }
    pnl = np.transpose([pnl_with(range(count)) for count in (1, 2, 3, 4)]).ravel()
    filing, _ = filed(file(names | {"VaR99": [2] * 1000, "P&L": pnl}, DAYS.repeat(4)), **keys)
    assert exceptions(filing) == {"Rates: a": 1, "Rates: b": 2, "FX: a": 3, "FX: b": 4}


def test_a_quantile_that_is_a_profit_on_some_days(file):
    carry = np.where(np.arange(250) < 60, 3.5, 0)
    filing, warned = filed(file({"VaR 1%": carry - VAR, "P&L": carry + SEVEN}))
    assert (exceptions(filing), "forecast profit" in warned) == ({"VaR 1%": 7}, True)


def test_a_warm_up_of_zeros_is_left_out(file):
    var = np.where(np.arange(500) < 250, 0, 2)
    filing, warned = filed(file({"VaR99": var, "P&L": pnl_with([300, 400], 500)}))
    assert (exceptions(filing), only_series(filing).dates[0]) == ({"VaR99": 2}, DAYS[250])
    assert ("warm-up" in warned, "audit.scale" in warned) == (True, False)


def test_a_pit_may_pass_one_by_rounding(file):
    pit = np.where(SEVEN < -2, 1.0000000000000002, 0.5 - SEVEN / 2)
    assert only_series(filed(file({"VaR99": VAR, "P&L": SEVEN, "PIT": pit}))[0]).pit.max() == 1


FLIPPED = np.where(np.arange(250) < 100, -1, 1)
TWO = {"Who": np.repeat([1, 2], 250), "VaR99": [2] * 500, "P&L": [*SEVEN, *SEVEN + 0.01]}
LEVELS = {"alpha": [0.01] * 250, "level": [0.95] * 250}


@pytest.mark.parametrize(
    ("columns", "advice", "answer"),
    [
        ({"Risico": VAR, "P&L": SEVEN}, "audit.var", "Risico"),
        ({"VaR99": VAR, "Uitkomst": SEVEN}, "audit.pnl", "Uitkomst"),
        ({"VaR99": VAR, "P&L": SEVEN, "Net P&L": 2 * SEVEN}, "audit.pnl", "P&L"),
        ({"VaR99": VAR * 1000, "P&L": SEVEN}, "audit.scale", 0.001),
        ({"VaR99": VAR * FLIPPED, "P&L": SEVEN}, "audit.var_sign", "size"),
        ({"VaR": VAR, "P&L": SEVEN} | LEVELS, "audit.confidence_column", "alpha"),
        (TWO, "audit.desk", "Who"),
        ({'"VaR (99%, 10d)"': VAR * 10**0.5, "P&L": SEVEN}, "audit.var", None),
    ],
)
def test_following_a_refusals_advice_gives_the_right_count(file, columns, advice, answer):
    path = file(columns, np.tile(DAYS[:250], 2))
    with pytest.raises(InputError, match=advice) as refusal:
        filed(path)
    spelled_out = parse_overrides(
        re.findall(r'audit\.(\w+=(?:".*?"|[\d.]+\d))', str(refusal.value))
    )
    filing, _ = filed(path, **(spelled_out or {advice.removeprefix("audit."): answer}))
    assert set(exceptions(filing).values()) == {7}


@pytest.mark.parametrize("command", [["check-data"], ["audit", "--data"]])
@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Measure": ["P&L", "VaR 99%"] * 9, "Value": [1, 2] * 9}, "Give each measure a column"),
        ({"VaR 99% 10d": VAR, "P&L": SEVEN}, "is a ten-day VaR, which is not backtested"),
    ],
)
def test_where_no_key_helps_the_refusal_names_the_shape(refusal, file, command, columns, words):
    assert words in refusal(*command, file(columns, DAYS.repeat(2 if "Value" in columns else 1)))


@pytest.mark.parametrize("key", ["data.date_column", "audit.confidence_column", "audit.bank"])
def test_a_key_of_several_types_says_that_it_takes_no_list(refusal, key):
    said = refusal("audit", "--set", f"{key}=[a, b]")
    assert ("takes one value" in said, "or text" in said, "must be" in said) == (True, True, False)
