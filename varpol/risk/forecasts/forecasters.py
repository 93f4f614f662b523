"""The forecasters that a config can name."""

from varpol.risk.forecasts import historical, normal
from varpol.risk.forecasts.ewma import BURN_IN_DAYS
from varpol.risk.forecasts.forecast import Forecaster, riskmetrics, riskmetrics_of_book
from varpol.risk.forecasts.garch import GarchModel


def _fitted(model: GarchModel) -> Forecaster:
    return Forecaster(model, of_book=model.of_book, fitted=True)


FORECASTERS = {
    "filtered-historical": Forecaster(
        historical.filtered_historical,
        of_book=historical.filtered_historical_of_book,
        burn_in=BURN_IN_DAYS,
        empirical=True,
    ),
    "historical": Forecaster(
        historical.historical, of_book=historical.historical_of_book, empirical=True
    ),
    "normal": Forecaster(normal.rolling_normal, of_book=normal.rolling_normal_of_book),
    "ewma": Forecaster(
        riskmetrics, of_book=riskmetrics_of_book, burn_in=BURN_IN_DAYS, windowed=False
    ),
    "garch": _fitted(GarchModel("garch")),
    "garch-t": _fitted(GarchModel("garch", student=True)),
    "gjr": _fitted(GarchModel("gjr")),
    "gjr-t": _fitted(GarchModel("gjr", student=True)),
    "egarch": _fitted(GarchModel("egarch")),
    "egarch-t": _fitted(GarchModel("egarch", student=True)),
}
