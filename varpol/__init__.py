"""Strategic Value-at-Risk reporting: solve it, simulate it, backtest it, detect it.

These names are the whole public interface. They load on first use, which keeps `--help` instant.
"""

from typing import TYPE_CHECKING

from varpol.errors import InputError
from varpol.releases import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from varpol.api import (
        Past,
        Result,
        State,
        audit,
        backtest,
        forecast,
        load,
        run,
        simulate,
        solve,
    )
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'varpol' has no attribute {name!r}")
        from varpol import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__all__ = [
    "InputError",
    "Past",
    "Result",
    "State",
    "audit",
    "backtest",
    "forecast",
    "load",
    "run",
    "simulate",
    "solve",
]
