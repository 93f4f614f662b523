"""The findings of `design-rules`, from its summary. Each design is judged by its worst opponent."""

from typing import Any

from varpol.command.result import Findings
from varpol.data.wording import quoted
from varpol.disclosure.display.savings import LEAST_SHOWN
from varpol.disclosure.strategies.timed import BINDING_DATES
from varpol.experiments.incentives.real_series import HINDSIGHT, timed_name
from varpol.experiments.incentives.reporting import Summary, larger_gain

_OPENINGS = {
    "present": "Under the present rules",
    "linear": "Under a straight schedule that rises {slope:.3f} an exception",
    "fitted": "Under the fitted schedule",
    "fine": "With a fine of {fine:.2f} days' charge an exception",
    "score": "Under the score, a charge on the size of each excess with k = {multiplier:.2f}",
    "capped": "Under the capped score with k = {multiplier:.2f}",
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
    """Each design's worst opponent, the price of the scores, and how to apply the schedules."""
    designs = summary["designs"]
    verdicts = [_verdict(name, design) for name, design in designs.items()]
    prices, sentences = _price_of_scores(summary) if "crash" in summary else [], []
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
    return Findings(verdicts, prices[1:], [*prices[:1], *sentences])


def _verdict(name: str, design: Summary) -> str:
    """The most that any opponent gains, and then what is left without that opponent's means."""
    opening, banks, worst = _OPENINGS[name].format(**design), design["banks"], design["worst_bank"]
    if design["worst_gain"] < LEAST_SHOWN:
        return f"{opening}, no opponent gains."
    sentence = f"{opening}, the worst opponent ({worst}) gains {design['worst_gain']:.2%}."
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
