"""The level of a reported VaR: the factor that it needs, and what the rules would then charge."""

from dataclasses import replace
from typing import Any

from varpol.risk.backtests.needed_scale import COVERAGE, NeededScale, needed_scale
from varpol.validation.regulation.series import ReviewedSeries

_PAST_ROUNDING = 1 + 1e-12
"""The scaled VaR equals one day's loss, and rounding must not make that day an exception."""


def level_summary(one: ReviewedSeries) -> dict[str, Any]:
    """The keys of `summary.series.NAME.needed_scale`.

    `multiplier` and `charge` are those of the last day, as the series' own are.
    """
    reported, seen = one.reported, one.reported.observed
    scale = needed_scale(reported.loss[seen], reported.var[seen], reported.rate)
    multiplier = charge = None
    if scale.value is not None and one.priced:
        scaled = replace(one, series=one.series.scaled(scale.value * _PAST_ROUNDING))
        multiplier, charge = float(scaled.multiplier[-1]), float(scaled.charge[-1])
    return scale._asdict() | {
        "multiplier": multiplier,
        "charge": charge,
        "sentence": _sentence(scale),
    }


def _sentence(scale: NeededScale) -> str:
    value, low, high = (None if each is None else _factor(each) for each in scale)
    if value is None:
        bound = f", but it is at least {low}" if low else ""
        return f"These days cannot tell what factor on the VaR would give its claimed rate{bound}."
    if low and high:
        ends = f"{low} to {high}"
    else:
        ends = f"{low} or more" if low else f"{high} or less" if high else "unbounded"
    return (
        f"To give its claimed rate, the VaR would have to be {value} times as large "
        f"({COVERAGE:.0%} interval: {ends})."
    )


def _factor(value: float) -> str:
    return f"{value:,.2f}" if 0.1 <= value < 1e6 else f"{value:.2g}"
