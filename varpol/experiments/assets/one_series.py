"""What the strategies cost on each of many series, and how sure their mean saving is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from varpol.core.ledger import Ledger
from varpol.core.numerics.arrays import Bools, Dates, Floats
from varpol.core.reviews import trailing_count
from varpol.core.strategy import Strategy, constant, truthful
from varpol.disclosure.paths.loss_path import History, saving
from varpol.experiments.assets.baselines import CHOSEN, HINDSIGHT, UNFORCED
from varpol.experiments.assets.constant_choice import Constants
from varpol.risk.backtests.bootstrap import resampled_sums

SAVINGS = "saving", "storm_saving", "calm_saving"
"""On all days, on the tenth with the highest estimated VaR, and on the tenth with the lowest."""

Summaries = dict[str, dict[str, float]]
"""Each result, by strategy and then by key."""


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
    history: History,
    strategies: Mapping[str, Strategy],
    shifts: Sequence[int],
    constants: Constants,
    limit: float | None,
) -> tuple[SeriesScore, SeriesScore | None]:
    """Score the days after the history's first year. The first strategy is the truthful one.

    The second score adds the baselines, and covers only the days that have a chosen constant. It
    has one kind of saving, which is net of any fine. It is None if those days are under a year.
    """
    year_days = history.rules.year_days
    scored = history.part(year_days)
    unchosen = int(np.count_nonzero(np.isnan(constants.chosen[year_days:])))
    compared = scored.part(unchosen) if scored.losses.size - unchosen >= year_days else None
    counted, baselines = _days_counted(scored.var), _Baselines(history, constants, limit)

    trials, compared_trials = _Trials(scored), compared and _Trials(compared)
    for shift in shifts:
        added = baselines.opened_on(year_days - shift) if compared else {}
        every = history.ledgers_from(year_days, {**strategies, **added}, opened_early=shift)
        ledgers = {name: every[name] for name in strategies}
        charges = np.array([ledger.charge for ledger in ledgers.values()])
        trials.add(counted[:, None] * charges, _summaries(scored, ledgers))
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


def _summaries(scored: History, ledgers: Mapping[str, Ledger]) -> Summaries:
    summaries = scored.summaries(ledgers)
    for summary in summaries.values():
        summary["withdrawn_share"] = float(summary["withdrawn"] > 0)
    return summaries


def _compared_trial(compared: History, ledgers: Mapping[str, Ledger]) -> tuple[Floats, Summaries]:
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


class _Baselines:
    """The strategies that solve nothing, for one history."""

    def __init__(self, history: History, constants: Constants, limit: float | None) -> None:
        rules = history.rules
        # Until it has a constant, the bank tells the truth.
        chosen = Strategy.tabulate(np.nan_to_num(constants.chosen, nan=1), rules)
        self._chosen = chosen.reporting_at_limit(limit, rules)
        hindsight = constant(constants.hindsight, rules)
        self._fixed = {HINDSIGHT: hindsight.reporting_at_limit(limit, rules)}
        # A truthful bank that never reaches the limit is never forced, and needs no second ledger.
        most = trailing_count(history.losses > history.var, rules.year_days).max()
        if most >= rules.exception_limit:
            self._fixed[UNFORCED] = truthful(rules)

    def opened_on(self, day: int) -> dict[str, Strategy]:
        """The strategies by name, for books that are opened on this day of the history."""
        table = np.ascontiguousarray(self._chosen.table[..., day:])
        return {CHOSEN: replace(self._chosen, table=table), **self._fixed}


class _Trials:
    """The results of one start day after another, on the same days."""

    def __init__(self, scored: History) -> None:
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
