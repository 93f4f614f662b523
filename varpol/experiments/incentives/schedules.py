"""The searches for a straight schedule of multipliers, and for the best non-decreasing one.

Every schedule that they try costs the honest bank the same mean charge.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from varpol.command.context import Context, stop_if_abandoned
from varpol.core.losses import value_at_risk
from varpol.core.numerics.arrays import Floats
from varpol.core.rules import Rules
from varpol.core.solver.programme import Programme
from varpol.experiments.incentives.banks import ModelBank

DECIMALS = 4
"""A schedule is rounded before it is tried, so what is printed is what was tested."""

_LOWEST_SHARE = 1 / 3
"""The least that a clean record may earn, as a share of the flat multiplier, even with no floor."""
_SLOPE_PRECISION = 0.005
_GAIN_PRECISION = 0.0005
_MOST_ROUNDS = 25


@dataclass(frozen=True, eq=False)
class EqualCharge:
    """The schedules that cost an honest bank what the present one does."""

    present: Rules
    shares: Floats
    """[count]: the share of the honest bank's reports that meet that count's multiplier."""

    @classmethod
    def for_bank(cls, bank: ModelBank) -> "EqualCharge":
        """The schedules that cost this bank, if honest, what its present rules do."""
        return cls(bank.scenario.rules, bank.honest.by_count / bank.honest.by_count.sum())

    @property
    def flat(self) -> float:
        """The multiplier of the one schedule among them that ignores exceptions."""
        return float(np.sum(self.shares * self.present.multipliers))

    @property
    def mean_count(self) -> float:
        """The honest bank's mean count of exceptions at the latest review."""
        return float(np.sum(self.shares * np.arange(self.shares.size)))

    @property
    def lowest(self) -> float:
        """The lowest multiplier that any search may set."""
        return max(_LOWEST_SHARE * self.flat, 0.01)

    @property
    def steepest(self) -> float:
        """The slope of the straight schedule that starts from `lowest`, within reason."""
        return (self.flat - self.lowest) / max(self.mean_count, 1e-3)

    def straight(self, slope: float) -> Floats:
        """[count]: the schedule that rises by `slope` with each exception."""
        return self.flat + slope * (np.arange(self.shares.size) - self.mean_count)

    def rules(self, schedule: Floats) -> Rules:
        """The present rules with this schedule, rounded."""
        return replace(self.present, multipliers=tuple(schedule.round(DECIMALS).tolist()))


def first_order_slope(programme: Programme, multiplier: float) -> float:
    """The slope of a straight schedule at which a little shading neither saves nor costs.

    Shading by ε saves ε × `multiplier` today. It adds ε × q f(q) to the chance of an exception,
    with q the VaR and f the density, and an exception adds the slope to a year of later charges.
    """
    rules, losses, step = programme.rules, programme.losses, 0.03
    var = programme.level * value_at_risk(losses, rules)
    # A difference stands in for the density, which an empirical distribution lacks.
    added_chance = float(losses.sf((1 - step) * var) - losses.sf((1 + step) * var)) / (2 * step)
    years_until_paid = 0.5 / len(rules.periods) + 0.5
    charges = rules.year_days * (1 + rules.stressed_ratio) * programme.discount**years_until_paid
    return float(multiplier / (max(added_chance, 1e-9) * charges))


def find_slope(equal: EqualCharge, bank: ModelBank, context: Context) -> float:
    """The slope at which the bank's mean fraction is 1, or the nearest to it that is allowed.

    A gentler slope pays the bank to under-report, and a steeper one to over-report.
    """
    from scipy.optimize import brentq

    def excess(slope: float) -> float:
        return bank.response(equal.rules(equal.straight(slope)), context).fraction - 1

    low = high = guess = min(first_order_slope(bank.programme, equal.flat), equal.steepest)
    step = 0.05 * guess
    while excess(high) < 0:
        if high == equal.steepest:
            context.warn("No straight schedule is steep enough to bring the mean fraction to 1.")
            return high
        low, high, step = high, min(high + step, equal.steepest), 3 * step
    while excess(low) >= 0:
        if low == 0:
            return 0.0
        low, high, step = max(low - step, 0.0), low, 3 * step
    return float(brentq(excess, low, high, xtol=_SLOPE_PRECISION * guess))


@dataclass(frozen=True)
class FittedSchedule:
    """The best schedule found, and how near to the best possible it is."""

    rules: Rules
    saving: float
    """The most that any policy met in the search saves under it, for any of the banks."""
    lower_bound: float
    """Under every allowed schedule, one of those policies saves at least this."""
    rounds: int


def fit_schedule(
    equal: EqualCharge, banks: Sequence[ModelBank], floor: float | None, context: Context
) -> FittedSchedule:
    """The non-decreasing schedule, from `floor` up, under which the banks' largest gain is least.

    One policy's saving is linear in the schedule, so the largest saving is convex. Each round
    solves every bank's best response and keeps its saving as a cutting plane: the level method of
    Lemaréchal, Nemirovskii and Nesterov (1995). The truth is a plane too, at zero. So a bank that
    gains by over-reporting counts as much as one that shades, and one that loses earns no credit.
    """
    floor = equal.lowest if floor is None else floor
    trial = _first_trial(equal, banks, floor)
    planes: list[Floats] = [np.zeros(equal.shares.size)]
    tried: list[Rules] = []
    saving_plane = functools.partial(_saving_plane, context)
    with context.progress("Fitting a schedule", _MOST_ROUNDS) as advance:
        for _ in range(_MOST_ROUNDS):
            stop_if_abandoned()
            tried.append(equal.rules(trial))
            planes += context.map(saving_plane, tried[-1], banks)
            savings = [np.max(np.array(planes) @ rules.multipliers) for rules in tried]
            best, saving = tried[np.argmin(savings)], float(min(savings))
            bound, trial = _level_step(equal, np.array(planes), floor, best, saving)
            advance(1)
            if saving - bound <= _GAIN_PRECISION:
                advance(_MOST_ROUNDS - len(tried))
                break
        else:
            context.warn(f"The fitted schedule may be up to {saving - bound:.2%} from the best.")
    return FittedSchedule(best, saving, min(bound, saving), len(tried))


def _first_trial(equal: EqualCharge, banks: Sequence[ModelBank], floor: float) -> Floats:
    """A straight schedule of the banks' mean slope, slid along until it respects the floor."""
    from scipy.optimize import brentq

    slope = np.mean([first_order_slope(bank.programme, equal.flat) for bank in banks])
    straight = equal.straight(min(float(slope), equal.steepest))

    def surplus(drop: float) -> float:
        return float(np.sum(equal.shares * np.maximum(straight - drop, floor))) - equal.flat

    drop = straight[-1]
    if surplus(drop) < 0:
        drop = brentq(surplus, -equal.flat, drop)
    return np.asarray(np.maximum(straight - drop, floor))


def _saving_plane(context: Context, rules: Rules, bank: ModelBank) -> Floats:
    """[count]: times any schedule, the saving of the policy that is best under these rules."""
    saved = bank.honest.cost_by_count(rules) - bank.response(rules, context).cost_by_count(rules)
    return saved / bank.honest.cost(rules)


def _level_step(
    equal: EqualCharge, planes: Floats, floor: float, best: Rules, saving: float
) -> tuple[float, Floats]:
    """The least saving that the planes allow, and the schedule nearest `best` that gets halfway.

    The unknowns are the first multiplier and each later rise, as shares of the flat multiplier.
    """
    from scipy.optimize import LinearConstraint, linprog, minimize

    def by_rise(by_count: Floats) -> Floats:
        return np.cumsum(by_count[..., ::-1], axis=-1)[..., ::-1]

    shares, savings = by_rise(equal.shares), by_rise(planes) * equal.flat
    least = np.append(min(floor / equal.flat, 1), np.zeros(shares.size - 1))
    bounds = [(each, 1000) for each in least]
    lowest = linprog(
        np.append(np.zeros(shares.size), 1),
        A_ub=np.column_stack([savings, -np.ones(len(savings))]),
        b_ub=np.zeros(len(savings)),
        A_eq=[np.append(shares, 0)],
        b_eq=[1],
        bounds=[*bounds, (None, None)],
    )

    # A rise that the honest bank seldom meets may move further.
    centre, weights = np.diff(best.multipliers, prepend=0) / equal.flat, np.sqrt(shares + 1e-6)
    halfway = (centre + lowest.x[:-1]) / 2
    nearest = minimize(
        lambda rises: (np.sum(weights * (rises - centre) ** 2), 2 * weights * (rises - centre)),
        halfway,
        jac=True,
        method="SLSQP",
        bounds=bounds,
        constraints=[
            LinearConstraint(shares, 1, 1),
            LinearConstraint(savings, ub=(saving + lowest.fun) / 2),
        ],
        options={"ftol": 1e-12, "maxiter": 500},
    )
    rises = np.maximum(nearest.x if nearest.success else halfway, least)
    return float(lowest.fun), equal.flat * np.cumsum(rises)
