"""Prices and positions on one calendar."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from varpol.command.context import Context
from varpol.config.data import DataSection
from varpol.core.numerics.arrays import Bools, Dates, Floats, Ints
from varpol.data.panel import Panel, read_panel, spelled_as
from varpol.data.wording import counted, listed, quoted, refusal
from varpol.disclosure.paths.sample import LARGEST_RETURN
from varpol.errors import InputError
from varpol.experiments.forecast.positions import SOLE_SERIES, Positions
from varpol.risk.forecasts.book import Book
from varpol.risk.forecasts.ewma import MOST_FLAT_DAYS


@dataclass(frozen=True, kw_only=True, eq=False)
class Holdings:
    """A book's returns and amounts by day. The last day is tomorrow, whose returns are zero."""

    source: str
    reading: str
    """How the prices were understood."""
    assets: tuple[str, ...]
    dates: Dates
    returns: Floats
    """[day, asset]; zero where an asset has no price."""
    amounts: Floats
    """[day, asset], held over the day."""
    listed_on: Ints
    """[asset]: the first day with a return."""
    latest_listed: str
    """Of the first positions, the asset whose listing cuts the history short, if any does."""
    undated: bool

    def gross(self, first: int) -> Floats:
        """[day from `first`]: the sum of the amounts' sizes."""
        return np.asarray(np.abs(self.amounts[first:]).sum(axis=1))

    def book(self, first: int) -> Book:
        """What the forecasters take, for the days from `first` on."""
        gross = self.gross(first)[:, None]
        weights = self.amounts[first:] / np.where(gross > 0, gross, 1)
        return Book(np.ascontiguousarray(self.returns.T), weights)

    def warn_of_short_pasts(self, first: int, history: int, context: Context) -> None:
        """Name the assets that are held before they have the `history` that the models need."""
        since_listing = np.arange(first, self.dates.size)[:, None] - self.listed_on
        is_short = (since_listing < history) & (self.amounts[first:] != 0)
        if short := [self.assets[each] for each in np.flatnonzero(is_short.any(axis=0))]:
            last = self.dates[first + np.flatnonzero(is_short.any(axis=1))[-1]]
            context.warn(
                f"The past of {listed(short)} is shorter than the {history:,} days that the models "
                f"look back on. Returns before a listing count as zero, so up to {last} the "
                "forecasts may be too low. Lower forecast.window, or set a later data.start."
            )


def holdings_of(positions: Positions, data: DataSection, context: Context) -> Holdings:
    """Read the prices of the assets that are held, and put the positions beside them."""
    panel = _read_prices(positions.assets, data)
    context.warn(*panel.warnings)
    priced = ~np.isnan(panel.values)
    if positions.dates is not None:
        _check_openings(positions, panel, panel.dates[priced.argmax(axis=0)])
    last = np.datetime64(data.end or date.max)
    kept = _business_days(panel.dates, priced, positions.opened) & (panel.dates <= last)
    every_day = panel.as_returns()
    kept, known = kept[-every_day.dates.size :], ~np.isnan(every_day.values)
    # Each of the first positions needs its whole past, so history begins with the latest of them.
    listings = np.where(positions.opened == positions.opened.min(), known.argmax(axis=0), 0)
    kept[: listings.max()] = False
    if not kept.any():
        raise InputError(
            f"{panel.source} has no return of this book up to {data.end or 'its end'}."
        )

    dates = every_day.dates[kept]
    returns = _compounded(np.nan_to_num(every_day.values, posinf=np.inf), kept)
    for day, asset in np.argwhere(~(np.abs(returns) <= LARGEST_RETURN))[:1]:
        cause = f"the return of {quoted(panel.assets[asset])} on {dates[day]} is past the limit"
        raise refusal(panel.source, f"{cause} of {LARGEST_RETURN:,.0f}-fold", "Correct that row")
    has_weekends = not np.is_busday(dates[-7:]).all()
    tomorrow = dates[-1] + 1 if has_weekends else np.busday_offset(dates[-1], 1, roll="backward")
    amounts = positions.over(np.append(dates, tomorrow))
    _check_gaps(panel, dates, known[kept], (amounts[:-1] != 0) & data.within(dates)[:, None])
    if positions.dates is not None and data.end is None and positions.dates[-1] >= tomorrow:
        context.warn(f"The positions after {dates[-1]}, when the prices end, are left out.")
    return Holdings(
        source=panel.source,
        reading=" ".join(panel.notes),
        assets=panel.assets,
        dates=np.append(dates, tomorrow),
        returns=np.pad(np.log1p(returns) if data.returns == "log" else returns, [(0, 1), (0, 0)]),
        amounts=amounts,
        listed_on=np.searchsorted(dates, every_day.dates[known.argmax(axis=0)]),
        latest_listed=panel.assets[listings.argmax()] if listings.any() else "",
        undated=panel.undated,
    )


def _read_prices(assets: tuple[str, ...], data: DataSection) -> Panel:
    if data.path is not None and assets != (SOLE_SERIES,):
        return read_panel(data.path, data.options, only=assets)
    try:
        prices = data.read()
    except InputError as error:
        if not str(error).endswith("Name one with data.column."):
            raise
        raise InputError(f"{error} For a book of several assets, set positions.") from None
    for asset in filter(None, assets):
        spelled_as(asset, [prices.source], "Without --data, varpol")
    name = prices.name if data.path else prices.source
    columns = np.repeat(prices.values[:, None], len(assets), axis=1)
    return Panel(
        prices.dates,
        (name,) * len(assets),
        columns,
        prices.kind,
        prices.source,
        prices.notes,
        prices.warnings,
        undated=prices.undated,
    )


def _check_openings(positions: Positions, panel: Panel, first_values: Dates) -> None:
    """Refuse a position that is dated before its asset's first price."""
    if panel.undated:
        raise refusal(panel.source, "it has no dates to match the positions'", "Add a column Date")
    begins = first_values
    if panel.kind == "returns":  # the first is from the close before it
        begins = np.busday_offset(first_values, -1, "forward")
    for asset in np.flatnonzero(positions.opened < begins)[:1]:
        raise InputError(
            f"positions: {quoted(panel.assets[asset])} is held from {positions.opened[asset]}, "
            f"before its prices begin on {first_values[asset]}. Give earlier prices, or date it "
            "later."
        )


def _business_days(dates: Dates, priced: Bools, opened: Dates) -> Bools:
    """[day]: whether any asset that has been held so far has a price [day, asset].

    So a later position changes no earlier day. An asset counts from the price of its opening.
    """
    days = np.arange(dates.size)[:, None]
    opening_day = np.where(priced & (dates[:, None] <= opened), days, 0).max(axis=0)
    counts = (days >= opening_day) | (opened == opened.min())
    return np.asarray((priced & counts).any(axis=1))


def _compounded(returns: Floats, kept: Bools) -> Floats:
    """The returns [day, asset] of the days that are kept, with those of the days skipped before."""
    days = np.flatnonzero(kept)
    starts = np.append(days[0], days[:-1] + 1)
    with np.errstate(over="ignore", invalid="ignore"):
        growth = np.multiply.reduceat(1 + returns[: days[-1] + 1], starts)
    return np.where((starts == days)[:, None], returns[days], growth - 1)


def _check_gaps(panel: Panel, dates: Dates, known: Bools, held: Bools) -> None:
    """Refuse a position whose price is missing for longer than a holiday, as after a delisting."""
    days = np.arange(dates.size)[:, None]
    waited = days - np.maximum.accumulate(np.where(known | ~held, days, -1))
    for day, asset in np.argwhere(waited > MOST_FLAT_DAYS)[:1]:
        cause = (
            f"{quoted(panel.assets[asset])} is held, and has no price for over "
            f"{counted(MOST_FLAT_DAYS, 'day')} from {dates[day - MOST_FLAT_DAYS]}"
        )
        raise refusal(panel.source, cause, "Fill them in, close the position, or set data.end")
