"""The summary, tables and findings of the study of the verdict, from its rows."""

from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa

from varpol.command.tables import Unit, make_table
from varpol.experiments.audit.power.banks import HEADLINE_BANK, MIMIC
from varpol.experiments.audit.power.rates import Rows, nested

BOOKS = {"steady": "a steady book", "moving": "moving positions"}

_LABELS = ("days", "book", "bank")
_LEVEL_TESTS = {
    "traffic_light": "Not green",
    "needed_scale": "Scale > 1",
    "spectral": "Spectral",
}
"""The headings of the tests that reject only a VaR that is too low."""


def verdict_summary(rows: Rows) -> dict[int, dict[str, dict[str, Any]]]:
    """The rows by days, book and bank."""
    return nested(rows, *_LABELS)


def verdict_tables(rows: Rows) -> dict[str, pa.Table]:
    """The table `verdicts`, one of the banks at the longest length, and one for each book."""
    units = {
        key: Unit.SHARE for key in rows[0] if key not in (*_LABELS, "honest", "model", "paths")
    }
    tables = {
        "verdicts": make_table("The share of paths called strategic", rows, units, show=False),
        "banks": _banks_table(rows),
    }
    for book, words in BOOKS.items():
        banks: dict[str, dict[str, Any]] = {}
        for row in (row for row in rows if row["book"] == book):
            labels = {"bank": row["bank"], "kind": _kind(row)}
            banks.setdefault(row["bank"], labels)[f"{row['days']}_days"] = row["rate"]
        units = {f"{row['days']}_days": Unit.SHARE for row in rows}
        title = f"The verdict on {words}: the share of {rows[0]['paths']:,} paths called strategic"
        tables[f"verdict_{book}"] = make_table(title, list(banks.values()), units)
    return tables


def _kind(row: Mapping[str, Any]) -> str:
    return "honest" if row["honest"] else "strategy"


def _banks_table(rows: Rows) -> pa.Table:
    """Each bank's saving, beside how often the verdict and the tests of the level catch it."""
    days, books = max(verdict_summary(rows).items())
    exposed = {"rate_with_exposure": "Exposure"} if "rate_with_exposure" in rows[0] else {}
    shown = [
        {"bank": bank, "kind": _kind(row), "saving": row["saving"]}
        | {book: books[book][bank]["rate"] for book in BOOKS}
        | {key: row[key] for key in exposed | _LEVEL_TESTS}
        for bank, row in sorted(books["steady"].items(), key=lambda each: each[1]["honest"])
    ]
    title = (
        f"{days:,} days: each bank's saving, how often the verdict flags it on each book, and how "
        "often the tests of the level reject it"
    )
    units = dict.fromkeys(list(shown[0])[2:], Unit.SHARE)
    return make_table(title, shown, units, headings=exposed | _LEVEL_TESTS)


def verdict_findings(rows: Rows, significance: float, position_change: float) -> Iterator[str]:
    """The verdict's power at each length, and its highest rate of false alarms."""
    judged, summary = [row for row in rows if row["no_verdict"] < 1], verdict_summary(rows)
    for days, books in summary.items():
        if any(row["days"] == days for row in judged):
            yield _power(days, position_change, *(books[book][HEADLINE_BANK] for book in BOOKS))
        else:
            yield f"In {days:,} days and under these rules, the audit gives no verdict on strategy."
    if not judged:
        return
    honest_rows = [row for row in judged if row["honest"] and row["bank"] != MIMIC]
    yield _false_alarms(honest_rows or judged, significance)
    if mimic := summary[max(summary)]["steady"].get(MIMIC):
        exposed = mimic.get("rate_with_exposure")
        yield (
            f"The exception is an honest bank whose positions copy the policy, which is flagged "
            f"{mimic['rate']:.1%} of the time"
            + ("." if exposed is None else f", or {exposed:.1%} with an exposure column.")
        )


def _power(days: int, change: float, steady: Mapping[str, Any], moving: Mapping[str, Any]) -> str:
    sentence = (
        f"In {days:,} days from mid-history, the audit's verdict catches the optimal policy "
        f"{steady['rate']:.1%} of the time on a steady book, and {moving['rate']:.1%} with "
        f"positions that move {100 * change:g}% a day"
    )
    if "rate_with_exposure" in moving:
        sentence += f" ({moving['rate_with_exposure']:.1%} with an exposure column)"
    if moving["no_verdict"]:
        sentence += f", where it gives no verdict on {moving['no_verdict']:.1%}"
    return sentence + "."


def _false_alarms(honest: Rows, significance: float) -> str:
    cases = [(row["rate"], BOOKS[row["book"]], row) for row in honest]
    cases += [(row.get("rate_with_exposure", 0), "an exposure column", row) for row in honest]
    rate, book, row = max(cases, key=lambda case: case[0])
    if not rate:
        return f"No honest bank is called strategic on any of {row['paths']:,} paths."
    return (
        f"At {100 * significance:g}%, no honest bank that was tried is called strategic more than "
        f"{rate:.1%} of the time ({row['bank']}, with {book}, in {row['days']:,} days; standard "
        f"error {(rate * (1 - rate) / row['paths']) ** 0.5:.1%})."
    )
