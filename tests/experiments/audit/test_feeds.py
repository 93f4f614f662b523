"""The numbers must make sense together, and a pinned layout guesses nothing."""

import numpy as np
import pytest
import yaml

from tests.oracles.audit_files import DAYS, QUICK, SEVEN, VAR, only_desk, pnl_with
from tests.oracles.filings import filed
from varpol.data.prices import sp500
from varpol.risk.forecasts.ewma import ewma_volatility
from varpol.validation.filing.feeds import breaks_in

RETURNS = sp500().returns()[1]
LOSS, RISK = -RETURNS[100:], 2.33 * ewma_volatility(RETURNS, 0.94)[100:]
FAULTS = {
    "zero beside": lambda loss, var, day: (0 * loss, var),
    "times smaller": lambda loss, var, day: (loss / 1000, var),
    "times larger": lambda loss, var, day: (loss * 1000, var),
    "stands still": lambda loss, var, day: (loss, np.full(var.size, var[day - 1])),
    "times higher": lambda loss, var, day: (loss, 1000 * var),
    "times lower": lambda loss, var, day: (loss, var / 1000),
}


def broken(fault, start, first, last=None):
    loss, var = (each[start : start + 700].copy() for each in (LOSS, RISK))
    for column, wrong in zip((loss, var), FAULTS[fault](loss, var, first), strict=True):
        column[first:last] = wrong[first:last]
    return loss, var


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_named_once_with_its_first_day(fault):
    rng, errors = np.random.default_rng(0), []
    for start, first in zip(
        rng.integers(3000, 16_000, 40), rng.integers(100, 650, 40), strict=True
    ):
        (found,) = breaks_in(*broken(fault, start, first))
        assert (fault in found.what, found.last) == (True, 699)
        errors.append(abs(found.first - first))
    assert np.mean(np.array(errors) == 0) >= 0.9
    assert max(errors) <= 2


def test_right_books_are_not_doubted():
    days = np.arange(LOSS.size)
    position = np.where(np.random.default_rng(0).random(days.size) < 0.2, 10, 1)
    closed = days % 1000 < 800
    stepped = np.repeat(RISK[::60], 60)[: days.size]
    for loss, var in [
        (LOSS, RISK),
        (LOSS, stepped),
        *((LOSS * x, RISK * x) for x in (position, closed)),
    ]:
        assert breaks_in(loss, var) == []


@pytest.mark.parametrize(("first", "last", "status"), [(600, None, "unknown"), (200, 230, "green")])
def test_a_broken_feed_is_doubted_and_withholds_green_for_a_year(audit, first, last, status):
    loss, var = broken("times smaller", 5000, first, last)
    desk = only_desk(audit({"VaR99": 1.5 * var, "Loss": loss}))
    assert (desk["zone"], desk["status"]) == ("green", status)
    assert f"from {DAYS[first]}" in desk["doubts"][0]


def test_a_pnl_that_is_always_zero_is_doubted(file):
    assert "the P&L is zero" in filed(file({"VaR99": VAR, "P&L": 0 * VAR}))[1]


def test_a_var_below_that_of_a_lower_level_gives_both_results(file):
    high = np.where(np.arange(250) < 30, 4, 2)
    _, warned = filed(file({"VaR95": 1.7 * VAR, "VaR99": high, "P&L": SEVEN}))
    assert f"below the 95% VaR on 220 days, the first on {DAYS[30]}" in warned
    assert warned.index("6 exceptions") < warned.index("0 exceptions")


@pytest.fixture
def pinned(cli, file, tmp_path, solved_once):
    """Pins the layout of some columns. Returns a function that audits other columns by it."""

    def pin(columns, *settings, dates=DAYS):
        done = cli("check-data", file(columns, dates), "--save", "layout.yaml", *settings)
        assert done.status == 0, done.stderr

        def audit(columns, *flags, dates=dates):
            quick = [f"--set={each}" for each in QUICK]
            return cli(
                "audit",
                "layout.yaml",
                "--data",
                file(columns, dates),
                "--no-report",
                *quick,
                *flags,
            )

        return audit

    return pin


MARKS = (SEVEN < -2).astype(int)
PIT = np.where(MARKS, 0.995, 0.5 - SEVEN / 2 + np.arange(250) / 1e4)
LAYOUTS = [
    {"VaR": -VAR, "ES": 1.2 * VAR, "realized": SEVEN, "hit": MARKS, "PIT": PIT},
    {"VaR_01": VAR, "VaR_05": 0.7 * VAR, "ES 99%": 1.2 * VAR, "APL": SEVEN, "Hypo loss": -SEVEN},
    {
        "A VaR": VAR,
        "A P&L": SEVEN,
        "B VaR": VAR,
        "B P&L": -SEVEN,
        "B HPL": SEVEN,
        "B Exposure": VAR,
    },
    {"VaR 1%": -VAR, "VaR 99%": VAR, "Return": SEVEN, "Waived": MARKS * (np.arange(250) < 50)},
    {"Desk": ["Rates"] * 250, "alpha": [0.025] * 250, "VaR": VAR, "P&L": SEVEN},
]


@pytest.mark.parametrize("columns", LAYOUTS)
def test_a_pinned_layout_gives_the_same_answers_without_a_guess(pinned, audit, columns):
    done, guessed = pinned(columns)(columns, "--json"), audit(columns)
    assert "warning" not in done.stderr
    keys = ("status", "exceptions", "waived", "confidence", "charge")
    found, expected = (
        {name: [desk[key] for key in keys] for name, desk in each.summary["desks"].items()}
        for each in (done, guessed)
    )
    assert found == expected
    assert done.table("tests").drop_columns("series") == guessed.table("tests").drop_columns(
        "series"
    )


def test_the_layout_states_every_choice_and_what_was_in_doubt(pinned, tmp_path):
    pinned({"VaR": VAR, "Убыток": SEVEN}, "--set=audit.pnl=3")
    text = (tmp_path / "layout.yaml").read_text(encoding="utf-8")
    assert "# Check this, since the keys below may hide it: 'Убыток' does not say" in text
    assert yaml.safe_load(text) == {
        "data": {"path": "desk.csv", "date_column": "Date", "date_order": "ymd", "decimal": "."},
        "audit": {"detection": "none", "var": ["VaR"], "pnl": "Убыток", "confidence": 0.99}
        | {"positive": "profit", "var_sign": "positive", "tail": "losses", "scale": 1}
        | {"timing": "same-day"},
    }


@pytest.mark.parametrize(
    ("columns", "status", "words"),
    [
        ({"VaR99": VAR, "Net P&L": SEVEN, "HPL": SEVEN}, 2, "there is no column 'P&L'"),
        ({"VaR99": VAR, "P&L": SEVEN}, 2, "there is no column 'HPL'"),
        ({"VaR99": -VAR, "P&L": SEVEN, "HPL": SEVEN}, 2, "'VaR99' is never positive"),
        (
            {"VaR99": 1000 * VAR, "P&L": SEVEN, "HPL": SEVEN},
            0,
            "their units or horizons may differ",
        ),
        (
            {"VaR99": VAR, "P&L": SEVEN, "HPL": SEVEN, "FX VaR": VAR},
            0,
            "does not name it: 'FX VaR'",
        ),
    ],
)
def test_a_file_that_leaves_its_layout_is_refused_or_warned_of(pinned, columns, status, words):
    done = pinned({"VaR99": VAR, "P&L": SEVEN, "HPL": SEVEN})(columns)
    assert (done.status, words in done.stderr) == (status, True)


def test_a_new_desk_is_simply_read_and_a_new_column_is_not(pinned):
    audit = pinned({"Desk": ["A"] * 250, "VaR99": VAR, "P&L": SEVEN})
    columns = {
        "Desk": np.repeat(["A", "B"], 250),
        "VaR99": [2] * 500,
        "P&L": [*SEVEN, *pnl_with([])],
    }
    done = audit(columns | {"Waived": ["yes"] * 500}, "--json", dates=np.tile(DAYS[:250], 2))
    assert {name: desk["exceptions"] for name, desk in done.summary["desks"].items()} == {
        "A": 7,
        "B": 0,
    }


def test_the_pinned_order_of_dates_settles_a_short_file(pinned):
    columns, dates = {"VaR99": VAR, "P&L": SEVEN}, [f"{day.item():%m/%d/%Y}" for day in DAYS]
    done = pinned(columns, dates=dates)(columns, "--json", dates=dates[:5])
    assert only_desk(done)["last_date"] == str(DAYS[4])


def test_no_file_is_overwritten_and_prices_can_be_pinned_too(cli, refusal, file, tmp_path):
    path = file({"Open": VAR, "Close": 100 + SEVEN})
    assert "name of a new file" in refusal("check-data", path, "--save", path)
    assert cli("check-data", path, "--save", "prices.yaml").status == 0
    assert yaml.safe_load((tmp_path / "prices.yaml").read_text())["data"]["column"] == "Close"


def test_the_reading_is_said_in_one_line_also_in_brief(cli, file, solved_once):
    path = file({"VaR99": VAR, "VaR95": 0.7 * VAR, "Loss": -SEVEN})
    brief = cli("audit", "--data", path, "--brief", "--no-report", *(f"--set={e}" for e in QUICK))
    line = "'VaR99' at 99% and 'VaR95' at 95%, against 'Loss', with a loss positive."
    assert line in " ".join(brief.stdout.split())
    wide = {
        f"{desk} {what}": each
        for desk in "ABCDE"
        for what, each in (("VaR99", VAR), ("P&L", SEVEN))
    }
    assert filed(file(wide))[0].reading == (
        "Read as VaR: 'A VaR99' and 4 like columns at 99%, against 'A P&L' and 4 like columns, "
        "with a profit positive."
    )
