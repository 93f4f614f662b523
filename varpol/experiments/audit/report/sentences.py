"""An audit's results in plain words, which claim no more than the tests show."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from varpol.core.rules import Rules
from varpol.data.wording import counted, is_at_floor, joined, listed, quoted
from varpol.experiments.audit.regulation.desk import COUNT_KEYS
from varpol.experiments.audit.report.worst import (
    Summary,
    has_traffic_light,
    least_covered,
    worst_zone,
)
from varpol.risk.backtests.coverage import ZONES
from varpol.risk.backtests.desk_tests import FEWEST_ATTRIBUTION_DAYS

_FAULTS = {
    "var": "the VaR is too low",
    "es": "the ES is too low",
    "clustering": "exceptions cluster",
    "distribution": "the distribution is wrong",
}
"""What it means if a desk fails each question."""


def strategic_flags(series: Mapping[str, Summary], significance: float) -> dict[str, Any]:
    """How many series got a verdict, which are flagged, and how many chance alone would flag."""
    judged = sum(each["strategic_reporting"] is not None for each in series.values())
    return {
        "judged": judged,
        "flagged": [name for name, each in series.items() if each["strategic_reporting"]],
        "expected_by_chance": judged * significance,
    }


def findings(
    desks: Mapping[str, Summary],
    series: Mapping[str, Summary],
    rules: Rules,
    significance: float,
    draws: int,
) -> list[str]:
    """The findings. The first is the headline, and has the worst of each kind."""
    name, worst = next(iter(desks.items()))
    headline = [
        _zone(worst, rules),
        _attribution(worst),
        _multiplier(worst, rules),
        _whole_sample(worst, rules),
        _faults(worst, draws),
        *_other_faults(desks),
    ]
    level = least_covered(worst, series)
    scale = series[level]["needed_scale"]["sentence"]
    if len(desks) > 1:
        zones = [worst_zone(desk) for desk in desks.values()]
        tally = ", ".join(f"{zones.count(zone)} {zone}" for zone in ZONES[::-1] if zone in zones)
        headline.insert(0, f"Of {len(desks):,} books: {tally}. The worst is {quoted(name)}.")
    findings = [
        headline,
        list(_frtb(desks, rules)),
        [f"{quoted(level)}: {scale}" if len(series) > 1 else scale],
        list(_rivals(series)),
        list(_strategic(series, significance)),
    ]
    return [text for parts in findings if (text := " ".join(filter(None, parts)))]


def _attribution(desk: Summary) -> str:
    """Sentences on FRTB's tests, if the desk's zone alone would hide a worse result."""
    test, sentences = desk["attribution"] or {}, []
    if has_traffic_light(desk) and desk["desk_test"] and desk["desk_test"]["passed"] is False:
        sentences.append("It fails the desk test.")
    if test.get("zone") in ("amber", "red"):
        sentences.append(
            f"Its P&L attribution is {test['zone']}, with a Spearman correlation of "
            f"{test['spearman']:.2f} and a Kolmogorov-Smirnov distance of {test['ks']:.2f}."
        )
    return " ".join(sentences)


def _faults(desk: Summary, draws: int) -> str:
    failed = {
        question: answer["p_value"]
        for question, answer in desk["questions"].items()
        if answer["passed"] is False
    }
    faults = [
        f"{_FAULTS[question]} (p {'≤' if is_at_floor(p, draws) else '='} {p:.2g})"
        for question, p in failed.items()
    ]
    return f"Over all days, {joined(faults)}." if faults else ""


def _other_faults(desks: Mapping[str, Summary]) -> Iterator[str]:
    """Sentences that name the other desks that fail a question, and any flagged or in doubt."""
    failing: dict[str, list[str]] = {}
    for question, fault in _FAULTS.items():
        others = list(desks)[1:]
        if names := [n for n in others if desks[n]["questions"][question]["passed"] is False]:
            failing.setdefault(listed(names), []).append(fault)
    for whose, faults in failing.items():
        yield f"For {whose}, {joined(faults)}."
    for key, words in (
        ("strategic_reporting", "There is evidence of strategic reporting{}."),
        ("doubts", "The count is in doubt{}: see the warnings."),
    ):
        if names := [name for name, desk in desks.items() if desk[key]]:
            yield words.format(f" for {listed(names)}" if len(desks) > 1 else "")


def _rivals(series: Mapping[str, Summary]) -> Iterator[str]:
    """Sentences on the first group of series that forecast the same P&L."""
    if group := next(filter(None, (each["rivals"] for each in series.values())), None):
        best, *others = sorted(group, key=lambda name: series[name]["rank"])
        yield f"Of {len(group):,} rival forecasts, {quoted(best)} has the least quantile loss."
        if worse := [name for name in others if series[name]["in_confidence_set"] is False]:
            yield f"Clearly worse: {listed(worse)}."
        else:
            yield "The data cannot show that any of the others is worse."


def _zone(desk: Summary, rules: Rules) -> str:
    exceptions, days = counted(desk["exceptions"], "exception"), counted(desk["days"], "day")
    span = f"the latest {days}" if desk["whole_sample"]["days"] > desk["days"] else days
    waived = f", besides {desk['waived']:,} waived" if desk["waived"] else ""
    if not has_traffic_light(desk):
        test = {True: "Passes", False: "Fails", None: "So far within"}[desk["desk_test"]["passed"]]
        counts = " and ".join(
            f"{counted(count, 'exception')} at {100 * level:g}% ({most} are allowed)"
            for level, most in rules.most_desk_exceptions.items()
            if (count := desk["desk_test"][COUNT_KEYS[level]]) is not None
        )
        return f"{test} the desk test, with {counts} in {span}{waived}."
    sentence = f"{desk['zone'].capitalize()} zone, with {exceptions} in {span}{waived}."
    if desk["confidence"] != rules.confidence:
        sentence += f" That is for a {100 * desk['confidence']:g}% VaR, which has no multiplier."
    return sentence


def _multiplier(desk: Summary, rules: Rules) -> str:
    now, earned = desk["multiplier"], desk["earned_multiplier"]
    if math.isnan(now):
        return ""
    add_on = f", with an add-on of {desk['add_on']:g}" if desk["add_on"] else ""
    later = "" if earned == now else f"; this count would earn {earned:g} at a review"
    sentence = f"The multiplier in force is {now:g}{add_on}{later}."
    if desk["reviewed_days"] < rules.year_days:
        unseen = counted(rules.year_days - desk["reviewed_days"], "day")
        sentence += (
            f" It may be higher, since the review that set it counts {unseen} not seen here."
        )
    return sentence


def _whole_sample(desk: Summary, rules: Rules) -> str:
    whole = desk["whole_sample"]
    if desk["days"] < rules.year_days:
        limits = "zone is for so few" if has_traffic_light(desk) else "limits are for a whole one"
        return f"These days are less than a year, and the {limits}."
    if whole["days"] <= desk["days"] or whole["zone"] is None:
        return ""
    return f"All {whole['days']:,} days are {whole['zone']}, with {whole['exceptions']:,}."


def _frtb(desks: Mapping[str, Summary], rules: Rules) -> Iterator[str]:
    """Sentences on the tests of trading desks, if any took them."""
    tested = {name: desk for name, desk in desks.items() if desk["desk_test"]}
    for passed, words in (
        (False, "The desk test is failed by {}."),
        (None, "The desk test needs VaR at both 99% and 97.5%, and is incomplete for {}."),
    ):
        names = [name for name in tested if tested[name]["desk_test"]["passed"] is passed]
        # A book that nothing names may be the bank, which needs no VaR at 97.5%.
        if names := [
            name for name in names if passed is False or not has_traffic_light(desks[name])
        ]:
            yield words.format(listed(names))
    zones = {name: d["attribution"]["zone"] for name, d in tested.items() if d["attribution"]}
    for zone in ("red", "amber", None):
        if names := [name for name in zones if zones[name] == zone]:
            state = zone or f"without a zone, which needs {FEWEST_ATTRIBUTION_DAYS} days that vary,"
            yield f"P&L attribution is {state} for {listed(names)}."
    banks = [name for name, desk in desks.items() if has_traffic_light(desk)]
    if tested and not banks:
        yield "Only the bank gets a multiplier, and no book here is named as it (audit.bank)."
    elif tested and banks[0] != next(iter(desks)):
        bank = desks[banks[0]]
        yield f"{quoted(banks[0])}: {_zone(bank, rules)} {_multiplier(bank, rules)}"


def _strategic(series: Mapping[str, Summary], significance: float) -> Iterator[str]:
    """The verdict on the series with the most evidence, after a tally if there are several."""

    def doubt(name: str) -> tuple[bool, bool, float, bool, str]:
        found, p_value = series[name], series[name]["strategic_verdict"]["p_value"]
        unremarkable = not found["strategic_reporting"], not found["calendar_pattern"]
        return *unremarkable, 2 if p_value is None else p_value, "multiplier" not in found, name

    name, flags = min(series, key=doubt), strategic_flags(series, significance)
    if flags["judged"] > 1:
        flagged = f" ({listed(sorted(flags['flagged']))})" if flags["flagged"] else ""
        yield (
            f"Of {flags['judged']:,} series with a verdict on strategy, {len(flags['flagged']):,} "
            f"flagged{flagged}; chance alone would flag up to {flags['expected_by_chance']:.3g} "
            "on average."
        )
    label = f"{quoted(name)}: " if len(series) > 1 else ""
    yield label + series[name]["strategic_verdict"]["sentence"]
    if alarm := series[name].get("first_alarm"):
        yield f"The first alarm was on {alarm}."
    if habits := [each for each in series if each != name and series[each]["calendar_pattern"]]:
        yield (
            f"The VaR of {listed(habits)} moves with the review calendar, as real changes of "
            "position can."
        )
