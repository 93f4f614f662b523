"""A bank that times its reports, because its capital binds on a few dates only.

Capital is published at quarter-ends and audited at year-ends. A bank that minds only those charges
pays for a report only if one of them averages it. On other days it can over-report for free.
"""

from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from varpol.core.numerics.arrays import Bools, Floats, Ints
from varpol.core.rules import Review, Rules
from varpol.core.solver import backward
from varpol.core.solver.iteration import solve
from varpol.core.solver.policy import Policy
from varpol.core.solver.programme import Programme
from varpol.core.strategy import Strategy
from varpol.disclosure.strategies.inputs import StrategyInputs

BINDING_DATES: dict[str, Review] = {"quarter-ends": "quarterly", "year-ends": "yearly"}
"""The dates that a bank may time its reports to, each with the review that falls on them."""

_LEAST_WEIGHT = 1e-4
"""At no cost at all every report would tie. This share of a day's cost breaks the tie."""


def binding_days(dates: str, rules: Rules) -> Bools:
    """[day of the year]: whether capital binds on it. `dates` is a key of `BINDING_DATES`."""
    return np.asarray(replace(rules, review=BINDING_DATES[dates]).period_ending >= 0)


def binding_weights(binds: Bools, lags: range, discount: float = 1.0) -> Floats:
    """[day of the year]: that day's weight in the charges that bind, which average over `lags`.

    Before discounting, the weights have a mean of one.
    """
    days, ages = np.arange(binds.size)[:, None], np.array(lags)
    return np.asarray((binds[(days + ages) % binds.size] * discount**ages).mean(1) / binds.mean())


def timed_policy(programme: Programme, binds: Bools, *, lean: bool = False) -> Policy:
    """The best response to a schedule, if each day's report costs its binding weight.

    The solver charges a report at the multiplier of its own day. That is the one of the binding
    date, unless the averaging window reaches back past a review. `lean` is as for `solve`.
    """
    weights = binding_weights(binds, range(programme.rules.average_days))
    sweep_back = partial(_sweep_back_weighted, np.maximum(weights, _LEAST_WEIGHT))
    return solve(replace(programme, average="ignored"), sweep_back=sweep_back, lean=lean)


def timed_to(dates: str, inputs: StrategyInputs) -> Strategy:
    """The strategy of a bank whose capital binds on `dates`, a key of `BINDING_DATES`."""
    binds = binding_days(dates, inputs.programme.rules)
    return timed_policy(inputs.programme, binds).strategy(inputs.rules)


def _sweep_back_weighted(
    weights: Floats,
    menus: Floats,
    earlier_counts: Ints,
    final: Floats,
    ruin_value: float,
    fine: float,
    discount: float,
    days: tuple[int, int],
    choice: Ints,
    value: Floats,
) -> None:
    """Sweep as `backward.sweep_back` does, with each day's charge scaled by `weights` [day]."""
    end = days[1]
    for weight, run in groupby(weights[slice(*days)][::-1]):
        first, scaled = end - len(list(run)), menus.copy()
        scaled[:, backward.COST] *= weight
        costs = ruin_value, fine, discount
        backward.sweep_back(scaled, earlier_counts, final, *costs, (first, end), choice, value)
        end, final = first, value[..., min(first, value.shape[-1] - 1)].copy()
