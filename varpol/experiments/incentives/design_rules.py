"""Rules under which the truth is cheapest, each at the same mean charge for an honest bank."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from varpol.command.context import Context
from varpol.command.result import Result
from varpol.command.tables import with_main
from varpol.disclosure.paths.loss_path import LossPath
from varpol.disclosure.paths.many_series import forecast_series
from varpol.disclosure.scoring.exact import find_fine
from varpol.experiments.incentives import reporting, schedules
from varpol.experiments.incentives.adequacy import Underlying, on_books, token_gain
from varpol.experiments.incentives.aims import choose_weighted, judged, recommended
from varpol.experiments.incentives.banks import ModelBank
from varpol.experiments.incentives.config import Config
from varpol.experiments.incentives.crash import Crash, year_from_crash
from varpol.experiments.incentives.designs import Design, ScheduleDesign, ScoreDesign
from varpol.experiments.incentives.findings import findings, worst_opponent
from varpol.experiments.incentives.opponents import (
    SeriesOutcome,
    play,
    simulated_path,
    timed_contests,
    try_on_series,
)
from varpol.experiments.incentives.planning import DesignStudy, prepare
from varpol.experiments.incentives.real_series import (
    honest_costs,
    summarise_honest,
    summarise_series,
    timed_name,
)
from varpol.experiments.incentives.schedules import DECIMALS, EqualCharge
from varpol.experiments.incentives.score import Score
from varpol.experiments.incentives.trading_books import STEADY, books_on
from varpol.experiments.incentives.weighted import WeightedScore

__all__ = ["Config", "prepare", "run"]

_LARGE_GAP = 0.02
_SCORED, _CHOOSING = slice(0, None, 2), slice(1, None, 2)
"""The two halves of the series, for `weighted`. The first series has the crash, and is scored."""

Search = Callable[[DesignStudy, Context], Design | None]
Summaries = dict[str, dict[str, Any]]


def run(study: DesignStudy, context: Context) -> Result:
    """Find each design, and then test it on banks and series that it was not made for."""
    rules, model = study.simulation.setup.rules, study.config.forecast.model
    paths = forecast_series(study.series, model, rules, "carried", context) if study.series else []
    underlyings = _underlyings(paths, study)
    found = context.map(_search, (study, context), list(_SEARCHES.values()), label="Designing")
    designs = {name: design for name, design in zip(_SEARCHES, found, strict=True) if design}
    designs["weighted"] = _weighted(underlyings, study, context)
    summaries = _on_model_banks(designs, study, context)
    summary: dict[str, Any] = {
        "bank": study.model_name,
        "fitted_to": study.fitted_to,
        "designs": summaries,
        "recommended": None,
    }
    _warn_of_accidents(summaries, context)

    simulated, outcomes = simulated_path(study.bold_bank.scenario), {}
    # One design at a time, since a volatility-aware policy takes hundreds of megabytes.
    with context.progress("Testing day by day", len(designs)) as advance:
        for name, design in designs.items():
            timed = timed_contests(design, study, context)
            for dates, gain in play(timed, design.books(simulated), start_days=1).items():
                summaries[name]["banks"][timed_name(dates, real=False)] = gain._asdict()
            if paths:
                scored = _SCORED if name == "weighted" else slice(None)
                tried, adequacy = context.together(
                    partial(try_on_series, design, paths[scored], timed, study, context),
                    partial(on_books, design, underlyings[scored], replace(context, threads=1)),
                )
                outcomes[name] = dict(zip(range(len(paths))[scored], tried, strict=True))
                summaries[name] |= adequacy
                summaries[name]["token_gain"] = token_gain(design, underlyings[scored])
            advance(1)

    tables = _add_real_series(summary, outcomes, paths, study) if paths else {}
    for each in summaries.values():
        each |= worst_opponent(each["banks"])
        each |= judged(each) if paths else {}
    if paths:
        summary["recommended"] = recommended(summaries)
    return Result(
        title="Rules under which the truth is cheapest",
        summary=summary,
        tables=with_main(reporting.tables(summary) | tables, "designs"),
        findings=findings(summary),
    )


def _underlyings(paths: Sequence[LossPath], study: DesignStudy) -> list[Underlying]:
    present, seed = ScheduleDesign(study.simulation.setup.rules), study.config.simulation.seed
    return [
        Underlying(
            books_on(path, series.sample.returns, np.random.default_rng([seed, number])), present
        )
        for number, (path, series) in enumerate(zip(paths, study.series, strict=True))
    ]


def _weighted(underlyings: Sequence[Underlying], study: DesignStudy, context: Context) -> Design:
    """With fewer than two series there are none to choose on, and the usual constants serve."""
    if choosing := underlyings[_CHOOSING]:
        first = underlyings[0].paths[STEADY]
        scored = first.part(first.rules.year_days)
        design = choose_weighted(choosing, scored.dates[year_from_crash(scored).start], context)
    else:
        design = ScoreDesign.at_todays_charge(WeightedScore(), study.banks[study.model_name])
    names = [each.name for each in study.series]
    return replace(design, details={"chosen_on": names[_CHOOSING], "scored_on": names[_SCORED]})


def _present(study: DesignStudy, context: Context) -> Design:
    return ScheduleDesign(study.simulation.setup.rules)


def _linear(study: DesignStudy, context: Context) -> Design:
    equal = EqualCharge.for_bank(study.banks[study.model_name])
    slope = schedules.find_slope(equal, study.bold_bank, context)
    return ScheduleDesign(equal.rules(equal.straight(slope)), {"slope": slope})


def _fitted(study: DesignStudy, context: Context) -> Design:
    equal, floor = EqualCharge.for_bank(study.banks[study.model_name]), study.config.design.floor
    banks = [study.bold_banks[name] for name in study.fitted_to]
    fit = schedules.fit_schedule(equal, banks, floor, context)
    details = {"floor": floor, "fitted_gain": fit.saving, "lower_bound": fit.lower_bound}
    return ScheduleDesign(fit.rules, details | {"rounds": fit.rounds})


def _fine(study: DesignStudy, context: Context) -> Design | None:
    fine, _ = find_fine(context, study.simulation)
    if fine is None:
        context.warn("No fine brings the mean fraction to 1, so that design is left out.")
        return None
    return ScheduleDesign(replace(study.simulation.setup.rules, fine=round(fine, DECIMALS)))


def _long_average(study: DesignStudy, context: Context) -> Design:
    rules = study.simulation.setup.rules
    days = max(rules.year_days, rules.average_days)
    return ScheduleDesign(replace(rules, average_days=days), {"average_days": days})


def _score(study: DesignStudy, context: Context) -> Design:
    return ScoreDesign.at_todays_charge(Score(), study.banks[study.model_name])


def _capped(study: DesignStudy, context: Context) -> Design:
    score = Score(equal_windows=True, cap=study.config.design.cap)
    return ScoreDesign.at_todays_charge(score, study.banks[study.model_name])


_SEARCHES: dict[str, Search] = {
    "present": _present,
    "linear": _linear,
    "fitted": _fitted,
    "fine": _fine,
    "score": _score,
    "capped": _capped,
    "long-average": _long_average,
}


def _search(shared: tuple[DesignStudy, Context], search: Search) -> Design | None:
    return search(*shared)


def _on_model_banks(
    designs: Mapping[str, Design], study: DesignStudy, context: Context
) -> Summaries:
    """Each design's summary: its outcome for the config's own bank, and for all under `banks`."""
    alike: dict[object, list[ModelBank]] = {}
    for bank in (*study.banks.values(), *study.bold_banks.values()):
        alike.setdefault((bank.programme, bank.fears_ruin), []).append(bank)
    cases = [(design, banks) for design in designs.values() for banks in alike.values()]
    found = context.map(_outcomes, context, cases, label="Testing on other banks")
    outcomes = {case: outcome for each in found for case, outcome in each.items()}

    summaries = {}
    for name, design in designs.items():
        by_bank = {label: outcomes[design, bank] for label, bank in study.banks.items()}
        for label, bank in study.bold_banks.items():
            by_bank[label]["bold_gain"] = outcomes[design, bank]["gain"]
        std = design.honest_charge_std(study.bold_bank)
        summaries[name] = (
            by_bank[study.model_name]
            | {"honest_charge_std": std}
            | design.describe()
            | {"banks": by_bank}
        )
    return summaries


def _outcomes(
    context: Context, case: tuple[Design, Sequence[ModelBank]]
) -> dict[tuple[Design, ModelBank], dict[str, float]]:
    """The design's outcome for each of some banks that solve the same problem."""
    design, banks = case
    if isinstance(design, ScheduleDesign):
        banks[0].response(design.rules, context, alike=banks)
    return {(design, bank): design.outcome(bank, context) for bank in banks}


def _warn_of_accidents(summaries: Summaries, context: Context) -> None:
    """Name the designs whose gain comes from the limit or from ruin more than from the design."""
    swayed = [
        f"{name} ({design['gain']:.1%} against {design['bold_gain']:.1%})"
        for name, design in summaries.items()
        if abs(design["gain"] - design["bold_gain"]) > _LARGE_GAP
    ]
    if swayed:
        context.warn(
            f"The gain is far from the bold bank's under {', '.join(swayed)}. So the exception "
            "limit or the fear of ruin decides it, and it says little about the design. Check "
            "model.penalty, and that rules.multipliers is long enough for an honest bank."
        )


def _add_real_series(
    summary: dict[str, Any],
    outcomes: Mapping[str, Mapping[int, SeriesOutcome]],
    paths: Sequence[LossPath],
    study: DesignStudy,
) -> dict[str, pa.Table]:
    """Put each design's `outcomes`, by series, into the summary, and return their tables."""
    scored = [path.part(path.rules.year_days) for path in paths]
    costs = {
        name: {
            number: honest_costs(
                each.honest_charges, outcomes["present"][number].honest_charges, scored[number]
            )
            for number, each in found.items()
        }
        for name, found in outcomes.items()
    }
    charges = {name: found[0].honest_charges for name, found in outcomes.items()}
    crash = Crash(study.series[0].name, scored[0], charges)
    for name, design in summary["designs"].items():
        design["banks"] |= summarise_series(list(outcomes[name].values()))
        design["real_series"] = summarise_honest(list(costs[name].values()))
        design["crash"] = crash.summary(name) | {"rise": costs[name][0]["crash_rise"]}
    summary |= {"series_count": len(study.series), "crash": crash.describe()}
    return {"series": reporting.series_table(study.series, outcomes, costs), "crash": crash.table()}
