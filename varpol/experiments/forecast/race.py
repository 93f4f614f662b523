"""Several models' forecasts of one P&L, put to an audit's questions and ranked."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from varpol.command.context import Context
from varpol.command.tables import end_to_end
from varpol.core.losses import Normal
from varpol.core.numerics.arrays import Dates, Floats
from varpol.core.rules import PRESETS
from varpol.disclosure.display.p_value_tables import tests_with_progress
from varpol.risk.backtests.battery import Battery
from varpol.risk.forecasts.book import CONFIDENCE, MEASURES, SHORTFALL_CONFIDENCE
from varpol.validation.evidence.questions import QUESTIONS, allow_for_chance, answers
from varpol.validation.evidence.rivals import Standings, standings
from varpol.validation.evidence.section import TestsSection
from varpol.validation.filing.series import Remarks, Series
from varpol.validation.regulation.desk import Desk
from varpol.validation.regulation.series import ReviewedSeries

RULES = PRESETS["basel-1996"]
"""Those under which `audit` takes a bank's file."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Race:
    """Arrays are [day], in money. The last day is tomorrow, which has no P&L yet."""

    dates: Dates
    pnl: Floats
    gross: Floats
    measures: Mapping[str, Floats]
    """[day, `MEASURES`], by model."""

    @cached_property
    def rows(self) -> dict[str, dict[str, Any]]:
        """By model, its columns of the table `forecasts`: from its first VaR to its last."""
        found = {}
        for model, measures in self.measures.items():
            known = np.flatnonzero(~np.isnan(measures[:-1, 0]))
            days = slice(known[0], known[-1] + 1)
            found[model] = {"date": self.dates[days], "pnl": self.pnl[days]}
            found[model] |= dict(zip(MEASURES, measures[days].T, strict=True))
            found[model]["gross_position"] = self.gross[days]
        return found

    def columns(self) -> dict[str, Any]:
        """The table `forecasts`, with the date first."""
        columns = end_to_end("model", self.rows)
        return {"date": columns.pop("date")} | columns

    def judge(self, tests: TestsSection, seed: int, context: Context) -> dict[str, dict[str, Any]]:
        """`summary.models`, with the best first."""
        main = {model: self._series(model, "var_99", CONFIDENCE) for model in self.rows}
        lower = {
            model: self._series(model, "var_97.5", SHORTFALL_CONFIDENCE)
            for model, rows in self.rows.items()
            if not np.isnan(rows["var_97.5"]).all()
        }
        ranks = _ranked(main, tests, seed, context)
        # Only the joint rank is read at the lower level, so no confidence set is drawn for it.
        joint = _ranked(lower, tests.model_copy(update={"draws": 0}), seed, context.aside())
        questions = _questions(main, lower, tests, seed, context)
        found = {}
        for model, one in main.items():
            var, var_975, shortfall, _ = self.measures[model][-1]
            days = int(np.count_nonzero(~np.isnan(one.var) & ((one.var != 0) | (one.loss != 0))))
            found[model] = {
                "next_var": var,
                "next_var_975": var_975,
                "next_shortfall": shortfall,
                "days": days,
                "exceptions": int(np.sum(one.loss > one.var)),
                "expected_exceptions": round(days * (1 - CONFIDENCE), 9),
                **ranks[model],
                "joint_rank": joint[model]["joint_rank"] if model in joint else None,
                "questions": questions[model],
            }
        if len(found) == 1:
            found[model] |= {"rank": 1, "rivals": [model], "unranked": None}
        return dict(sorted(found.items(), key=lambda each: each[1]["rank"] or np.inf))

    def _series(self, model: str, var: str, confidence: float) -> Series:
        rows = self.rows[model]
        shortfall, pit = (
            rows[key] if (rows[key] > 0).any() else None for key in ("es_97.5", "pit")
        )
        return Series(
            desk=model,
            dates=rows["date"],
            loss=0.0 - rows["pnl"],
            var=rows[var],
            confidence=confidence,
            shortfall=shortfall,
            shortfall_confidence=SHORTFALL_CONFIDENCE,
            pit=pit,
            remarks=Remarks.blank(rows["date"].size),
        )


def _ranked(
    series: Mapping[str, Series], tests: TestsSection, seed: int, context: Context
) -> Standings:
    groups = [list(series)] if len(series) > 1 else []
    return standings(series, groups, tests, seed, context.warn, however_short=True)


def _questions(
    main: Mapping[str, Series],
    lower: Mapping[str, Series],
    tests: TestsSection,
    seed: int,
    context: Context,
) -> dict[str, dict[str, Any]]:
    """Each model's answers, as if it were a desk with a VaR at each of the two levels."""
    desks: dict[str, dict[str, ReviewedSeries]] = {model: {} for model in main}
    for one in *main.values(), *lower.values():
        desks[one.desk][f"{one.desk}: {100 * one.confidence:g}%"] = ReviewedSeries(
            series=one, rules=RULES, reviews="calendar", convention="daily", tail=Normal()
        )
    reported = {name: one.reported for members in desks.values() for name, one in members.items()}
    asked = tuple(QUESTIONS.values())
    battery = Battery(significance=tests.significance, draws=tests.draws, seed=seed, only=asked)
    results = tests_with_progress(battery, reported, dict.fromkeys(reported, Normal()), context)
    found = {
        model: answers(
            Desk(
                members=members,
                rules=RULES,
                reviews="calendar",
                is_bank=True,
                takes_desk_tests=False,
            ),
            results,
            tests,
        )
        for model, members in desks.items()
    }
    allow_for_chance([each for its in found.values() for each in its.values()], tests.significance)
    return found
