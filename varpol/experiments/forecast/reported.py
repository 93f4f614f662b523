"""The bank's own VaR for the book, and how far its P&L is from the computed one."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from varpol.command.context import Context
from varpol.config.data import FileSection
from varpol.core.numerics.arrays import Dates, Floats
from varpol.core.rules import Rules
from varpol.data.wording import counted, listed, refusal
from varpol.experiments.forecast.config import Config
from varpol.experiments.forecast.positions import read_beside
from varpol.risk.forecasts.book import CONFIDENCE, MEASURES, SHORTFALL_CONFIDENCE
from varpol.validation.filing.reader import filing_in
from varpol.validation.filing.series import Series

LARGEST_FAIR_GAP = 0.1
"""As a share of the P&L's size. A VaR for a P&L that is a tenth larger rightly differs by as much,
and that is more than often separates two good models."""


@dataclass(frozen=True, kw_only=True, eq=False)
class BankVar:
    """What the bank's file says of each of its days."""

    source: str
    dates: Dates
    pnl: Floats
    """The hypothetical one, if the file has it, since a computed P&L has no fees or trades."""
    measures: Floats
    """[day, `MEASURES`]. Its PIT ranks its own P&L, and so is left out."""

    def on(self, dates: Dates) -> tuple[Floats, Floats]:
        """Its P&L and its measures on these days, and NaN where it has none."""
        rows = np.searchsorted(self.dates, dates).clip(max=self.dates.size - 1)
        has_day = self.dates[rows] == dates
        measures = np.where(has_day[:, None], self.measures[rows], np.nan)
        return np.where(has_day, self.pnl[rows], np.nan), measures


def read_reported(path: Path, config: Config, rules: Rules, context: Context) -> BankVar:
    """One book's VaRs at 99% and 97.5%, read as `audit` would read them."""
    table, data = read_beside(path, config.data), FileSection(column=config.book)
    if table.undated:
        raise refusal(table.source, "it has no dates to match the prices'", "Add a column Date")
    filing = filing_in(table, path, data, config.audit, rules, "calendar", context)
    if len(desks := filing.by_desk()) > 1:
        raise refusal(table.source, f"it has the books {listed(list(desks))}", "Name one with book")
    by_level = {
        one.confidence: one
        for one in sorted(filing.series.values(), key=lambda one: one.hypothetical)
    }
    if CONFIDENCE not in by_level:
        cause = f"its VaR is at {100 * max(by_level):g}%, and the race is at {CONFIDENCE:.0%}"
        raise refusal(table.source, cause, "Give a VaR at that level, or set audit.confidence")
    main = by_level[CONFIDENCE]

    def column(series: Series | None, field: str) -> Floats:
        values = np.full(main.dates.size, np.nan)
        if series and (own := getattr(series, field)) is not None:
            values[np.isin(main.dates, series.dates)] = own[np.isin(series.dates, main.dates)]
        return values

    at_its_level = (e for e in by_level.values() if e.shortfall_confidence == SHORTFALL_CONFIDENCE)
    shortfall = next((each for each in at_its_level if each.shortfall is not None), None)
    measures = np.full((main.dates.size, len(MEASURES)), np.nan)
    measures[:, 0], measures[:, 1] = main.var, column(by_level.get(SHORTFALL_CONFIDENCE), "var")
    measures[:, 2] = column(shortfall, "shortfall")
    return BankVar(source=table.source, dates=main.dates, pnl=-main.loss, measures=measures)


def pnl_gap(theirs: Floats, computed: Floats) -> dict[str, Any]:
    """`summary.reported`: how far the bank's P&L is from the computed one, on the days of both."""
    both = ~np.isnan(theirs)
    theirs, computed = theirs[both], computed[both]
    with np.errstate(all="ignore"):
        size, their_size = np.linalg.norm(computed), np.linalg.norm(theirs)
        gap = np.linalg.norm(theirs - computed) / size
        correlation = np.corrcoef(theirs, computed)[0, 1] if theirs.size > 1 else np.nan
        found = {"pnl_gap": gap, "pnl_correlation": correlation, "pnl_ratio": their_size / size}
    return {"days": theirs.size, **found, "fair": bool(gap <= LARGEST_FAIR_GAP)}


def gap_sentence(gap: dict[str, Any]) -> str:
    """What `pnl_gap` found, in words."""
    if not np.isfinite([gap["pnl_gap"], gap["pnl_correlation"]]).all():
        return "The bank's P&L cannot be compared with the computed one, since one never moves."
    return (
        f"Over {counted(gap['days'], 'day')}, the bank's P&L differs from the computed one by "
        f"{gap['pnl_gap']:,.1%} of that one's size. It is {gap['pnl_ratio']:,.3g} times as large, "
        f"with a correlation of {gap['pnl_correlation']:.3f}."
    )
