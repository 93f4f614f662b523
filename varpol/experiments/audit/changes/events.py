"""What is new since an earlier audit, as events that each have a kind, a desk and a date."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, get_args

import numpy as np

from varpol.command.result import as_json
from varpol.core.numerics.arrays import Dates, Ints
from varpol.data.wording import rounded
from varpol.experiments.audit.changes.earlier_audit import EarlierAudit, Rows, SeriesKey
from varpol.validation.filing.amounts import rows_on_calendar
from varpol.validation.regulation.desk import Desk
from varpol.validation.regulation.series import ReviewedSeries

Kind = Literal[
    "restated-review",
    "zone-change",
    "multiplier-change",
    "stale",
    "vanished-exception",
    "new-exception",
    "new-desk",
    "restated",
    "expired-exception",
]
KINDS: tuple[Kind, ...] = get_args(Kind)
"""From the most pressing to the least."""

_SAME = 1e-9
"""Two figures that differ by a smaller share were only written with other digits."""
_LONGEST_YEAR = 400
"""The calendar days that 250 business days may span."""

Event = dict[str, Any]
Summary = Mapping[str, Any]
SeriesRows = Mapping[SeriesKey, Rows]


def changes_of(
    desks: Mapping[str, Desk],
    summaries: Mapping[str, Summary],
    earlier: EarlierAudit | None,
    left_out: Mapping[str, np.datetime64],
    *,
    is_whole_file: bool,
) -> list[Event]:
    """`summary.changes`, the most pressing first. Without an earlier audit, it has only `stale`."""
    found: dict[tuple[str, str, str], Event] = {}

    def add(desk: str, *events: Event) -> None:
        # A day with an exception in both P&Ls is one event, which has the larger loss.
        for event in sorted(events, key=lambda each: each.get("times_var") or 0):
            kind = event["kind"]
            found[kind, desk, event["date"]] = {"kind": kind, "desk": desk} | event

    for name, summary in summaries.items():
        if summary["stale"]:
            add(name, _event("stale", summary["last_date"], "its rows stop on this day"))
        if earlier:
            add(name, *_since(earlier, name, desks[name], as_json(summary), is_whole_file))
    for name, last_date in left_out.items():
        add(name, _event("stale", last_date, "it has no day with both a VaR and a P&L to audit"))
    for name, then in earlier.desks.items() if earlier and is_whole_file else ():
        if name not in desks and name not in left_out:
            add(name, _event("stale", then["last_date"], "it is no longer in the file"))
    return sorted(
        found.values(),
        key=lambda each: (KINDS.index(each["kind"]), -(each.get("times_var") or 0), each["date"]),
    )


def _event(kind: Kind, date: Any, what: str, **details: Any) -> Event:
    event: Event = as_json({"kind": kind, "date": date, **details, "sentence": what})
    return event


def _since(
    earlier: EarlierAudit, name: str, desk: Desk, now: Summary, is_whole_file: bool
) -> Iterator[Event]:
    if (then := earlier.desks.get(name)) is None:
        yield _event("new-desk", desk.dates[0], f"it is new, and {now['status']}")
        # The rest of its history is no news of tonight's.
        last = np.datetime64(earlier.last_date)
        yield from _of_rows(desk, {}, last, last)
        return
    rows = earlier.rows[name]
    dates = np.unique(np.concatenate([each.date for each in rows.values()]))
    of_rows = list(_of_rows(desk, rows, dates[-1], dates[-desk.rules.year_days :][0]))
    of_rows += _of_whole_series(desk, rows) if is_whole_file else ()
    yield from of_rows
    yield from _restated_reviews(then, now, of_rows)
    if then["status"] != now["status"]:
        what = f"it went from {then['status']} to {now['status']}: {now['status_reason']}"
        yield _event("zone-change", now["last_date"], what, was=then["status"], now=now["status"])
    was, multiplier = _latest_multiplier(then), _latest_multiplier(now)
    if was and multiplier and was != multiplier:
        what = f"its multiplier went from {was:.2f} to {multiplier:.2f}"
        yield _event("multiplier-change", now["last_date"], what, was=was, now=multiplier)


def _latest_multiplier(desk: Summary) -> float | None:
    """The one that holds tomorrow, so that a review is news on its own night."""
    just_held = [each for each in desk["reviews"] if each["date"] == desk["last_date"]]
    multiplier: float | None = (just_held or [desk])[-1]["multiplier"]
    return multiplier


def _of_rows(
    desk: Desk, before: SeriesRows, last_seen: np.datetime64, old_year: np.datetime64
) -> Iterator[Event]:
    """The events of single days. The earlier audit's trailing year ran from `old_year`."""
    year = _year_start(desk)
    for name, member in desk.members.items():
        now, old = _rows_of(member), before.get(_key_of(member))
        # A file may drop its oldest rows, or reach further back, and nothing has changed by that.
        dates = now.date[now.date > last_seen]
        if old is not None:
            dates = np.union1d(now.date[now.date >= old.date[0]], old.date)
        new, then = _placed(now, dates), _placed(old, dates)
        is_kept = dates >= min(year, now.date[0])
        is_same = np.isclose([new.loss, new.var], [then.loss, then.var], _SAME, 0, equal_nan=True)
        is_changed = ~is_same.all(axis=0) | (new.waived != then.waived)
        for day in np.flatnonzero(is_changed & is_kept & (dates <= last_seen)):
            yield _event("restated", dates[day], _restatement(then, new, day), series=name)
        if name not in desk.main:
            continue
        for day in np.flatnonzero(new.exception & ~then.exception):
            yield _new_exception(new, day, is_restated=bool(dates[day] <= last_seen))
        for day in np.flatnonzero(then.exception & ~new.exception & is_kept):
            what = f"an exception is gone, since {_restatement(then, new, day)}"
            yield _event("vanished-exception", dates[day], what)
        has_expired = (dates >= old_year) & (dates < year) & (new.exception | ~is_kept)
        for day in np.flatnonzero(then.exception & has_expired):
            yield _event("expired-exception", dates[day], "this exception has left the year")


def _of_whole_series(desk: Desk, before: SeriesRows) -> Iterator[Event]:
    """The events of a P&L or a VaR that only one of the two audits has for this desk."""
    now = {_key_of(member): _rows_of(member) for member in desk.members.values()}
    last_seen = max(rows.date[-1] for rows in before.values())

    def only_in(one: SeriesRows, other: SeriesRows, fate: str) -> Iterator[tuple[Rows, str, Ints]]:
        """Each such series, its fate in words, and the year's exceptions that no other has."""
        for level, hypothetical in sorted(one.keys() - other.keys()):
            rows, kind = one[level, hypothetical], "hypothetical" if hypothetical else "actual"
            counts = rows.exception & (rows.date >= _year_start(desk)) & (rows.date <= last_seen)
            for rival in (each for key, each in other.items() if key[0] == desk.confidence):
                counts &= ~np.isin(rows.date, rival.date[rival.exception])
            what = f"its {kind} P&L against the {100 * level:g}% VaR {fate}"
            yield rows, what, np.flatnonzero(counts & (level == desk.confidence))

    for rows, what, days in only_in(before, now, "has left the file"):
        yield _event("restated", rows.date[-1], what)
        for date in rows.date[days]:
            yield _event("vanished-exception", date, f"an exception is gone, since {what}")
    for rows, what, days in only_in(now, before, "is new"):
        if rows.date[0] <= last_seen:
            yield _event("restated", min(rows.date[-1], last_seen), what)
        yield from (_new_exception(rows, day, is_restated=True) for day in days)


def _year_start(desk: Desk) -> np.datetime64:
    """The first day of the trailing year, which is before the first row of a shorter history."""
    short_by = max(desk.rules.year_days - desk.dates.size, 0)
    first: np.datetime64 = desk.dates[-desk.rules.year_days :][0]
    return np.busday_offset(first, -short_by, roll="forward") if short_by else first


def _key_of(member: ReviewedSeries) -> SeriesKey:
    return member.series.confidence, member.series.hypothetical


def _rows_of(member: ReviewedSeries) -> Rows:
    series, exception = member.whole.series, member.whole.reported.exception
    return Rows(series.dates, series.loss, series.var, exception, exception & series.remarks.waived)


def _placed(rows: Rows | None, dates: Dates) -> Rows:
    """The rows on these dates, with no figures and no exception on those that they lack."""
    placed = Rows(dates, *np.full((2, dates.size), np.nan), *np.zeros((2, dates.size), bool))
    if rows is not None:
        kept, days = rows_on_calendar(rows.date, dates)
        for column, values in zip(placed[1:], rows[1:], strict=True):
            column[days] = values[kept]
    return placed


def _new_exception(rows: Rows, day: Any, *, is_restated: bool) -> Event:
    loss, var = rows.loss[day], rows.var[day]
    times = loss / var if var > 0 else np.nan
    what = f"it lost {times:,.2f} times its VaR"
    if np.isnan(times):
        what = (
            "a missing day counts as an exception" if np.isnan(loss + var) else "it lost on no VaR"
        )
    what += ", as restated" * is_restated + ", which is waived" * bool(rows.waived[day])
    return _event("new-exception", rows.date[day], what, loss=loss, var=var, times_var=times)


def _restatement(then: Rows, new: Rows, day: Any) -> str:
    for what, pair in ("VaR", (then.var, new.var)), ("loss", (then.loss, new.loss)):
        if not np.isclose(pair[0][day], pair[1][day], _SAME, 0, equal_nan=True):
            was, now = ("nothing" if np.isnan(each[day]) else rounded(each[day]) for each in pair)
            return f"its {what} went from {was} to {now}" + " (rounded)" * (was == now)
    return "its waiver was " + ("added" if new.waived[day] else "withdrawn")


def _restated_reviews(then: Summary, now: Summary, of_rows: list[Event]) -> Iterator[Event]:
    """A past review can also differ because the file starts elsewhere, which is no restatement."""
    days = [each["date"] for each in of_rows if each["kind"] != "expired-exception"]
    restated = np.array(days, "M8[D]")
    earlier = {each["date"]: each for each in then["reviews"]}
    for review in (each for each in now["reviews"] if each["date"] in earlier):
        old = earlier[review["date"]]
        ages = (np.array(review["date"], "M8[D]") - restated).astype(int)
        was, multiplier = old["multiplier"], review["multiplier"]
        counts_one = ((ages >= 0) & (ages < _LONGEST_YEAR)).any()
        if was and multiplier and was != multiplier and counts_one:
            what = (
                f"this review's count went from {old['exceptions']} to {review['exceptions']}, and "
                f"its multiplier from {was:.2f} to {multiplier:.2f}"
            )
            yield _event("restated-review", review["date"], what, was=was, now=multiplier)
