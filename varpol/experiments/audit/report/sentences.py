"""An audit's results in plain words, which claim no more than the tests show."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from varpol.command.result import Findings
from varpol.core.rules import Rules
from varpol.data.wording import counted, is_at_floor, joined, listed, quoted
from varpol.experiments.audit.report.rankings import failing_winners, rankings
from varpol.experiments.audit.report.worst import (
    Summary,
    has_traffic_light,
    least_covered,
)
from varpol.risk.backtests.coverage import STATUSES
from varpol.validation.evidence.section import TestsSection
from varpol.validation.evidence.wording import FAULTS
from varpol.validation.regulation.desk import LARGE_LOSS

Money = Callable[[float], str]

_MOST_EXPLAINED = 3
_MOST_RANKINGS = 8
_IN_WORDS = {"unknown": "not known"}


def strategic_flags(series: Mapping[str, Summary], significance: float) -> dict[str, Any]:
    """How many series got a verdict, which are flagged, and how many chance alone would flag."""
    judged = sum(each["strategic_reporting"] is not None for each in series.values())
    return {
        "judged": judged,
        "flagged": [name for name, each in series.items() if each["strategic_reporting"]],
        "expected_by_chance": judged * significance,
    }


def findings(summary: Summary, rules: Rules, tests: TestsSection) -> Findings:
    """The findings. The headline has the worst book, and what else is wrong or not known."""
    desks, series, chance = summary["desks"], summary["series"], summary["chance"]
    # Under FRTB, or atop a tree, the bank's result is the one that is asked for first.
    bank_leads = rules.desk_limits or any(desk["parent"] for desk in desks.values())
    leading = [summary["bank"]] if summary["bank"] and bank_leads else []
    leading = list(dict.fromkeys([*leading, summary["worst_desk"]]))
    level = least_covered(desks[leading[-1]], series)
    scale = series[level]["needed_scale"]["sentence"]
    of_chance = list(_chance(desks, chance, tests))
    may_be_chance = chance["failures"] > chance["beyond_chance"]
    first, *later = (
        [desks[each]["sentence"], _faults(desks[each], tests.draws)] for each in leading
    )
    others = {name: desk for name, desk in desks.items() if name not in leading}
    ranked = list(rankings(desks, series))
    later_ranked = ranked[_MOST_RANKINGS:]
    headline = [
        [*first, tally(desks)] if later else [tally(desks), *first],
        *later,
        [*not_known(others), *not_audited(summary)],
        [] if "forecast" in summary else list(failing_winners(desks, series)),
        [large_losses(desks)],
        [*of_chance * may_be_chance, *faults_beyond_chance(others), *flags_and_doubts(desks)],
        list(without_a_bank(desks)),
    ]
    notes = [
        list(_unanswered(desks)),
        [f"{quoted(level)}: {scale}" if len(series) > 1 else scale],
        *ranked[:_MOST_RANKINGS],
        [f"--full has {counted(len(later_ranked), 'more ranking')}."] * bool(later_ranked),
        list(_strategic(series)),
    ]
    details = [
        *later_ranked,
        of_chance * (not may_be_chance),
        list(_flags_by_chance(series, tests.significance)),
    ]
    return Findings(
        *([" ".join(filter(None, each)) for each in part] for part in (headline, notes, details))
    )


def status_sentence(name: str, desk: Summary) -> str:
    """A book's status, with the reason for it."""
    status = _IN_WORDS.get(desk["status"], desk["status"])
    return f"{quoted(name)} is {status}: {desk['status_reason']}."


def book_sentences(name: str, desk: Summary, rules: Rules, money: Money) -> Iterator[str]:
    """A book's status, the count behind it, and its multiplier."""
    yield status_sentence(name, desk)
    if has_traffic_light(desk):
        if desk["status"] != "unknown" and desk["zone"] != desk["status"]:
            yield f"The latest {counted(desk['days'], 'day')} have {desk['exceptions']:,}."
        if desk["days"] < rules.year_days and desk["status"] != "unknown":
            yield "These days are less than a year, and the zone is for so few."
        if desk["confidence"] != rules.confidence:
            yield f"That is for a {100 * desk['confidence']:g}% VaR, which has no multiplier."
    if desk["waived"]:
        yield f"That leaves out {desk['waived']:,} waived."
    test = desk["attribution"]
    if test and test["zone"] in ("amber", "red") and math.isfinite(test["spearman"]):
        yield (
            f"Its two P&Ls have a Spearman correlation of {test['spearman']:.2f} and a "
            f"Kolmogorov-Smirnov distance of {test['ks']:.2f}."
        )
    if not math.isnan(desk["multiplier"]):
        yield from _multiplier(desk, rules, money)


def tally(desks: Mapping[str, Summary]) -> str:
    """How many books, or models of them, have each status. A tree's levels are counted apart."""
    by_level: dict[str, list[Summary]] = {}
    is_tree = any(desk["parent"] for desk in desks.values())
    for desk in desks.values():
        by_level.setdefault(desk["level"] if is_tree else "book", []).append(desk)
    sentences = []
    for level, its in by_level.items() if len(desks) > 1 else ():
        statuses, books = [desk["status"] for desk in its], len({desk["book"] for desk in its})
        counts = {_IN_WORDS.get(each, each): statuses.count(each) for each in STATUSES[::-1]}
        parts = [f"{n:,} {'is' if n == 1 else 'are'} {word}" for word, n in counts.items() if n]
        models = f"{len(its):,} models for " * (books < len(its))
        sentences += [f"Of {models}{counted(books, level)}, {joined(parts)}."] * (level != "bank")
    return " ".join(sentences)


def _multiplier(desk: Summary, rules: Rules, money: Money) -> Iterator[str]:
    add_on = f", with an add-on of {desk['add_on']:g}" if desk["add_on"] else ""
    sentence = f"Its multiplier is {desk['multiplier']:.2f}{add_on}"
    held = [each for each in desk["reviews"] if each["date"] < desk["last_date"]]
    if held and held[-1]["exceptions"] != desk["exceptions"]:
        sentence += f", since the review of {held[-1]['date']} counted {held[-1]['exceptions']:,}"
    if math.isnan(desk["next_multiplier"]):
        yield f"{sentence}."
    else:
        now, then = f"{desk['next_multiplier']:.2f}", f"{desk['multiplier']:.2f}"
        yield (
            f"The review of {desk['last_date']} has just set its multiplier to {now}{add_on}, for "
            f"a charge of {money(desk['next_charge'])}."
        )
        if now != then:
            yield f"Until that night it was {then}, for {money(desk['charge'])}."
    seen = desk["reviewed_days"] if math.isnan(desk["next_multiplier"]) else desk["days"]
    if seen < rules.year_days:
        unseen = counted(rules.year_days - seen, "day")
        yield f"It may be higher, since the review that set it counts {unseen} not seen here."


def not_known(desks: Mapping[str, Summary]) -> Iterator[str]:
    """Sentences on the books whose status is not known, or whose rows have stopped."""
    names = [name for name, desk in desks.items() if desk["status"] == "unknown" or desk["stale"]]
    yield from (status_sentence(name, desks[name]) for name in names[:_MOST_EXPLAINED])
    if rest := names[_MOST_EXPLAINED:]:
        yield f"Evidence is also missing for {listed(rest)}."


def not_audited(summary: Summary) -> Iterator[str]:
    """A sentence on any books that are in the file, but have no day to audit."""
    if names := summary["left_out"]:
        yield f"Nothing is known of {listed(names)}, for want of a day with both a VaR and a P&L."


def large_losses(desks: Mapping[str, Summary], *, in_year: bool = False) -> str:
    """Sentences on the losses that were far past their VaR: all, or those of the trailing year."""
    largest = [
        each | {"desk": name}
        for name, desk in desks.items()
        for each in desk["large_losses"]
        if each["date"] >= desk["year_from"] or not in_year
    ]
    largest.sort(key=lambda each: -(each["times_var"] or 0))
    parts = [
        f"{quoted(each['desk'])} lost "
        + (f"{each['times_var']:,.1f} times its VaR" if each["times_var"] else "on a VaR of zero")
        + f" on {each['date']}"
        for each in largest[:_MOST_EXPLAINED]
    ]
    if not (rest := largest[_MOST_EXPLAINED:]):
        return f"{joined(parts)}." if parts else ""
    whose = listed(list(dict.fromkeys(each["desk"] for each in rest)))
    more = "loss was" if len(rest) == 1 else "losses were"
    return f"{joined(parts)}. {len(rest):,} more {more} over {LARGE_LOSS} times the VaR: {whose}."


def _faults(desk: Summary, draws: int) -> str:
    failed = {
        question: answer["p_value"]
        for question, answer in desk["questions"].items()
        if answer["passed"] is False
    }
    faults = [
        f"{FAULTS[question]} (p {'≤' if is_at_floor(p, draws) else '='} {p:.2g})"
        for question, p in failed.items()
    ]
    return f"Over all days, {joined(faults)}." if faults else ""


def _chance(desks: Mapping[str, Summary], chance: Summary, tests: TestsSection) -> Iterator[str]:
    """Sentences on how many of the failures among many desks chance would explain."""
    if len(desks) > 1 and chance["failures"]:
        yield (
            f"Of {chance['answers']:,} tests, {chance['failures']:,} failed, where chance alone "
            f"would fail up to {chance['expected_failures']:,.1f} on average. Holm's correction "
            f"for so many tests leaves {chance['beyond_chance'] or 'none'}."
        )
        if tests.draws and chance["answers"] > tests.significance * (tests.draws + 1):
            yield "No simulated p-value can be small enough to be left: raise tests.draws."


def faults_beyond_chance(desks: Mapping[str, Summary]) -> Iterator[str]:
    """Sentences on the failures that chance cannot explain."""
    failing: dict[str, list[str]] = {}
    for question, fault in FAULTS.items():
        if names := [n for n in desks if desks[n]["questions"][question]["beyond_chance"]]:
            failing.setdefault(listed(names), []).append(fault)
    for whose, faults in failing.items():
        yield f"For {whose}, {joined(faults)}."


def flags_and_doubts(desks: Mapping[str, Summary]) -> Iterator[str]:
    """Sentences that name the books that are flagged as strategic, and those in doubt."""
    for key, words in (
        ("strategic_reporting", "There is evidence of strategic reporting{}."),
        ("doubts", "The count is in doubt{}: see the warnings."),
    ):
        if names := [name for name, desk in desks.items() if desk[key]]:
            yield words.format(f" for {listed(names)}" if len(desks) > 1 else "")


def without_a_bank(desks: Mapping[str, Summary]) -> Iterator[str]:
    """A sentence, if the rules price only the bank, and every book is a part of it."""
    parts = [desk for desk in desks.values() if desk["level"] != "division"]
    if parts and not any(map(has_traffic_light, parts)):
        yield "No book was taken as the bank, so there is no multiplier. Name it with audit.bank."


def _unanswered(desks: Mapping[str, Summary]) -> Iterator[str]:
    """Sentences on the first few passes that were withheld."""
    withheld: dict[tuple[str, str], list[str]] = {}
    for name, desk in desks.items():
        for question, answer in desk["questions"].items():
            if answer["reason"]:
                withheld.setdefault((name, answer["reason"]), []).append(FAULTS[question])
    for (name, reason), faults in list(withheld.items())[:_MOST_EXPLAINED]:
        yield f"For {quoted(name)} it is not known whether {' or '.join(faults)}, since {reason}."


def _flags_by_chance(series: Mapping[str, Summary], significance: float) -> Iterator[str]:
    flags = strategic_flags(series, significance)
    if flags["judged"] > 1:
        flagged = f" ({listed(sorted(flags['flagged']))})" if flags["flagged"] else ""
        yield (
            f"Of {flags['judged']:,} series with a verdict on strategy, {len(flags['flagged']):,} "
            f"flagged{flagged}; chance alone would flag up to {flags['expected_by_chance']:.3g} "
            "on average."
        )


def _strategic(series: Mapping[str, Summary]) -> Iterator[str]:
    """The verdict on the series with the most evidence."""

    def doubt(name: str) -> tuple[bool, bool, float, bool, str]:
        found, p_value = series[name], series[name]["strategic_verdict"]["p_value"]
        unremarkable = not found["strategic_reporting"], not found["calendar_pattern"]
        return *unremarkable, 2 if p_value is None else p_value, "multiplier" not in found, name

    name = min(series, key=doubt)
    label = f"{quoted(name)}: " if len(series) > 1 else ""
    yield label + series[name]["strategic_verdict"]["sentence"]
    if alarm := series[name].get("first_alarm"):
        yield f"The first alarm was on {alarm}."
    if habits := [each for each in series if each != name and series[each]["calendar_pattern"]]:
        yield (
            f"The VaR of {listed(habits)} moves with the review calendar, as real changes of "
            "position can."
        )
