import numpy as np
import pytest

from varpol.core.dyles import dyles
from varpol.core.ledger import run_ledger
from varpol.core.reviews import Calendar
from varpol.core.rules import Rules
from varpol.core.strategy import Strategy
from varpol.disclosure.sections.reviews import review_calendar
from varpol.risk.backtests.policy_path import policy_path
from varpol.risk.backtests.reported import Reported

QUARTERLY, NONE_EARLIER = Rules(review="quarterly"), np.zeros(0, int)


def arbitrary(rules):
    shape = (1, rules.tiers.size, rules.exception_limit + 1, rules.year_days)
    return Strategy.tabulate(np.random.default_rng(0).uniform(0.7, 1.3, shape), rules)


def path_of(exceptions, rules, earlier, strategy=None, calendar=None):
    reported = Reported(
        loss=2.0 * exceptions,
        var=np.ones(exceptions.size),
        rules=rules,
        suspected=strategy or arbitrary(rules),
        calendar=calendar,
    )
    return policy_path(reported, earlier)


def by_ledger(exceptions, rules, strategy=None, calendar=None):
    losses, strategy = np.where(exceptions, np.inf, -np.inf), strategy or arbitrary(rules)
    books = run_ledger(losses=losses, var=1.0, strategy=strategy, rules=rules, calendar=calendar)
    return np.where(books.exceptions_before < 10, books.fraction, np.nan)


@pytest.mark.parametrize("review", ["quarterly", "yearly"])
@pytest.mark.parametrize("remembers", [False, True])
def test_after_a_clean_year_it_is_the_ledger_but_for_the_limit(review, remembers):
    rules, exceptions = Rules(review=review), np.random.default_rng(1).random(700) < 0.04
    strategy = dyles(rules, start=1.2, penalty=0.12, reward=0.3, floor=0.001) if remembers else None
    plain = by_ledger(exceptions, rules, strategy)
    np.testing.assert_allclose(path_of(exceptions, rules, NONE_EARLIER, strategy).fraction, plain)
    assert np.isnan(plain).any()


@pytest.mark.parametrize("first", ["2019-01-01", "2019-02-11", "2019-09-30"])
def test_on_real_dates_it_is_the_ledger(first):
    rng = np.random.default_rng(3)
    dates = np.busday_offset(first, np.flatnonzero(rng.random(700) < 0.96))
    calendar, exceptions = (
        review_calendar("calendar", QUARTERLY, dates),
        rng.random(dates.size) < 0.02,
    )
    np.testing.assert_allclose(
        path_of(exceptions, QUARTERLY, NONE_EARLIER, calendar=calendar).fraction,
        by_ledger(exceptions, QUARTERLY, calendar=calendar),
    )


@pytest.mark.parametrize("rules", [QUARTERLY, Rules()], ids=["quarterly", "yearly"])
def test_earlier_exceptions_count_until_they_expire(rules):
    dates = np.busday_offset("2019-02-11", np.arange(900))
    past = np.array(["2019-05-15", "2019-08-14", "2019-11-01", "2020-01-20", "2020-02-07"], "M8[D]")
    exceptions, first = np.isin(dates, past), 260
    exceptions[[300, 420]] = True
    whole = by_ledger(exceptions, rules, calendar=review_calendar("calendar", rules, dates))
    calendar = review_calendar("calendar", rules, dates[first:])
    path = path_of(exceptions[first:], rules, (dates[first] - past).astype(int), calendar=calendar)
    np.testing.assert_allclose(path.fraction, whole[first:])
    assert path.run_in_days == 0 < path.count[0]


@pytest.mark.parametrize(
    ("review", "start", "run_in"),
    [("quarterly", 0, 188), ("quarterly", 40, 210), ("yearly", 0, 0), ("yearly", 100, 150)],
)
def test_the_run_in_lasts_while_unseen_days_could_count(review, start, run_in):
    rules = Rules(review=review)
    reviews, expiry, cycle, position = Calendar.regular(rules, start + 600)
    calendar = Calendar(reviews[start:], expiry[start:], cycle, position[start:])
    path = path_of(np.zeros(600, bool), rules, None, calendar=calendar)
    assert path.run_in_days == run_in
    assert np.isnan(path.fraction).tolist() == [day < run_in for day in range(600)]


def test_what_an_honest_margin_might_go_by():
    path = path_of(np.isin(np.arange(400), [10, 62, 70, 80, 260]), QUARTERLY, NONE_EARLIER)
    days = [62, 63, 100, 249, 250, 270, 313]
    assert path.count[days].tolist() == [1, 2, 4, 4, 2, 3, 1]
    assert path.in_period[days].tolist() == [1, 0, 2, 0, 0, 1, 0]
    assert path.last_counted[days].tolist() == [0, 2, 2, 4, 4, 4, 3]
    assert path.season[days].tolist() == [0, 1, 1, 3, 0, 0, 1]
    assert path.days_left[days].tolist() == [1, 62, 25, 1, 63, 43, 62]
    assert path.last_green_count == 4
