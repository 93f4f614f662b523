"""From a sample of returns to its losses and forecasts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pyarrow as pa

from varpol.command.context import Context
from varpol.command.tables import Unit, make_table
from varpol.core.numerics.arrays import Dates, Floats
from varpol.core.rules import Charge, Rules
from varpol.core.volatility import relative_volatility
from varpol.disclosure.paths.loss_path import LossPath
from varpol.disclosure.paths.sample import Sample
from varpol.disclosure.sections.forecast import EstimationSection
from varpol.disclosure.sections.reviews import Reviews
from varpol.risk.forecasts.forecast import Forecast, ForecastRequest
from varpol.risk.forecasts.guard import guarded

_FITS_WORTH_PROCESSES = 100


def forecast_request(
    model: str, estimation: EstimationSection, context: Context, **others: Any
) -> ForecastRequest:
    """A request with these settings, which may use the run's threads and show its progress."""

    def parallel_map(
        function: Callable[..., Any], shared: Any, items: Any, *, where: Any = "threads"
    ) -> Iterator[Any]:
        # A new process takes as long to start as dozens of fits.
        fits = sum(len(item) if isinstance(item, list) else 1 for item in items)
        worth_it = context.may_spawn and fits >= _FITS_WORTH_PROCESSES
        pool = replace(context, may_spawn=worth_it)
        return pool.map(function, shared, items, label=f"Forecasting by {model}", where=where)

    settings = estimation.model_dump(include={each.name for each in fields(ForecastRequest)})
    return ForecastRequest(parallel_map=parallel_map, **settings, **others)


def forecast_path(
    sample: Sample,
    model: str,
    rules: Rules,
    charge: Charge,
    context: Context,
    reviews: Reviews = "rows",
) -> LossPath:
    """Forecast each day of the sample with this model, from earlier returns only."""
    request = forecast_request(
        model,
        sample.estimation,
        context,
        returns=sample.returns,
        first=sample.first,
        lead=rules.average_days,
        confidence=rules.confidence,
        shortfall=rules.shortfall,
        dates=sample.dates,
    )
    forecaster = sample.forecasters[model]
    forecast = guarded(forecaster.forecast(request), request, own=forecaster.own)
    warn_of_forecast(model, forecast, forecast.measures[request.lead :, 0], context)
    measures = np.maximum(forecast.measures, 0)
    return LossPath(
        rules=rules,
        charge=charge,
        dates=sample.dates[sample.first :],
        losses=0.0 - sample.returns[sample.first :],
        measures=measures,
        reviews=reviews,
        volatility=relative_volatility(measures[None, :, 0].copy())[0, request.lead :],
        fits=fit_rows(model, forecast, sample.dates),
    )


def warn_of_forecast(model: str, forecast: Forecast, var: Floats, context: Context) -> None:
    """Pass on the forecaster's warnings, and count the days on which `var` shows no risk."""
    context.warn(*(f"{model}: {warning}" for warning in forecast.warnings))
    if riskless := np.count_nonzero(~(var > 0)):
        context.warn(f"{model}: {riskless:,} of the days have no positive VaR; it is taken as 0.")


def fit_rows(model: str, forecast: Forecast, dates: Dates) -> list[dict[str, Any]]:
    """The rows that a forecast's fits have in the table `fits`."""
    return [
        {"model": model, "date": dates[fit.day].item(), "converged": fit.converged} | fit.parameters
        for fit in forecast.fits
    ]


def count_fits(path: LossPath) -> dict[str, int]:
    """How many fits were made, and how many of them did not converge."""
    failed = sum(not fit["converged"] for fit in path.fits)
    return {"fits": len(path.fits), "unconverged_fits": failed}


def fits_table(*of_models: Sequence[Mapping[str, Any]]) -> dict[str, pa.Table]:
    """The table `fits`, if any model was fitted."""
    rows = [fit for fits in of_models for fit in fits]
    title = "Each fit, with its parameters for returns ÷ scale"
    return {"fits": make_table(title, rows, {"scale": Unit.SHARE}, show=False)} if rows else {}
