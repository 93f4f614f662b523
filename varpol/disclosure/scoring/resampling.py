"""How sure a saving on real prices is: other starts of the year, and a block bootstrap."""

from collections.abc import Mapping
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from pydantic import Field

from varpol.command.context import Context
from varpol.config.base import Section, Seed
from varpol.core.ledger import Ledger, saving
from varpol.core.numerics.arrays import Floats
from varpol.core.rules import Rules
from varpol.disclosure.paths.loss_path import LossPath
from varpol.disclosure.scoring.savings import Summaries, net_saving, summarise_ledgers
from varpol.risk.backtests.bootstrap import resampled_sums

BLOCK_DAYS = 500
"""The days that the bootstrap draws in a row: enough for exceptions to be paid for."""
FEWEST_BLOCKS = 5
"""A history is cut into at least so many blocks, or its resamples would be much the same."""


class ResamplingSection(Section):
    """The keys that `compare` and `study-assets` share."""

    start_days: int = Field(default=50, ge=1, le=2000)
    """How many days, evenly spread over the year, are tried as its first."""
    resamples: int = Field(default=2000, ge=100, le=100_000)
    """How many times the bootstrap redraws the history."""
    confidence: float = Field(default=0.95, ge=0.5, le=0.999)
    """The confidence level of the intervals."""
    seed: Seed = 0
    """The seed of the bootstrap."""


def bootstrapped(
    path: LossPath,
    ledgers: Mapping[str, Ledger],
    section: ResamplingSection,
    block_days: int,
    context: Context,
    *,
    shortest_block: int = 1,
) -> tuple[Summaries, dict[str, Any]]:
    """The ledgers' summaries with intervals, and the keys `confidence`, `block_days` and `gaps`.

    A short path gets shorter blocks. If they are under `shortest_block`, the intervals are NaN.
    A gap is between two savings on the same resampled days, so its interval is a paired one.
    """
    block_days = min(block_days, max(path.losses.size // FEWEST_BLOCKS, 1))
    costs = {"saving": [ledger.charge for ledger in ledgers.values()]}
    if path.rules.fine:
        costs["net_saving"] = [
            each.charge + path.fine * each.exception for each in ledgers.values()
        ]
    summaries = summarise_ledgers(path, ledgers)
    in_parallel = partial(context.map, label="Resampling")
    for key, daily in costs.items():
        sums = resampled_sums(
            np.column_stack(daily), block_days, section.resamples, section.seed, in_parallel
        )
        savings = saving(sums, sums[:, :1]) * (1 if block_days >= shortest_block else np.nan)
        resampled = dict(zip(ledgers, savings.T, strict=True))
        for name, each in resampled.items():
            summaries[name] |= interval(key, each, section.confidence)
            summaries[name][f"{key}_se"] = each.std(ddof=1)

    saved = {name: net_saving(summaries[name]) for name in ledgers if name != "truthful"}
    gaps = [
        {"strategy": one, "over": other, "gap": saved[one] - saved[other]}
        | interval("gap", resampled[one] - resampled[other], section.confidence)
        for one, other in combinations(sorted(saved, key=lambda name: -saved[name]), 2)
    ]
    return summaries, {"confidence": section.confidence, "block_days": block_days, "gaps": gaps}


def start_shifts(start_days: int, rules: Rules) -> list[int]:
    """By how many days each trial's year starts earlier: evenly spread, and the first by none."""
    trials = min(start_days, rules.year_days)
    return [trial * rules.year_days // trials for trial in range(trials)]


def mean_over_series(values: Floats) -> Floats:
    """The mean of `values` [series, ...] over the series that are not NaN; NaN if all are."""
    present = np.count_nonzero(~np.isnan(values), axis=0)
    return np.asarray(np.nansum(values, axis=0) / np.where(present > 0, present, np.nan))


def interval(key: str, resampled: Floats, confidence: float) -> dict[str, float]:
    """The percentile interval, as `KEY_low` and `KEY_high`. Resamples that are NaN are left out."""
    known = resampled[~np.isnan(resampled)]
    ends = (1 - confidence) / 2, (1 + confidence) / 2
    low, high = np.quantile(known, ends) if known.size else (np.nan, np.nan)
    return {f"{key}_low": float(low), f"{key}_high": float(high)}
