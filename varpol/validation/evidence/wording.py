"""The answers and the rankings in plain words, which claim no more than the tests show."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from varpol.data.wording import joined, listed, quoted

Keys = Mapping[str, Any]

HEADINGS = {
    "var": "VaR high enough?",
    "es": "ES high enough?",
    "clustering": "Exceptions cluster?",
    "distribution": "Distribution right?",
    "strategy": "Strategic?",
}
FAULTS = {
    "var": "the VaR is too low",
    "es": "the ES is too low",
    "clustering": "exceptions cluster",
    "distribution": "the distribution is wrong",
}
"""What it means if a desk fails each question."""


def answer_word(question: str, answer: Keys) -> str:
    """A test that does not reject has not shown that the model is right, so none says "yes"."""
    if answer["passed"] is None:
        return "not known" if answer["reason"] else f"needs {answer['needs']}"
    if question == "clustering":
        return "no sign" if answer["passed"] else "clustered"
    if answer["passed"]:
        return "plausible"
    return "wrong" if question == "distribution" else "too low"


def faults_of(questions: Mapping[str, Keys]) -> str:
    """What the failed questions mean, as a part of a sentence. It is empty if none failed."""
    failed = [FAULTS[name] for name, answer in questions.items() if answer["passed"] is False]
    return joined(failed) if failed else ""


def ranking_sentences(rivals: list[str], standings: Mapping[str, Keys]) -> Iterator[str]:
    """Which of these `rivals`, which have the best first, win, and how surely."""
    best = [name for name in rivals if standings[name]["rank"] == 1]
    verb = "has" if len(best) == 1 else "share"
    yield f"Of {len(rivals):,} rival forecasts, {listed(best)} {verb} the least quantile loss."
    kept = {name: standings[name]["in_confidence_set"] for name in rivals[len(best) :]}
    if worse := [name for name in kept if kept[name] is False]:
        yield f"Clearly worse: {listed(worse)}."
    elif None in kept.values():
        yield "That may be luck: with so few days, or without draws, there is no confidence set."
    elif kept:
        yield "The data cannot show that any of the others is worse."


def joint_sentences(names: Iterable[str], standings: Mapping[str, Keys]) -> Iterator[str]:
    """Which of these win for VaR and ES together, if any has such a rank."""
    if best := [name for name in names if standings[name]["joint_rank"] == 1]:
        yield f"For VaR and ES together, first place goes to {listed(best)}."


def unranked_sentence(name: str, standing: Keys) -> str:
    """Why a model has no rank."""
    return f"{quoted(name)} has no rank, since {standing['unranked']}."
