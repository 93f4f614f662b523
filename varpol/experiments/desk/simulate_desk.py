"""The VaR of a currency desk that trades under limits (Lawrence, 2000)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from varpol.command.context import Context
from varpol.command.result import Result
from varpol.command.tables import Unit, make_table, repeated
from varpol.core.numerics.arrays import Floats
from varpol.experiments.desk.config import DeskConfig as Config
from varpol.experiments.desk.config import DeskSection
from varpol.experiments.desk.market import build_market
from varpol.experiments.desk.model.study import FIGURES, DeskStudy, Trader
from varpol.experiments.desk.model.trading import OPENING_WEALTH, WEALTH
from varpol.experiments.desk.spread import published_figures, rank_of, simulate_histories

__all__ = ["Config", "prepare", "run"]

Row = dict[str, Any]

_FREE_KEYS = {"market", "histories", "seed", "strategies"}
"""The keys that may change while it stays the paper's experiment, if the market is bekk-t."""
_POOLED_PATH_DAYS = 2_000_000
_CHANCES = 1 / (1 + np.exp(np.linspace(7, -7, 141)))
_UNITS = dict.fromkeys(["var", "largest_loss", "mean_gain"], Unit.MONEY)
_UNITS |= {"breach_share": Unit.SHARE}
_ROWS_AT_A_GLANCE = 15
_SHOWN = {
    "var_p5": ("var_p5", Unit.MONEY),
    "var_p50": ("var_p50", Unit.MONEY),
    "var_p95": ("var_p95", Unit.MONEY),
    "published": ("var_published", Unit.MONEY),
    "its_rank": ("var_published_rank", Unit.SHARE),
    "median_breached": ("breach_share_p50", Unit.SHARE),
    "median_exposure": ("exposure_p50", Unit.MULTIPLIER),
}


@dataclass(frozen=True)
class Prepared:
    """A checked study, with a sentence on where its market comes from."""

    config: Config
    study: DeskStudy
    source: str

    @property
    def is_papers(self) -> bool:
        """Whether the published figures are a draw from this very experiment."""
        given, papers = (
            each.model_dump(exclude=_FREE_KEYS) for each in (self.config.desk, DeskSection())
        )
        return self.config.market == "bekk-t" and given == papers


def prepare(config: Config, context: Context) -> Prepared:
    """Build the market and the traders."""
    desk, (market, source) = config.desk, build_market(config, context)
    study = DeskStudy(
        market=market,
        traders=tuple(dict.fromkeys(strategy.build() for strategy in desk.strategies)),
        reading=desk.reading,
        paths=desk.paths,
        days=desk.days,
        seed=desk.seed,
        imagined=desk.expectation_draws,
        trigger=(desk.trigger[0], desk.trigger[1]),
        clip=desk.between_signals == "clip",
    )
    return Prepared(config, study, source)


def run(prepared: Prepared, context: Context) -> Result:
    """Simulate the histories, and tabulate each figure's spread over them."""
    config, study = prepared.config, prepared.study
    histories = config.desk.histories
    figures = simulate_histories(study, histories, context, "Simulating histories")
    spread = _spread(study, figures, prepared.is_papers)
    rows = [_row(trader, spread) for trader in study.traders]
    return Result(
        title=f"A desk of ${OPENING_WEALTH:,.0f} over {study.days} days",
        summary={
            "market": config.market,
            "reading": study.reading,
            "histories": histories,
            "rows": rows,
        },
        tables={
            "overview": _overview(study, rows, histories),
            "spread": _spread_table(spread),
            "histories": _histories_table(study, figures),
            "gains": _gains_table(study, histories),
        },
        findings=[*_findings(rows, spread), prepared.source],
    )


def _spread(study: DeskStudy, figures: Floats, is_papers: bool) -> dict[tuple[Trader, str], Row]:
    published = published_figures() if is_papers else {}
    spread = {}
    for trader, samples in zip(study.traders, figures.transpose(1, 2, 0), strict=True):
        for figure, sample in zip(FIGURES, samples, strict=True):
            low, middle, high = np.quantile(sample, [0.05, 0.5, 0.95])
            printed = published.get((trader, figure))
            spread[trader, figure] = {
                "p5": low,
                "p50": middle,
                "p95": high,
                "published": printed and printed.value,
                "published_rank": printed and rank_of(printed.value, sample),
            }
    return spread


def _row(trader: Trader, spread: dict[tuple[Trader, str], Row]) -> Row:
    return {
        **vars(trader),
        **{f"var_{key}": value for key, value in spread[trader, "var"].items()},
        "breach_share_p50": spread[trader, "breach_share"]["p50"],
        "exposure_p50": spread[trader, "exposure"]["p50"],
    }


def _overview(study: DeskStudy, rows: list[Row], histories: int) -> pa.Table:
    columns = {"strategy": [trader.label for trader in study.traders]}
    columns |= {name: [row[key] for row in rows] for name, (key, _) in _SHOWN.items()}
    filled = {key: cells for key, cells in columns.items() if set(cells) != {None}}
    title = f"95% VaR in dollars: percentiles over {histories:,} histories of {study.paths:,} paths"
    return make_table(
        title,
        filled,
        {name: unit for name, (_, unit) in _SHOWN.items()},
        terminal_rows=_ROWS_AT_A_GLANCE,
    )


def _spread_table(spread: dict[tuple[Trader, str], Row]) -> pa.Table:
    rows = [
        {"strategy": trader.label, "figure": figure, **cells}
        | {"unit": str(_UNITS.get(figure, Unit.NUMBER))}
        for (trader, figure), cells in spread.items()
    ]
    units = dict.fromkeys(["p5", "p50", "p95", "published"], Unit.BY_ROW)
    units["published_rank"] = Unit.SHARE
    return make_table("Every figure's spread over histories", rows, units, show=False)


def _histories_table(study: DeskStudy, figures: Floats) -> pa.Table:
    histories, traders, _ = figures.shape
    columns = {
        "strategy": repeated([trader.label for trader in study.traders], histories),
        "history": np.tile(np.arange(histories), traders),
        **{figure: values.ravel() for figure, values in zip(FIGURES, figures.T, strict=True)},
    }
    return make_table("Each history's figures", columns, _UNITS, show=False)


def _gains_table(study: DeskStudy, histories: int) -> pa.Table:
    """The paths of the first histories, pooled."""
    pooled = min(histories, 100, _POOLED_PATH_DAYS // (study.paths * study.days))
    wealth = np.hstack([[book[WEALTH] for book in study.books(each)] for each in range(pooled)])
    columns = {
        "strategy": repeated([trader.label for trader in study.traders], _CHANCES.size),
        "chance": np.tile(_CHANCES, len(study.traders)),
        "gain": np.quantile(np.sort(wealth), _CHANCES, axis=1).T.ravel() - OPENING_WEALTH,
    }
    units = {"chance": Unit.SHARE, "gain": Unit.MONEY}
    return make_table("Quantiles of the final gain", columns, units, show=False)


def _findings(rows: list[Row], spread: dict[tuple[Trader, str], Row]) -> list[str]:
    findings = []
    if limited := [row for row in rows if row["var_limit"] is not None]:
        over = sum(row["var_p50"] > row["var_limit"] for row in limited)
        findings.append(
            f"The median VaR exceeds the desk's VaR limit for {over} of the {len(limited)} "
            "strategies that have one."
        )
    if printed := [cells for cells in spread.values() if cells["published"] is not None]:
        inside = sum(cells["p5"] <= cells["published"] <= cells["p95"] for cells in printed)
        findings.append(
            f"The paper drew one history. Of its {len(printed)} figures, {inside} lie between the "
            "5th and 95th percentiles; spread.parquet places each."
        )
    return findings
