"""The optimal reporting policy (the thesis's section 4)."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from varpol.command.context import Context
from varpol.command.result import Findings, Result
from varpol.command.tables import Unit, make_table
from varpol.core.numerics.arrays import Floats
from varpol.core.numerics.elementary import exp, log
from varpol.core.rules import Rules
from varpol.core.solver.policy import Policy
from varpol.core.solver.programme import Programme
from varpol.data.wording import counted
from varpol.disclosure.scoring.conditions import rival_penalties
from varpol.disclosure.solving.config import OF_STRATEGIES, ReportingConfig
from varpol.disclosure.solving.policy_table import policy_parts
from varpol.disclosure.solving.setup import Setup, prepare_setup, solved
from varpol.disclosure.solving.variants import without_policy_cache
from varpol.errors import InputError

_OTHER_POLICY = 0.05
"""A mean fraction that moves by more than this shows another policy."""


class Config(ReportingConfig):
    """The config of `solve`."""

    unread = f"data forecast simulation {OF_STRATEGIES}"


def prepare(config: Config, context: Context) -> Setup:
    """Check that the programme can be solved."""
    if (config.model.rules or config.rules).review == "daily":
        raise InputError(
            "rules.review: a daily review can be simulated and backtested, but not solved. "
            "Solve for quarterly."
        )
    return prepare_setup(config, config.rules.build(), context, solving=True)


def run(setup: Setup, context: Context) -> Result:
    """Solve it, and tabulate the policy."""
    policy = setup.policy(context)
    rules, chain, states = policy.rules, policy.volatility, 0
    for part in policy_parts(policy):
        context.emit("policy", part)
        states += part.num_rows
    lowest, by_volatility = rules.tier_after[0], _clean_record(policy)
    usual = chain.interpolate(by_volatility, 0)
    fractions = usual[lowest]
    by_exceptions = {
        "exceptions": np.arange(len(fractions)),
        "mean": fractions.mean(axis=1),
        "median": np.median(fractions, axis=1),
    }
    title = f"The fraction to report over the year, at a multiplier of {rules.tiers[lowest]:g}"
    value = float(chain.interpolate(policy.value[: chain.states, lowest, 0, 0], 0))
    anew = setup.without_saved()
    return Result(
        title="The optimal reporting policy",
        summary={
            "states": states,
            "actions": policy.fractions.size,
            "sweeps": policy.sweeps,
            "bellman_residual": policy.residual,
            "converged": policy.converged,
            "value": value,
            "mean_fraction": by_exceptions["mean"],
            "median_fraction": by_exceptions["median"],
            "pinned_share": policy.pinned_share,
        }
        | ({"volatility": _volatility_summary(policy, by_volatility)} if chain.states > 1 else {}),
        tables={
            "fractions": make_table(
                title, by_exceptions, dict.fromkeys(["mean", "median"], Unit.FRACTION)
            ),
            "curves": _curves(policy.rules, usual),
            **(_volatility_tables(policy, by_volatility) if chain.states > 1 else {}),
        },
        findings=Findings(
            [
                f"With no exceptions, the mean report is {fractions[0].mean():.1%} of the VaR.",
                *(_volatility_findings(policy, by_volatility) if chain.states > 1 else []),
                *(
                    []
                    if anew is None
                    else _penalty_findings(anew.programme, by_exceptions["mean"], context)
                ),
            ],
            _slice_shown(policy),
            [
                f"{states:,} states by {policy.fractions.size:,} actions took {policy.sweeps} "
                f"sweeps. The Bellman residual is {policy.residual:.1e}, on a value of "
                f"{value:,.2f}."
            ],
        ),
    )


def _penalty_findings(programme: Programme, own: Floats, context: Context) -> list[str]:
    """A sentence, if a usual penalty gives other mean fractions [exceptions] than its `own`."""
    for penalty in rival_penalties(programme):
        other = solved(replace(programme, penalty=penalty), without_policy_cache(context.aside()))
        usual = other.volatility.interpolate(_clean_record(other), 0)
        means = usual[other.rules.tier_after[0]].mean(axis=1)
        count = int(np.abs(means - own).argmax())
        if abs(means[count] - own[count]) > _OTHER_POLICY:
            return [
                f"The penalty drives this policy. With {counted(count, 'exception')} it reports "
                f"{own[count]:.1%} on average, and would report {means[count]:.1%} with "
                f"model.penalty={penalty:g} in place of {programme.penalty:g}."
            ]
    return []


def _clean_record(policy: Policy) -> Floats:
    """The fractions [volatility, tier, exceptions, day] that the tables and figures show.

    As in the thesis, the limit is left out: there the policy is all but always at its bound.
    """
    rows = [policy.typical_row] if policy.carries else slice(policy.volatility.states)
    return policy.fractions[policy.choice[rows, :, : policy.rules.exception_limit or 1]]


def _volatility_summary(policy: Policy, fractions: Floats) -> dict[str, Any]:
    chain, lowest = policy.volatility, policy.rules.tier_after[0]
    return vars(chain) | {"grid": chain.grid, "mean_fraction": fractions[:, lowest].mean(axis=2)}


def _volatility_tables(policy: Policy, fractions: Floats) -> dict[str, pa.Table]:
    """The tables `volatility`, to read, and `volatility_curves`, to draw."""
    rules, grid = policy.rules, policy.volatility.grid
    ratios, at_lowest = np.array([exp(value) for value in grid]), fractions[:, rules.tier_after[0]]
    means = {"mean": at_lowest[:, 0].mean(axis=1), "median": np.median(at_lowest[:, 0], axis=1)}
    first_period = at_lowest[..., : rules.periods[0]]
    state, count, day = np.indices(first_period.shape).reshape(3, -1)
    curves = {
        "volatility": grid[state],
        "times_usual": ratios[state],
        "exceptions": count,
        "days_left": rules.days_left[day],
        "fraction": first_period.ravel(),
    }
    units = dict.fromkeys(["mean", "median", "fraction"], Unit.FRACTION)
    units |= {"days_left": Unit.DAYS, "times_usual": Unit.MULTIPLIER}
    return {
        "volatility": make_table(
            "The same with no exceptions, by volatility: log(today's VaR ÷ the usual)",
            {"volatility": grid, "times_usual": ratios} | means,
            units,
        ),
        "volatility_curves": make_table(
            "The policy until the first review, by volatility", curves, units, show=False
        ),
    }


def _volatility_findings(policy: Policy, fractions: Floats) -> list[str]:
    chain, means = policy.volatility, fractions[:, policy.rules.tier_after[0], 0].mean(axis=1)
    calm, storm = (chain.interpolate(means, log(ratio)) for ratio in (0.5, 2.0))
    return [
        f"That is at the usual VaR. At half of it the mean report is {calm:.1%}, and at twice it "
        f"{storm:.1%}. Where no volatility is named, a table or figure is at the usual."
    ]


def _slice_shown(policy: Policy) -> list[str]:
    if policy.carries:
        return ["The table and figures are for a carried mean near 1; policy.parquet has them all."]
    if policy.rules.review == "quarterly":
        return ["The table and figures follow three clean quarters; policy.parquet has the rest."]
    return []


def _curves(rules: Rules, fractions: Floats) -> pa.Table:
    """What the figures draw of `fractions` [tier, exceptions, day]."""
    first_period = fractions[..., : rules.periods[0]]
    tier, count, day = np.indices(first_period.shape).reshape(3, -1)
    columns = {
        "multiplier": rules.tiers[tier],
        "exceptions": count,
        "days_left": rules.days_left[day],
        "fraction": first_period.ravel(),
        "next_multiplier": np.array(rules.multipliers)[count],
    }
    units = {"days_left": Unit.DAYS, "fraction": Unit.FRACTION}
    units |= dict.fromkeys(["multiplier", "next_multiplier"], Unit.MULTIPLIER)
    return make_table("The policy until the first review", columns, units, show=False)
