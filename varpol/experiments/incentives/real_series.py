"""The designs on real series, summed up: what each opponent gains, and what an honest bank pays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from varpol.core.ledger import saving
from varpol.core.numerics.arrays import Floats
from varpol.disclosure.paths.loss_path import LossPath
from varpol.experiments.incentives.books import Gain
from varpol.experiments.incentives.crash import year_from_crash
from varpol.experiments.incentives.opponents import SeriesOutcome

AWARE = "real series, volatility-aware"
SEARCHING = "real series, searching"
HINDSIGHT = "real series, in hindsight"

_STORMY_SHARE = 0.05
"""A storm is this share of a series' days, those with the highest VaR: about 12 days a year."""


def timed_name(dates: str, *, real: bool) -> str:
    """How tables name the bank that times its reports to these dates."""
    return f"{'real series, ' * real}timed to {dates}"


def summarise_series(outcomes: Sequence[SeriesOutcome]) -> dict[str, dict[str, Any]]:
    """The means over the series, by the name of the bank as the tables give it."""
    honest_charge = np.mean([outcome.honest_charges.mean() for outcome in outcomes])

    def means(gains: Sequence[Gain]) -> dict[str, Any]:
        largest = max(each.gain for each in gains)
        mean = Gain(*np.mean(gains, axis=0))
        return mean._asdict() | {"honest_charge": honest_charge, "largest_gain": largest}

    bold_gain = np.mean([outcome.bold.gain for outcome in outcomes])
    return {
        AWARE: means([outcome.aware for outcome in outcomes]) | {"bold_gain": bold_gain},
        SEARCHING: means([outcome.searching for outcome in outcomes]),
        **{
            timed_name(dates, real=True): means([outcome.timed[dates] for outcome in outcomes])
            for dates in outcomes[0].timed
        },
        **{
            f"real series, {name}": means([outcome.named[name] for outcome in outcomes])
            for name in outcomes[0].named
        },
        HINDSIGHT: means([outcome.hindsight for outcome in outcomes]),
    }


def honest_costs(charges: Floats, today: Floats, scored: LossPath) -> dict[str, float]:
    """An honest bank's `charges` on the days of one series, against those under today's rules.

    The ratios to `today` are over all days and over the stormy ones. The rise is over the year from
    the largest loss. The swing is the standard deviation ÷ the mean.
    """
    stormy = scored.var >= np.quantile(scored.var, 1 - _STORMY_SHARE)
    year = year_from_crash(scored)
    return {
        "charge_ratio": charges.mean() / today.mean(),
        "swing": charges.std() / charges.mean(),
        "storm_ratio": charges[stormy].mean() / today[stormy].mean(),
        "crash_rise": 0.0 - float(saving(charges[year].mean(), today[year].mean())),
    }


def summarise_honest(by_series: Sequence[dict[str, float]]) -> dict[str, Any]:
    """The means of `honest_costs` over the series, and the largest rise after a crash."""
    means = {key: np.mean([each[key] for each in by_series]) for key in by_series[0]}
    return means | {"largest_crash_rise": max(each["crash_rise"] for each in by_series)}
