"""What each design charges an honest bank around the largest loss of a real series."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from varpol.command.tables import Unit, make_table
from varpol.core.numerics.arrays import Floats
from varpol.disclosure.paths.loss_path import LossPath


def year_from_crash(path: LossPath) -> slice:
    """The day of the largest loss and those after it, for a year or until the path ends."""
    day = int(np.argmax(path.losses))
    return slice(day, day + path.rules.year_days)


@dataclass(frozen=True, eq=False)
class Crash:
    """The largest loss of a series, with the honest charges of each design."""

    series: str
    path: LossPath
    charges: dict[str, Floats]
    """[day of `path`], by design, as shares of the position."""

    @property
    def day(self) -> int:
        """The day of the largest loss."""
        return int(year_from_crash(self.path).start)

    def describe(self) -> dict[str, Any]:
        """The series, the date and the loss."""
        date, loss = self.path.dates[self.day], self.path.losses[self.day]
        return {"series": self.series, "date": date, "loss": loss}

    def summary(self, design: str) -> dict[str, Any]:
        """The charge on that morning, and its peak and mean over the year from then."""
        year = self.charges[design][year_from_crash(self.path)]
        return {"charge_before": year[0], "peak_charge": year.max(), "mean_charge": year.mean()}

    def table(self) -> pa.Table:
        """The charges from half a year before the loss until two years after it."""
        year_days = self.path.rules.year_days
        days = slice(max(self.day - year_days // 2, 0), self.day + 2 * year_days)
        columns: dict[str, Any] = {"date": self.path.dates[days]}
        columns |= {design: charges[days] for design, charges in self.charges.items()}
        units = dict.fromkeys(self.charges, Unit.SHARE)
        return make_table("The honest charge around the crash", columns, units, show=False)
