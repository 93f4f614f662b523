"""`design-rules`, with all of its opponents, against a default `simulate`. Both draw the report."""

from collections.abc import Iterator

from benchmarks.measuring import Ratio, command_usage


def measure() -> Iterator[Ratio]:
    design = command_usage("design-rules", repeats=2, report=True)
    yardstick = command_usage("simulate", report=True).seconds
    yield Ratio("design: ÷ a default simulate", design.seconds, yardstick, floor=23, at_most=20)
    name = "design: peak memory ÷ allowed"
    yield Ratio(name, design.megabytes, 1000, floor=1.1, at_most=1, unit="MB")
