"""How sure a saving on real prices is: other starts of the year, and a block bootstrap."""

import numpy as np
from pydantic import Field

from varpol.config.base import Section, Seed
from varpol.core.numerics.arrays import Floats
from varpol.core.rules import Rules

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
