"""What the strategies cost on each of many series, and how sure their mean saving is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from varpol.core.ledger import Ledger, saving
from varpol.core.numerics.arrays import Bools, Dates, Floats
from varpol.disclosure.paths.loss_path import AnyStrategy, LossPath
from varpol.disclosure.scoring.savings import Summaries, summarise_ledgers
from varpol.experiments.assets.constant_choice import (
    UNFORCED,
    Constants,
    baselines,
)
from varpol.risk.backtests.bootstrap import resampled_sums

SAVINGS = "saving", "storm_saving", "calm_saving", "net_saving"
"""On all days, on the tenth with the highest estimated VaR, and on the tenth with the lowest; and
on all days after fines, if there are any."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SeriesScore:
    """The results on one series, as means over the year's start days."""

    means: Summaries
    days: int
    months: Dates
    """The calendar months that have a day scored."""
    charges: Floats
    """[month, kind of saving, strategy]: sums of charges, as shares of the truthful total."""


def score_series(
    path: LossPath,
    strategies: Mapping[str, AnyStrategy],
    shifts: Sequence[int],
    constants: Constants,
    limit: float | None,
) -> tuple[SeriesScore, SeriesScore | None]:
    """Score the days after the path's first year. The first strategy is the truthful one.

    The second score adds the baselines, and covers only the days that have a chosen constant. It
    has one kind of saving, which is net of any fine. It is None if those days are under a year.
    """
    year_days = path.rules.year_days
    scored = path.part(year_days)
    unchosen = int(np.count_nonzero(np.isnan(constants.chosen[year_days:])))
    compared = scored.part(unchosen) if scored.losses.size - unchosen >= year_days else None
    counted = _days_counted(scored.var)
    added = baselines(path, constants, limit) if compared else {}

    trials, compared_trials = _Trials(scored), compared and _Trials(compared)
    for shift in shifts:
        every = path.ledgers_from(year_days, {**strategies, **added}, opened_early=shift)
        ledgers = {name: every[name] for name in strategies}
        charges = np.array([ledger.charge for ledger in ledgers.values()])
        costs = counted[:, None] * charges
        if path.rules.fine:
            fines = scored.fine * [ledger.exception for ledger in ledgers.values()]
            costs = np.concatenate([costs, [charges + fines]])
        trials.add(costs, _summaries(scored, ledgers))
        if compared and compared_trials:
            every.setdefault(UNFORCED, every["truthful"])
            compared_trials.add(*_compared_trial(compared, every))
    return trials.score(), compared_trials.score() if compared_trials else None


def resampled_savings(
    score: SeriesScore, calendar: Dates, block_months: int, resamples: int, seed: int
) -> Floats:
    """The savings [resample, kind, strategy] on blocks of the months of `calendar`.

    Every series that is given this calendar and seed meets the same months, so a crisis enters or
    leaves all of them at once. A saving is NaN where a resample has none of its days.
    """
    charges = np.zeros((calendar.size, score.charges[0].size))
    charges[np.searchsorted(calendar, score.months)] = score.charges.reshape(score.months.size, -1)
    sums = resampled_sums(charges, block_months, resamples, seed)
    sums = sums.reshape(resamples, *score.charges.shape[1:])
    return np.where(sums[..., :1] > 0, saving(sums, sums[..., :1]), np.nan)


def _days_counted(var: Floats) -> Bools:
    """[kind of saving, day]"""
    rank, tenth = np.argsort(np.argsort(var, kind="stable")), -(-var.size // 10)
    return np.array([rank >= 0, rank >= var.size - tenth, rank < tenth])


def _summaries(scored: LossPath, ledgers: Mapping[str, Ledger]) -> Summaries:
    summaries = summarise_ledgers(scored, ledgers)
    for summary in summaries.values():
        summary["withdrawn_share"] = float(summary["withdrawn"] > 0)
    return summaries


def _compared_trial(compared: LossPath, ledgers: Mapping[str, Ledger]) -> tuple[Floats, Summaries]:
    """The costs [1, strategy, day] and summaries of the ledgers' last days: those of `compared`."""
    costs, summaries = [], {}
    for name, whole in ledgers.items():
        ledger = Ledger._make(column[-compared.losses.size :] for column in whole)
        costs.append(ledger.charge + compared.fine * ledger.exception)
        summaries[name] = {
            "mean_charge": ledger.charge.mean(),
            "mean_fraction": ledger.fraction.mean(),
            "mean_exceptions": ledger.exception.mean() * compared.rules.year_days,
            "limit_share": np.mean(ledger.exceptions_before >= compared.rules.exception_limit),
            "withdrawn": ledger.withdrawn.sum(),
        }
    return np.array([costs]), summaries


class _Trials:
    """The results of one start day after another, on the same days."""

    def __init__(self, scored: LossPath) -> None:
        months = scored.dates.astype("datetime64[M]")
        self._months, self._first_days = np.unique(months, return_index=True)
        self._days = months.size
        self._charges: Floats | float = 0.0
        self._summaries: list[Summaries] = []

    def add(self, daily: Floats, summaries: Summaries) -> None:
        """Take in one trial's charges [kind of saving, strategy, day] and its summaries."""
        monthly = np.add.reduceat(daily, self._first_days, axis=2)
        totals = monthly.sum(axis=2)
        # Scaled so, the saving of the mean charges is the mean of the trials' savings.
        self._charges += monthly / np.where(totals[:, :1] > 0, totals[:, :1], 1)[..., None]
        savings = saving(totals, totals[:, :1])
        for summary, by_kind in zip(summaries.values(), savings.T, strict=True):
            summary |= dict(zip(SAVINGS, by_kind, strict=False))
        self._summaries.append(summaries)

    def score(self) -> SeriesScore:
        """The means over the trials so far."""
        trials = self._summaries
        means = {
            name: {key: float(np.mean([trial[name][key] for trial in trials])) for key in summary}
            for name, summary in trials[0].items()
        }
        charges = np.transpose(self._charges, (2, 0, 1)) / len(trials)
        return SeriesScore(means=means, days=self._days, months=self._months, charges=charges)
