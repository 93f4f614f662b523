"""The tables of a walk forward. Those shown follow Kleinknecht's Tables 3.1 to 5.4."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from varpol.command.tables import Unit, make_table, stacked
from varpol.core.ledger import saving
from varpol.disclosure.display.ledger_tables import daily_table
from varpol.disclosure.display.strategies import UNITS as STRATEGY_UNITS
from varpol.experiments.portfolio.model.backtests import rolling_days
from varpol.experiments.portfolio.walk import EQUAL, Walk

_MOST_RANKED = 8
_SHARES = (
    "mean_return mean_log_return volatility drawdown var cvar normal_var normal_cvar turnover "
    "put_weight charge mean_gap worst_gap gap weight return portfolio_alone policy_alone "
    "together premium"
)
UNITS = (
    STRATEGY_UNITS
    | dict.fromkeys(_SHARES.split(), Unit.SHARE)
    | dict.fromkeys(["fitted_risk", "optimum", "yearly_cost"], Unit.SMALL_SHARE)
    | dict.fromkeys(["held", "exceptions", "rolling_exceptions", "max_exceptions"], Unit.COUNT)
    | dict.fromkeys(["multiplier", "max_multiplier"], Unit.MULTIPLIER)
    | {"drawdown_days": Unit.DAYS}
)


def summary_tables(walk: Walk) -> dict[str, pa.Table]:
    """The tables `search`, `performance`, `trading`, `backtest` and `rolling`."""

    def table(title: str, keys: str, *, benchmarks: bool = True) -> pa.Table:
        rows = [
            {"portfolio": name} | {key: figures.get(key) for key in keys.split()}
            for name, track in walk.tracks.items()
            if benchmarks or track.spec
            for figures in [track.summary | _books(track.summary["strategies"]["truthful"])]
        ]
        return make_table(title, rows, UNITS, headings={"rolling_kupiec": "Rolling Kupiec"})

    window = rolling_days(walk.tracks[EQUAL].path.dates.size, walk.plan.setup.rules)
    return {
        "search": table(
            "In sample: the mean risk, and its gap to the optimum in the periods solved exactly",
            "fitted_risk mean_gap worst_gap solved",
            benchmarks=False,
        ),
        "performance": table(
            "Out of sample, after costs; means, volatility and modified Sharpe ratio for a year",
            "mean_return mean_log_return volatility skewness kurtosis sharpe drawdown "
            "drawdown_days",
        ),
        "trading": table(
            "A day's losses at 1%, and trading",
            "var cvar normal_var normal_cvar turnover yearly_cost held",
        ),
        "backtest": table(
            "The backtest of truthful reports: likelihood ratios, exceptions a year, and means",
            "kupiec independence conditional exceptions multiplier charge",
        ),
        "rolling": table(
            f"The same over every {window:,} days in a row: means, and then maxima",
            "rolling_kupiec rolling_independence rolling_conditional rolling_exceptions "
            "max_exceptions max_multiplier",
        ),
    }


def cheapest_table(walk: Walk) -> pa.Table:
    """The portfolios with the lowest charges, and equal weights."""
    ranked = sorted(walk.optimised.items(), key=lambda each: each[1].charge)
    rows = [
        {"portfolio": name}
        | _books(walk.tracks[name].summary["strategies"]["truthful"])
        | {key: walk.tracks[name].summary[key] for key in ("mean_return", "drawdown")}
        for name in [*(spec.name for spec, _ in ranked[:_MOST_RANKED]), EQUAL]
    ]
    return make_table("The cheapest portfolios, if reported truthfully", rows, UNITS)


def _books(strategy: Mapping[str, float]) -> dict[str, float]:
    return {key: strategy[f"mean_{key}"] for key in ("exceptions", "multiplier", "charge")}


def levers(walk: Walk) -> list[dict[str, Any]]:
    """What the portfolio, the strategy and both save, against truthful equal weights."""
    plain = walk.tracks[EQUAL]

    def saved(summary: Mapping[str, Any], strategy: str) -> float:
        return float(saving(summary["strategies"][strategy]["mean_charge"], plain.charge))

    return [
        {
            "portfolio": spec.name,
            "strategy": strategy,
            "portfolio_alone": saved(track.summary, "truthful"),
            "policy_alone": saved(plain.summary, strategy),
            "together": saved(track.summary, strategy),
            "exceptions": summary["mean_exceptions"],
        }
        for spec, track in walk.optimised.items()
        for strategy, summary in track.summary["strategies"].items()
        if strategy != "truthful"
    ]


def assets_table(walk: Walk) -> pa.Table:
    """The days that each asset has. It is shown only if some asset lacks some."""
    market, plan = walk.plan.calendar.market, walk.plan
    present = ~np.isnan(market.values[plan.days[0] - plan.calendar.train_days :])
    dates, listed = market.dates[-len(present) :], present.any(axis=0)
    first, last = present.argmax(axis=0), len(present) - 1 - present[::-1].argmax(axis=0)
    periods = sum(each.weights[:-1] == 0 for each in walk.tracks[EQUAL].holdings)
    columns = {
        "asset": market.assets,
        "first_return": pa.array(dates[first], mask=~listed),
        "last_return": pa.array(dates[last], mask=~listed),
        "days_missing": (last - first + 1 - present.sum(axis=0)) * listed,
        "periods_left_out": periods,
    }
    title = "The assets: a missing day repeats the last price, and one that ends is sold at it"
    return make_table(title, columns, show=bool(not present.all() or np.any(periods)))


def detail_tables(walk: Walk) -> dict[str, pa.Table]:
    """The tables by day and by period, which are saved and drawn but not shown."""
    market, days = walk.plan.calendar.market, walk.plan.days
    starts, instruments = market.dates[days], np.array([*market.assets, "(put)"])
    parts: dict[str, dict[str, pa.Table]] = {
        "returns": {},
        "weights": {},
        "periods": {},
        "daily": {},
    }
    for name, track in walk.tracks.items():
        returns = {"date": market.dates[days[0] :], "return": track.returns}
        of_track = {
            "returns": make_table("Daily returns, after costs", returns, UNITS, show=False),
            "daily": daily_table(track.path, track.ledgers),
        }
        if track.holdings:
            weights = np.array([each.weights for each in track.holdings])
            period, asset = np.nonzero(weights)
            held = {"date": starts[period], "asset": instruments[asset]}
            held["weight"] = weights[period, asset]
            of_track["weights"] = make_table(
                "The weights bought, if not zero", held, UNITS, show=False
            )
        if track.choices:
            chosen = {
                "date": starts,
                "fitted_risk": [each.risk for each in track.choices],
                **{
                    key: [getattr(each, key) for each in track.choices]
                    for key in ("optimum", "gap", "target_dropped", "uncovered")
                },
                "turnover": [each.turnover for each in track.holdings],
            }
            of_track["periods"] = make_table("Each period's choice", chosen, UNITS, show=False)
        for key, table in of_track.items():
            parts[key][name] = table

    tables = {key: stacked("portfolio", pieces) for key, pieces in parts.items()}
    if walk.models:
        keys = "a", "b", "converged"
        fitted = {key: [getattr(each, key) for each in walk.models] for key in keys}
        tables["dcc"] = make_table("Each period's DCC", {"date": starts} | fitted, show=False)
    return tables
