"""Each strategy against a constant on the same days: the summary, its tables and its findings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from varpol.command.tables import Unit, make_table
from varpol.core.ledger import saving
from varpol.core.numerics.arrays import Floats
from varpol.data.wording import counted
from varpol.disclosure.display.savings import in_points
from varpol.disclosure.display.strategies import UNITS
from varpol.disclosure.paths.assets import ALL_CLASSES
from varpol.disclosure.scoring.resampling import interval, mean_over_series
from varpol.disclosure.scoring.savings import Summaries
from varpol.experiments.assets.constant_choice import BASELINES, CHOSEN, HINDSIGHT, UNFORCED

Comparison = Mapping[str, Any]
"""What a summary holds under `against_constant`."""

VISIBLE_SHARE = 0.0005
"""A sentence gives shares to a tenth of a point, so anything smaller would read as zero."""

_MEASURES = "saving", "unforced_saving", "gain_over_constant", "gain_over_hindsight"
_UNITS = UNITS | {key + end: Unit.SHARE for key in _MEASURES for end in ("", "_low", "_high")}
_UNITS |= {"years": Unit.DAYS, "limit_share": Unit.SHARE}
_UNITS |= {"mean_constant": Unit.FRACTION, "hindsight_constant": Unit.FRACTION}
_HEADINGS = {
    "saving": "Saving",
    "unforced_saving": "Unforced",
    "withdrawn": "Shut out",
    "gain_over_constant": "Gain",
    "gain_over_constant_low": "Low",
    "gain_over_constant_high": "High",
}
"""The results that are shown, in their order."""


def summarise(means: Sequence[Summaries], resampled: Floats, confidence: float) -> Summaries:
    """Each strategy's results over a group of series, which count equally, with intervals.

    `resampled` has the savings [series, resample, strategy]. Shut-outs are summed over the series.
    """
    names = list(means[0])
    found = _measures(np.array([[each[name]["saving"] for name in names] for each in means]), names)
    redrawn, summaries = _measures(resampled, names), {}
    for name in dict.fromkeys([*BASELINES, *names]):
        column, summary = names.index(name), {}
        for key in _MEASURES:
            summary[key] = float(found[key][column])
            summary |= interval(key, redrawn[key][:, column], confidence)
        for key in "mean_charge", "mean_fraction", "mean_exceptions", "limit_share", "withdrawn":
            over_series = np.sum if key == "withdrawn" else np.mean
            summary[key] = float(over_series([each[name][key] for each in means]))
        summaries[name] = summary
    return summaries


def _measures(savings: Floats, names: list[str]) -> dict[str, Floats]:
    """Each measure [..., strategy], as a mean over the series of `savings` [series, ..., strategy].

    A gain is a difference on the same days and the same resample, so its interval is a paired one.
    """
    unforced, chosen, hindsight = (
        savings[..., names.index(name), None] for name in (UNFORCED, CHOSEN, HINDSIGHT)
    )
    by_series = savings, saving(1 - savings, 1 - unforced), savings - chosen, savings - hindsight
    return dict(zip(_MEASURES, map(mean_over_series, by_series), strict=True))


def policies_of(comparison: Comparison) -> list[str]:
    """The strategies that are set against the constant: all but the baselines."""
    return [name for name in comparison["strategies"] if name not in BASELINES]


def years_of(comparison: Comparison) -> str:
    """The length of the comparison over all its series, such as "1,350 years"."""
    return counted(round(comparison["years"]), "year")


def rows_of(comparison: Comparison | None, labels: Mapping[str, str]) -> list[dict[str, Any]]:
    """A row for each strategy, which starts with the columns of `labels`."""
    if comparison is None:
        return []
    shared = {key: value for key, value in comparison.items() if key != "strategies"}
    return [
        {**labels, "strategy": name, **{key: results[key] for key in _HEADINGS}} | results | shared
        for name, results in comparison["strategies"].items()
    ]


def shown_table(rows: Sequence[Mapping[str, Any]], confidence: float) -> pa.Table:
    """The table to read. It shows the rows' labels and headline results, and saves the rest."""
    title = (
        "On the same days: the saving, that against an unforced truthful bank, shut-outs over all "
        f"the series, and the gain over the chosen constant with its {100 * confidence:g}% interval"
    )
    hidden = [
        key for key, value in rows[0].items() if key not in _HEADINGS and not isinstance(value, str)
    ]
    return make_table(
        title, rows, _UNITS, place="before figures", hidden=hidden, headings=_HEADINGS
    )


def saved_table(title: str, rows: Sequence[Mapping[str, Any]]) -> pa.Table:
    """A table of such rows that is saved and not shown."""
    return make_table(title, rows, _UNITS, show=False)


def all_tables(summary: Mapping[str, Any]) -> dict[str, pa.Table]:
    """The comparison over all the series, by class and by series; none if there is none."""
    if summary["against_constant"] is None:
        return {}

    def rows_by(label: str, groups: Mapping[str, Any]) -> list[dict[str, Any]]:
        return [
            row
            for name, group in groups.items()
            for row in rows_of(group["against_constant"], {label: name})
        ]

    overall = rows_of(summary["against_constant"], {})
    classes = rows_by("class", summary["classes"] | {ALL_CLASSES: summary})
    return {
        "against_constant": shown_table(overall, summary["confidence"]),
        "constant_classes": saved_table("Against the constant, on each class", classes),
        "constant_series": saved_table(
            "Against the constant, on each series", rows_by("series", summary["series"])
        ),
    }


def findings(comparison: Comparison | None, limit: float | None) -> list[str]:
    """What the constant saves, what each policy adds, and how much the forced report adds."""
    if comparison is None:
        return ["There is too little past to choose a constant, so no saving is set against one."]
    strategies = comparison["strategies"]
    chosen, hindsight = strategies[CHOSEN]["saving"], strategies[HINDSIGHT]["saving"]
    sentences = [
        f"A constant chosen each year on earlier years alone, {comparison['mean_constant']:.2f} on "
        f"average, saves {chosen:z.1%} over {years_of(comparison)}. With hindsight, "
        f"{comparison['hindsight_constant']:.2f} saves {hindsight:z.1%}."
    ]
    for name in policies_of(comparison):
        results = strategies[name]
        sentences.append(
            f"On those days {name} saves {results['saving']:z.1%}. It gains "
            f"{_points(results, 'gain_over_constant')} over the chosen constant, and "
            f"{_points(results, 'gain_over_hindsight')} over hindsight."
        )
    if limit is not None and (at_limit := strategies[CHOSEN]["limit_share"]) >= VISIBLE_SHARE:
        sentences.append(
            f"The chosen constant is at the exception limit on {at_limit:.1%} of days, and must "
            f"then report {limit:g} times VaR. So the gains over it depend on backtest.limit."
        )
    if strategies[UNFORCED]["saving"] >= VISIBLE_SHARE:
        sentences.append(
            f"The forced report of {limit:g} times VaR at the exception limit is "
            f"{strategies[UNFORCED]['saving']:.1%} of the truthful charge, and every saving "
            "includes it. The column Unforced leaves it out."
        )
    return sentences


def _points(results: Mapping[str, float], key: str) -> str:
    return in_points(results[key], results[f"{key}_low"], results[f"{key}_high"])
