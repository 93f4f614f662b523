"""The summaries, tables and findings of `study-assets`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from varpol.command.result import Findings
from varpol.command.tables import Unit, make_table, with_main
from varpol.core.numerics.arrays import Floats
from varpol.data.wording import listed
from varpol.disclosure.display.savings import Saving, saves, shared_conditions
from varpol.disclosure.display.strategies import UNITS
from varpol.disclosure.paths.assets import ALL_CLASSES
from varpol.disclosure.scoring.resampling import interval, mean_over_series
from varpol.disclosure.scoring.savings import Summaries
from varpol.experiments.assets import against_constant
from varpol.experiments.assets.one_series import SAVINGS

GroupSummary = dict[str, Any]
"""The summary of one series, one class or all. Its key `strategies` has each one's results."""

_HEADINGS = {"storm_saving": "Stormiest", "calm_saving": "Calmest", "withdrawn": "Shut-outs"}
_HEADINGS |= {f"{key}_{end}": end.title() for key in ("saving", "gain") for end in ("low", "high")}
_TOTALS = "exceptions", "withdrawn", "ruined"
_UNITS = UNITS | {"years": Unit.DAYS, "withdrawn_share": Unit.SHARE}
_UNITS |= {key + end: Unit.SHARE for key in (*SAVINGS, "gain") for end in ("", "_low", "_high")}


def summarise(means: Sequence[Summaries], resampled: Floats, confidence: float) -> Summaries:
    """Each strategy's results over a group of series, which count equally, with intervals.

    `resampled` is [series, resample, kind of saving, strategy]. Counts are summed over the series.
    `gain` is a strategy's saving less that of `optimal`.
    """
    group = mean_over_series(resampled)
    names, summaries = list(means[0]), {}
    for column, name in enumerate(names):
        summary = {
            key: float((np.sum if key in _TOTALS else np.mean)([each[name][key] for each in means]))
            for key in means[0][name]
        }
        for kind, key in enumerate(SAVINGS[: group.shape[1]]):
            summary |= interval(key, group[:, kind, column], confidence)
        if "optimal" in names and name not in ("truthful", "optimal"):
            gains = [each[name]["saving"] - each["optimal"]["saving"] for each in means]
            paired = group[:, 0, column] - group[:, 0, names.index("optimal")]
            summary |= {"gain": float(np.mean(gains))} | interval("gain", paired, confidence)
        summaries[name] = summary
    return summaries


def all_tables(summary: GroupSummary) -> dict[str, pa.Table]:
    """`series` and `classes` hold everything; the others are the parts to read."""
    several = summary["classes"] if len(summary["classes"]) > 1 else {}
    classes = _rows("class", several | {ALL_CLASSES: summary}, ["series_count", "years"])
    series = _rows("series", summary["series"], ["class", "first_date", "last_date", "years"])
    level = f"{100 * summary['confidence']:g}%"
    shading = [row for row in classes if row["strategy"] != "truthful"]

    tables = {
        "series": make_table("Each strategy on each series", series, _UNITS, show=False),
        "classes": make_table("Each strategy on each class", classes, _UNITS, show=False),
    }
    if shading:
        tables["series_savings"] = _series_savings(summary)
        tables["savings"] = _shown(
            f"The mean saving, its {level} interval, any gain over optimal, and shut-outs",
            shading,
            "saving saving_low saving_high net_saving gain gain_low gain_high withdrawn",
        )
    tables["risks"] = _shown(
        "Capital below the truthful charge on the stormiest and calmest tenth of days, "
        "exceptions a year, and shut-outs over all the series",
        classes,
        "storm_saving calm_saving mean_exceptions withdrawn ruined",
    )
    tables |= against_constant.all_tables(summary) | skipped_table(summary["skipped"])
    return with_main(tables, "against_constant" if summary["against_constant"] else "savings")


def skipped_table(skipped: Mapping[str, str]) -> dict[str, pa.Table]:
    """The table `skipped`, with the reason for each series, if any was."""
    columns = {"series": list(skipped), "reason": list(skipped.values())}
    return {"skipped": make_table("Series that were skipped", columns)} if skipped else {}


def _rows(label: str, groups: Mapping[str, GroupSummary], keys: list[str]) -> list[dict[str, Any]]:
    return [
        {label: name, **{key: group[key] for key in keys}, "strategy": strategy, **results}
        for name, group in groups.items()
        for strategy, results in group["strategies"].items()
    ]


def _shown(title: str, rows: Sequence[Mapping[str, Any]], keys: str) -> pa.Table:
    columns = [
        key for key in ("class", "strategy", *keys.split()) if any(key in row for row in rows)
    ]
    kept = {key: [row.get(key) for row in rows] for key in columns}
    return make_table(title, kept, _UNITS, place="before figures", headings=_HEADINGS)


def _series_savings(summary: GroupSummary) -> pa.Table:
    names = list(summary["strategies"])[1:]
    rows = [
        {"series": name, "class": series["class"], "years": series["years"]}
        | {strategy: series["strategies"][strategy]["saving"] for strategy in names}
        for name, series in summary["series"].items()
    ]
    title = (
        f"The saving on each series, as the mean over {summary['start_days']} starts of the year"
    )
    units = _UNITS | dict.fromkeys(names, Unit.SHARE)
    return make_table(title, rows, units)


def findings(summary: GroupSummary, limit: float | None, reading: str) -> Findings:
    """Each strategy's saving, and what it gains over a constant and over `optimal`."""
    ranked = sorted(Saving.all_in(summary), key=lambda each: -each.net)
    details = []
    for each in ranked:
        details.append(
            f"On the stormiest tenth of days, {each.name} {saves(each.own['storm_saving'])}."
        )
        if "gain" in each.own:
            details.append(_against_optimal(each.name, summary["series"]))
    for name in summary["strategies"]:
        if shut_out := _where(summary["series"], name, "withdrawn"):
            details.append(
                f"From some start days, {name} passes the exception limit on {listed(shut_out)}."
            )
    count, years = summary["series_count"], summary["years"]
    return Findings(
        [*(each.statement() for each in ranked), *shared_conditions(summary)],
        [*against_constant.findings(summary["against_constant"], limit), reading],
        [*details, f"These are means over {count:,} series, with {years:,.0f} years in all."],
    )


def _against_optimal(name: str, series: Mapping[str, GroupSummary]) -> str:
    better, clearly = _where(series, name, "gain"), _where(series, name, "gain_low")
    others = [each for each in series if each not in better]
    return (
        f"It saves more than optimal on {len(better):,} of {len(series):,} series, and on "
        f"{len(clearly):,} the gain's interval is above zero."
        + (f" It does not on {listed(others)}." if others else "")
    )


def _where(series: Mapping[str, GroupSummary], strategy: str, key: str) -> list[str]:
    """The series on which this result of the strategy is above zero."""
    return [name for name, group in series.items() if group["strategies"][strategy][key] > 0]
