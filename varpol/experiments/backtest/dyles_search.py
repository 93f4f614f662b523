"""The grid of DYLES parameters, from its keys to its scores."""

import math
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import model_validator

from varpol.command.context import Context
from varpol.config.base import Range, Section
from varpol.core.dyles import BLOCK_DAYS
from varpol.core.rules import Rules
from varpol.core.simulation.dyles_grid import PARAMETERS, DylesGrid, Scores
from varpol.disclosure.paths.loss_path import LossPath
from varpol.disclosure.sections.model import DylesSection
from varpol.errors import InputError

MOST_CELLS = 100_000
MOST_CELL_YEARS = 10_000_000
MOST_TABLE_ENTRIES = 100_000_000
_CELLS_AT_ONCE = 256


class GridSection(Section):
    """The range of each DYLES parameter. By default they make the paper's 196 cells."""

    start: Range = Range(start=0.6, stop=1.2, step=0.1)
    """The fractions of VaR to try as the first report of a year."""
    penalty: Range = Range(start=0.06, stop=0.12, step=0.01)
    """The rises in the fraction to try for each exception."""
    reward: Range = Range(start=0.1, stop=0.4, step=0.1)
    """The cuts in the fraction to try for each block of 25 days without an exception."""

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if math.prod(axis.values.size for _, axis in self) > MOST_CELLS:
            raise ValueError(f"more than the limit of {MOST_CELLS:,} cells; raise a step")
        if not all(axis.start >= 0 and axis.stop <= 100 for _, axis in self):
            raise ValueError("every value must be between 0 and 100")
        return self

    def build(self, rules: Rules, *, floor: float, at_limit: float | None) -> DylesGrid:
        """Every combination of the ranges, as a grid to score."""
        axes = np.meshgrid(*(axis.values for _, axis in self), indexing="ij")
        return DylesGrid(
            cells=np.reshape(axes, (len(axes), -1)), rules=rules, floor=floor, at_limit=at_limit
        )


def as_cell(section: DylesSection) -> list[float]:
    """The parameters, in the order of `PARAMETERS`."""
    return [getattr(section, name) for name in PARAMETERS]


def check_size(grid: DylesGrid, days: int, *, changes_yearly: bool) -> None:
    """Refuse a search over so many days, if its scores or its strategy would be too large."""
    rules = grid.rules
    years = math.ceil(days / rules.year_days)
    if years * grid.cells.shape[1] > MOST_CELL_YEARS:
        raise InputError(
            f"{grid.cells.shape[1]:,} cells by {years:,} years are past the limit of "
            f"{MOST_CELL_YEARS:,}. Raise a step of the grid, or shorten the period."
        )
    states = (rules.year_days // BLOCK_DAYS + 1) * (grid.most_exceptions + 1)
    if (entries := states * (days if changes_yearly else rules.year_days)) > MOST_TABLE_ENTRIES:
        raise InputError(
            f"DYLES needs a table of {entries:,} entries; the limit is {MOST_TABLE_ENTRIES:,}. "
            "Shorten the period, rules.year_days or rules.multipliers."
        )


def search(grid: DylesGrid, path: LossPath, context: Context, label: str | None = None) -> Scores:
    """Score every cell on the path, in parallel. With a `label`, it shows progress."""
    firsts = range(0, grid.cells.shape[1], _CELLS_AT_ONCE)
    parts = [replace(grid, cells=grid.cells[:, first:][:, :_CELLS_AT_ONCE]) for first in firsts]
    scores = context.map(_score, path, parts, label=label)
    return Scores._make(np.hstack(field) for field in zip(*scores, strict=True))


def _score(path: LossPath, grid: DylesGrid) -> Scores:
    return grid.score(path.losses, path.measures, path.charge)
