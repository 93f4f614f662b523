"""A strategy with a memory: a function of the past, which is asked for each day's fraction."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from varpol.core.numerics.arrays import Floats
from varpol.core.reviews import NO_REVIEW
from varpol.disclosure.paths.loss_path import LossPath, WalkingStrategy


class RecordSoFar:
    """What a bank knows as a day opens. It holds nothing of that day's loss, or of later days."""

    def __init__(self, path: LossPath) -> None:
        self.day = 0
        """How many days have passed since the books were opened."""
        self.exception_days: tuple[int, ...] = ()
        """The `day` of each exception so far."""
        self.count = 0
        """The exceptions so far that will count at the next review."""
        self.reviewed_count = 0
        """The exceptions that the last review counted."""
        self.fractions: list[float] = []
        """What it reported on each day so far."""
        self.rules, self.periods = path.rules, path.periods


@dataclass(frozen=True, eq=False)
class DayByDay(WalkingStrategy):
    """The strategy that reports `choose(past)` on each day."""

    choose: Callable[[RecordSoFar], float]

    def fractions(self, path: LossPath) -> Floats:
        """Walk the path, and keep the count as the ledger does."""
        calendar, limit, past = path.calendar, path.rules.exception_limit, RecordSoFar(path)
        columns = path.losses, path.var, calendar.expiry, calendar.review
        fractions, expiring = past.fractions, [0] * calendar.cycle
        for loss, var, expiry, review in zip(*(each.tolist() for each in columns), strict=True):
            forced = self.at_limit if past.count >= limit else None
            fractions.append(fraction := forced or self.choose(past))
            if loss > fraction * var:
                past.exception_days += (past.day,)
                if expiry != NO_REVIEW:
                    past.count, expiring[expiry] = past.count + 1, expiring[expiry] + 1
            if review != NO_REVIEW:
                past.reviewed_count = past.count
                past.count, expiring[review] = past.count - expiring[review], 0
            past.day += 1
        return np.array(fractions, float)
