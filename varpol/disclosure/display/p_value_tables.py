"""The tests of reported VaR, as tables."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from varpol.command.context import Context
from varpol.command.tables import Unit, make_table
from varpol.core.losses import LossDistribution, Normal
from varpol.core.numerics.arrays import Floats
from varpol.core.reviews import Calendar
from varpol.core.rules import Rules
from varpol.core.strategy import Strategy
from varpol.data.wording import counted
from varpol.risk.backtests.battery import Battery, Tests
from varpol.risk.backtests.registry import TESTS
from varpol.risk.backtests.reported import Reported

_P_VALUES = ("p_value", "finite_p_value", "conservative_p_value")


FORECAST = "forecast"
"""What stands for the forecast itself, among the strategies that are tested."""
_QUICK = Battery(significance=0.05, draws=999)


def p_value_tables(
    *,
    losses: Floats,
    reported: Mapping[str, Floats],
    rules: Rules,
    calendar: Calendar | None = None,
    context: Context,
    optimal: Strategy | None = None,
    tail: LossDistribution | None = None,
) -> dict[str, pa.Table]:
    """The audit's tests of each strategy's `reported` VaR [day], with fewer draws.

    Give the `optimal` strategy, and the `tail` that it was solved for, to add the strategic tests.
    These are saved but not shown, since they reject honest forecasts that are a little low.
    """
    series = {
        name: Reported(loss=losses, var=var, rules=rules, suspected=optimal, calendar=calendar)
        for name, var in reported.items()
    }
    results = tests_with_progress(_QUICK, series, dict.fromkeys(series, tail or Normal()), context)
    shown = [test for test in next(iter(results.values())) if TESTS[test].question]
    p_values = {
        name: [tests[test]["conservative_p_value"] for test in shown]
        for name, tests in results.items()
    }
    return {
        "p_values": make_table(
            "Tests of the reported VaR: p-values, which reject when they are small",
            {"test": shown} | p_values,
            dict.fromkeys(p_values, Unit.PROBABILITY),
            headings={name: name for name in p_values},
            draws=_QUICK.draws,
        ),
        "coverage": tests_table(results, _QUICK.significance, "strategy"),
    }


def forecast_sentence(
    record: Mapping[str, Any], truthful_exceptions: int, significance: float = _QUICK.significance
) -> str:
    """A sentence on a `forecast_record`, and on what forced reports hide of it."""
    count, expected, p_value = (record[k] for k in ("exceptions", "expected_exceptions", "p_value"))
    sentence = (
        f"The forecast itself had {counted(count, 'exception')}, where {expected:,.1f} were "
        f"expected (p = {p_value:.2g})"
    )
    if p_value <= significance:
        sentence += f", so it is too {'low' if count > expected else 'high'}"
    if count != truthful_exceptions:
        sentence += f". Forced reports leave the truthful bank {truthful_exceptions:,} of them"
    return sentence + "."


def tests_with_progress(
    battery: Battery,
    series: Mapping[str, Reported],
    tails: Mapping[str, LossDistribution],
    context: Context,
) -> dict[str, Tests]:
    """Run the battery on all cores, with a progress bar."""
    with context.progress("Simulating p-values", battery.steps(series)) as advance:
        return battery.run(series, tails, context.map, advance)


def tests_table(results: Mapping[str, Tests], significance: float, label: str) -> pa.Table:
    """One row for each series and test, saved but not shown. `label` heads the column of names."""
    rows = [
        {label: name, "test": test} | found
        for name, tests in results.items()
        for test, found in tests.items()
    ]
    title = f"Tests of the reported VaR, with verdicts at {100 * significance:g}%"
    return make_table(title, rows, dict.fromkeys(_P_VALUES, Unit.PROBABILITY), show=False)
