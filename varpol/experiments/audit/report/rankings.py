"""What an audit says of the books that have several models."""

from collections.abc import Iterator, Mapping

from varpol.data.wording import listed
from varpol.experiments.audit.report.worst import Summary
from varpol.validation.evidence.wording import (
    faults_of,
    joint_sentences,
    ranking_sentences,
    unranked_sentence,
)

_MOST_EXPLAINED = 3


def rankings(desks: Mapping[str, Summary], series: Mapping[str, Summary]) -> Iterator[list[str]]:
    """For each such book, sentences on its ranking, and on the models that have no rank."""
    for models in _main_series(desks, series):
        sentences = [
            each for race in _races(models, series) for each in ranking_sentences(race, series)
        ]
        own = [name for desk in models for name in desks[desk]["series"]]
        sentences += joint_sentences(own, series)
        unranked = [name for name in models.values() if series[name]["unranked"]]
        yield sentences + [unranked_sentence(n, series[n]) for n in unranked[:_MOST_EXPLAINED]]


def failing_winners(desks: Mapping[str, Summary], series: Mapping[str, Summary]) -> Iterator[str]:
    """Sentences on the models that are the best of their book, and still fail a test."""
    failing: dict[str, list[str]] = {}
    for models in _main_series(desks, series):
        for desk, name in models.items():
            if series[name]["rank"] == 1 and (faults := faults_of(desks[desk]["questions"])):
                failing.setdefault(faults, []).append(desk)
    for faults, names in failing.items():
        yield f"Even the best model of a book fails its tests: for {listed(names)}, {faults}."


def _main_series(
    desks: Mapping[str, Summary], series: Mapping[str, Summary]
) -> list[dict[str, str]]:
    """For each book with several models, the series that stands for each: one that has a rank."""
    books: dict[str, dict[str, str]] = {}
    for name, desk in desks.items():
        books.setdefault(desk["book"], {})[name] = max(
            desk["series"],
            key=lambda each: (bool(series[each]["rank"]), series[each]["confidence"]),
        )
    return [models for models in books.values() if len(models) > 1]


def _races(models: Mapping[str, str], series: Mapping[str, Summary]) -> list[list[str]]:
    groups = dict.fromkeys(tuple(series[name]["rivals"]) for name in models.values())
    return [list(group) for group in groups if group]
