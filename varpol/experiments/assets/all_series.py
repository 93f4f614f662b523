"""Many series under one set of rules and one forecaster: scored, resampled and summarised."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from varpol.command.context import Context
from varpol.core.numerics.arrays import Dates, Floats
from varpol.data.wording import listed
from varpol.disclosure.paths.loss_path import AnyStrategy, LossPath
from varpol.disclosure.scoring.resampling import FEWEST_BLOCKS, start_shifts
from varpol.experiments.assets import against_constant
from varpol.experiments.assets import tables as study_assets_tables
from varpol.experiments.assets.config import Config, StudySection
from varpol.experiments.assets.constant_choice import (
    FEWEST_PAST_YEARS,
    FRACTIONS,
    Constants,
    choose_constants,
)
from varpol.experiments.assets.one_series import SeriesScore, resampled_savings, score_series

_BLOCKS_FOR_AN_INTERVAL = 3
"""With fewer, every resample is much the same, and an interval would only mislead."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ScoredSeries:
    """The scores of every series by its name, ready to be summarised in any group."""

    section: StudySection
    year_days: int
    calendar: Dates
    """The months in which any series has a day scored."""
    block_months: int
    scores: dict[str, SeriesScore]
    compared: dict[str, SeriesScore]
    """The scores on the days that have a chosen constant, for the series that have such days."""
    constants: dict[str, Constants]
    resampled: dict[SeriesScore, Floats]
    """The savings [resample, kind of saving, strategy] of each of those scores."""

    def summary(self, names: Sequence[str]) -> dict[str, Any]:
        """The keys `years`, `strategies` and `against_constant` of this group of series."""
        scores = [self.scores[name] for name in names]
        return {
            "years": self._years(scores),
            "strategies": study_assets_tables.summarise(
                [score.means for score in scores], self._savings(scores), self.section.confidence
            ),
            "against_constant": self.comparison(names),
        }

    def comparison(self, names: Sequence[str]) -> dict[str, Any] | None:
        """The strategies against the constant on these series; None if none has the past for it."""
        names = [name for name in names if name in self.compared]
        if not names:
            return None
        scores = [self.compared[name] for name in names]
        chosen = [self.constants[name].chosen[-self.compared[name].days :] for name in names]
        return {
            "series_count": len(names),
            "years": self._years(scores),
            "mean_constant": np.mean([each.mean() for each in chosen]),
            "hindsight_constant": self.constants[names[0]].hindsight,
            "strategies": against_constant.summarise(
                [score.means for score in scores],
                self._savings(scores)[:, :, 0],
                self.section.confidence,
            ),
        }

    def _years(self, scores: Sequence[SeriesScore]) -> float:
        return sum(score.days for score in scores) / self.year_days

    def _savings(self, scores: Sequence[SeriesScore]) -> Floats:
        """[series, resample, kind, strategy]. It has no resamples if the months are too few."""
        months = np.unique(np.concatenate([score.months for score in scores]))
        enough = months.size >= min(_BLOCKS_FOR_AN_INTERVAL * self.block_months, self.calendar.size)
        return np.array([self.resampled[score][: None if enough else 0] for score in scores])


def score_all(
    paths: Mapping[str, LossPath],
    strategies: Mapping[str, AnyStrategy],
    config: Config,
    context: Context,
) -> ScoredSeries:
    """Backtest every path from many start days, and bootstrap them on one calendar."""
    section, limit = config.study, config.backtest.limit
    rules = next(iter(paths.values())).rules
    constants = choose_constants(list(paths.values()), limit, context)
    shared = strategies, start_shifts(section.start_days, rules), limit
    series = list(zip(paths.values(), constants, strict=True))
    pairs = list(context.map(_score, shared, series, label="Backtesting"))
    scores = {name: score for name, (score, _) in zip(paths, pairs, strict=True)}
    compared = {name: score for name, (_, score) in zip(paths, pairs, strict=True) if score}
    _warn_of_constant([name for name in scores if name not in compared], context)
    if compared and constants[0].hindsight in FRACTIONS[[0, -1]]:
        context.warn(
            f"The constant is chosen from {FRACTIONS[0]:g} to {FRACTIONS[-1]:g}, and the cheapest "
            "is at an end of that range. The gains over it may be too high."
        )

    calendar = np.unique(np.concatenate([score.months for score in scores.values()]))
    block_months = _block_months(section.block_months, scores, calendar, context)
    terms = calendar, block_months, section.resamples, section.seed
    every = [*scores.values(), *compared.values()]
    resampled = list(context.map(_resample, terms, every, label="Resampling"))
    return ScoredSeries(
        section=section,
        year_days=rules.year_days,
        calendar=calendar,
        block_months=block_months,
        scores=scores,
        compared=compared,
        constants=dict(zip(paths, constants, strict=True)),
        resampled=dict(zip(every, resampled, strict=True)),
    )


def _score(
    shared: tuple[Mapping[str, AnyStrategy], list[int], float | None],
    series: tuple[LossPath, Constants],
) -> tuple[SeriesScore, SeriesScore | None]:
    (strategies, shifts, limit), (path, constants) = shared, series
    return score_series(path, strategies, shifts, constants, limit)


def _resample(terms: tuple[Dates, int, int, int], score: SeriesScore) -> Floats:
    return resampled_savings(score, *terms)


def _warn_of_constant(left_out: Sequence[str], context: Context) -> None:
    if left_out:
        context.warn(
            f"Not set against a constant, which needs over {FEWEST_PAST_YEARS} years of forecasts "
            f"before some 1 January and a year to score after it: {listed(left_out)}. Give a "
            "longer series or period, or lower forecast.window."
        )


def _block_months(
    asked: int, scores: Mapping[str, SeriesScore], calendar: Dates, context: Context
) -> int:
    """The length of a block, shortened if the calendar is short. Warns of too few blocks."""
    short = [name for name, score in scores.items() if score.months.size < FEWEST_BLOCKS * asked]
    if short:
        context.warn(
            f"Too short for {FEWEST_BLOCKS} blocks of {asked:,} months, so that their intervals "
            f"are likely to be too narrow, or are left out: {listed(short)}."
        )
    return min(asked, max(calendar.size // FEWEST_BLOCKS, 1))
