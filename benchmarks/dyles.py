"""The DYLES grid search on the paper's year, against a plain Python loop. Both use one thread."""

from collections.abc import Iterator

import numpy as np

from benchmarks.measuring import Ratio, best_time
from tests.oracles.plain_dyles import paper_year
from varpol.command.context import Context
from varpol.disclosure.paths.forecasting import forecast_path
from varpol.experiments.backtest import dyles_calibrate


def measure() -> Iterator[Ratio]:
    context = Context(threads=1)
    calibration = dyles_calibrate.prepare(dyles_calibrate.Config(), context)
    grid = calibration.grid
    path = forecast_path(calibration.sample, "ewma", grid.rules, "carried", context)
    # Lists of Python floats and a running sum: the loop is as quick as plain Python gets.
    losses, var = path.losses.tolist(), path.measures[:, 0].tolist()
    cells = grid.cells.T.tolist()

    def plain() -> list[tuple[int, float]]:
        return [paper_year(losses, var, *cell) for cell in cells]

    def compiled() -> tuple[np.ndarray, np.ndarray]:
        scores = grid.score(path.losses, path.measures, path.charge)
        return scores.exceptions[0], scores.charge[0] / len(losses)

    np.testing.assert_allclose(compiled(), np.transpose(plain()), rtol=1e-9)
    name = "DYLES grid search, plain Python ÷ compiled"
    yield Ratio(name, best_time(plain, 10), best_time(compiled, 200), floor=140, at_least=100)
