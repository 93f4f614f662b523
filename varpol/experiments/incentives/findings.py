"""The findings of `design-rules`, from its summary. A design is judged by its worst case."""

from collections.abc import Iterator
from typing import Any

from varpol.command.result import Findings
from varpol.data.wording import joined, listed, quoted
from varpol.disclosure.display.savings import LEAST_SHOWN
from varpol.disclosure.strategies.timed import BINDING_DATES
from varpol.experiments.incentives.adequacy import CRISES
from varpol.experiments.incentives.aims import LEAST_ADEQUACY, MOST_GAIN, MOST_SURGE
from varpol.experiments.incentives.real_series import HINDSIGHT, timed_name
from varpol.experiments.incentives.reporting import Summary, larger_gain

_OPENINGS = {
    "present": "Under the present rules",
    "linear": "Under a straight schedule that rises {slope:.3f} an exception",
    "fitted": "Under the fitted schedule",
    "fine": "With a fine of {fine:.2f} days' charge an exception",
    "score": "Under the score, a charge on the size of each excess with k = {multiplier:.2f}",
    "capped": "Under the capped score with k = {multiplier:.2f}",
    "long-average": "Under the present rules with an average over {average_days:,} days",
    "weighted": "Under the weighted score with k = {multiplier:.2f}",
}
_TIMED = {timed_name(dates, real=real) for dates in BINDING_DATES for real in (False, True)}
_NOT_DAILY = {*_TIMED, HINDSIGHT}
_ROUNDING = 1e-9


def worst_opponent(banks: Summary) -> dict[str, Any]:
    """The bank that gains most, and the most gained by one not shown to forecast better.

    No real bank has hindsight, so that row is left out.
    """
    gains = {name: larger_gain(bank) for name, bank in banks.items() if name != HINDSIGHT}
    worst = max(gains, key=gains.__getitem__)
    misreports = [gain for name, gain in gains.items() if not _forecasts_better(banks[name])]
    return {"worst_gain": gains[worst], "worst_bank": worst, "misreport_gain": max(misreports)}


def _forecasts_better(bank: Summary) -> bool:
    return bool(bank.get("quantile_loss_rise", 0) < -_ROUNDING)


def findings(summary: Summary) -> Findings:
    """What is recommended, why the nearest designs are not, and then each design's details."""
    designs = summary["designs"]
    verdicts = [_verdict(name, design) for name, design in designs.items()]
    sentences = []
    fitted = designs["fitted"]
    floor = "" if fitted["floor"] is None else f" from {fitted['floor']:g} up"
    sentences.append(
        f"At this honest charge, no non-decreasing schedule{floor} holds the bold banks "
        f"({'; '.join(summary['fitted_to'])}) to less than {fitted['lower_bound']:z.2%}. The "
        f"fitted one holds them to {fitted['fitted_gain']:z.2%}."
    )
    for name in ("linear", "fitted"):
        schedule = ",".join(map(str, designs[name]["multipliers"]))
        sentences.append(
            f"To use {name} in another command: --set 'rules.multipliers=[{schedule}]'"
        )
    if "crash" not in summary:
        untested = "Without the real series no design's capital is tested, so none is recommended."
        return Findings([untested], details=[*verdicts, *sentences])
    notes = [" ".join(_of_weighted(designs["weighted"]))]
    notes += [
        f"{quoted(name)} holds {design['worst_adequacy']:.0%} of today's capital "
        f"{_case(design['least_adequate'])}."
        for name, design in designs.items()
        if "adequacy" in design["fails"]
    ]
    details = [*verdicts, *_price_of_scores(summary), *sentences]
    return Findings([_recommendation(summary)], [notes[0], " ".join(notes[1:])], details)


def _recommendation(summary: Summary) -> str:
    aims = (
        f"no opponent gains over {MOST_GAIN:.0%}, an honest bank holds at least "
        f"{LEAST_ADEQUACY:.0%} of today's capital on every book and in each crisis, and its charge "
        f"surges by under {MOST_SURGE:.0%} in the year from {summary['crash']['date']}"
    )
    designs = summary["designs"]
    if summary["recommended"]:
        return f"{quoted(summary['recommended'])} is recommended, since {aims}."
    if passing := [name for name in designs if not designs[name]["fails"]]:
        return (
            "No design is recommended, since these series do not cover the crises of both "
            f"{joined(list(CRISES))}. Under {listed(passing)}, as far as they show, {aims}."
        )
    return f"No design is recommended, since each misses an aim. The aims are that {aims}."


def _of_weighted(design: Summary) -> Iterator[str]:
    """How the candidate was scored, and what it leaves to its opponents."""
    yield (
        f"'weighted' has a span of {design['span_years']:g} years, a limit of "
        f"{design['excess_limit']:g} and k = {design['multiplier']:.2f}."
    )
    if design["chosen_on"]:
        chosen, scored = (len(design[key]) for key in ("chosen_on", "scored_on"))
        yield f"They were chosen on {chosen:,} series, and its row is for the other {scored:,}."
    if design["widest_bank"] != design["credible_bank"]:
        yield (
            f"It counts no exceptions, so a bank gains {design['widest_gain']:.0%} by "
            f"{design['widest_bank']}. The worst other opponent ({design['credible_bank']}) gains "
            f"{design['credible_gain']:.1%}."
        )


def _case(name: str) -> str:
    return f"in the crisis of {name}" if name in CRISES else f"on the {name} book"


def _verdict(name: str, design: Summary) -> str:
    """The most that any opponent gains, and then what is left without that opponent's means."""
    opening, banks, worst = _OPENINGS[name].format(**design), design["banks"], design["worst_bank"]
    if design["worst_gain"] < LEAST_SHOWN:
        return f"{opening}, no opponent gains on a steady book."
    gain = design["worst_gain"]
    sentence = f"{opening}, the worst opponent on a steady book ({worst}) gains {gain:.2%}."
    if _forecasts_better(banks[worst]):
        return (
            f"{sentence} It forecasts better: its quantile loss is "
            f"{-banks[worst]['quantile_loss_rise']:.2%} lower. Of those not shown to forecast "
            f"better, the worst gains {design['misreport_gain']:z.2%}."
        )
    if worst in _TIMED:
        daily = [larger_gain(each) for bank, each in banks.items() if bank not in _NOT_DAILY]
        return f"{sentence} If capital binds every day, the worst gains {max(daily):z.2%}."
    return sentence


def _price_of_scores(summary: Summary) -> list[str]:
    crash, designs = summary["crash"], summary["designs"]
    score, capped = (designs[name]["crash"]["rise"] for name in ("score", "capped"))
    on_series = designs["capped"]["real_series"]
    return [
        f"In the year from the loss of {crash['loss']:.1%} on {quoted(crash['series'])}, an honest "
        f"bank's charge is {_against_today(score)} under the score, and {_against_today(capped)} "
        "under the capped score.",
        f"Over the real series, the capped score's charge is {on_series['charge_ratio']:.0%} of "
        f"today's on average, and {on_series['storm_ratio']:.0%} of it on the stormiest days. In "
        "the year from a series' largest loss it is at worst "
        f"{_against_today(on_series['largest_crash_rise'])}.",
    ]


def _against_today(rise: float) -> str:
    return f"{abs(rise):.0%} {'below' if rise < 0 else 'above'} today's"
