"""From a file of many assets, or the sample, to the returns that portfolios are chosen from."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated

import numpy as np
from pydantic import Field

from varpol.command.context import Context
from varpol.config.base import Listed
from varpol.core.numerics.arrays import Bools
from varpol.data.bundled import SHARES_INDEX, share_sample
from varpol.data.options import ReturnKind
from varpol.data.panel import Panel
from varpol.data.wording import quoted
from varpol.disclosure.paths.sample import LARGEST_RETURN
from varpol.disclosure.sections.backtest import PaperData
from varpol.errors import InputError
from varpol.experiments.portfolio.config import MOST_ASSETS
from varpol.experiments.portfolio.model.eligibility import eligible
from varpol.experiments.portfolio.model.period import HoldingPeriod

Assets = Annotated[tuple[str, ...], Listed, Field(min_length=2)] | None


class PanelSection(PaperData):
    """A file of many assets, and which of them to use."""

    returns: ReturnKind = "simple"
    """Whether risk is measured on simple or log returns, in the searches and the backtest.

    With `log`, the searches take a portfolio's return as the weighted sum of its assets', which is
    the paper's approximation. What a portfolio earns is always worked out exactly.
    """
    assets: Assets = None
    """The assets that may be held; null takes all but the index."""
    index: str | None = None
    """The column of the index, which is a benchmark and the put's underlying, but is not held."""


@dataclass(frozen=True)
class WalkSchedule:
    """Cuts the market into what is known before a day, and what is held from it on."""

    market: Panel
    """The returns of the assets that may be held."""
    index: Panel | None
    """The returns of the index on the same days, if there is one."""
    train_days: int
    hold_days: int
    with_index: bool
    log_returns: bool

    def eligible(self, day: int) -> Bools:
        """[asset]: whether it can be bought just before this day."""
        return eligible(self.market.values, day, self.train_days)

    def has_index(self, day: int) -> bool:
        """Whether the index, if there is one, has a history by then."""
        return self.index is None or bool(eligible(self.index.values, day, self.train_days)[0])

    def period(self, day: int) -> HoldingPeriod:
        """The holding period that starts on this day, with its training days."""
        span, eligible = slice(day - self.train_days, day + self.hold_days), self.eligible(day)
        returns = self.market.values[span][:, eligible]
        if self.with_index and self.index is not None:
            returns = np.hstack([returns, self.index.values[span]])
        past, ahead = np.split(np.nan_to_num(returns), [self.train_days])
        return HoldingPeriod(
            day=day,
            hold_days=self.hold_days,
            eligible=eligible,
            past=past,
            ahead=ahead,
            log_returns=self.log_returns,
        )


def market_and_index(data: PanelSection, context: Context) -> tuple[Panel, Panel | None]:
    """The returns until `data.end` of the assets that may be held, and of any index."""
    panel = data.read_many(share_sample)
    context.warn(*panel.warnings)
    index_name = data.index or (SHARES_INDEX if data.path is None else None)
    index = None if index_name is None else panel.select([index_name], "data.index")
    names = [name for name in dict.fromkeys(data.assets or panel.assets) if name != index_name]
    market = panel.select(names, "data.assets", most=MOST_ASSETS)

    # A day on which only other columns have values is no trading day of these.
    kept = ~np.isnan(market.values).all(axis=1)
    kept &= panel.dates <= np.datetime64(data.end or date.max)
    market = _checked_returns(market.on_days(kept))
    if not data.within(market.dates).any():
        raise InputError(
            f"{panel.source} runs from {panel.dates[0]} to {panel.dates[-1]}, and has no return "
            f"from {data.start or 'its start'} to {data.end or 'its end'}. Change data.start and "
            "data.end, or set them to null."
        )
    return market, index and _checked_returns(index.on_days(kept))


def _checked_returns(panel: Panel) -> Panel:
    panel = panel.as_returns()
    growth = 1 + panel.values
    for day, column in np.argwhere((growth > LARGEST_RETURN) | (growth < 1 / LARGEST_RETURN)):
        raise InputError(
            f"{panel.source}: {quoted(panel.assets[column])} moves past the limit of "
            f"{LARGEST_RETURN:,.0f}-fold on {panel.dates[day]}. Correct that row."
        )
    return panel
