"""Every published figure against its reproduction.

A paper's module in `papers` has `score(config, context)`, which yields a `Score` for each figure.
"""

import importlib
from collections import Counter
from typing import Annotated, Any, Literal

import pyarrow as pa
from pydantic import Field

from varpol.command.context import Context
from varpol.command.result import Findings, Result
from varpol.command.tables import Unit, make_table, with_main
from varpol.config.base import Listed, Section, Seed
from varpol.experiments.reproduce.scoreboard import Score, Verdict, or_nan

Paper = Literal["thesis", "dyles", "cuoco-liu", "lawrence"]

PAPERS: dict[Paper, str] = {
    "thesis": "Seixas (2016)",
    "dyles": "McAleer, Jimenez-Martin and Pérez-Amaral (2009)",
    "cuoco-liu": "Cuoco and Liu (2004)",
    "lawrence": "Lawrence (2000)",
}
_UNITS = dict.fromkeys(["published", "reproduced", "as_stated"], Unit.BY_ROW)
_UNITS |= dict.fromkeys(["tolerance", "known_gap"], Unit.FINELY_BY_ROW)


class SampleSection(Section):
    """The size and seed of the simulations."""

    paths: int = Field(default=100_000, ge=1000, le=1_000_000)
    """The paths of each of the thesis's simulations. Its tolerances follow the sampling error."""
    seed: Seed = 0
    """The seed of the thesis's paths and of Lawrence's histories."""


class Config(Section):
    """The config of `reproduce`."""

    papers: Annotated[tuple[Paper, ...], Listed, Field(min_length=1)] = tuple(PAPERS)
    """The papers to score: any of thesis, dyles, cuoco-liu and lawrence."""
    simulation: SampleSection = SampleSection()
    """The size and seed of the simulations."""


def prepare(config: Config, context: Context) -> Config:
    """There is no input to read."""
    return config


def run(config: Config, context: Context) -> Result:
    """Score each paper, and count the verdicts."""
    scores: dict[Paper, list[Score]] = {}
    for paper in dict.fromkeys(config.papers):
        module = importlib.import_module(f"{__package__}.papers.{paper.replace('-', '_')}")
        scores[paper] = list(module.score(config, context))

    everything = [score for of_paper in scores.values() for score in of_paper]
    totals = _tally(everything)
    by_paper = {paper: _tally(of_paper) for paper, of_paper in scores.items()}
    tables = {"scoreboard": _scoreboard(scores)} | _differences(scores)
    tables["papers"] = _counts(by_paper)
    for paper, of_paper in scores.items():
        tables |= _paper_tables(paper, of_paper)
    missed = [
        f"{each.table}, {each.figure}" for each in everything if each.verdict is Verdict.MISSED
    ]
    return Result(
        title="Published against reproduced figures",
        summary=totals | {"papers": by_paper},
        tables=with_main(tables, "papers", "missed"),
        findings=Findings.of(_findings(totals), headlines=2),
        failure=f"Missed {len(missed)}, the first of them in {missed[0]}." if missed else None,
    )


def _tally(scores: list[Score]) -> dict[str, int]:
    counts = Counter(score.verdict for score in scores)
    return {verdict.name.lower(): counts[verdict] for verdict in Verdict}


def _findings(totals: dict[str, int]) -> list[str]:
    def counted(*names: str) -> str:
        return ", ".join(f"{totals[name]:,} {name.replace('_', ' ')}" for name in names)

    return [
        f"Of {sum(totals.values()):,} published figures: "
        f"{counted('matched', 'consistent', 'explained', 'shown')}.",
        f"The rest: {counted('not_reproduced')} (each at its recorded gap), {counted('missed')}.",
        "scoreboard.parquet has every figure, with the reason for its verdict.",
    ]


def _counts(by_paper: dict[Paper, dict[str, int]]) -> pa.Table:
    rows = [{"paper": PAPERS[paper], "name": paper, **tally} for paper, tally in by_paper.items()]
    return make_table("By paper", rows, place="top", hidden=["paper"], headings={"name": "Paper"})


def _differences(scores: dict[Paper, list[Score]]) -> dict[str, pa.Table]:
    """The tables `not-reproduced` and `missed`, if they have rows, cut to fit a terminal."""
    tables = {}
    for verdict in (Verdict.NOT_REPRODUCED, Verdict.MISSED):
        rows = [
            {"paper": paper, **_row(score)}
            for paper, of_paper in scores.items()
            for score in of_paper
            if score.verdict is verdict
        ]
        if rows:
            hidden = ["tolerance", "verdict", "as_stated", "known_gap"]
            table = make_table(verdict.capitalize(), rows, _UNITS, hidden=hidden)
            tables[verdict.replace(" ", "-")] = table
    return tables


def _row(score: Score) -> dict[str, Any]:
    return {
        "table": score.table,
        "figure": score.figure,
        "published": float(score.published),
        "reproduced": float(score.reproduced),
        "tolerance": float(or_nan(score.tolerance)),
        "verdict": str(score.verdict),
        "as_stated": float(or_nan(score.as_stated)),
        "known_gap": or_nan(score.gap.size if score.gap else None),
        "unit": str(score.unit),
    }


def _scoreboard(scores: dict[Paper, list[Score]]) -> pa.Table:
    rows = [
        {"paper": paper, **_row(score), "reason": score.reason}
        for paper, of_paper in scores.items()
        for score in of_paper
    ]
    return make_table("Every figure", rows, _UNITS, show=False)


def _paper_tables(paper: Paper, scores: list[Score]) -> dict[str, pa.Table]:
    """The paper's figures for the page, with each distinct reason once, as a numbered note."""
    reasons = dict.fromkeys(score.reason for score in scores if score.reason)
    numbers = {reason: str(number) for number, reason in enumerate(reasons, 1)}
    rows = [_row(score) | {"note": numbers.get(score.reason, "")} for score in scores]
    tables: dict[str, pa.Table] = {paper: make_table(PAPERS[paper], rows, _UNITS)}
    if numbers:
        notes = {"note": list(numbers.values()), "reason": list(numbers)}
        tables[f"{paper}-notes"] = make_table(f"Notes on {PAPERS[paper]}", notes)
    return tables
