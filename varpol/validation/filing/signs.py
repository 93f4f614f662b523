"""Which way round a file is: what a positive P&L means, and which tail each VaR is for."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from varpol.data.table import DatedTable
from varpol.data.wording import quoted
from varpol.validation.filing import headers
from varpol.validation.filing.columns import Columns
from varpol.validation.filing.flags import Flags, side_marked
from varpol.validation.filing.lookalikes import numbers_if_sound
from varpol.validation.filing.pit import LEAST_AGREEMENT, rank_correlation
from varpol.validation.filing.section import AuditSection
from varpol.validation.filing.sources import Source
from varpol.validation.filing.tails import TailClues


class Reading(NamedTuple):
    """One of two ways to read a column, and how sure it is."""

    value: str
    """For a P&L, what is positive: "profit" or "loss". For a VaR: "losses" or "gains"."""
    footing: Literal["stated", "likely", "guessed"] = "stated"
    why: str = ""
    """The start of a sentence that says what is in doubt, or what settled it."""


class Signs(NamedTuple):
    """The reading of each P&L and of each VaR, by its header."""

    pnl: dict[str, Reading]
    tail: dict[str, Reading]


def find_signs(
    table: DatedTable,
    groups: Sequence[Columns],
    flags: Mapping[Source, Sequence[Flags]],
    section: AuditSection,
) -> Signs:
    """Go by the config, then by a plain header, then by the file's own flags, and then guess."""
    every_var = [group.var for group in groups]
    negative = {var: _is_negative(table, var) for var in every_var}
    # A negative VaR that is not audited still shows what the one beside it is.
    for header in table.columns:
        is_var = headers.role_of(header) == "var" or headers.is_quantile(header)
        if is_var and len({group.pnl for group in groups}) == 1 and _is_negative(table, header):
            negative[header] = True
    clues = TailClues(groups, negative)
    sides = {group.var: clues.side(group) * section.reader.finds_levels for group in groups}
    hints = {group.var: clues.hint(group) for group in groups}
    given = section.for_each_var("tail", every_var)
    marks: dict[str, list[Flags]] = {var: [] for var in every_var}
    for source, its in flags.items():
        marks[source.columns.var] += its

    # The flags of a VaR that may be for gains say nothing of the sign.
    of_losses = {
        var: its
        for var, its in marks.items()
        if (given[var] == "losses" if given[var] else not (hints[var] or sides[var]))
    }
    pnls = _pnl_readings(table, groups, negative, of_losses, section)
    tails = {
        var: Reading(given[var])
        if given[var]
        else _tail(group, pnls, sides[var], hints[var], marks[var])
        for var, group in zip(every_var, groups, strict=True)
    }
    return Signs(pnls, tails)


def _pnl_readings(
    table: DatedTable,
    groups: Sequence[Columns],
    negative: Mapping[str, bool],
    marks: Mapping[str, Sequence[Flags]],
    section: AuditSection,
) -> dict[str, Reading]:
    """What a positive number is in each P&L. `negative` and `marks` are by the VaR's header."""
    pnls: dict[str, Reading] = {}
    for pnl in dict.fromkeys(each for group in groups for each in group.pnls.values()):
        users = [group for group in groups if pnl in group.pnls.values()]
        reading = _by_header(table, pnl, users[0], negative[users[0].var], section)
        pnls[pnl] = _by_flags(
            reading, pnl, [each for one in users for each in marks.get(one.var, ())]
        )
    for group in groups:
        for other in filter(None, (group.hypothetical, group.theoretical)):
            pnls.setdefault(other, _by_header(table, other, group, False, section))
            if section.reader.finds_every_role:
                pnls[other] = _like_actual(table, other, group.pnl, pnls)
    return pnls


def _tail(
    group: Columns, pnls: Mapping[str, Reading], side: int, hint: str, flags: Sequence[Flags]
) -> Reading:
    """Whether the VaR is for losses or for gains, given its `TailClues` and its flags."""
    var, marked = quoted(group.var), side_marked(flags, group.pnl)
    losing_side = 1 if pnls[group.pnl].value == "loss" else -1
    if not (hint or side) or (marked or side) == losing_side:
        return Reading("losses")
    if marked or side:
        evidence = f"the marks in {quoted(flags[0].header)}" if marked else "its header and sign"
        return Reading("gains", "guessed", f"By {evidence}, {var} is for a short position")
    return Reading("losses", "guessed", f"{var} may be for a short position, since {hint}")


def _by_header(
    table: DatedTable, pnl: str, group: Columns, var_is_negative: bool, section: AuditSection
) -> Reading:
    """What a positive number is, by the config or else by the words of the P&L's header."""
    if given := section.positive_in(pnl):
        return Reading(given)
    named, value = headers.signs_named(pnl), "loss" if headers.holds_losses(pnl) else "profit"
    why = f"{quoted(pnl)} does not say for certain whether a positive number is a profit or a loss"
    if headers.is_negated(pnl):
        # A 'Negative return' that is never positive has only been picked out, not turned round.
        turned = named == {"profit"} and (table.numbers(pnl) > 0).any()
        return Reading(
            "loss" if turned and section.reader.finds_every_role else value, "guessed", why
        )
    if len(named) == 1:
        losses = table.numbers(pnl) * (1 if value == "loss" else -1)
        is_odd = headers.has_unknown_marks(pnl, group.var) or (value == "loss" and var_is_negative)
        if is_odd or not (losses > 0).any():
            return Reading(value, "guessed", why)
        return (
            Reading(value, "likely", why) if headers.says_more(pnl, group.var) else Reading(value)
        )
    # 'Realized' beside a negative VaR is a return, and 'Actual' beside 'Hypothetical' is a P&L.
    of_a_bank = group.hypothetical or headers.basic_role(pnl) == "hypothetical"
    usual = not named and headers.role_of(pnl) and (var_is_negative or of_a_bank)
    return Reading(value, "likely" if usual else "guessed", why)


def _by_flags(reading: Reading, pnl: str, flags: Sequence[Flags]) -> Reading:
    """The reading, as the file's own flags confirm or overturn it if it was not stated."""
    side = side_marked(flags, pnl)
    if reading.footing == "stated" or not side:
        return reading
    value = "loss" if side > 0 else "profit"
    if value == reading.value:
        return Reading(value)
    why = f"By the marks in {quoted(flags[0].header)}, a positive {quoted(pnl)} is a {value}"
    return Reading(value, "guessed", why)


def _like_actual(table: DatedTable, pnl: str, actual: str, pnls: Mapping[str, Reading]) -> Reading:
    """The reading of a second P&L whose header names no sign, by how it moves with the actual."""
    reading, of_actual = pnls[pnl], pnls[actual]
    if reading.footing == "stated" or headers.signs_named(pnl):
        return reading
    agreement = rank_correlation(table.numbers(pnl), table.numbers(actual))
    if abs(agreement) < LEAST_AGREEMENT:
        return reading
    if (agreement > 0) == (reading.value == of_actual.value):
        return reading._replace(footing=of_actual.footing)
    if agreement < 0:
        return reading._replace(footing="guessed")
    why = f"Since it moves with {quoted(actual)}, a positive {quoted(pnl)} is a {of_actual.value}"
    return Reading(of_actual.value, "guessed", why)


def _is_negative(table: DatedTable, var: str) -> bool:
    written = numbers_if_sound(table, var)
    return bool(np.sum(written < 0) > np.sum(written > 0))
