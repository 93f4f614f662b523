"""The tables of what the tests found: a word for each question, and then the figures."""

from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa

from varpol.command.tables import Unit, make_table
from varpol.experiments.audit.report.desk_tables import STRATEGIC, rows_on_a_screen
from varpol.experiments.audit.report.worst import MOST_DISCUSSED, Summary, least_covered
from varpol.risk.backtests.registry import TESTS
from varpol.validation.evidence.questions import QUESTIONS, TAKEN
from varpol.validation.evidence.wording import HEADINGS, answer_word

_OF_A_RANKING = ("rank", "quantile_loss", "in_confidence_set", "joint_rank")
_P_VALUE_COLUMNS = ("kupiec", "independence", "weibull", "dynamic_quantile", "shortfall")


def questions_table(
    desks: Mapping[str, Summary], series: Mapping[str, Summary], significance: float
) -> pa.Table:
    """One row for each desk, with each question's answer in a word, and the VaR's needed scale."""
    marks = len(desks) > 1
    rows = [
        {"desk": name}
        | {
            question: answer_word(question, answer) + " *" * bool(marks and answer["beyond_chance"])
            for question, answer in desk["questions"].items()
        }
        | {"strategy": strategy_word(desk, series)}
        | {"needed_scale": series[least_covered(desk, series)]["needed_scale"]["value"]}
        for name, desk in desks.items()
    ]
    without_verdicts = all(row["strategy"] == "no verdict" for row in rows)
    marked = any(row[question].endswith("*") for row in rows for question in QUESTIONS)
    return make_table(
        f"All days, by one test each at {100 * significance:g}%"
        + "; * is beyond chance among so many" * marked,
        rows,
        dict.fromkeys(HEADINGS, Unit.ZONE) | {"needed_scale": Unit.MULTIPLIER},
        place="top",
        terminal_rows=rows_on_a_screen(desks),
        hidden=[*QUESTIONS.keys() - answered(desks), *["strategy"] * without_verdicts],
        headings=HEADINGS,
    )


def answered(desks: Mapping[str, Summary]) -> list[str]:
    """The questions that some book had the columns for. Any other would only say so."""
    every = [desk["questions"] for desk in desks.values()]
    return [
        q for q in QUESTIONS if any(e[q]["passed"] is not None or e[q]["reason"] for e in every)
    ]


def strategy_word(desk: Summary, series: Mapping[str, Summary]) -> str:
    """The verdict on a desk's strategy, in a word or two."""
    if desk["strategic_reporting"]:
        return "evidence"
    if any(series[name]["calendar_pattern"] for name in desk["series"]):
        return "calendar"
    return "no verdict" if desk["strategic_reporting"] is None else "no sign"


def ranking_tables(series: Mapping[str, Summary], significance: float) -> dict[str, pa.Table]:
    """The table `ranking`, if several series forecast the same P&L."""
    groups = dict.fromkeys(tuple(each["rivals"]) for each in series.values() if each["rivals"])
    rows = [
        {"series": name} | {key: series[name][key] for key in _OF_A_RANKING}
        for group in groups
        for name in sorted(group, key=lambda name: series[name]["rank"])
    ]
    if not rows:
        return {}
    table = make_table(
        "Rival forecasts of the same P&L, the best first",
        rows,
        place="before figures",
        terminal_rows=0,
        hidden=["joint_rank"] * (not any(row["joint_rank"] for row in rows)),
        headings={
            "in_confidence_set": f"May be the best, at {100 * (1 - significance):g}%",
            "joint_rank": "Rank with its ES",
        },
    )
    return {"ranking": table}


def statistics_tables(
    desks: Mapping[str, Summary], series: Mapping[str, Summary], significance: float, draws: int
) -> dict[str, pa.Table]:
    """The figures behind the answers: `answers`, `needed_scale`, `statistics` and `p_values`."""
    tested = [desk["worse_series"] for desk in desks.values()]
    flagged = [name for name in series if series[name]["strategic_reporting"]]
    p_values = [
        {"series": name}
        | {test: _test(series[name], test).get("conservative_p_value") for test in _P_VALUE_COLUMNS}
        | {"strategic": series[name]["strategic_verdict"]["p_value"]}
        for name in dict.fromkeys([*tested, *flagged])
    ]
    answered = [
        {"desk": name, "question": HEADINGS[question], "answer": answer_word(question, answer)}
        | {key: answer[key] for key in ("test", "series", "p_value", "beyond_chance")}
        for name, desk in desks.items()
        for question, answer in desk["questions"].items()
        if answer["passed"] is not None
    ]
    scales = [
        {"series": name}
        | {key: each["needed_scale"][key] for key in ("value", "low", "high")}
        | {"multiplier": each["needed_scale"]["multiplier"]}
        for name, each in series.items()
    ]
    discussed = list(desks.values())[:MOST_DISCUSSED]
    return {
        "answers": make_table(
            "The test behind each answer",
            answered,
            {"answer": Unit.ZONE, "p_value": Unit.PROBABILITY},
            terminal_rows=0,
            headings={"p_value": "P-value"},
            draws=draws,
        ),
        "needed_scale": make_table(
            "The factor on the VaR that would give its claimed rate, its 95% interval, and the "
            "multiplier of a VaR so scaled",
            scales,
            dict.fromkeys(["value", "low", "high", "multiplier"], Unit.MULTIPLIER),
            terminal_rows=0,
        ),
        "statistics": make_table(
            f"Tests of the reported VaR at {100 * significance:g}%. Among so many, some reject a "
            "right model by chance"
            + f". These are the first {MOST_DISCUSSED} books"
            * (len(desks) > MOST_DISCUSSED),
            [row for desk in discussed for row in _statistics(desk, series)],
            {"p_value": Unit.PROBABILITY},
            terminal_rows=0,
            hidden=["series"] * (len(series) == 1),
            headings={"p_value": "P-value"},
            draws=draws,
        ),
        "p_values": make_table(
            "P-values over the whole sample",
            p_values,
            dict.fromkeys([*_P_VALUE_COLUMNS, "strategic"], Unit.PROBABILITY),
            show=False,
        ),
    }


def _statistics(desk: Summary, series: Mapping[str, Summary]) -> Iterator[dict[str, Any]]:
    """Each test of the desk's worse series, or else of the first other that could take it."""
    names = [desk["worse_series"], *desk["series"]]
    questions = {name: test.question for name, test in TESTS.items() if test.question}
    for test, question in questions.items():
        verdicts = {name: _test(series[name], test).get("verdict") for name in names}
        taken = [name for name in names if verdicts[name] in TAKEN]
        for name in taken[:1] or [name for name in names[:1] if verdicts[name]]:
            found = series[name]["tests"][test]
            yield {"series": name, "test": test, "question": question} | {
                "statistic": found["statistic"],
                "p_value": found["conservative_p_value"],
                "verdict": found["verdict"],
            }
    worse = series[names[0]]
    yield {
        "series": names[0],
        "test": "strategic_reporting",
        "question": "Does VaR follow the count?",
        "p_value": worse["strategic_verdict"]["p_value"],
        "verdict": STRATEGIC[worse["strategic_reporting"]],
    }


def _test(series: Summary, name: str) -> Summary:
    return dict(series["tests"].get(name, {}))
