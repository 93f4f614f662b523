"""Reviews on a real calendar, against a plain recount."""

import numpy as np
import pytest

from varpol.command.tables import columns_of
from varpol.core.dyles import dyles
from varpol.core.ledger import run_ledger
from varpol.core.rules import PRESETS, Rules
from varpol.core.solver.iteration import solve
from varpol.core.solver.programme import Actions, Programme
from varpol.core.strategy import truthful
from varpol.disclosure.sections.reviews import review_calendar

QUARTERLY = PRESETS["basel-1996"]


def business_days(seed, days=1100):
    random = np.random.default_rng(seed)
    weekdays = np.busday_offset("2019-01-01", random.integers(260) + np.arange(days))
    return weekdays[random.random(days) > 0.03]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("review", "reviews", "ends"),
    [
        ("quarterly", "calendar", ["03-31", "06-30", "09-30", "12-31"]),
        ("yearly", "calendar", ["12-31"]),
        ("quarterly", ("02-15", "08-15"), ["02-15", "08-15"]),
        ("quarterly", ("2020-05-05", "2022-01-01"), None),
    ],
)
def test_each_review_counts_what_the_regulation_says(seed, review, reviews, ends):
    rules, dates = Rules(review=review), business_days(seed)
    hits = np.random.default_rng(seed).random(dates.size) < 0.025
    calendar = review_calendar(reviews, rules, dates)
    ledger = run_ledger(
        losses=2.0 * hits, var=1, strategy=truthful(rules), rules=rules, calendar=calendar
    )

    due = [f"{year}-{end}" for year in range(2019, 2026) for end in ends] if ends else reviews
    expected, since = np.full(dates.size, 3.0), 0
    for date in np.array(due, "M8[D]"):
        if until := int(np.sum(dates <= date)):
            first = since if review == "yearly" else max(until - 250, 0)
            expected[until:], since = rules.multipliers[min(hits[first:until].sum(), 10)], until
    np.testing.assert_array_equal(ledger.multiplier, expected)


def test_a_strategy_is_told_the_days_left_in_the_real_quarter():
    dates = np.busday_offset("2024-03-27", np.arange(71))
    position = review_calendar("calendar", QUARTERLY, dates).position
    # Three days end the first quarter, the second has 65 weekdays, and the third has 66.
    assert position.tolist() == [60, 61, 62, 63, 63, 63, *range(63, 125), 125, 125, 125]


@pytest.mark.parametrize("seed", range(4))
def test_strategies_meet_no_void_state_on_a_real_calendar(seed):
    dates = business_days(seed, 5000)
    calendar, random = review_calendar("calendar", QUARTERLY, dates), np.random.default_rng(seed)
    given = {
        "losses": random.normal(size=dates.size),
        "var": 2.326,
        "rules": QUARTERLY,
        "calendar": calendar,
    }
    policy = solve(Programme(rules=QUARTERLY, actions=Actions(0.01, 3, 0.1)))
    assert run_ledger(**given, strategy=policy.strategy(QUARTERLY)).fraction.min() > 0.2

    rule = dyles(QUARTERLY, start=9, penalty=0, reward=0.1, floor=0.1)
    clean_blocks = (9 - run_ledger(**given, strategy=rule).fraction) / 0.1
    whole_years = calendar.position >= 250
    np.testing.assert_allclose(
        clean_blocks[whole_years], calendar.position[whole_years] % 250 // 25, atol=1e-9
    )


def test_a_backtest_can_review_by_the_calendar(run):
    settings = "rules.preset=basel-1996", "model.actions.step=0.1", "reviews=calendar"
    done = run("backtest-sp500", *settings)
    daily = columns_of(done.table("daily"))
    months = daily["date"].astype("M8[M]").astype(int)
    changes = np.flatnonzero(np.diff(daily["optimal_multiplier"]))
    assert changes.size > 20
    assert np.all((months[changes] % 3 == 2) & (months[changes + 1] % 3 == 0))
    yearly = columns_of(done.table("yearly"), strategy="truthful")
    assert [str(day) for day in yearly["first_date"][:2]] == ["1986-04-22", "1987-01-02"]


@pytest.mark.parametrize("reviews", ["monthly", "[03-31, 2020-06-30]", "[13-01]", "[]"])
def test_bad_dates_get_one_line(refusal, reviews):
    assert refusal("backtest", "--set", f"reviews={reviews}").startswith("error: reviews:")
