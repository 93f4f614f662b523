"""What the page of an audit shows, in the order in which a committee reads it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from varpol.command.result import Result
from varpol.command.tables import Unit, columns_by, make_table, unit_of
from varpol.experiments.audit.report import chart
from varpol.experiments.audit.report.desk_tables import DESK_TEST
from varpol.experiments.audit.report.news import change_sentences, decisions
from varpol.experiments.audit.report.sentences import tally
from varpol.experiments.audit.report.statistics_tables import (
    answered,
    strategy_word,
)
from varpol.experiments.audit.report.worst import Summary, has_traffic_light, money_text, tree
from varpol.validation.evidence.wording import HEADINGS, answer_word

_MOST_REVIEWS = 6
_DRAWN = ("series", "date", "loss", "var", "exception", "missing")


def page_values(result: Result) -> dict[str, Any]:
    """The values of the template `audit.html`."""
    summary, tables = result.summary, result.tables
    if "changes" not in summary:  # an audit of 0.3.0 or before has the usual page
        return {}
    desks = summary["desks"]
    money = partial(
        money_text, in_returns=summary["amounts"] == "shares", currency=summary["currency"]
    )
    daily = columns_by(tables["daily"].select(_DRAWN), "series")
    log = columns_by(tables["exception_log"], "desk")
    parents = {name: desk["parent"] for name, desk in desks.items()}
    questions, amount = answered(desks), unit_of(tables["daily"], "loss")
    books = []
    for number, (name, depth) in enumerate(tree(list(desks), parents, summary["bank"])):
        book = {"name": name, "depth": depth, "anchor": f"book-{number}", "desk": desks.get(name)}
        if desk := desks.get(name):
            days = daily[desk["worse_series"]]
            book["chart"] = chart.chart_of(days, desk["year_from"], money)
            book["figures"] = _figures(desk, money)
            book["reviews"] = _reviews(desk)
            book["answers"] = _answers(desk, summary["series"], questions)
            book["exceptions"] = _exceptions(log.get(name), desk, amount)
        books.append(book)
    first = summary["bank"] or summary["worst_desk"]
    return {
        "first": next(book for book in books if book["name"] == first),
        "books": books,
        "tally": tally(desks),
        "news": list(change_sentences(summary)) if summary["since"] else [],
        "decisions": list(decisions(summary)),
        "size": (chart.WIDTH, chart.HEIGHT),
    }


def _figures(desk: Summary, money: Callable[[float], str]) -> dict[str, str]:
    """A book's main figures as text. A review on its last day has the last word."""
    multiplier, charge = (desk[f"next_{key}"] or desk[key] for key in ("multiplier", "charge"))
    return {
        "exceptions": f"{desk['exceptions']:,}",
        "multiplier": "" if multiplier is None else f"{multiplier:.2f}",
        "charge": "" if charge is None else money(charge),
    }


def _reviews(desk: Summary) -> pa.Table | None:
    rows = [
        {"date": each["date"], "exceptions": each["exceptions"]}
        | ({"zone": each["zone"]} if has_traffic_light(desk) else {})
        | ({"multiplier": each["multiplier"]} if each["multiplier"] else {})
        | ({"desk_test": DESK_TEST[each["desk_test"]["passed"]]} if each["desk_test"] else {})
        | ({"attribution": each["attribution_standing"]} if each["attribution"] else {})
        for each in desk["reviews"][: -_MOST_REVIEWS - 1 : -1]
    ]
    units = dict.fromkeys(["zone", "desk_test", "attribution"], Unit.ZONE)
    units |= {"multiplier": Unit.MULTIPLIER}
    return make_table("The latest reviews", rows, units) if rows else None


def _answers(desk: Summary, series: Mapping[str, Summary], questions: list[str]) -> pa.Table | None:
    rows = [
        {
            "question": HEADINGS[question],
            "answer": answer_word(question, answer) + " *" * bool(answer["beyond_chance"]),
            "p_value": answer["p_value"],
        }
        for question in questions
        for answer in [desk["questions"][question]]
    ]
    if desk["strategic_reporting"] is not None:
        p_values = (series[name]["strategic_verdict"]["p_value"] for name in desk["series"])
        least = min(each for each in p_values if each is not None)
        word = strategy_word(desk, series)
        rows.append({"question": HEADINGS["strategy"], "answer": word, "p_value": least})
    units = {"answer": Unit.ZONE, "p_value": Unit.PROBABILITY}
    headings = {"p_value": "P-value"}
    return make_table("Tests of all days", rows, units, headings=headings) if rows else None


def _exceptions(log: Mapping[str, Any] | None, desk: Summary, amount: Unit) -> pa.Table | None:
    """Those of the trailing year, each with the larger of its two losses."""
    if log is None or not (year := log["date"] >= np.datetime64(desk["year_from"])).any():
        return None
    loss, var = np.fmax(log["actual_loss"], log["hypothetical_loss"])[year], log["var"][year]
    marks = np.where(log["waived"], "Waived. ", np.where(log["missing"], "A missing day. ", ""))
    columns = {"date": log["date"][year], "var": var, "loss": loss}
    columns["times_var"] = loss / np.where(var > 0, var, np.nan)
    columns["reason"] = (marks.astype(object) + log["reason"])[year].tolist()
    title = "The trailing year's exceptions"
    title += f"; {desk['without_reason']:,} without a reason" * bool(desk["without_reason"])
    units = {"var": amount, "loss": amount, "times_var": Unit.MULTIPLIER}
    return make_table(title, columns, units, hidden=["reason"] * (not any(columns["reason"])))
