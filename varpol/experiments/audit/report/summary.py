"""The summary of an audit, from which its tables, sentences and exit status follow."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from varpol.core.rules import Rules
from varpol.experiments.audit.changes.earlier_audit import EarlierAudit
from varpol.experiments.audit.changes.events import changes_of
from varpol.experiments.audit.config import Config
from varpol.experiments.audit.report.assumptions import assumptions_of
from varpol.experiments.audit.report.sentences import book_sentences, strategic_flags
from varpol.experiments.audit.report.worst import (
    Summary,
    money_text,
    tree,
    worst_desks_first,
    worst_series_first,
)
from varpol.validation.evidence.examine import Evidence
from varpol.validation.evidence.questions import allow_for_chance, answers
from varpol.validation.filing.series import Filing
from varpol.validation.regulation.desk import Desk
from varpol.validation.regulation.series import ReviewedSeries
from varpol.validation.regulation.status import status_keys


@dataclass(frozen=True, kw_only=True)
class Examined:
    """What the first three steps found. Series and desks are by name, in the file's order."""

    filing: Filing
    series: Mapping[str, ReviewedSeries]
    desks: Mapping[str, Desk]
    evidence: Mapping[str, Evidence]
    ranks: Mapping[str, Summary]
    """Each series' quantile loss, and its place among any rivals."""
    books: Mapping[str, str]
    """For each desk, the first that is a model of the same book."""
    forecast: Summary | None
    """The record and the tests of a backtest's own forecast."""
    earlier: EarlierAudit | None


def summary_of(examined: Examined, config: Config, rules: Rules) -> dict[str, Any]:
    """What `summary.json` holds. Its desks have the worst first, or else follow their tree.

    `left_out` lists the books with no day to audit, `chance` counts the failures that chance would
    give, and `amounts` says whether charges are money or shares of the position.
    """
    filing, significance = examined.filing, config.tests.significance
    series = {
        name: one.summary() | examined.evidence[name].summary() | dict(examined.ranks[name])
        for name, one in examined.series.items()
    }
    desks = {name: _desk_summary(name, examined, series, config) for name in examined.desks}
    money = partial(money_text, in_returns=filing.in_returns, currency=config.audit.currency)
    for name, desk in desks.items():
        desk["sentence"] = " ".join(book_sentences(name, desk, rules, money))
    every_answer = [each for desk in desks.values() for each in desk["questions"].values()]
    chance = allow_for_chance(every_answer, significance)

    bank = next((name for name, desk in desks.items() if desk["level"] == "bank"), None)
    order = worst_first = worst_desks_first(desks)
    if filing.parents:
        order = [name for name, _ in tree(worst_first, filing.parents, bank) if name in desks]
    desks = {name: desks[name] for name in order}
    is_whole_file = config.data.column is None and config.data.asset is None
    worst_series = worst_series_first(series)[0]
    assumptions = [*filing.assumptions, *assumptions_of(config, examined.series.values())]
    return {
        "changes": changes_of(
            examined.desks, desks, examined.earlier, filing.left_out, is_whole_file=is_whole_file
        ),
        "since": examined.earlier.last_date if examined.earlier else None,
        "worst_series": worst_series,
        **series[worst_series],
        "significance": significance,
        "assumptions": list(dict.fromkeys(assumptions)),
        "series": series,
        "worst_desk": worst_first[0],
        "bank": bank,
        "desks": desks,
        "left_out": list(filing.left_out),
        "strategic_flags": strategic_flags(series, significance),
        "chance": chance,
        "reading": filing.reading,
        "currency": config.audit.currency,
        "amounts": "shares" if filing.in_returns else "money",
        **({"forecast": examined.forecast} if examined.forecast else {}),
    }


def _desk_summary(
    name: str, examined: Examined, series: Mapping[str, Summary], config: Config
) -> dict[str, Any]:
    desk, filing = examined.desks[name], examined.filing
    flags = {series[each]["strategic_reporting"] for each in desk.members} - {None}
    tests = {each: series[each]["tests"] for each in desk.members}
    due = max(filing.last_date, np.datetime64(config.audit.as_of or date.min))
    days_late = np.busday_count(desk.dates[-1] + 1, due + 1)
    level = "bank" if name in filing.banks and len(filing.banks) == 1 else "desk"
    if level == "desk" and name in filing.parents.values():
        level = "division"
    return {
        **status_keys(
            desk,
            config.fail_scope,
            stale=bool(days_late > config.audit.stale_days),
            broken_since=filing.broken_since.get(name),
        ),
        "book": examined.books[name],
        "parent": filing.parents.get(name),
        "level": level,
        **desk.summary(),
        "strategic_reporting": any(flags) if flags else None,
        "questions": answers(desk, tests, config.tests),
        "doubts": list(filing.doubts.get(name, ())),
    }
