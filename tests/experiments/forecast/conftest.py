import pytest

import varpol
from tests.oracles.plain_forecasts import made_up_prices


@pytest.fixture
def prices():
    return made_up_prices()


@pytest.fixture
def forecast(prices):
    def invoke(positions, models=("historical", "ewma"), data=prices, reported=None, **keys):
        keys = {"forecast.window": 250, "tests.draws": 0} | {
            key.replace("__", "."): value for key, value in keys.items()
        }
        keys = {key: value for key, value in keys.items() if value is not None}
        return varpol.forecast(
            data=data, positions=positions, models=models, reported=reported, overrides=keys
        )

    return invoke
