"""The result of a race of models: its summary, tables and sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from varpol.command.result import Findings, Result
from varpol.command.tables import Unit, make_table
from varpol.data.wording import counted, listed, quoted, rounded
from varpol.experiments.forecast.config import Config
from varpol.experiments.forecast.holdings import Holdings
from varpol.experiments.forecast.race import Race
from varpol.experiments.forecast.reported import gap_sentence
from varpol.validation.evidence.questions import QUESTIONS
from varpol.validation.evidence.wording import (
    HEADINGS,
    answer_word,
    faults_of,
    joint_sentences,
    ranking_sentences,
    unranked_sentence,
)
from varpol.validation.filing.forecasts import REPORTED

Models = Mapping[str, Mapping[str, Any]]


def race_result(
    race: Race,
    models: Models,
    gap: dict[str, Any] | None,
    holdings: Holdings,
    config: Config,
    more_tables: Mapping[str, pa.Table],
) -> Result:
    """Put the judged `models`, and the `gap` to any bank's P&L, into a result."""
    in_shares = config.positions is None
    first, last, tomorrow = race.dates[[0, -2, -1]]
    amount = Unit.SHARE if in_shares else Unit.ROUNDED_MONEY
    headline = [" ".join(_standing(models)), _tomorrow(models, in_shares)]
    notes = [unranked_sentence(name, each) for name, each in models.items() if each["unranked"]]
    notes += joint_sentences(models, models)
    if gap and gap["fair"]:
        notes.append(gap_sentence(gap))
    elif gap:
        headline.insert(
            1, "The race is unfair to the bank, whose P&L is another: see the warnings."
        )
    amounts = dict.fromkeys(["pnl", "var_99", "var_97.5", "es_97.5", "gross_position"], amount)
    title = "Each model's forecast for each day, and the day's P&L"
    return Result(
        title=f"Risk models of {holdings.source}" + f", {first} to {last}" * (not holdings.undated),
        summary={
            "first_date": first,
            "last_date": last,
            "next_date": tomorrow,
            "days": race.dates.size - 1,
            "amounts": "shares" if in_shares else "money",
            "models": models,
            "reported": gap,
        },
        tables={
            "models": _models_table(models, amount),
            "questions": _questions_table(models, config.tests.significance),
            "forecasts": make_table(title, race.columns(), amounts, show=False),
            **more_tables,
        },
        findings=Findings(headline, notes, [holdings.reading]),
    )


def _standing(models: Models) -> Iterator[str]:
    """Which model is the best, where the bank's stands, and whether the best is any good."""
    name, best = next(iter(models.items()))
    if len(best["rivals"]) > 1:
        yield from ranking_sentences(best["rivals"], models)
    if (bank := models.get(REPORTED)) and (bank["rank"] or 0) > 1:
        yield f"The bank's own VaR has rank {bank['rank']}."
    if not best["rank"]:
        yield f"With {counted(best['days'], 'day')}, the models cannot be ranked."
    elif faults := faults_of(best["questions"]):
        whose = f"Even the best, {quoted(name)}," if len(models) > 1 else quoted(name)
        yield f"{whose} fails its tests: {faults}."
        if sound := [each for each in best["rivals"] if _is_unrejected(models[each])]:
            yield f"No test rejects {listed(sound)}."
    elif reason := next(filter(None, (e["reason"] for e in best["questions"].values())), None):
        yield f"It is not known whether {quoted(name)} is right, since {reason}."
    else:
        yield f"No test that was made rejects {quoted(name)}."


def _is_unrejected(model: Mapping[str, Any]) -> bool:
    return all(each["passed"] for each in model["questions"].values())


def _tomorrow(models: Models, in_shares: bool) -> str:
    """The next day's risk, by the best model that forecasts it."""
    name, best = next(each for each in models.items() if each[0] != REPORTED)
    var, shortfall = (
        f"{best[key]:.2%}" if in_shares else rounded(best[key])
        for key in ("next_var", "next_shortfall")
    )
    tail = "" if np.isnan(best["next_shortfall"]) else f", and a 97.5% ES of {shortfall}"
    return f"For the next day, {quoted(name)} gives a 99% VaR of {var}{tail}."


def _models_table(models: Models, amount: Unit) -> pa.Table:
    keys = "rank", "next_var", "next_shortfall", "exceptions", "expected_exceptions"
    minor = "joint_rank", "quantile_loss", "in_confidence_set", "days", "window"
    return make_table(
        "The models, by their quantile loss at 99%",
        [{"model": name} | {k: each.get(k) for k in keys + minor} for name, each in models.items()],
        dict.fromkeys(["next_var", "next_shortfall"], amount),
        place="top",
        minor=minor,
        headings={
            "next_var": "Next VaR 99%",
            "next_shortfall": "Next ES 97.5%",
            "expected_exceptions": "Expected",
            "joint_rank": "Rank with its ES",
            "in_confidence_set": "May be the best",
        },
    )


def _questions_table(models: Models, significance: float) -> pa.Table:
    return make_table(
        f"All days, by one test each at {100 * significance:g}%",
        [
            {"model": name} | {q: answer_word(q, each["questions"][q]) for q in QUESTIONS}
            for name, each in models.items()
        ],
        dict.fromkeys(QUESTIONS, Unit.ZONE),
        place="top",
        headings=HEADINGS,
    )
