"""A column of VaR, ES or P&L, laid out on a desk's business days and checked."""

from collections.abc import Callable

import numpy as np

from varpol.core.numerics.arrays import Bools, Dates, Floats, Ints
from varpol.data.table import DatedTable
from varpol.data.wording import counted, quoted, refusal
from varpol.validation.filing.section import AuditSection, VarSign

LARGEST_FIGURE = 1e30

_MOST_STRAY_SIGNS = 0.1
"""If more than this share of rows has the other sign, there is no telling which is meant."""
MOST_TIMES_LARGE_MOVE = 25
"""A right VaR is about the size of the largest 1% of moves. One in percent is 100 times that."""
_LEAST_SHARE_OF_USUAL_MOVE = 0.1
_ACCRUAL = 0.1
"""A weekend's P&L below this share of a weekday's usual one is interest, and no trading."""


def on_calendar(table: DatedTable, header: str, dates: Dates) -> Floats:
    """The column's value on each of `dates`, or NaN. A row that is merely repeated does no harm."""
    values = table.numbers(header)
    rows = np.flatnonzero(~np.isnan(values))
    if (wild := rows[np.abs(values[rows]) > LARGEST_FIGURE]).size:
        cause = f"{quoted(header)} is past the limit of {LARGEST_FIGURE:g}"
        raise table.refusal(wild[0], cause, "Correct it, or empty the cell")
    clashes = (np.diff(table.dates[rows]).astype(int) == 0) & (np.diff(values[rows]) != 0)
    if clashes.any():
        earlier, later = rows[clashes.argmax() :][:2]
        cause = (
            f"{quoted(header)} has another value for {table.dates[later]} on line "
            f"{table.lines[earlier]}"
        )
        raise table.refusal(later, cause, "Keep one row a day, or name the desks with audit.desk")
    kept, days = rows_on_calendar(table.dates[rows], dates)
    placed = np.full(dates.size, np.nan)
    placed[days] = values[rows[kept]]
    return placed


def risk_on_calendar(
    table: DatedTable, header: str, dates: Dates, section: AuditSection, sign: VarSign = "size"
) -> Floats:
    """A VaR or an ES: with a loss positive, in the units of the P&L, and on the day it is for."""
    written = on_calendar(table, header, dates) * (section.scale or 1)
    risk = np.abs(written) if sign == "size" else written if sign == "positive" else 0.0 - written
    return for_its_day(risk, section.timing)


def for_its_day(values: Floats, timing: str | None) -> Floats:
    """A forecast's values, each moved to the day that it is for under `audit.timing`."""
    return np.append(np.nan, values)[:-1] if timing == "next-day" else values


def rows_on_calendar(row_dates: Dates, dates: Dates) -> tuple[Ints, Ints]:
    """The rows whose dates are among the ascending `dates`, and the place of each among them."""
    days = np.searchsorted(dates, row_dates)
    rows = np.flatnonzero(np.searchsorted(dates, row_dates, "right") > days)
    return rows, days[rows]


def risk_sign(
    table: DatedTable, header: str, loss: Floats, given: VarSign | None, warn: Callable[[str], None]
) -> VarSign:
    """How a VaR or an ES writes a loss. `loss` [row] is the one that it is held against.

    Cells of the other sign forecast a profit if the P&L bears that out, and are otherwise slips.
    """
    written = table.numbers(header)
    # Under each sign, these rows would forecast a profit.
    rows: dict[VarSign, Ints] = {
        "positive": np.flatnonzero(written < 0),
        "negative": np.flatnonzero(written > 0),
    }
    usual = min(rows, key=lambda sign: rows[sign].size)
    if given == "size" or not rows[given or usual].size:
        return given or usual
    borne_out = [
        sign
        for sign, its in rows.items()
        if np.sum(loss[its] < -np.abs(written[its])) > its.size / 2
    ]
    sign: VarSign = given or (borne_out[0] if borne_out else "size")
    other = rows[usual if sign == "size" else sign]
    if sign == "size" and other.size > _MOST_STRAY_SIGNS * np.sum(np.abs(written) > 0):
        cause = f"{quoted(header)} is {written[other[0]]:g}, but mostly has the other sign"
        remedy = "Set audit.var_sign to the sign of a loss, or to size if the sign means nothing"
        raise table.refusal(other[0], cause, remedy)
    if given and not rows[usual].size:
        cause = f"{quoted(header)} is never {given}, as audit.var_sign says that a loss is"
        raise refusal(table.source, cause, f"Set it to {usual}")
    if not (given and sign in borne_out):
        fate = "Only its size was read" if sign == "size" else "That was read as a forecast profit"
        warn(
            f"{quoted(header)} has the other sign in {counted(other.size, 'row')}, first on line "
            f"{table.lines[other[0]]} ({written[other[0]]:g}). {fate} (audit.var_sign)."
        )
    return sign


def typical_size(values: Floats) -> float:
    """The median size of the values that are neither missing nor zero, or NaN if there is none."""
    sizes = np.abs(values[np.abs(values) > 0])
    return float(np.median(sizes)) if sizes.size else np.nan


def idle_weekends(dates: Dates, moves: Floats) -> Bools:
    """The Saturdays and Sundays on which a desk did not trade, by the size of its P&L on `dates`.

    If it trades on most of its Saturdays, then one without a P&L is a missing day, and not idle.
    """
    weekdays = np.is_busday(dates)
    traded = moves > _ACCRUAL * np.nan_to_num(typical_size(moves[weekdays]))
    idle = np.zeros(dates.size, bool)
    for day in ("Sat", "Sun"):
        its = np.is_busday(dates, weekmask=day)
        if 2 * np.sum(its & traded) <= its.sum():
            idle |= its & ~traded
    return idle


def check_units(place: str, name: str, risk: Floats, pnl_name: str, pnl: Floats) -> None:
    """Refuse a VaR or an ES whose size shows that it is not in the units of its P&L."""
    risk, moves = risk[risk > 0], np.abs(pnl[np.abs(pnl) > 0])
    if not (risk.size and moves.size):
        return
    size, (usual, large) = np.median(risk), np.quantile(moves, [0.5, 0.99])
    if not _LEAST_SHARE_OF_USUAL_MOVE * usual <= size <= MOST_TIMES_LARGE_MOVE * large:
        cause = (
            f"{quoted(name)} is typically {size:,.4g} and {quoted(pnl_name)} {usual:,.4g}, so they "
            "are in different units"
        )
        remedy = "Convert one, or set audit.scale to what VaR must be multiplied by (1 if nothing)"
        raise refusal(place, cause, remedy)
