"""The user's own strategies: a function of the state, or of the past."""

import datetime
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from varpol.command.own_function import OwnFunction
from varpol.core.numerics.arrays import Floats
from varpol.core.simulation.leaping import MILLION
from varpol.core.strategy import Strategy
from varpol.disclosure.paths.loss_path import LossPath, WalkingStrategy
from varpol.disclosure.strategies.inputs import StrategyInputs
from varpol.disclosure.strategies.walking import DayByDay, RecordSoFar

_MOST_COUNT = 366
"""Only a year of far more days could have more exceptions. They are asked about as so many."""
_MOST_FRACTION = 1000
_LEAST_FRACTION = 1 / MILLION
"""A report of nothing has no charge to compare with, so it becomes this."""


class State(NamedTuple):
    """What a strategy without a memory is asked about. It returns the fraction of VaR to report.

    >>> import varpol
    >>> def careful(state: varpol.State) -> float:
    ...     return 0.9 if state.exceptions < 4 else 1.05
    >>> result = varpol.run("evaluate", strategies={"careful": careful})
    >>> round(result.summary["strategies"]["careful"]["mean_fraction"], 2)
    0.93
    """

    exceptions: int
    """Those so far that count at the next review."""
    days_left: int
    """The days until that review, today included."""
    multiplier: float
    """The one in force."""


class Past(NamedTuple):
    """What a strategy with a memory is asked about: all that a bank knows as a day opens.

    Each array has the earlier days, oldest first, and is empty on the first day. Amounts are
    shares of the position. The function's first argument must be called `past`.

    >>> import varpol
    >>> def wary(past: varpol.Past) -> float:
    ...     return 1.1 if past.exceptions[-20:].any() else 0.9
    >>> result = varpol.backtest(strategies={"wary": wary})
    >>> round(result.summary["strategies"]["wary"]["mean_fraction"], 1)
    1.0
    """

    losses: NDArray[np.float64]
    reports: NDArray[np.float64]
    """The VaR that was reported."""
    exceptions: NDArray[np.bool_]
    """Whether each day's loss was above its report."""
    forecasts: NDArray[np.float64]
    """The VaR that was estimated."""
    forecast: float
    """Today's estimate of VaR."""
    date: datetime.date | None
    """Today, or None in a simulation."""
    state: State
    """Today's count, days until the review, and multiplier."""


def tabulated(function: OwnFunction, inputs: StrategyInputs) -> Strategy:
    """The table of a function of the state. It is not asked where its report would be forced."""
    rules = inputs.rules
    days, of_day = np.unique(rules.days_left, return_inverse=True)

    def with_count(count: int) -> Floats:
        compute = partial(_ask_states, function, count, days.tolist(), rules.tiers.tolist())
        return function.kept([count, days, rules.tiers], compute)

    counts = (
        max(rules.exception_limit, 1) if inputs.limit else min(rules.year_days, _MOST_COUNT) + 1
    )
    columns = [with_count(count) for count in range(counts)]
    # A table's last count serves all higher ones.
    while len(columns) > 1 and np.array_equal(columns[-1], columns[-2]):
        columns.pop()
    # The fastest kernel counts in millionths.
    fractions = np.maximum(np.rint(np.stack(columns, axis=1) * MILLION), 1) / MILLION
    return Strategy.tabulate(fractions[None, ..., of_day], rules)


def _ask_states(function: OwnFunction, count: int, days: list[int], tiers: list[float]) -> Floats:
    """[tier, days left]: the function's fractions with this count of exceptions."""
    call, number, parameters = function.call, function.number, function.parameters
    assert call is not None
    fractions, state = [], State(count, days[0], tiers[0])
    with function.blamed(lambda: (f"at {state}", (state,))):
        for multiplier in tiers:
            for days_left in days:
                state = State(count, days_left, multiplier)
                fractions.append(number(call(state, **parameters), _MOST_FRACTION))
    return np.reshape(fractions, (len(tiers), len(days)))


@dataclass(frozen=True, eq=False)
class OwnWalk(WalkingStrategy):
    """The strategy that asks a function of the `Past` on each day."""

    function: OwnFunction

    def fractions(self, path: LossPath) -> Floats:
        """Those of a real path are kept for a rerun. Simulated paths are too many for that."""
        if not path.dates.size:
            return self.function.unkept(partial(self._walk, path))
        inputs = path.losses, path.var, path.dates.view(np.int64), path.calendar.position
        return self.function.kept([*inputs, path.rules, self.at_limit], partial(self._walk, path))

    def _walk(self, path: LossPath) -> Floats:
        asker = _Asker(self.function, path)
        with self.function.blamed(asker.latest_question):
            return DayByDay(asker.ask, at_limit=self.at_limit).fractions(path)


class _Asker:
    """Hands a function each day's `Past`.

    The arrays that it sees are views of buffers that are filled as the days pass. A view of the
    path itself would hold the future, as its `base`.
    """

    def __init__(self, function: OwnFunction, path: LossPath) -> None:
        days, rules = path.losses.size, path.rules
        self._function, self._losses, self._var = function, path.losses.tolist(), path.var.tolist()
        self._dates = path.dates.tolist() or [None] * days
        self._days_left = rules.days_left[path.calendar.position % rules.year_days].tolist()
        self._buffers = [np.zeros(days, kind) for kind in (float, float, bool, float)]
        self._views = [buffer.view() for buffer in self._buffers]
        for view in self._views:
            view.flags.writeable = False
        self._day = 0
        self._past: Any = None

    def ask(self, record: RecordSoFar) -> float:
        day, schedule, function = record.day, record.rules.multipliers, self._function
        losses, reports, exceptions, forecasts = self._buffers
        for earlier in range(self._day, day):  # several, after days with a forced report
            loss, var = self._losses[earlier], self._var[earlier]
            losses[earlier], forecasts[earlier] = loss, var
            reports[earlier] = report = record.fractions[earlier] * var
            exceptions[earlier] = loss > report
        losses, reports, exceptions, forecasts = self._views
        multiplier = schedule[min(record.reviewed_count, len(schedule) - 1)]
        self._day = day
        self._past = Past(
            losses[:day],
            reports[:day],
            exceptions[:day],
            forecasts[:day],
            self._var[day],
            self._dates[day],
            State(record.count, self._days_left[day], multiplier),
        )
        assert function.call is not None
        fraction = function.call(self._past, **function.parameters)
        return max(function.number(fraction, _MOST_FRACTION), _LEAST_FRACTION)

    def latest_question(self) -> tuple[str, tuple[Past]]:
        date = self._dates[self._day] or f"day {self._day + 1:,} of a simulated path"
        return f"on {date}", (self._past,)
