"""The confidence of a VaR or an ES where its header states none."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from varpol.core.numerics.arrays import Floats, Ints
from varpol.data import names
from varpol.data.table import DatedTable
from varpol.data.wording import listed, quoted, refusal
from varpol.risk.backtests.coverage import likelihood, two_sided_p_value
from varpol.validation.filing.amounts import typical_size
from varpol.validation.filing.columns import Columns
from varpol.validation.filing.headers import (
    bare_tail_confidence,
    last_number,
    numbered_forms,
    stated_confidence,
)
from varpol.validation.filing.section import AuditSection

USUAL_FOR_SHORTFALL = 0.975
"""The confidence that FRTB lays down for ES."""
LEAST_SHORTFALL_RATIO = 1.08
"""A normal 99% ES is 1.15 times its VaR, and a 97.5% one 1.005 times that VaR. This is halfway."""

_HEADERS = (
    "confidence", "confidence level", "conf level", "conf", "cl", "var level", "var confidence",
    "var alpha", "alpha", "level", "quantile", "percentile", "tau", "tail", "tail probability",
    "significance", "significance level", "coverage", "probability", "prob", "p",
)  # fmt: skip
_USUAL = (0.9, 0.95, 0.975, 0.99)
_KNOWN = (*_USUAL, 0.98, 0.995, 0.999, 0.9997, 0.9999)
_SIGNIFICANCE = 0.05
_LEAST_STEP = 1.1
"""For normal losses, the VaR at each usual tail is at least 1.18 times that at the next."""
_TIMES_AS_OFTEN = 50
"""Quantiles that are fitted one by one, as by CAViaR, cross on a few days."""


def confidence_column(table: DatedTable, section: AuditSection) -> str | None:
    """The column that gives each row's confidence, or its tail, if the file has one."""
    if section.confidence_column is not None:
        return section.column("confidence_column", table)
    if not (section.reader.finds_levels and section.reader.finds_columns):
        return None
    headers = [each for each in table.columns if names.is_one_of(each, _HEADERS)]
    # A fund's alpha, or a desk's level in a hierarchy, is no confidence.
    found = [
        header
        for header in headers
        if table.is_numeric(header)
        and np.isin(_confidences(table, header), _KNOWN).all()
        and not np.isin(table.numbers(header), (1, 2)).all()
    ]
    if len({_confidences(table, header).tobytes() for header in found}) > 1:
        cause = f"it is unclear which of {listed(found)} is the confidence"
        raise refusal(table.source, cause, "Set audit.confidence_column")
    return found[0] if found else None


def rows_by_confidence(table: DatedTable, header: str) -> dict[float, Ints]:
    """The rows at each confidence that the column gives, the highest first."""
    levels = _confidences(table, header)
    if (wrong := np.flatnonzero(~((levels > 0.5) & (levels < 1)))).size:
        cause = f"{quoted(header)} holds no confidence"
        raise table.refusal(wrong[0], cause, "Write one such as 0.99, 99 or 0.01")
    return {level: np.flatnonzero(levels == level) for level in np.unique(levels)[::-1].tolist()}


def bare_tails(headers: Sequence[str]) -> dict[str, float]:
    """The confidences of 'VaR_01' and 'VaR_05', unless a 'VaR_02' shows that they count models."""
    numbered = {header: bare_tail_confidence(header) for header in headers if last_number(header)}
    levels = {header: level for header, level in numbered.items() if level}
    return levels if len(levels) == len(numbered) else {}


def tails_of_siblings(table: DatedTable, groups: Sequence[Columns]) -> dict[str, float]:
    """The confidences of 'VaR_GARCH_1' and 'VaR_GARCH_5', which differ only in a number.

    The numbers are tails if the VaRs are for one P&L and the thinner tail has the larger VaR. Those
    of horizons go the other way, and those of models have no order.
    """
    families: dict[tuple[str, ...], dict[str, float | None]] = {}
    for group in (each for each in groups if not stated_confidence(each.var)):
        for form, level in numbered_forms(group.var).items():
            families.setdefault((group.pnl, *form), {})[group.var] = level
    found: dict[str, float] = {}
    for family in families.values():
        levels = {header: level for header, level in family.items() if level}
        if len(set(levels.values())) == len(family) > 1:
            sizes = [np.abs(table.numbers(each)) for each in sorted(levels, key=levels.__getitem__)]
            if all(_is_above(larger, smaller) for smaller, larger in pairwise(sizes)):
                found |= levels
    return found


def shared_shortfall_confidence(
    table: DatedTable, header: str, vars_at: Mapping[float, str]
) -> float:
    """The likeliest confidence of an ES that stands beside VaRs at these confidences."""
    if USUAL_FOR_SHORTFALL in vars_at:
        return USUAL_FOR_SHORTFALL
    size = typical_size(table.numbers(header))
    fitting = [
        level
        for level, var in vars_at.items()
        if size > LEAST_SHORTFALL_RATIO * typical_size(table.numbers(var))
    ]
    return max(fitting, default=min(vars_at))


def likeliest_confidence(exceptions: int, days: int) -> float:
    """The usual confidence under which this count of exceptions is the most likely."""
    return max(_USUAL, key=lambda level: likelihood(np.array(exceptions), days, 1 - level).item())


def is_plausible(confidence: float, exceptions: int, days: int) -> bool:
    """Whether a two-sided binomial test lets this count pass at that confidence."""
    return two_sided_p_value(exceptions, days, 1 - confidence) > _SIGNIFICANCE


def _is_above(larger: Floats, smaller: Floats) -> bool:
    """Whether one VaR is typically well above another, and below it on next to no days."""
    in_order = np.sum(larger > smaller) > _TIMES_AS_OFTEN * np.sum(larger < smaller)
    return bool(in_order and typical_size(larger) > _LEAST_STEP * typical_size(smaller))


def _confidences(table: DatedTable, header: str) -> Floats:
    """[row]: 0.99 for any of 0.99, 99, 0.01 and 1. An empty cell repeats the last filled one."""
    written = table.numbers(header)
    known = np.maximum.accumulate(np.where(np.isnan(written), 0, np.arange(written.size)))
    written = written[np.maximum(known, np.argmax(~np.isnan(written)))]
    shares = np.where(written >= 1, written / 100, written)
    return np.where(shares < 0.5, 1 - shares, shares).round(6)
