"""The shape of a curve of savings by level: where it crosses zero, and where it is lowest."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from varpol.data.wording import joined
from varpol.disclosure.display.savings import saves


def shape_of(levels: Sequence[float], savings: Sequence[float]) -> dict[str, Any]:
    """Every level at which the saving changes sign, interpolated, and the lowest point."""
    least, level = min(zip(savings, levels, strict=True))
    return {
        "crossings": [level for level, _ in _crossings(levels, savings)],
        "trough": {"level": level, "saving": least},
    }


def break_even(levels: Sequence[float], savings: Sequence[float]) -> float | None:
    """The highest level at which a saving turns into a loss as the level falls, interpolated."""
    return max((level for level, rises in _crossings(levels, savings) if rises), default=None)


def described(shape: Mapping[str, Any]) -> str:
    """What `shape_of` gives, as the rest of a sentence about a strategy."""
    crossings, trough = [f"{level:.1%}" for level in shape["crossings"]], shape["trough"]
    zero = f"breaks even at {joined(crossings)}" if crossings else "never breaks even in this range"
    if not crossings and trough["saving"] > 0:
        zero = "pays at every level"
    return f"{zero}, and at worst {saves(trough['saving'])} (at {trough['level']:.0%})"


def _crossings(levels: Sequence[float], savings: Sequence[float]) -> list[tuple[float, bool]]:
    """Each level at which the curve passes zero, and whether it rises there."""
    return [
        (low + below / (below - above) * (high - low), above > 0)
        for (low, below), (high, above) in pairwise(zip(levels, savings, strict=True))
        if (below > 0) != (above > 0)
    ]
