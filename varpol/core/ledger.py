"""The ledger: from estimates, a strategy and losses to exceptions, multipliers and charges.

This is the plain statement of the rules, which every faster kernel is tested against. Each day:

1. The bank reports a fraction of its estimated VaR.
2. The charge is the multiplier times the mean of recent reports.
3. The loss arrives. It is an exception if it is above the report, and ruin if above the charge.
4. If a review falls due, the count of exceptions sets the multiplier from tomorrow on.

The bank starts with a clean record. Neither ruin nor passing the exception limit stops the
ledger: both are recorded, and it goes on at the multiplier that the schedule gives.

An audit starts from reports that were really made. `review_exceptions` takes step 4 for their
exceptions, and `charge_on` takes step 2.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from varpol.core.bank import Bank, chosen_fraction, clean_record, close_day
from varpol.core.numerics.arrays import Bools, Floats, Ints
from varpol.core.numerics.jit import kernel
from varpol.core.reviews import NO_REVIEW, Calendar
from varpol.core.rules import Charge, ChargeFormula, Rules
from varpol.core.strategy import Strategy, truthful
from varpol.core.volatility import relative_volatility


class Ledger(NamedTuple):
    """One entry a day: each field is [day], or [path, day]."""

    fraction: Floats
    """Reported ÷ estimated VaR."""
    exceptions_before: Ints
    """The exceptions before today that will count at the next review."""
    tier: Ints
    multiplier: Floats
    charge: Floats
    """The capital charge, in the units of the losses."""
    exception: Bools
    withdrawn: Bools
    """Today's exception took the count past the limit."""
    ruined: Bools
    """Today's loss exceeded the charge."""


class Standing(NamedTuple):
    """What the reviews make of exceptions that have already happened."""

    review_days: Ints
    """[review]: the day at whose close it is held."""
    counts: Ints
    """[kind of P&L, review]: the exceptions that it counts."""
    multiplier: Floats
    """[day]: the multiplier in force, including any add-on."""
    withdrawn: Bools
    """[day]: whether its exception took a count past the limit."""


def run_ledger(
    *,
    losses: ArrayLike,
    var: ArrayLike,
    strategy: Strategy | Floats,
    rules: Rules,
    charge: Charge = "carried",
    shortfall: ArrayLike | None = None,
    calendar: Calendar | None = None,
    volatility: ArrayLike | None = None,
    at_limit: float | None = None,
) -> Ledger:
    """Return the ledger of a bank that follows `strategy` through `losses` [day], or [path, day].

    `var` is the estimate for each day, or one number for all. It may start earlier than `losses`:
    the extra days were reported truthfully and fill the averaging window, as the first estimate
    does before them. `shortfall` is laid out like `var`, and is needed if the rules charge on it.
    Reviews follow `calendar`, which by default is the rules' regular one. A strategy that watches
    volatility is told `volatility` for each day, or else the `relative_volatility` of `var`.

    In place of a strategy, give the fraction of each day. From the exception limit on, the bank
    reports `at_limit` if there is one.
    """
    shape, formula = np.shape(losses), rules.charge_formula(charge)
    losses = np.require(losses, float, ["C", "W"]).reshape(-1, shape[-1])
    measures = estimates = _with_lead(var, losses.shape, formula.window)
    if rules.shortfall is not None:
        if shortfall is None:
            raise ValueError("these rules charge on expected shortfall, and none was given")
        measures = _with_lead(shortfall, losses.shape, formula.window)
    fraction, exception = np.empty(losses.shape), np.empty(losses.shape, bool)
    is_given = not isinstance(strategy, Strategy)
    if not isinstance(strategy, Strategy):
        fraction[:], strategy = strategy, truthful(rules)
    bank = Bank.following(strategy, rules, calendar or Calendar.regular(rules, shape[-1]))

    place = np.zeros(losses.shape)
    if strategy.watches_volatility:
        if volatility is None:
            volatility = relative_volatility(np.array(var, float, ndmin=2))[:, -shape[-1] :]
        place[:] = strategy.place_of(np.asarray(volatility))

    count, tier = np.empty((2, *losses.shape), np.int32)
    todays_var = estimates[:, formula.window :].copy()
    forced = np.nan if at_limit is None else float(at_limit)
    _report(bank, losses, todays_var, place, is_given, forced, fraction, count, tier, exception)
    multiplier = rules.tiers[tier]
    charges = _charges(measures, fraction, multiplier, rules, charge, bank.calendar)
    ledger = Ledger(
        fraction=fraction,
        exceptions_before=count,
        tier=tier,
        multiplier=multiplier,
        charge=charges,
        exception=exception,
        withdrawn=_counted(exception, bank.calendar) & (count == rules.exception_limit),
        ruined=losses > charges,
    )
    return Ledger._make(column.reshape(shape) for column in ledger)


def review_exceptions(
    exceptions: Bools,
    *,
    rules: Rules,
    calendar: Calendar,
    waived: Bools | bool = False,
    add_on: Floats | float = 0.0,
) -> Standing:
    """Hold the reviews on given `exceptions` [day], or [kind of P&L, day].

    Each kind is counted apart, and the greater count sets the multiplier. An exception on a day
    that is `waived` is not counted, and the supervisor's `add_on` [day] joins the multiplier.
    """
    exceptions = np.ascontiguousarray(np.atleast_2d(exceptions & np.logical_not(waived)))
    before = np.empty(exceptions.shape, np.int32)
    _count(Bank.following(truthful(rules), rules, calendar), exceptions, before)
    counted, days = _counted(exceptions, calendar), np.flatnonzero(calendar.review != NO_REVIEW)
    counts = (before + counted)[:, days].astype(np.int64)
    latest_review = np.searchsorted(days, np.arange(exceptions.shape[1]))
    return Standing(
        review_days=days,
        counts=counts,
        multiplier=earned_multiplier(
            np.append(0, counts.max(axis=0))[latest_review], rules, add_on
        ),
        withdrawn=np.asarray((counted & (before == rules.exception_limit)).any(axis=0)),
    )


def earned_multiplier(count: ArrayLike, rules: Rules, add_on: ArrayLike = 0.0) -> Floats:
    """The multiplier that a review sets for this count of exceptions, with the add-on."""
    scheduled = np.array(rules.multipliers)[np.minimum(count, rules.exception_limit)]
    multiplier: Floats = np.add(scheduled, add_on).round(12)  # so that 3.4 and 0.3 make 3.7
    return multiplier


def charge_on(
    reports: Floats, multiplier: Floats, rules: Rules, charge: Charge, calendar: Calendar
) -> Floats:
    """The charge [day] on given `reports` [day] of VaR or shortfall, at this `multiplier` [day]."""
    shape = (1, reports.size)
    measures = _with_lead(reports, shape, rules.window_days(charge))
    charges: Floats = _charges(measures, np.ones(shape), multiplier[None], rules, charge, calendar)[
        0
    ]
    return charges


def saving(cost: Any, truthful_cost: Any) -> Any:
    """1 − cost ÷ truthful cost, entry by entry. It is 0 where the truthful cost is 0."""
    ratio = np.ones(np.broadcast(cost, truthful_cost).shape)
    return 1 - np.divide(cost, truthful_cost, out=ratio, where=truthful_cost > 0)


def _counted(exception: Bools, calendar: Calendar) -> Bools:
    """The exceptions that some review will see. A review sees only so many days."""
    return np.asarray(exception & (calendar.expiry != NO_REVIEW))


def _charges(
    measures: Floats,
    fraction: Floats,
    multiplier: Floats,
    rules: Rules,
    charge: Charge,
    calendar: Calendar,
) -> Floats:
    charges, year = np.empty(fraction.shape), calendar.position // rules.year_days
    _charge(rules.charge_formula(charge), year, measures, fraction, multiplier, charges)
    charges *= rules.horizon_scale
    return charges


def _with_lead(estimates: ArrayLike, shape: tuple[int, ...], window: int) -> Floats:
    """[path, window + day]: the estimates, with just one window of days before the first."""
    paths, days = shape
    given = np.atleast_2d(np.asarray(estimates, dtype=float))
    if 1 < given.shape[1] < days or len(given) not in (1, paths):
        raise ValueError(f"estimates of shape {given.shape} for losses of shape {shape}")
    recent = given[:, -(window + days) :]
    padded = np.empty((paths, window + days))
    padded[:, -recent.shape[1] :] = recent
    padded[:, : -recent.shape[1]] = recent[:, :1]
    return padded


@kernel()
def _report(
    bank: Bank,
    losses: Floats,
    var: Floats,
    place: Floats,
    is_given: bool,
    forced: float,
    fraction: Floats,
    count: Ints,
    tier: Ints,
    exception: Bools,
) -> None:
    """Fill in the last four, which like the others are [path, day]. See `Strategy.place_of`."""
    paths, days = losses.shape
    expiring = np.empty(bank.calendar.cycle, np.int64)
    for path in range(paths):
        state = clean_record(bank, expiring)
        for day in range(days):
            count[path, day], tier[path, day] = state.exceptions, state.tier
            if state.exceptions >= bank.tier_after.size - 1 and not np.isnan(forced):
                fraction[path, day] = forced
            elif not is_given:
                fraction[path, day] = chosen_fraction(bank, state, day, place[path, day])
            exception[path, day] = losses[path, day] > fraction[path, day] * var[path, day]
            state = close_day(bank, state, day, fraction[path, day], exception[path, day], expiring)


@kernel()
def _count(bank: Bank, exception: Bools, count: Ints) -> None:
    """Fill in `count` [kind, day], as `_report` does, for exceptions that are given."""
    expiring = np.empty(bank.calendar.cycle, np.int64)
    for kind in range(len(exception)):
        state = clean_record(bank, expiring)
        for day in range(exception.shape[1]):
            count[kind, day] = state.exceptions
            state = close_day(bank, state, day, 1.0, exception[kind, day], expiring)


@kernel()
def _charge(
    formula: ChargeFormula,
    year: Ints,
    measures: Floats,
    fraction: Floats,
    multiplier: Floats,
    charge: Floats,
) -> None:
    """Fill in `charge` [path, day], for a horizon of one day.

    `measures` [path, window + day] are the estimates that the charge is on: VaR, or shortfall.
    """
    window, (paths, days) = formula.window, charge.shape
    for path in range(paths):
        estimates, reports = measures[path], measures[path].copy()
        reported = estimated = 0.0
        for day in range(days):
            today = window + day
            if day == 0 or year[day] != year[day - 1]:
                # The window is summed afresh each year, so that rounding cannot build up.
                reported = estimated = 0.0
                for earlier in range(day, today):
                    if formula.refill:
                        reports[earlier] = estimates[earlier]
                    reported, estimated = (
                        reported + reports[earlier],
                        estimated + estimates[earlier],
                    )
            reports[today] = fraction[path, day] * estimates[today]
            reported += reports[today] - reports[day]
            estimated += estimates[today] - estimates[day]

            weight = multiplier[path, day] * (1 / window)
            current = max(weight * reported, formula.latest_weight * reports[today])
            stressed = max(weight * estimated, formula.latest_weight * estimates[today])
            charge[path, day] = current + formula.stressed_ratio * stressed
