"""The user's own forecasts: a function of earlier returns, or a column that was made elsewhere."""

from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from varpol.command.context import Context
from varpol.command.own_function import OwnFunction, WrongResultError
from varpol.config.data import DataSection
from varpol.core.numerics.arrays import Dates, Floats
from varpol.core.rules import Rules
from varpol.data.columns import numeric_columns, one_asset
from varpol.data.options import ReadOptions
from varpol.data.prices import Prices, prices_in
from varpol.data.table import DatedTable, read_table
from varpol.data.wording import listed, quoted, refusal
from varpol.disclosure.sections.forecast import ForecastSection
from varpol.errors import InputError
from varpol.risk.forecasts.book import CONFIDENCE, SHORTFALL_CONFIDENCE, Book
from varpol.risk.forecasts.ewma import BURN_IN_DAYS
from varpol.risk.forecasts.forecast import Forecast, Forecaster, ForecastRequest
from varpol.risk.forecasts.forecasters import FORECASTERS

_NO_SHORTFALL = np.inf
"""Stands for an ES that was not given. A stored NaN would pass for damage."""
_UNITS = {1: "shares of the position", 100: "percent"}
_TIMES_THE_TYPICAL_MOVE = 0.2, 20
"""Between these lies any VaR that is in the units of the returns."""


def forecaster_named(name: str, context: Context, key: str = "forecast.model") -> Forecaster:
    """A built-in forecaster, or one of the user's functions."""
    if name in FORECASTERS:
        return FORECASTERS[name]
    if name not in context.code.functions:
        raise InputError(f"{key}: {context.code.unknown(name, FORECASTERS)}")
    function = context.code.functions[name]
    return Forecaster(
        partial(_by_function, function), own=True, of_book=partial(_of_book, function)
    )


def _by_function(function: OwnFunction, request: ForecastRequest) -> Forecast:
    """The shortfall is asked for at its own confidence."""
    levels = {"var": request.confidence} | ({"es": request.shortfall} if request.shortfall else {})

    def ask() -> Floats:
        answers = [
            _ask_days(function, request.returns, request.begin, request.dates, level, wanted)
            for wanted, level in levels.items()
        ]
        return np.column_stack([each[:, column] for column, each in enumerate(answers)])

    inputs = request.returns, request.begin, request.confidence, request.shortfall
    return Forecast(function.kept(inputs, ask))


def _of_book(function: OwnFunction, book: Book, request: ForecastRequest) -> Forecast:
    """A function has no distribution, and so no PIT. It may give no ES either."""

    def spell(returns: Floats, first: int, day: int) -> Floats:
        ask = partial(_ask_days, function, returns, first, request.dates)
        return np.column_stack([ask(CONFIDENCE, "var")[:, 0], ask(SHORTFALL_CONFIDENCE, "either")])

    whole_past = partial(book.by_spell, book.returns.shape[1], spell)
    measures = function.kept((book.returns, book.weights), whole_past)
    measures = np.column_stack([measures, np.full(len(measures), np.nan)])
    return Forecast(np.where(measures == _NO_SHORTFALL, np.nan, measures))


def _ask_days(
    function: OwnFunction, returns: Floats, first: int, dates: Dates, level: float, wanted: str
) -> Floats:
    """[day from `first`, VaR and ES] at one confidence. `wanted` is "var", "es" or "either"."""
    measures, day = np.empty((returns.size - first, 2)), first

    def arguments() -> tuple[Floats, float]:
        # A view would hold the future, as its `base`.
        return returns[:day].copy(), level

    assert function.call is not None
    with function.blamed(lambda: (f"for {dates[day]}", arguments())):
        for day in range(first, returns.size):
            result = function.call(*arguments(), **function.parameters)
            measures[day - first] = _measures(function, result, wanted)
    return measures


def _measures(function: OwnFunction, result: Any, wanted: str) -> tuple[float, float]:
    """The VaR and the ES in what a function returned."""
    is_pair = isinstance(result, tuple | list | np.ndarray) and np.shape(result) == (2,)
    var, shortfall = map(function.number, result) if is_pair else (function.number(result), None)
    if wanted == "es" and shortfall is None:
        raise WrongResultError("a VaR alone, but these rules charge on ES; return (VaR, ES)")
    if wanted != "var" and shortfall is not None and shortfall < var:
        raise WrongResultError(f"an ES of {shortfall:g} below its VaR; return (VaR, ES)")
    return var, _NO_SHORTFALL if shortfall is None else shortfall


def read_with_forecasts(
    data: DataSection, section: ForecastSection, rules: Rules, context: Context
) -> tuple[Prices, Forecaster]:
    """The prices, and a forecaster that hands out the forecasts that were made elsewhere."""
    if section.path is not None:
        table = read_table(section.path, ReadOptions())
        context.warn(*table.warnings)
        headers = _headers(table, section, rules)
        prices = data.read()
    elif data.path is not None:
        whole = read_table(data.path, data.options)
        headers = _headers(whole, section, rules)
        prices = prices_in(reduce(DatedTable.without, headers, whole), data.options)
        table = one_asset(whole, data.options)[0]
    else:
        raise InputError("forecast.column needs a file. Give one with --data, or forecast.path.")

    dates, returns = prices.returns(data.returns)
    of_rows = _dates_of_rows(table, prices, has_own_file=section.path is not None)
    columns, notes = [], []
    for header in headers:
        by_day = _by_day(table, header, of_rows, dates)
        scale, note = _scale_of(by_day, returns, table, header)
        columns.append(by_day / scale)
        notes.append(note)
    measures = np.column_stack(columns)
    first = int(np.isnan(measures).any(axis=1).argmin())
    wanted = dates <= np.datetime64(data.end or dates[-1])
    if data.start:  # and the days before it that fill the average
        wanted[: max(np.searchsorted(dates, np.datetime64(data.start)) - rules.average_days, 0)] = 0
    for header, column in zip(headers, columns, strict=True):
        if (wrong := np.flatnonzero(wanted[first:] & ~(column[first:] >= 0))).size:
            day = first + wrong[0]
            fault = "no value" if np.isnan(column[day]) else "the other sign"
            cause = f"{quoted(header)} has {fault} for {dates[day]} ({wrong.size:,} such in all)"
            raise refusal(table.source, cause, "Fill them in, or set data.start and data.end")
    # A gap before the days that are wanted is like a later start.
    gaps = np.flatnonzero(~(measures[: wanted.argmax()] >= 0).all(axis=1))
    history = max(first, gaps.max(initial=0) + 1, BURN_IN_DAYS)  # the guard needs those days
    forecaster = Forecaster(partial(_handed_out, measures), history, windowed=False, own=True)
    return replace(prices, notes=(*prices.notes, *notes)), forecaster


def _handed_out(measures: Floats, request: ForecastRequest) -> Forecast:
    return Forecast(measures[request.begin : request.returns.size])


def _headers(table: DatedTable, section: ForecastSection, rules: Rules) -> list[str]:
    """The header of the VaR, and that of the ES if the rules charge on it."""
    if section.column is not None:
        headers = [table.named(section.column, "forecast.column")]
    else:
        headers = numeric_columns(table, list(table.columns)) or list(table.columns)
    if section.column is None and (len(headers) != 1 or not section.path):
        remedy = f"Set forecast.column to one of {listed(table.columns)}"
        raise refusal(table.source, "it is unclear which column holds the VaR", remedy)
    if rules.shortfall is None:
        return headers
    if section.shortfall_column is None:
        raise InputError("These rules charge on expected shortfall. Set forecast.shortfall_column.")
    return [*headers, table.named(section.shortfall_column, "forecast.shortfall_column")]


def _dates_of_rows(table: DatedTable, prices: Prices, *, has_own_file: bool) -> Dates:
    """Without dates on both sides, rows can be matched only if there are as many of each."""
    if not (has_own_file and (table.undated or prices.undated)):
        return table.dates
    if table.dates.size != prices.dates.size:
        cause = f"it has {table.dates.size:,} rows and {prices.source} has {prices.dates.size:,}"
        raise refusal(table.source, cause, "Give both of them dates, or a forecast for every row")
    return prices.dates


def _by_day(table: DatedTable, header: str, of_rows: Dates, dates: Dates) -> Floats:
    """The column on each of `dates`, or NaN. A day may repeat only with the same value."""
    values = table.numbers(header)
    rows = np.flatnonzero(~np.isnan(values) & np.isin(of_rows, dates))
    by_day, days = np.full(dates.size, np.nan), np.searchsorted(dates, of_rows[rows])
    by_day[days] = values[rows]
    if (clashing := rows[by_day[days] != values[rows]]).size:
        cause = f"{quoted(header)} has two values for {of_rows[clashing[0]]}"
        raise table.refusal(int(clashing[0]), cause, "Keep one")
    if not rows.size:
        cause = f"{quoted(header)} has no value on any day of the returns"
        raise refusal(table.source, cause, "Check its dates")
    return by_day


def _scale_of(values: Floats, returns: Floats, table: DatedTable, header: str) -> tuple[int, str]:
    """What to divide a column by, for positive shares of the position, and a note on that."""
    known = ~np.isnan(values)
    typical, move = np.median(values[known]), np.mean(np.abs(returns[known]))
    low, high = (times * move for times in _TIMES_THE_TYPICAL_MOVE)
    for scale, unit in _UNITS.items():
        if low < abs(typical) / scale <= high:
            sign = ", with its sign turned" * bool(typical < 0)
            note = f"Read {quoted(header)} as the forecast for its row's own day, in {unit}{sign}."
            return (-scale if typical < 0 else scale), note
    cause = f"{quoted(header)} is about {typical:.3g}, and a day's return about {move:.3g}"
    raise refusal(table.source, cause, "Give it as a share of the position, such as 0.02")
