"""The thesis's simulation: 100,000 paths of 30 years, both strategies, all cores."""

import re
import time
from collections.abc import Iterator
from typing import cast

import numba
import numpy as np

from benchmarks.measuring import Ratio, best_time, command_usage, default_simulate
from benchmarks.numpy_simulation import numpy_simulation
from varpol.command.context import Context
from varpol.config.loading import load_config
from varpol.core.numerics.jit import Kernel
from varpol.core.simulation import levels
from varpol.core.simulation.simulator import Simulator
from varpol.experiments.policy import simulate


def kernel_and_numpy(preset: str) -> tuple[float, float]:
    """The seconds that each takes, once they are seen to agree."""
    context = Context()
    config = load_config(simulate.Config, overrides={"rules.preset": preset})
    simulation, _ = simulate.prepare(config, context)
    scenario, strategies = simulation.scenario, simulation.tables(context)

    def kernel() -> None:
        for _ in context.map(Simulator.run, Simulator(scenario, strategies), simulation.blocks()):
            pass

    started = time.perf_counter()
    plain = numpy_simulation(scenario, list(strategies.values()), simulation.paths)
    numpy_seconds = time.perf_counter() - started

    records = Simulator(scenario, strategies).run(range(simulation.paths)).values()
    np.testing.assert_allclose([own.charge.mean() for own in records], plain[:2], rtol=1e-3)
    return best_time(kernel), numpy_seconds


def vectorised_loops() -> Ratio:
    """Looks for vector forms of the hot operations in a fresh compilation of the kernel."""
    kernel = cast(Kernel, levels.simulate_pair).for_python
    options = {**kernel.targetoptions, "nopython": True}
    fresh = numba.jit(**options)(kernel.py_func)
    fresh.compile(kernel.signatures[0])
    code = fresh.inspect_llvm(fresh.signatures[0])
    hot = (
        r"lshr <\d+ x i64>",  # the draws
        r"umin\.v\d+i32|icmp ult <16 x i32>",  # the year's worst day
        r"icmp u[lg]t <64 x i32>",  # the search for the next exception
        r"add <64 x i32>",  # the running totals
        r"fdiv [a-z ]*<\d+ x float>",  # the daily charges
    )
    found = sum(bool(re.search(pattern, code)) for pattern in hot)
    return Ratio(
        "simulation: hot loops that vectorise", found, len(hot), floor=1, at_least=1, unit=""
    )


def measure() -> Iterator[Ratio]:
    kernel, numpy = kernel_and_numpy("thesis")
    yield Ratio("simulation: NumPy ÷ kernel", numpy, kernel, floor=95, at_least=200)
    usual = default_simulate()
    yield Ratio("simulation: NumPy ÷ whole command", numpy, usual.seconds, floor=23, at_least=25)
    yield vectorised_loops()
    yield Ratio(
        "simulation: peak memory ÷ allowed", usual.megabytes, 600, floor=0.6, at_most=1, unit="MB"
    )
    large = command_usage("simulate", "--set", "simulation.paths=1e6", repeats=1)
    yield Ratio("ten times the paths: time", large.seconds, usual.seconds, floor=7, at_most=10)
    yield Ratio(
        "ten times the paths: memory",
        large.megabytes,
        usual.megabytes,
        floor=1.3,
        at_most=10,
        unit="MB",
    )
