"""What a walk forward shows: which change to a portfolio's recipe does what to its charge."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import pyarrow as pa

from varpol.command.context import Context
from varpol.command.result import Findings, Result
from varpol.command.tables import Unit, make_table, with_main
from varpol.core.ledger import saving
from varpol.disclosure.display.savings import Saving, shared_conditions
from varpol.disclosure.scoring.backtest import explained_on
from varpol.experiments.portfolio import tables
from varpol.experiments.portfolio.model.manager import PortfolioSpec
from varpol.experiments.portfolio.walk import EQUAL, Walk

_CONTRASTED = ("fitted_risk", "volatility", "drawdown")
_SWITCHES = {"coverage": ("no constraint", "kupiec"), "hedged": ("no hedge", "put")}


def walk_result(
    walk: Walk,
    title: str,
    extra_tables: Mapping[str, pa.Table],
    findings: Sequence[str],
    context: Context,
) -> Result:
    """The result of a walk, with the command's own tables and findings most prominent."""
    market, days = walk.plan.calendar.market, walk.plan.days
    cheapest = min(walk.optimised, key=lambda spec: walk.optimised[spec].charge).name
    levers, contrasts = tables.levers(walk), list(_contrasts(walk))
    compared = {
        "contrasts": make_table(
            "The relative change in each figure, as one part of the recipe changes",
            contrasts,
            dict.fromkeys([*_CONTRASTED, "charge"], Unit.SHARE),
        ),
        "levers": make_table(
            "The saving on the charge of equal weights that are reported truthfully",
            levers,
            tables.UNITS,
        ),
    }
    backtested, best, plan = walk.tracks[EQUAL].path.dates, walk.tracks[cheapest], walk.plan
    reporting = explained_on(
        best.path, best.summary["strategies"], plan.setup, plan.config.backtest.limit, context
    )
    return Result(
        title=f"{title} from {market.source}, {market.dates[days[0]]} to {market.dates[-1]}",
        summary={
            "first_date": market.dates[days[0]],
            "last_date": market.dates[-1],
            "days": market.dates.size - days[0],
            "periods": len(days),
            "assets": market.assets,
            "cheapest": cheapest,
            **reporting,
            "portfolios": {name: track.summary for name, track in walk.tracks.items()},
        },
        tables=with_main(
            {
                "assets": tables.assets_table(walk),
                **tables.summary_tables(walk),
                **{name: table for name, table in compared.items() if table.num_rows},
                **extra_tables,
                "cheapest": tables.cheapest_table(walk),
                **tables.detail_tables(walk),
            },
            "hedge" if "hedge" in extra_tables else "cheapest",
        ),
        findings=Findings(
            [
                *findings[:2],
                f"The lowest mean charge is {best.charge:.2%}, for {cheapest}, against "
                f"{walk.tracks[EQUAL].charge:.2%} for equal weights."
                + f" It is the best of {len(walk.optimised):,}, with hindsight."
                * (len(walk.optimised) > 1),
                *(
                    each.statement(f"On it, the {each.name} strategy")
                    for each in Saving.all_in(reporting)
                ),
                *shared_conditions(reporting),
            ],
            [
                *(_lever_sentence(row) for row in levers if row["portfolio"] == cheapest),
                f"Each portfolio was chosen {len(days):,} times from {len(market.assets):,} "
                f"assets. The backtest covers {backtested.size:,} days from {backtested[0]}, since "
                "its VaR needs a path of the portfolio's own returns.",
            ],
            [
                *findings[2:],
                *_contrast_sentences(contrasts),
                *_gap_sentences(walk),
            ],
        ),
        config=walk.plan.config,
    )


def _contrasts(walk: Walk) -> Iterator[dict[str, Any]]:
    """Each portfolio that differs in just one respect from the first with its objective."""
    tracks, firsts = walk.optimised, dict[Any, PortfolioSpec]()
    for spec in tracks:
        firsts.setdefault(spec.objective, spec)
    for respect in (field.name for field in fields(PortfolioSpec) if field.name != "objective"):
        for spec, track in tracks.items():
            first = firsts[spec.objective]
            old, new = getattr(first, respect), getattr(spec, respect)
            if old != new and replace(first, **{respect: new}) == spec:
                if respect in _SWITCHES:
                    old, new = _SWITCHES[respect][old], _SWITCHES[respect][new]
                base = tracks[first]
                yield {
                    "change": f"{old} to {new}",
                    "objective": spec.objective.name,
                    **{k: -float(saving(track.summary[k], base.summary[k])) for k in _CONTRASTED},
                    "charge": -float(saving(track.charge, base.charge)),
                }


def _lever_sentence(row: Mapping[str, Any]) -> str:
    return (
        f"Before any fines, that portfolio alone saves {row['portfolio_alone']:z.1%} of the "
        f"charge, the {row['strategy']} strategy of reporting alone {row['policy_alone']:z.1%}, "
        f"and both together {row['together']:z.1%}."
    )


def _contrast_sentences(contrasts: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    for change in dict.fromkeys(row["change"] for row in contrasts):
        moves = {row["objective"]: row["charge"] for row in contrasts if row["change"] == change}
        ends = dict.fromkeys([min(moves, key=moves.__getitem__), max(moves, key=moves.__getitem__)])
        span = " to ".join(f"{moves[name]:+z.1%} ({name})" for name in ends)
        yield f"Going from {change} changes the mean charge by {span}."


def _gap_sentences(walk: Walk) -> Iterator[str]:
    gaps: dict[str, list[float]] = {}
    for spec, track in walk.optimised.items():
        if spec.optimizer != "exact" and track.summary["solved"]:
            gaps.setdefault(spec.optimizer, []).append(track.summary["mean_gap"])
    if gaps:
        worst = ", ".join(f"{name} {max(mean_gaps):z.2%}" for name, mean_gaps in gaps.items())
        yield f"The largest mean gap to the exact optimum, by optimizer: {worst}."
