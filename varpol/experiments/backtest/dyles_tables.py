"""A calibration's tables: Tables 3 to 7 of the DYLES paper, and the whole grid."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from varpol.command.tables import Unit, make_table, stacked
from varpol.core.simulation.dyles_grid import PARAMETERS, DylesGrid, Scores
from varpol.disclosure.display.savings import Saving, shared_conditions, state_range

ByModel = Mapping[str, Mapping[str, Any]]

MOST_LISTED = 10
_UNITS = dict.fromkeys(["mean_charge", "saving", "net_saving"], Unit.SHARE)
_SUBJECTS = {"best": "the best cell", "published_parameters": "the published cell"}


def cell_columns(grid: DylesGrid, scores: Scores, days: int, best: int) -> dict[str, Any]:
    """The columns [cell] of the grid's table. An eligible cell stays below the limit."""
    return dict(zip(PARAMETERS, grid.cells, strict=True)) | {
        "exceptions": scores.exceptions.sum(axis=0).astype(np.int64),
        "mean_charge": scores.charge.sum(axis=0) / days,
        "eligible": scores.peak.max(axis=0) < grid.rules.exception_limit,
        "best": np.arange(grid.cells.shape[1]) == best,
    }


def grid_table(cells: ByModel) -> pa.Table:
    """One row for each model and cell."""
    parts = {
        model: make_table("Every cell", columns, _UNITS, show=False)
        for model, columns in cells.items()
    }
    return stacked("model", parts)


def listed_cells(cells: ByModel, below: float) -> pa.Table:
    """Tables 4 to 7, cheapest first."""
    parts, keys = {}, (*PARAMETERS, "exceptions", "mean_charge")
    title = (
        f"The best cell, and up to {MOST_LISTED} in all that stay under the exception limit and a "
        f"charge of {100 * below:g}%"
    )
    for model, columns in cells.items():
        listed = np.flatnonzero(
            columns["best"] | (columns["eligible"] & (columns["mean_charge"] < below))
        )
        listed = listed[np.argsort(columns["mean_charge"][listed], kind="stable")][:MOST_LISTED]
        parts[model] = make_table(title, {key: columns[key][listed] for key in keys}, _UNITS)
    return stacked("model", parts)


def outcomes_table(title: str, models: ByModel) -> pa.Table:
    """The paper's Table 3: each model's outcome at the published cell, and at the best one."""
    rows = [
        {"model": model, "strategy": name.removesuffix("_parameters")}
        | {key: own.get(key) for key in (*PARAMETERS, "exceptions", "mean_charge", "saving")}
        | {"basis_points": _basis_points(summary["strategies"]["truthful"], own)}
        | {key: own[key] for key in ("net_saving", "withdrawn") if key in own}
        for model, summary in models.items()
        for name, own in summary["strategies"].items()
    ]
    return make_table(title, rows, _UNITS)


def savings_table(in_sample: ByModel, held_out: ByModel) -> pa.Table:
    """A row for each model: its best cell, and each saving, held out if it can be."""
    rows = [
        {"model": model}
        | {key: summary["strategies"]["best"][key] for key in PARAMETERS}
        | {each.name.removesuffix("_parameters"): each.net for each in Saving.all_in(summary)}
        | {"withdrawn": summary["strategies"]["best"]["withdrawn"]}
        for model, summary in (held_out or in_sample).items()
    ]
    title = f"The best cell's parameters, and the savings {'held out' if held_out else 'in sample'}"
    units = dict.fromkeys(list(rows[0])[1 + len(PARAMETERS) : -1], Unit.SHARE)
    return make_table(title, rows, units, headings={"withdrawn": "Its shut-outs"})


def _basis_points(truthful: Mapping[str, float], other: Mapping[str, float]) -> int | None:
    """The mean charge that is saved, in hundredths of a percent of the position."""
    saved = 1e4 * (truthful["mean_charge"] - other["mean_charge"])
    return round(saved) if np.isfinite(saved) else None


def findings(in_sample: ByModel, held_out: ByModel) -> Iterator[str]:
    """Each strategy's savings over the models, on the days held out first."""
    for period, models in {"Held out": held_out, "In sample": in_sample}.items():
        if not models:
            continue
        first = next(iter(models.values()))
        for name in dict.fromkeys(["best", *(each.name for each in Saving.all_in(first))]):
            cases = {model: Saving(name, summary) for model, summary in models.items()}
            yield state_range(f"{period}, {_SUBJECTS.get(name, f'the {name} strategy')}", cases)
        shared = [each for summary in models.values() for each in shared_conditions(summary)]
        for sentence in dict.fromkeys(shared):
            alike = [model for model in models if sentence in shared_conditions(models[model])]
            yield f"{period} ({', '.join(alike)}): {sentence}"
    if not held_out:
        yield "The best cell is chosen with hindsight. Set holdout.end to score it on later days."
