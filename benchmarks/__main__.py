"""`python -m benchmarks [NAME ...]`. Each module has `measure()`, which yields its ratios."""

import importlib
import sys
from collections.abc import Iterable

from benchmarks.measuring import Ratio

USUAL = (
    *("solver", "simulation", "waits", "first_run", "quarterly", "volatility", "audit"),
    *("design", "dyles", "batch", "portfolio", "investment", "desk", "own", "forecast"),
)
ON_REQUEST = ("discrete_dp",)


def describe(ratio: Ratio) -> str:
    side, goal = ("at least", ratio.at_least) if ratio.at_least else ("at most", ratio.at_most)
    figures = f"{ratio.numerator:.5g} ÷ {ratio.denominator:.5g} {ratio.unit}".strip()
    value = f"{ratio.value:,.0f}" if ratio.value >= 100 else f"{ratio.value:.3g}"
    state = "SLOW" if ratio.has_regressed else "ok  " if ratio.meets_goal else "miss"
    return (
        f"{state} {ratio.name}: {figures} = {value} (goal {side} {goal:,}; floor {ratio.floor:,})"
    )


def report(ratios: Iterable[Ratio]) -> int:
    """Print each ratio and a tally. The exit status is 1 only if one is past its floor."""
    measured = []
    for ratio in ratios:
        print(describe(ratio), flush=True)
        measured.append(ratio)
    missed = [ratio.name for ratio in measured if not ratio.meets_goal]
    regressed = [ratio.name for ratio in measured if ratio.has_regressed]
    print(f"Goals missed: {'; '.join(missed) or 'none'}.")
    print(f"Past the floor: {'; '.join(regressed) or 'none'}.")
    return 1 if regressed else 0


def main(names: list[str]) -> int:
    if unknown := set(names) - {*USUAL, *ON_REQUEST}:
        sys.exit(f"No benchmark {min(unknown)!r}. There are: {', '.join(USUAL + ON_REQUEST)}.")
    modules = [importlib.import_module(f"benchmarks.{name}") for name in names or USUAL]
    return report(ratio for module in modules for ratio in module.measure())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
