"""`backtest` on the bundled S&P 500, over the thesis's thirty years."""

from varpol.disclosure.scoring.backtest import Sp500Config as Config
from varpol.experiments.backtest.backtest import prepare, run

__all__ = ["Config", "prepare", "run"]
