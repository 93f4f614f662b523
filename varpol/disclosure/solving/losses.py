"""From the keys of `model.losses` to a distribution."""

import numpy as np

from varpol.command.context import Context
from varpol.core.losses import Empirical, LossDistribution, Normal, StudentT, value_at_risk
from varpol.core.numerics.arrays import Floats
from varpol.core.rules import Rules
from varpol.disclosure.sections.model import LossesSection
from varpol.disclosure.solving.config import ReportingConfig
from varpol.errors import InputError
from varpol.risk.forecasts.ewma import BURN_IN_DAYS, standardised

FEWEST_EMPIRICAL_DAYS = 200


def build_losses(
    section: LossesSection,
    config: ReportingConfig,
    rules: Rules,
    context: Context,
    past_returns: Floats | None = None,
) -> LossDistribution:
    """The distribution of losses. An empirical one is of the returns, perhaps standardised."""
    if section.kind == "normal":
        return Normal()
    if section.df is not None:
        return StudentT(section.df)

    returns = _returns_of(config, context) if past_returns is None else past_returns
    burn_in = BURN_IN_DAYS * section.standardise
    shocks = standardised(returns, config.forecast.decay) if section.standardise else returns
    sample = -shocks[burn_in:][~np.isnan(shocks[burn_in:])]
    if sample.size < FEWEST_EMPIRICAL_DAYS or not sample.any():
        raise InputError(
            f"Empirical losses need {FEWEST_EMPIRICAL_DAYS + burn_in} returns that vary, and "
            f"there are {returns.size}. Give more history, or use kind: student-t."
        )
    losses = Empirical(sample)
    if not value_at_risk(losses, rules) > 0:
        raise InputError("The data have too few losses to give a positive VaR. Use another series.")
    return losses


def _returns_of(config: ReportingConfig, context: Context) -> Floats:
    prices = config.data.read()
    context.warn(*prices.warnings)
    return config.data.returns_within(prices)
