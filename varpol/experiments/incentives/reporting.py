"""The tables of `design-rules`, from its summary."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from varpol.command.tables import Unit, make_table
from varpol.data.wording import quoted
from varpol.disclosure.paths.many_series import PlannedSeries
from varpol.experiments.incentives.opponents import SeriesOutcome

Summary = Mapping[str, Any]

_AIMS = ("widest_gain", "worst_adequacy", "surge")
_OF_FIXED_POSITIONS = (
    "worst_gain",
    "worst_bank",
    "misreport_gain",
    "gain",
    "mean_fraction",
    "honest_charge",
    "honest_charge_std",
    "honest_fine",
)
_LOSS = "quantile_loss_rise"
_SHARES = (
    "gain bold_gain worst_gain largest_gain hindsight_gain honest_charge honest_charge_std "
    "honest_fine charge_ratio swing charge_before peak_charge mean_charge quantile_loss_rise "
    "misreport_gain searching_gain quarter_ends_gain year_ends_gain storm_ratio crash_rise "
    "largest_crash_rise rise widest_gain worst_adequacy surge breach_share"
)
_UNITS = dict.fromkeys(_SHARES.split(), Unit.SHARE) | {"mean_fraction": Unit.FRACTION}


def larger_gain(outcome: Summary) -> float:
    """The gain of a bank or that of its bold form, whichever is larger."""
    return float(max(outcome["gain"], outcome.get("bold_gain", outcome["gain"])))


def tables(summary: Summary) -> dict[str, pa.Table]:
    """The designs, their schedules, the gain that remains, and the cost to an honest bank."""
    designs = summary["designs"]
    schedules = {
        name: design["multipliers"] for name, design in designs.items() if "multipliers" in design
    }
    remaining = [
        {"bank": bank} | {name: larger_gain(each["banks"][bank]) for name, each in designs.items()}
        for bank in designs["present"]["banks"]
    ]
    quantile_losses = [
        {"bank": bank} | {name: each["banks"][bank][_LOSS] for name, each in designs.items()}
        for bank, outcome in designs["present"]["banks"].items()
        if _LOSS in outcome
    ]
    by_bank = [
        {"design": name, "bank": bank} | outcome
        for name, design in designs.items()
        for bank, outcome in design["banks"].items()
    ]
    found = {
        "schedules": make_table(
            "The multiplier after each count of exceptions",
            {"exceptions": range(len(schedules["present"]))} | schedules,
            dict.fromkeys(schedules, Unit.MULTIPLIER),
        ),
        "remaining_gain": make_table(
            "The gain that remains, to each bank or to its bold form",
            remaining,
            dict.fromkeys(designs, Unit.SHARE),
        ),
        "quantile_loss": make_table(
            "The rise in quantile loss: above zero a misreport, below it a better forecast",
            quantile_losses,
            dict.fromkeys(designs, Unit.SHARE),
        ),
        "banks": make_table("Every design on every bank", by_bank, _UNITS, show=False),
    }
    if "crash" in summary:
        found["honest_costs"] = make_table(
            "An honest bank on the real series, and in the year from the crash of "
            f"{summary['crash']['date']}",
            [
                {"design": name} | each["real_series"] | each["crash"]
                for name, each in designs.items()
            ],
            _UNITS,
            hidden=("charge_before", "crash_rise", "largest_crash_rise"),
        )
        found |= _book_tables(designs)
    return {"designs": _designs_table(summary)} | found


def _designs_table(summary: Summary) -> pa.Table:
    """Each design against the three aims. Without real series, only the first can be judged."""
    aims = _AIMS if "crash" in summary else ()
    rows = [
        {"design": name}
        | {key: design[key] for key in aims}
        | ({"fails": ", ".join(design["fails"]) or "none"} if aims else {})
        | {key: design[key] for key in _OF_FIXED_POSITIONS}
        for name, design in summary["designs"].items()
    ]
    return make_table(
        f"The designs, for the tail {quoted(summary['bank'])}",
        rows,
        _UNITS,
        hidden=("worst_bank",),
        minor=_OF_FIXED_POSITIONS if aims else (),
        headings={
            "widest_gain": "Worst gain",
            "worst_gain": "Worst gain, steady book",
            "fails": "Fails on",
        },
    )


def _book_tables(designs: Summary) -> dict[str, pa.Table]:
    books = [
        {"design": name, "book": book} | found
        for name, design in designs.items()
        for book, found in design["books"].items()
    ]
    adequacy = [
        {"design": name}
        | {
            case: each["charge_ratio"]
            for case, each in (design["books"] | design["crises"]).items()
        }
        for name, design in designs.items()
    ]
    return {
        "adequacy": make_table(
            "An honest bank's mean charge ÷ today's, on each book and in each crisis",
            adequacy,
            dict.fromkeys(list(adequacy[0])[1:], Unit.SHARE),
        ),
        "books": make_table(
            "On each book: an honest bank's charge ÷ today's, the days on which the loss over the "
            "horizon exceeds it, and the gain of shading",
            books,
            _UNITS,
        ),
    }


def series_table(
    series: Sequence[PlannedSeries],
    outcomes: Mapping[str, Mapping[int, SeriesOutcome]],
    honest_costs: Mapping[str, Mapping[int, Mapping[str, float]]],
) -> pa.Table:
    """One row for each design on each real series that it was scored on."""
    rows = [
        {"design": design, "series": series[number].name, "class": series[number].asset_class}
        | outcome.aware._asdict()
        | {
            "bold_gain": outcome.bold.gain,
            "hindsight_gain": outcome.hindsight.gain,
            "honest_charge": outcome.honest_charges.mean(),
            "honest_charge_std": outcome.honest_charges.std(),
            "searching_gain": outcome.searching.gain,
        }
        | {f"{dates.replace('-', '_')}_gain": each.gain for dates, each in outcome.timed.items()}
        | {key: honest_costs[design][number][key] for key in ("storm_ratio", "crash_rise")}
        for design, by_series in outcomes.items()
        for number, outcome in by_series.items()
    ]
    return make_table("Every design on every real series", rows, _UNITS, show=False)
