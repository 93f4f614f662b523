"""A batch as something with a report, like an experiment. Importing this loads no matplotlib."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import pyarrow as pa

from varpol.command.registry import COMMANDS, RUNS, Command
from varpol.store.layout import BATCH

MOST_LINES = 10
"""As many as the house style has markers for."""


@dataclass(frozen=True)
class PlotRoles:
    """The part that each column of a batch's table `plotted` plays in its figure."""

    x: str
    y: str
    by: list[str]
    panels: list[str]

    def kept_in(self, table: pa.Table) -> pa.Table:
        """The table, with this in its metadata."""
        stated = {b"layout": json.dumps(vars(self))}
        return table.replace_schema_metadata(table.schema.metadata | stated)

    @classmethod
    def of(cls, table: pa.Table) -> Self:
        """The one that is kept in the table."""
        return cls(**json.loads(table.schema.metadata[b"layout"]))


class _BatchCommand(Command):
    def load_figures(self) -> Callable[[Any], Iterable[Any]]:
        from varpol.report.batch_figure import draw

        return draw


BATCH_COMMAND = _BatchCommand(BATCH, BATCH, RUNS, "", "")
WITH_REPORTS = COMMANDS | {BATCH: BATCH_COMMAND}
"""Everything that has a report, by its name in a manifest."""
