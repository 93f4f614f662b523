"""A simulation's histograms: the thesis's Figures 5 to 7 and 9 to 17."""

from collections.abc import Iterator

from varpol.command.result import Result
from varpol.command.style import Plot
from varpol.disclosure.display.figures import count_histograms, histogram


def draw(result: Result) -> Iterator[Plot]:
    """Yield the figures of this command's result."""
    label = "Mean daily charge of a path, as a share of the position"
    figure = histogram(result.tables["charge_histogram"], "charge", label, "paths")
    yield Plot("charge", "The distribution of the mean daily charge across paths.", figure)
    yield from count_histograms(result)
