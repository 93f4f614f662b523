"""What a batch's figure shows. That is saved as the table `plotted`, from which it is drawn.

Points are joined only if they differ in `x` alone. So whatever else varies among them, and is not
under `by`, makes a line or a panel.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa

from varpol.batch.cells import Cell, as_text
from varpol.batch.grid import Batch
from varpol.batch.results import (
    CellOutcome,
    ResultRow,
    has_fines,
    result_rows,
    rows_table,
    units_of,
)
from varpol.command.tables import heading
from varpol.data.wording import counted, did_you_mean, joined, listed, quoted
from varpol.errors import InputError
from varpol.report.commands import MOST_LINES, PlotRoles
from varpol.store.comparing import flattened

_STRATEGY, _LEVEL = "strategy", "level"
_WHOLE_BELOW = 1e6
"""A config holds 5 degrees of freedom as 5.0, which a label need not repeat."""
_HEADLINES = "saving", "worst_desk_exceptions", "value"
_NESTED_HEADLINES = "gain", "fine", "saving", "rate"
"""The measures that commands lead with, at the top of a summary or within it."""

Settings = dict[str, list[Any]]
"""The value in each row, by the name of a thing that rows may differ in."""


def check_plot(batch: Batch, cells: Sequence[Cell]) -> None:
    """Refuse an `x` or a `by` that the cells do not have. Their measures are known only later."""
    plot = batch.plot
    names = [*([plot.x] if plot.x else []), *(plot.by or ())]
    if len(set(names)) < len(names):
        raise InputError(f"plot: {listed(names)} name one key twice. Give each to x or to by.")
    usual = [*batch.axes, _STRATEGY, *[_LEVEL] * (batch.command == "sweep-volatility")]
    for name in names:
        if name not in usual and not any(name in flattened(each.config.plain()) for each in cells):
            hint = _nearest(name, [*usual, *flattened(cells[0].config.plain())])
            raise InputError(f"plot: {quoted(name)} is not a setting of the cells. {hint}")


def plotted_table(
    batch: Batch,
    cells: Sequence[Cell],
    verdicts: Mapping[str, CellOutcome],
    warn: Callable[[str], None],
) -> pa.Table | None:
    """A row for each point of the figure, with its `PlotRoles`, or None if there is none."""
    curves, results = result_rows(cells, verdicts, by_level=True), result_rows(cells, verdicts)
    if not results or not (y := batch.plot.y or _headline(curves or results)):
        return None
    rows = _rows_with(y, curves) or _rows_with(y, results)
    settings = _settings(batch, rows)
    asked = [name for name in (batch.plot.x, *(batch.plot.by or ())) if name]
    if not rows or not settings.keys() >= set(asked):
        lacking = next(name for name in asked if name not in settings) if rows else y
        hint = _nearest(lacking, list(_measures(curves + results)))
        warn(
            f"plot: the results have no {quoted(lacking)} to draw. {hint} --resume draws the "
            "figure again, and runs no cell twice."
        )
        return None

    x = batch.plot.x or _usual_x(settings)
    by, panels = _lines_and_panels(batch, x, settings)
    points = [
        {"cell": row.cell.number} | {name: settings[name][index] for name in (x, *by, *panels)}
        for index, row in enumerate(rows)
    ]
    for point, row in zip(points, rows, strict=True):
        point |= _measured(row, y)
    units = units_of(rows)
    if unit := units.get(y.rpartition(".")[2]):
        units |= dict.fromkeys([y, f"{y}_low", f"{y}_high"], unit)
    strategies = set(settings.get(_STRATEGY, ()))
    whose = f" of the {strategies.pop()} strategy" if len(strategies) == 1 else ""
    title = f"{heading(y)}{whose}, by {joined([x, *by, *panels])}"
    notes = " ".join(_notes(rows, points, y, len(cells)))
    table = rows_table(
        f"{title}. {notes}".strip(" ."),
        points,
        {},
        units,
        show=True,
        headings={f"{y}_low": "Low", f"{y}_high": "High"},
    )
    return PlotRoles(x, y, by, panels).kept_in(table)


def _measures(rows: Sequence[ResultRow]) -> dict[str, set[float]]:
    """The values of each column of numbers."""
    found: dict[str, set[float]] = {}
    for row in rows:
        for name, value in row.columns.items():
            if _is_number(value):
                found.setdefault(name, set()).add(value)
    return found


def _headline(rows: Sequence[ResultRow]) -> str | None:
    """The measure that the command leads with, or else the first that differs between cells."""
    measures = _measures(rows)
    if "net_saving" in measures and has_fines(rows):
        return "net_saving"
    varying = [name for name, values in measures.items() if len(values) > 1]
    usual = (name for name in _HEADLINES if name in measures)
    nested = (name for end in _NESTED_HEADLINES for name in varying if name.endswith(f".{end}"))
    return next(iter([*usual, *nested, *varying]), None)


def _rows_with(y: str, rows: Sequence[ResultRow]) -> list[ResultRow]:
    """Those that have this measure, but for the truthful bank's if it is only their zero."""
    rows = [row for row in rows if _is_number(row.columns.get(y))]
    others = [row for row in rows if row.columns.get(_STRATEGY) != "truthful"]
    is_relative = "saving" in y or y.endswith(("gain", "better_share"))
    return others if others and is_relative else rows


def _settings(batch: Batch, rows: Sequence[ResultRow]) -> Settings:
    """The batch's axes, any strategy and level, and the other keys that `plot` needs."""
    settings = {
        axis: [_label(row.cell.values[axis], row.cell.shown[axis]) for row in rows]
        for axis in batch.axes
    }
    for name in _STRATEGY, _LEVEL:
        if any(name in row.columns for row in rows):
            settings[name] = [row.columns.get(name) for row in rows]
    keys = [batch.plot.x, *(batch.plot.by or ())]
    # If x is one of several keys that a case or a section changes, the others take its place.
    for axis in batch.axes:
        if batch.plot.x not in batch.axes and batch.plot.x in (inner := batch.keys_along(axis)):
            keys += inner
            if axis not in keys:
                del settings[axis]
    if others := [key for key in keys if key and key not in (*settings, _STRATEGY, _LEVEL)]:
        # A section that is set by a shorthand, such as `rules: frtb`, is no key of the config.
        cells = {row.cell.number: row.cell for row in rows}
        configs = {
            number: batch.changes(cell.values) | flattened(cell.config.plain())
            for number, cell in cells.items()
        }
        for key in others:
            values = [configs[row.cell.number].get(key) for row in rows]
            settings[key] = [_label(value, as_text(value)) for value in values]
    for name, values in settings.items():
        if not all(map(_is_number, values)):
            settings[name] = list(map(as_text, values))
    return settings or {"cell": [row.cell.number for row in rows]}


def _label(value: Any, shown: str) -> Any:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {as_text(item)}" for key, item in flattened(value).items())
    if isinstance(value, float) and value.is_integer() and abs(value) < _WHOLE_BELOW:
        return int(value)
    return value if _is_number(value) else shown


def _usual_x(settings: Settings) -> str:
    """The number with most values, unless that leaves more names than lines can tell apart."""
    if _LEVEL in settings and len(set(settings[_LEVEL])) > 1:
        return _LEVEL
    counts = {name: len(set(values)) for name, values in settings.items()}
    numeric = [name for name in counts if counts[name] > 1 and _is_number(settings[name][0])]
    crowded = [name for name in counts if counts[name] > MOST_LINES and name not in numeric]
    return max(crowded or numeric[::-1] or counts, key=counts.__getitem__)


def _lines_and_panels(batch: Batch, x: str, settings: Settings) -> tuple[list[str], list[str]]:
    """The settings that make lines, and those that `x` and the lines leave for panels."""
    rest = [name for name in settings if name != x and len(set(settings[name])) > 1]
    by = list(batch.plot.by or sorted(rest, key=lambda name: -len(set(settings[name])))[:1])

    def count(*names: str) -> int:
        return len(set(zip(*(settings[name] for name in names), strict=True)))

    return by, [name for name in rest if count(*by, name) > count(*by)]


def _measured(row: ResultRow, y: str) -> dict[str, Any]:
    """The measure, with any interval, and with what changes the meaning of a saving."""
    found, saving = {y: row.columns[y]}, row.saving
    low, high = row.columns.get(f"{y}_low"), row.columns.get(f"{y}_high")
    if saving and y in saving.own:
        low, high = saving.interval_of(y) or (None, None)
    if low is not None and high is not None:
        found |= {f"{y}_low": float(low), f"{y}_high": float(high)}
    if saving and "saving" in y and saving.conditions:
        found["conditions"] = ", ".join(saving.conditions)
    return found


def _notes(
    rows: Sequence[ResultRow], points: Sequence[Mapping[str, Any]], y: str, cells: int
) -> Iterator[str]:
    """The sentences without which the points could be misread."""
    if charges := sorted({row.summary.get("charge", "") for row in rows if row.saving} - {""}):
        unlike = ", so they are not like for like" * (len(charges) > 1)
        yield f"Charges are by the {' or '.join(charges)} convention{unlike}."
    with_ends = [row for row, point in zip(rows, points, strict=True) if f"{y}_low" in point]
    if levels := sorted({row.summary.get("confidence", 0.95) for row in with_ends}):
        narrow = ", and run narrow" * any(f"{y}_low" in row.columns for row in with_ends)
        yield f"Intervals are at {' or '.join(f'{100 * each:g}%' for each in levels)}{narrow}."
    if lacking := cells - len({row.cell.number for row in rows}):
        yield f"It leaves out {counted(lacking, 'cell')} without this result."


def _nearest(name: str, known: Sequence[str]) -> str:
    return did_you_mean(name, known, otherwise=f"There are {listed(known)}.")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)
