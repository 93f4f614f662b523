"""A validator's questions about a desk, each answered by one test that is named in advance.

A right model would often fail the worst of many tests, so no other test has a say. A failure on
the days that are there stands, but a pass is withheld if the missing days could have undone it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from varpol.core.numerics.arrays import Bools
from varpol.data.wording import counted, listed
from varpol.risk.backtests.battery import REJECTED, Tests
from varpol.risk.backtests.coverage import count_of, traffic_light
from varpol.risk.backtests.pit import FEWEST_DAYS
from varpol.validation.evidence.section import TestsSection
from varpol.validation.regulation.desk import Desk
from varpol.validation.regulation.series import ReviewedSeries
from varpol.validation.regulation.trading_desk import MOST_MISSING

QUESTIONS = {
    "var": "traffic_light",
    "es": "shortfall_bet",
    "clustering": "clustering",
    "distribution": "distribution",
}
"""The test that answers each question. The question of strategy has its own verdict."""

TAKEN = (REJECTED, "not rejected")
"""The verdicts of a test that the data could support."""

_FEWEST_DAYS_FOR_A_PASS = 100
"""In fewer, a right 99% VaR is not expected to be exceeded even once."""
_COLUMNS = {"es": "ES", "distribution": "PIT"}

Answer = dict[str, Any]


def answers(desk: Desk, tests: Mapping[str, Tests], section: TestsSection) -> dict[str, Answer]:
    """The keys of `summary.desks.NAME.questions`, from the `tests` of each series."""
    found = {each: _answer(each, desk, tests, section.significance) for each in QUESTIONS}
    for question in () if section.draws else list(QUESTIONS)[1:]:
        found[question]["needs"] = "tests.draws"
    return found


def allow_for_chance(every_answer: list[Answer], significance: float) -> dict[str, Any]:
    """Mark the failures that stand after Holm's (1979) correction, and return `summary.chance`.

    Among right desks, the chance that any failure stands is at most `significance`.
    """
    answered = [each for each in every_answer if each["passed"] is not None]
    stands = True
    for rank, answer in enumerate(sorted(answered, key=lambda each: each["p_value"])):
        stands = stands and answer["p_value"] * (len(answered) - rank) <= significance
        answer["beyond_chance"] = stands
    return {
        "answers": len(answered),
        "failures": sum(not each["passed"] for each in answered),
        "expected_failures": len(answered) * significance,
        "beyond_chance": sum(each["beyond_chance"] for each in answered),
    }


def _answer(question: str, desk: Desk, tests: Mapping[str, Tests], significance: float) -> Answer:
    """The answer of the series with the least p-value.

    A desk with an actual and a hypothetical P&L has two chances to fail, so that p-value is
    multiplied by the number of different samples tested, as in Bonferroni's rule.
    """
    test, members = QUESTIONS[question], desk.members if question in _COLUMNS else desk.main
    blank = dict.fromkeys(["passed", "series", "p_value", "beyond_chance", "needs", "reason"])
    blank = {"test": test, **blank}
    p_values = {
        name: found["conservative_p_value"]
        for name in members
        if (found := tests[name].get(test)) and found["verdict"] in TAKEN
    }
    if not p_values:
        return blank | {"needs": _needs(question, desk)}
    tested = [members[name] for name in p_values]
    samples = {(one.series.hypothetical, question == "es" and one.reported.rate) for one in tested}
    name = min(p_values, key=p_values.__getitem__)
    p_value = min(len(samples) * p_values[name], 1.0)
    if p_value > significance:
        gaps = (_gap(question, desk, one, significance / len(samples)) for one in tested)
        if reason := next(filter(None, gaps), None):
            return blank | {"needs": "more days", "reason": reason}
    return blank | {"passed": p_value > significance, "series": name, "p_value": p_value}


def _needs(question: str, desk: Desk) -> str:
    """What the file lacks, if no series of the desk could take the question's test."""
    every = [member.reported for member in desk.members.values()]
    if question == "es" and not any(each.can_test_shortfall for each in every):
        levels = (each.shortfall_confidence for each in every if each.shortfall is not None)
        return f"VaR {100 * level:g}%" if (level := next(levels, None)) else "ES"
    if question == "distribution":
        days = [np.sum(~np.isnan(each.pit) & ~each.flat) for each in every if each.pit is not None]
        return "PIT" if not days else "finer PIT" if max(days) >= FEWEST_DAYS else "more days"
    return "more days"


def _gap(question: str, desk: Desk, member: ReviewedSeries, significance: float) -> str | None:
    """Why this series cannot pass the question, as the end of a sentence, if it cannot."""
    reported, what = member.reported, _COLUMNS.get(question, "VaR or no P&L")
    column = {"es": reported.shortfall, "distribution": reported.pit}.get(question)
    usable: Bools = reported.at_risk if column is None else reported.at_risk & ~np.isnan(column)
    hidden = ~usable & (reported.may_hide_exception | (reported.loss > reported.var))
    days, due = int(usable.sum()), desk.dates.size - desk.first_day - int(reported.flat.sum())
    if days < (1 - MOST_MISSING) * due:
        return f"there is no {what} on {due - days:,} of {counted(due, 'day')}"
    if days < _FEWEST_DAYS_FOR_A_PASS:
        return f"there are only {counted(days, 'day')} with a position"
    # One large loss can fail an ES or a distribution, whereas a count needs several.
    most = count_of(hidden | (reported.loss > reported.var))
    could_fail = (
        traffic_light(most, days + int(hidden.sum()), reported.rate).p_value <= significance
    )
    if hidden.any() and (column is not None or could_fail):
        dates = listed(member.series.dates[hidden].tolist())
        return f"the test lacks {counted(int(hidden.sum()), 'day')} that may be the worst: {dates}"
    return None
