"""The tables that an audit's report opens with: desks, reviews and exceptions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from varpol.command.result import as_json
from varpol.command.tables import Unit, end_to_end, make_table
from varpol.core.rules import Rules
from varpol.experiments.audit.report.worst import Summary, has_traffic_light
from varpol.validation.regulation.desk import LARGE_LOSS, Desk
from varpol.validation.regulation.trading_desk import COUNT_KEYS

_REVIEWS_SIDE_BY_SIDE = 5
_REVIEWS_IN_80_COLUMNS = 4
_MOST_REVIEWS_ON_THE_PAGE = 200

STRATEGIC = {True: "evidence", False: "no evidence", None: "no verdict"}
DESK_TEST = {True: "passed", False: "failed", None: "incomplete"}
_OR_TEST = {"zone": "Zone, or desk test"}
_JUST_SET = ("next_multiplier", "next_charge")
_TO_FIT_A_SCREEN = {
    "exceptions": "Count",
    "next_multiplier": "Just set",
    "next_charge": "Its charge",
}
_COUNTS = {"actual_exceptions": "Actual", "hypothetical_exceptions": "Hypo."}


def rows_on_a_screen(desks: Mapping[str, Summary]) -> int:
    """How many books the terminal lists. In a tree, the first are not all the worst."""
    return 40 if any(desk["parent"] for desk in desks.values()) else 12


def desks_table(desks: Mapping[str, Summary], preset: str, rules: Rules, amount: Unit) -> pa.Table:
    """One row for each desk, from their summaries. Columns that say nothing are hidden."""
    rows = [
        {
            "desk": name,
            "status": desk["status"],
            "zone": desk["zone"] if has_traffic_light(desk) else None,
            **{key: desk[key] for key in ("confidence", "exceptions", *_COUNTS)},
            "waived": desk["waived"],
            "desk_test": desk["desk_test"] and DESK_TEST[desk["desk_test"]["passed"]],
            "attribution": desk["attribution"] and desk["attribution"]["zone"],
            **{key: desk[key] for key in ("multiplier", "add_on", "charge", *_JUST_SET)},
            "whole_sample": desk["whole_sample"]["zone"],
            "strategic": STRATEGIC[desk["strategic_reporting"]],
            "reading": "doubtful" if desk["doubts"] else None,
            "last_date": str(desk["last_date"]),
            "why": None if _count_explains(desk) else desk["status_reason"],
        }
        for name, desk in desks.items()
    ]
    # The reason speaks for the zones and the tests, and gives the last date of a book that stopped.
    hidden = {"zone", "whole_sample", "desk_test", "attribution", "strategic", "last_date"}
    hidden |= {key for key in rows[0] if not any(as_json([row[key] for row in rows]))}
    hidden = hidden - {"exceptions", *_COUNTS}
    if all(row["confidence"] == rules.confidence for row in rows):
        hidden.add("confidence")
    if not any(map(_has_both_counts, rows)):
        hidden |= set(_COUNTS)
    just_set = "next_multiplier" not in hidden
    units = dict.fromkeys(
        ["status", "zone", "desk_test", "attribution", "whole_sample", "reading"], Unit.ZONE
    )
    units |= dict.fromkeys(["multiplier", "add_on", "next_multiplier"], Unit.MULTIPLIER)
    units |= dict.fromkeys(["charge", "next_charge"], amount) | dict.fromkeys(_COUNTS, Unit.COUNT)
    days = max(desk["days"] for desk in desks.values())
    return make_table(
        f"Under {preset}, with the exceptions of the latest {days:,} business days",
        rows,
        units | {"confidence": Unit.SHARE},
        place="top",
        terminal_rows=rows_on_a_screen(desks),
        hidden=hidden,
        minor=[*_COUNTS, "add_on", *["charge"] * just_set],
        headings=_COUNTS | {"add_on": "Add-on"} | (_TO_FIT_A_SCREEN if just_set else {}),
    )


def large_loss_tables(desks: Mapping[str, Summary], amount: Unit) -> dict[str, pa.Table]:
    """The table `large_losses`, if any loss was far past its VaR."""
    rows = [{"desk": name, **each} for name, desk in desks.items() for each in desk["large_losses"]]
    rows.sort(key=lambda row: -(row["times_var"] or np.inf))
    units = {"loss": amount, "var": amount, "times_var": Unit.MULTIPLIER}
    title = f"Losses of over {LARGE_LOSS} times the VaR"
    return {"large_losses": make_table(title, rows, units, terminal_rows=0)} if rows else {}


def doubt_tables(desks: Mapping[str, Summary]) -> dict[str, pa.Table]:
    """The table `doubts`, if a desk's counts may rest on a misreading of the file."""
    rows = [
        {"desk": name, "doubt": each} for name, desk in desks.items() for each in desk["doubts"]
    ]
    # The terminal has shown them already, as warnings.
    title = "Settle these before you rely on the zones"
    return {"doubts": make_table(title, rows, place="top", terminal_rows=0)} if rows else {}


def desk_test_tables(desks: Mapping[str, Summary], rules: Rules) -> dict[str, pa.Table]:
    """The table `desk_tests`, with the figures behind FRTB's two tests, if any desk took them."""
    rows = [
        {
            "desk": name,
            **{key: test[key] for key in COUNT_KEYS.values()},
            "desk_test": DESK_TEST[test["passed"]],
            **{key: (desk["attribution"] or {}).get(key) for key in ("spearman", "ks")},
            "attribution": (desk["attribution"] or {}).get("zone"),
            "standing": desk["attribution_standing"],
        }
        for name, desk in desks.items()
        if (test := desk["desk_test"])
    ]
    if not rows:
        return {}
    headings = {
        COUNT_KEYS[level]: f"At {100 * level:g}% (most {most})"
        for level, most in rules.most_desk_exceptions.items()
    }
    units = dict.fromkeys(["desk_test", "attribution", "standing"], Unit.ZONE)
    units |= dict.fromkeys(["spearman", "ks"], Unit.FRACTION)
    table = make_table(
        "The desk test and the P&L attribution test",
        rows,
        units,
        place="before figures",
        terminal_rows=0,
        headings=headings | {"ks": "Kolmogorov-Smirnov"},
    )
    return {"desk_tests": table}


def review_tables(desks: Mapping[str, Summary]) -> dict[str, pa.Table]:
    """The table `reviews`, and for several desks `latest_reviews`, with those side by side."""
    rows = [{"desk": name, **each} for name, desk in desks.items() for each in desk["reviews"]]
    rows.sort(key=lambda row: row["due"], reverse=True)
    keys = ("desk", "date", "due", "exceptions", *_COUNTS, "zone", "multiplier")
    tests = {
        "desk_test": [row["desk_test"] and DESK_TEST[row["desk_test"]["passed"]] for row in rows],
        "attribution": [row["attribution"] and row["attribution"]["zone"] for row in rows],
    }
    untaken = [key for key, results in tests.items() if not any(results)]
    only_desks = not any(map(has_traffic_light, desks.values()))
    alone, both = len(desks) == 1, any(map(_has_both_counts, rows))
    tables = {
        "reviews": make_table(
            "Reviews, the latest first",
            {key: [row[key] for row in rows] for key in keys} | tests,
            dict.fromkeys(["zone", *tests], Unit.ZONE)
            | {"multiplier": Unit.MULTIPLIER}
            | dict.fromkeys(_COUNTS, Unit.COUNT),
            show=bool(rows) and (alone or len(rows) <= _MOST_REVIEWS_ON_THE_PAGE),
            place="before figures" if alone else "after figures",
            terminal_rows=_REVIEWS_SIDE_BY_SIDE if alone else 0,
            hidden=["due", *["desk"] * alone, *(() if both else _COUNTS), *untaken]
            + ["zone", "multiplier"] * only_desks,
            headings=_COUNTS | ({} if all(map(has_traffic_light, desks.values())) else _OR_TEST),
        )
    }
    if rows and not alone:
        latest = sorted({row["due"] for row in rows})[-_REVIEWS_SIDE_BY_SIDE:]
        cells = {(row["desk"], row["due"]): _review_cell(row, desks[row["desk"]]) for row in rows}
        columns = {str(due): [cells.get((name, due), "") for name in desks] for due in latest}
        tables["latest_reviews"] = make_table(
            "The latest reviews: zone, exceptions and multiplier"
            + ("" if untaken == list(tests) else ", or a desk's two tests"),
            {"desk": list(desks)} | columns,
            dict.fromkeys(columns, Unit.ZONE),
            place="before figures",
            terminal_rows=0,
            hidden=list(columns)[:-_REVIEWS_IN_80_COLUMNS],
        )
    return tables


def exception_log(desks: Mapping[str, Desk], amount: Unit) -> pa.Table:
    """One row for each desk and day with an exception in either P&L, the latest first."""
    parts = {name: _exceptions_of(desk) for name, desk in desks.items()}
    log = end_to_end("desk", parts)
    latest_first = np.argsort(-log["date"].astype(int), kind="stable")
    log = {key: each[latest_first] for key, each in log.items()}
    losses = ["actual_loss", "hypothetical_loss"]
    hidden = [key for key in losses if np.isnan(log[key]).all()] + ["desk"] * (len(desks) == 1)
    hidden += [key for key in ("missing", "waived", "reason") if not any(log[key])]
    return make_table(
        "Exceptions, the latest first",
        log | {"reason": log["reason"].tolist()},
        dict.fromkeys(["var", *losses], amount),
        show=bool(log["date"].size),
        place="before figures",
        terminal_rows=0,
        hidden=hidden,
        headings={"hypothetical_loss": "Hypo. loss"},
    )


def desk_days(desks: Mapping[str, Desk], amount: Unit) -> pa.Table:
    """The trailing count, zone, multiplier and charge of each desk on each day."""
    columns = end_to_end("desk", {name: desk.daily() for name, desk in desks.items()})
    units = {"multiplier": Unit.MULTIPLIER, "charge": amount}
    return make_table("Each desk, day by day", columns, units, show=False)


def _count_explains(desk: Summary) -> bool:
    """Whether the trailing year's count, which the table has, is all the reason for a status."""
    plain = has_traffic_light(desk) and not (desk["stale"] or desk["desk_test"])
    return bool(desk["status"] == "green" or (plain and desk["status"] == desk["zone"]))


def _has_both_counts(row: Summary) -> bool:
    return all(row[key] is not None for key in _COUNTS)


def _review_cell(review: Summary, desk: Summary) -> str:
    """Such as "yellow 6 ×3.50", or for a trading desk "backtest passed, attribution red"."""
    standing = review["attribution_standing"]
    worse = f", attribution {standing}" if standing in ("amber", "red") else ""
    if not has_traffic_light(desk):
        return f"backtest {DESK_TEST[review['desk_test']['passed']]}{worse}"
    multiplier = "" if np.isnan(review["multiplier"]) else f" ×{review['multiplier']:.2f}"
    return f"{review['zone']} {review['exceptions']}{multiplier}{worse}"


def _exceptions_of(desk: Desk) -> dict[str, Any]:
    size = desk.dates.size
    log: dict[str, Any] = {"date": desk.dates}
    log |= {key: np.full(size, np.nan) for key in ("var", "actual_loss", "hypothetical_loss")}
    log |= {key: np.zeros(size, bool) for key in ("missing", "waived")}
    log["reason"] = np.full(size, "", object)
    found = np.zeros(size, bool)
    for name, member in desk.main.items():
        whole = member.whole
        series, days = whole.series, desk.days_of(whole)
        found |= desk.exceptions[name] | desk.placed(whole, whole.reported.exception, False)
        log["missing"] |= desk.placed(whole, ~whole.reported.observed, True)
        log["hypothetical_loss" if series.hypothetical else "actual_loss"][days] = series.loss
        log["var"][days] = series.var
        log["waived"][days], log["reason"][days] = series.remarks.waived, series.remarks.reason
    # Those of the trailing year explain the count, even if they are before `data.start`.
    found[: max(min(desk.first_day, size - desk.rules.year_days), 0)] = False
    return {key: values[found] for key, values in log.items()}
