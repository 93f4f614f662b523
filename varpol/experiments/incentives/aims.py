"""What a rule must achieve to be recommended, and the constants that bring `weighted` nearest."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from varpol.command.context import Context
from varpol.experiments.incentives.adequacy import Underlying, on_books, worst_adequacy
from varpol.experiments.incentives.designs import ScoreDesign
from varpol.experiments.incentives.trading_books import MOVING, STEADY
from varpol.experiments.incentives.weighted import WeightedScore

MOST_GAIN, LEAST_ADEQUACY, MOST_SURGE = 0.03, 0.95, 0.30

_SPANS_IN_YEARS = 0.25, 0.5, 1.0
_EXCESS_LIMITS = 0.5, 1.0, 2.0


def shortfalls(gain: float, adequacy: float, surge: float) -> dict[str, float]:
    """By how much a design misses each aim. It is zero or less for one that is met."""
    return {
        "gain": gain - MOST_GAIN,
        "adequacy": LEAST_ADEQUACY - adequacy,
        "surge": surge - MOST_SURGE,
    }


def judged(design: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that hold a design, which has met the real series, against the three aims."""
    gains = {design["worst_bank"]: design["worst_gain"]}
    gains |= {f"shading the {book} book": design["books"][book]["gain"] for book in MOVING}
    credible = max(gains, key=gains.__getitem__)
    found = {"credible_gain": gains[credible], "credible_bank": credible}
    if design["token_gain"] is not None:
        gains["always reporting next to nothing"] = design["token_gain"]
    worst, adequacy = max(gains, key=gains.__getitem__), worst_adequacy(design)
    missed = shortfalls(gains[worst], adequacy["worst_adequacy"], design["crash"]["rise"])
    return {
        "widest_gain": gains[worst],
        "widest_bank": worst,
        **found,
        **adequacy,
        "surge": design["crash"]["rise"],
        "fails": [aim for aim, shortfall in missed.items() if shortfall > 0],
    }


def recommended(designs: Mapping[str, Mapping[str, Any]]) -> str | None:
    """Of the designs that meet every aim, and have met both crises, the one with the least gain."""
    sound = [
        name
        for name, design in designs.items()
        if not design["fails"]
        and all(each["charge_ratio"] is not None for each in design["crises"].values())
    ]
    return min(sound, key=lambda name: designs[name]["widest_gain"], default=None)


def choose_weighted(underlyings: Sequence[Underlying], crash: Any, context: Context) -> ScoreDesign:
    """Of nine pairs of constants, the one whose largest shortfall on these series is the least.

    Each has today's mean charge on their steady books. Its surge is the largest among them in the
    year from the day of the `crash`, and its gain is that of shading a moving book.
    """

    def at_todays_charge(score: WeightedScore) -> ScoreDesign:
        rough = ScoreDesign(score, underlyings[0].paths[STEADY].rules.multipliers[0])
        ratio = np.nanmean([each.ratio(each.honest(rough, STEADY), STEADY) for each in underlyings])
        return ScoreDesign(score, float(rough.multiplier / ratio))

    def largest_shortfall(design: ScoreDesign) -> float:
        found = on_books(design, underlyings, context)
        rises = [
            each.ratio(each.honest(design, STEADY), STEADY, each.within(crash, crash + 364)) - 1
            for each in underlyings
        ]
        gain = max(found["books"][book]["gain"] for book in MOVING)
        surge = max((each for each in rises if not np.isnan(each)), default=0)
        return max(shortfalls(gain, worst_adequacy(found)["worst_adequacy"], surge).values())

    pairs = product(_SPANS_IN_YEARS, _EXCESS_LIMITS)
    designs = [
        at_todays_charge(WeightedScore(span_years=span, limit=limit)) for span, limit in pairs
    ]
    return min(designs, key=largest_shortfall)
