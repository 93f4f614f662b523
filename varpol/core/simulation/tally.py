"""What is left of a block of simulated paths once it is summarised. Tallies add."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from varpol.core.ledger import saving
from varpol.core.numerics.arrays import Floats, Ints
from varpol.core.numerics.statistics import Histogram, Moments, describe_counts
from varpol.core.rules import Rules
from varpol.core.simulation.records import PathRecords

WITHIN_PATHS = "average of the statistic"
POOLED = "statistic of the simulation"
ACROSS_PATHS = "across paths"

COMPARISONS = ("better_share", "daily_saving", "annual_gain")

Key = tuple[str, str, str]
"""A variable, one of the three bases above, and a statistic."""

_ROUNDING = 4e-6
"""Charges closer than this, relatively, are equal: they are summed in single precision."""


def path_results(records: PathRecords, baseline: PathRecords, rules: Rules) -> dict[str, Any]:
    """Each result [path] of a strategy beside the baseline, by its name."""
    charge, plain = (each.charge.mean(axis=1, dtype=float) for each in (records, baseline))
    days = records.charge.shape[1] * rules.year_days
    return {
        "mean_charge": charge,
        "mean_exceptions": records.exceptions.mean(axis=1),
        "mean_multiplier": (records.tier_days * rules.tiers).sum(axis=1) / days,
        "mean_fraction": records.fraction,
        "saving": saving(charge, plain),
        "daily_saving": records.daily_saving,
        "better_share": (records.charge < baseline.charge * (1 - _ROUNDING)).mean(axis=1),
        "annual_gain": records.annual_gain,
        "withdrawn": records.withdrawn,
        "ruined": records.ruined,
    }


@dataclass(frozen=True)
class Means:
    """Enough for the means of one strategy's path results, and their standard errors."""

    moments: dict[str, Moments]

    @classmethod
    def of(cls, results: dict[str, Any], baseline: dict[str, Any], daily_fine: float) -> "Means":
        """Summarise `path_results`, given the baseline's and the `Scenario.daily_fine`."""
        extras: dict[str, Any] = {}
        fines = {"saving": 0.0, "net_saving": daily_fine} if daily_fine else {"saving": 0.0}
        for key, fine in fines.items():
            cost, plain = (
                each["mean_charge"] + fine * each["mean_exceptions"] for each in (results, baseline)
            )
            extras |= {f"{key} cost": cost, f"{key} baseline": plain, f"{key} gap": plain - cost}
        extras |= {
            "withdrawn_share": results["withdrawn"] > 0,
            "ruined_share": results["ruined"] > 0,
        }
        return cls({name: Moments.of(values) for name, values in (results | extras).items()})

    def __add__(self, other: "Means") -> "Means":
        return Means(_added(self.moments, other.moments))

    def summary(self) -> dict[str, float]:
        """The keys of `summary.strategies.NAME`, each mean with its standard error."""
        moments = self.moments
        summary: dict[str, float] = {}
        means = [name for name in moments if name.startswith("mean_")]
        for name in (*means, *COMPARISONS, "withdrawn_share", "ruined_share"):
            summary |= {name: moments[name].mean, f"{name}_se": moments[name].standard_error}

        charge, plain = moments["mean_charge"], moments["saving baseline"]
        summary["saving"] = saving(charge.mean, plain.mean)
        for key in ("saving", "net_saving"):
            if f"{key} cost" in moments:
                parts = (moments[f"{key} {part}"] for part in ("cost", "baseline", "gap"))
                summary[f"{key}_se"] = _error_of_ratio(*parts)
        totals = {name: round(moments[name].mean * charge.size) for name in ("withdrawn", "ruined")}
        return summary | totals


def _error_of_ratio(cost: Moments, plain: Moments, gap: Moments) -> float:
    """The standard error of a ratio of two means, by the delta method."""
    ratio = cost.mean / plain.mean
    covariance = (cost.variance + plain.variance - gap.variance) / 2
    variance = cost.variance - 2 * ratio * covariance + ratio**2 * plain.variance
    return math.sqrt(abs(variance) / cost.size) / plain.mean


@dataclass(frozen=True)
class Details:
    """Enough for the thesis's tables and histograms of one strategy."""

    moments: dict[tuple[str, str], Moments]
    """By variable and statistic within a path; by variable and "" for the variable itself."""
    histograms: dict[str, Histogram]
    years_by_exceptions: Ints
    days_by_tier: Ints

    @classmethod
    def of(
        cls, records: PathRecords, results: dict[str, Any], rules: Rules, charge_scale: float
    ) -> "Details":
        """Summarise a block's records. `charge_scale` is a usual charge, which sizes the bins."""
        paths, years = records.charge.shape
        width = int(records.exceptions.max()) + 1
        cells = records.exceptions + width * np.arange(paths)[:, None]
        by_exceptions = np.bincount(cells.ravel(), minlength=paths * width).reshape(paths, width)
        ascending = np.sort(records.charge, axis=1)
        within_paths = {
            "charge": {
                "mean": results["mean_charge"],
                "median": ascending[:, [(years - 1) // 2, years // 2]].mean(axis=1),
                "max": ascending[:, -1],
                "min": ascending[:, 0],
                "std": ascending.std(axis=1, ddof=1) if years > 1 else np.full(paths, np.nan),
            },
            "exceptions": describe_counts(by_exceptions, np.arange(width), years),
            "multiplier": describe_counts(records.tier_days, rules.tiers, years),
        }
        moments = {
            (variable, statistic): Moments.of(values)
            for variable, statistics in within_paths.items()
            for statistic, values in statistics.items()
        }
        whole = {"charge": records.charge} | {name: results[name] for name in COMPARISONS}
        moments |= {(name, ""): Moments.of(values) for name, values in whole.items()}
        histograms = {name: Histogram.of(results[name], 1.0) for name in COMPARISONS} | {
            "charge": Histogram.of(records.charge, charge_scale),
            "mean_charge": Histogram.of(results["mean_charge"], charge_scale),
        }
        return cls(moments, histograms, by_exceptions.sum(axis=0), records.tier_days.sum(axis=0))

    def __add__(self, other: "Details") -> "Details":
        shorter, longer = sorted((self.years_by_exceptions, other.years_by_exceptions), key=len)
        return Details(
            moments=_added(self.moments, other.moments),
            histograms=_added(self.histograms, other.histograms),
            years_by_exceptions=longer + np.pad(shorter, (0, longer.size - shorter.size)),
            days_by_tier=self.days_by_tier + other.days_by_tier,
        )

    def statistics(self, rules: Rules) -> dict[Key, float]:
        """Every statistic of the thesis's tables, by variable, basis and name."""
        found: dict[Key, float] = {}
        for (variable, statistic), moments in self.moments.items():
            if statistic:
                found[variable, WITHIN_PATHS, statistic] = moments.mean
                continue
            basis = POOLED if variable == "charge" else ACROSS_PATHS
            found |= {
                (variable, basis, "mean"): moments.mean,
                (variable, basis, "median"): self.histograms[variable].median,
                (variable, basis, "max"): moments.most,
                (variable, basis, "min"): moments.least,
                (variable, basis, "std"): math.sqrt(moments.variance),
            }
        years = int(self.years_by_exceptions.sum())
        discrete: dict[str, tuple[Ints, Floats | Ints]] = {
            "exceptions": (self.years_by_exceptions, np.arange(self.years_by_exceptions.size)),
            "multiplier": (self.days_by_tier, rules.tiers),
        }
        for variable, (counts, values) in discrete.items():
            described = describe_counts(counts, values, years).items()
            found |= {(variable, POOLED, name): float(value) for name, value in described}
        return found


def _added(left: dict[Any, Any], right: dict[Any, Any]) -> dict[Any, Any]:
    return {key: value + right[key] for key, value in left.items()}
