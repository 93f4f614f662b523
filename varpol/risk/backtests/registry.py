"""Every statistical test, and the runner that takes any. A new one needs a line in `TESTS`."""

from collections.abc import Collection

from varpol.risk.backtests import coverage, durations, pit, strategic
from varpol.risk.backtests.dynamic_quantile import against_many_vars, dynamic_quantile
from varpol.risk.backtests.finite_sample import PValues, Sampler
from varpol.risk.backtests.nulls import (
    ASSUMED_TAIL,
    AT_RATE,
    AT_RISK,
    BINOMIAL,
    NULLS,
    PARETO_EXCESSES,
    RESAMPLED,
    SHUFFLED,
    STRATEGY_AT_RATE,
    STRATEGY_SHUFFLED,
    UNIFORM,
)
from varpol.risk.backtests.samples import Samples, either
from varpol.risk.backtests.samples import StatisticalTest as Test
from varpol.risk.backtests.shortfall import acerbi_szekely
from varpol.risk.backtests.shortfall_bet import shortfall_bet
from varpol.risk.backtests.shortfall_residuals import exceedance_residuals, minimally_biased

TESTS = {
    "traffic_light": Test("Are there too many exceptions?",
        coverage.traffic_light, "count days rate", BINOMIAL),
    "binomial": Test("Is the rate wrong, by z-score?",
        coverage.binomial, "count days rate", BINOMIAL),
    "kupiec": Test("Is the rate wrong, by likelihood?",
        coverage.proportion_of_failures, "count days rate", BINOMIAL),
    "independence": Test("Does one bear on the next day?",
        coverage.independence, "exceptions", SHUFFLED),
    "conditional_coverage": Test("Wrong rate, or dependence?",
        coverage.conditional_coverage, "exceptions rate", AT_RATE),
    "first_failure": Test("Is the first too early or late?",
        durations.first_failure, "exceptions rate", AT_RATE),
    "between_failures": Test("Do the waits misfit the rate?",
        durations.between_failures, "exceptions rate", AT_RATE),
    "mixed_kupiec": Test("Wrong rate, or wrong waits?",
        durations.mixed_kupiec, "exceptions rate", AT_RATE),
    "weibull": Test("Are they bunched, or too even?",
        durations.weibull, "exceptions", SHUFFLED),
    "dynamic_quantile": Test("Can they be predicted?",
        dynamic_quantile, "exceptions rate var", AT_RATE, against_many_vars),
    "close_pairs": Test("Do they come in bunches?",
        durations.close_pairs, "at_risk", AT_RISK),
    "clustering": Test("Back to back, or in bunches?",
        either(coverage.independence, durations.close_pairs), "at_risk at_risk", AT_RISK),
    "shortfall_bet": Test("Does a bet against the ES win?",
        shortfall_bet, "loss var shortfall rate", PARETO_EXCESSES),
    "minimally_biased": Test("Is the ES too low?",
        minimally_biased, "loss var shortfall rate", RESAMPLED),
    "exceedance_residuals": Test("Do exceptions average more than the ES?",
        exceedance_residuals, "loss var shortfall", RESAMPLED),
    "shortfall": Test("Are losses past what ES claims?",
        acerbi_szekely, "severity days rate tail", ASSUMED_TAIL),
    "berkowitz": Test("Is the mean or the width wrong?",
        pit.berkowitz, "inner_pit", UNIFORM),
    "geary": Test("Are the tails too thin?",
        pit.geary, "written_pit", UNIFORM),
    "distribution": Test("Wrong width, or thin tails?",
        either(pit.berkowitz, pit.geary), "inner_pit written_pit", UNIFORM),
    "spectral": Test("Is the tail of the distribution wrong?",
        pit.spectral, "pit", UNIFORM),
    "du_escanciano": Test("Is the tail beyond the VaR too heavy?",
        pit.du_escanciano, "pit rate", UNIFORM),
    # These two are not shown, since they reject honest forecasts that are a little low.
    "strategic": Test("", strategic.claimed_rate_test, "likelihoods rate", STRATEGY_AT_RATE),
    "strategic_timing": Test("", strategic.timing_test, "likelihoods", STRATEGY_SHUFFLED),
}  # fmt: skip


def run_tests(
    samples: Samples, sampler: Sampler, only: Collection[str] = TESTS
) -> dict[str, PValues]:
    """The p-values of every test among `only` whose columns the samples have, by its name.

    Without draws, only the tests of the count are run.
    """
    found: dict[str, PValues] = {}
    for null in NULLS if sampler.draws else [BINOMIAL]:
        tests = {name: each for name, each in TESTS.items() if each.null is null and name in only}
        if tests := {name: each for name, each in tests.items() if each.can_take(samples)}:
            found |= null.p_values(tests, samples, sampler)
    return found
