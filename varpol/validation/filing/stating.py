"""State how a file was read: in a sentence for a person, and in keys for the next audit."""

from collections.abc import Iterable, Mapping
from typing import Any

from varpol.data.wording import counted, joined, quoted
from varpol.validation.filing.books import sole_desk_column
from varpol.validation.filing.desk_reader import DeskReader
from varpol.validation.filing.headers import ROLES
from varpol.validation.filing.series import Series

_MOST_NAMED = 3


def reading_of(series: Mapping[str, Series], reader: DeskReader) -> str:
    """Which columns are the VaR, at what level, against which P&L, and with which sign."""
    origins = [reader.origins[name] for name in series]
    levels: dict[str, dict[str, None]] = {}
    for origin in origins:
        gains = " of gains" * (origin.tail.value == "gains")
        level = f"{100 * origin.source.confidence:g}%{gains}"
        levels.setdefault(origin.source.columns.var, {})[level] = None
    vars_at = [f"{quoted(var)} at {' and '.join(its)}" for var, its in levels.items()]
    if len(levels) > _MOST_NAMED:
        every = dict.fromkeys(level for its in levels.values() for level in its)
        vars_at = [f"{_some(levels)} at {' or '.join(every)}"]
    signs: dict[str, list[str]] = {}
    for origin in origins:
        signs.setdefault(origin.sign.value, []).append(origin.pnl)
    against = [f"{_some(pnls)}, with a {sign} positive" for sign, pnls in signs.items()]
    day = "the next row's " * (reader.section.timing == "next-day")
    return f"Read as VaR: {joined(vars_at)}, against {day}{', and '.join(against)}."


def layout_of(reader: DeskReader) -> dict[str, dict[str, Any]]:
    """The keys of `data` and `audit` with which a like file is read without a guess."""
    table, finder, groups = reader.table, reader.finder, reader.finder.groups
    origins = list(reader.origins.values())
    of_var = {origin.source.columns.var: origin for origin in origins}
    audited = [group for group in groups if group.var in of_var]
    keys: dict[str, Any] = {"detection": "none"}
    keys["desk"] = finder.desk_columns or sole_desk_column(table)
    keys["parent"] = reader.section.column("parent", table)
    keys["var"] = [group.var for group in audited]
    for role in (role for role in (*ROLES, "stressed_var", "exposure") if role != "var"):
        keys[role] = _for_each(getattr(group, role) for group in audited)
    keys["pit"] = list(dict.fromkeys(pit for group in audited for pit in group.pits))
    if all(len(group.pits) <= 1 for group in audited):
        keys["pit"] = _for_each(next(iter(group.pits), None) for group in audited)
    keys["exception_column"] = list({each.header: None for one in origins for each in one.flags})

    sources = [of_var[group.var].source for group in audited]
    keys["confidence_column"] = finder.confidence_column
    if not finder.confidence_column:
        keys["confidence"] = _for_each(source.confidence for source in sources)
        if keys["shortfall"]:
            keys["shortfall_confidence"] = _for_each(each.shortfall_confidence for each in sources)
    positive = {pnl: reading.value for pnl, reading in reader.pnl_signs.items()}
    keys["positive"] = positive if len(set(positive.values())) > 1 else max(positive.values())
    written = (reader.var_signs[group.var] for group in audited)
    keys["var_sign"] = _for_each(min(each) if len(each) == 1 else "size" for each in written)
    keys["tail"] = _for_each(of_var[group.var].tail.value for group in audited)
    keys |= {"scale": reader.section.scale or 1, "timing": reader.section.timing or "same-day"}
    return {
        "data": table.stated(audited[0].var),
        "audit": {key: value for key, value in keys.items() if value},
    }


def _for_each(values: Iterable[Any]) -> Any:
    """A key's value for each VaR, or just one if they are all the same."""
    every = list(values)
    return every if len(set(every)) > 1 else every[0]


def _some(headers: Iterable[str]) -> str:
    first, *others = distinct = list(dict.fromkeys(headers))
    if len(distinct) <= _MOST_NAMED:
        return joined(list(map(quoted, distinct)))
    return f"{quoted(first)} and {counted(len(others), 'like column')}"
