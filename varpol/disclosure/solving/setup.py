"""From a config to the rules, the programme and its policy."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from varpol.command.context import Context
from varpol.command.own_function import OwnFunction
from varpol.core.losses import Normal, StudentT
from varpol.core.numerics.arrays import Floats
from varpol.core.rules import Rules
from varpol.core.solver.iteration import USUAL_SWEEPS, solve
from varpol.core.solver.policy import Policy
from varpol.core.solver.programme import Actions, Programme, describe_rules
from varpol.disclosure.paths.loss_path import AnyStrategy
from varpol.disclosure.sections.model import VolatilitySection
from varpol.disclosure.sections.own import fraction_in
from varpol.disclosure.solving.config import ReportingConfig
from varpol.disclosure.solving.losses import build_losses
from varpol.disclosure.solving.policy_table import read_policy
from varpol.disclosure.strategies.inputs import StrategyInputs
from varpol.disclosure.strategies.registry import STRATEGIES, VOLATILITY_AWARE, Factory, own_factory
from varpol.errors import InputError

DEFAULT_VOLATILITY_STATES = 9

MOST_CELLS = 40_000_000
"""The most table cells of a programme, for each state of volatility."""
MOST_CELLS_IN_ALL = 100_000_000
_NEED_NO_POLICY = "truthful", "constant", "dyles"


@dataclass(frozen=True)
class Setup:
    """A checked config with its rules and programme. Nothing has been solved yet."""

    config: ReportingConfig
    rules: Rules
    """The rules that the bank faces."""
    programme: Programme
    """The problem that the bank solves, for the rules that it believes in."""
    saved: Policy | None
    watching: Programme | None = None
    """That problem with changing volatility, if the strategy volatility-aware is asked for."""
    own: Mapping[str, OwnFunction | float] = field(default_factory=dict)
    """The user's strategies by name: functions, and constant fractions."""

    def factory(self, name: str) -> Factory:
        """How to make the strategy of this name, whether it is the user's or not."""
        if name in self.own:
            return own_factory(self.own[name])
        return STRATEGIES[self.config.stands_for(name)]

    @property
    def saved_is_watching(self) -> bool:
        """Whether the saved policy serves volatility-aware, so that `optimal` must be solved."""
        return bool(self.watching and self.saved and self.saved.volatility.states > 1)

    def policy(self, context: Context) -> Policy:
        """The saved policy, or else the programme's, solved if it has not been yet."""
        if self.saved and not self.saved_is_watching:
            return self.saved
        return solved(self.programme, context)

    def watching_policy(self, context: Context) -> Policy:
        """The policy of the strategy volatility-aware: the saved one, if it can serve."""
        if self.saved and self.saved_is_watching:
            return self.saved
        assert self.watching is not None
        return solved(self.watching, context)

    def without_saved(self) -> "Setup | None":
        """A copy that solves the saved policy anew. None if its sample of losses is not at hand."""
        if self.saved is None:
            return self
        model = self.saved.model
        candidates = self.programme.losses, Normal(), StudentT(model["losses"].get("df", 5))
        if not (losses := [each for each in candidates if each.describe() == model["losses"]]):
            return None
        built = {"actions": Actions(**model["actions"]), "volatility": self.saved.volatility}
        keys: dict[str, Any] = model | built | {"losses": losses[0]}
        programme = Programme(rules=self.saved.rules, **keys)
        if self.saved_is_watching:
            return replace(self, saved=None, watching=programme)
        return replace(self, saved=None, programme=programme)

    def with_penalty(self, penalty: float) -> "Setup":
        """A copy in which the bank puts another cost on being shut out."""
        watching = self.watching and replace(self.watching, penalty=penalty)
        return replace(self, programme=replace(self.programme, penalty=penalty), watching=watching)

    def inputs(self, context: Context, limit: float | None) -> StrategyInputs:
        """What strategies are made from, if they must report `limit` at the exception limit."""
        return StrategyInputs(
            rules=self.rules,
            limit=limit,
            constant=self.config.constant,
            dyles=self.config.dyles,
            programme=self.programme,
            solve=partial(solved, context=context),
            optimal=lambda: self.policy(context).strategy(self.rules),
            volatility_aware=lambda: self.watching_policy(context).strategy(self.rules),
        )

    def strategies(
        self, context: Context, limit: float | None, names: Iterable[str] | None = None
    ) -> dict[str, AnyStrategy]:
        """The strategies by name, by default the config's, after the truthful one.

        They are solved if need be, and each reports `limit` (if any) from the exception limit on.
        """
        inputs = self.inputs(context, limit)
        return {
            name: self.factory(name).make(inputs).reporting_at_limit(limit, self.rules)
            for name in dict.fromkeys(
                ["truthful", *(self.config.strategies if names is None else names)]
            )
        }

    @property
    def other_rules(self) -> dict[str, Any]:
        """The fields in which the rules of the policy differ from those that it meets."""
        met = describe_rules(self.rules)
        if self.saved is None:
            return _differences(describe_rules(self.programme.rules), met)
        # Of two policies, only one can be the saved one.
        solved_too = (
            _differences(describe_rules(self.programme.rules), met) if self.watching else {}
        )
        return solved_too | _differences(describe_rules(self.saved.rules), met)


def prepare_setup(
    config: ReportingConfig,
    rules: Rules,
    context: Context,
    *,
    past_returns: Floats | None = None,
    solving: bool = False,
) -> Setup:
    """Build and check the programme, or read the saved policy.

    A backtest gives `past_returns`, from which an empirical distribution is taken; a simulation
    takes it from the config's data. When `solving`, the programme has `model.volatility`;
    otherwise only volatility-aware does.
    """
    model, own = config.model, own_strategies(config, context)
    believed = rules if model.rules is None else model.rules.build()
    if believed.review == "daily":
        believed = replace(believed, review="quarterly")
    programme = Programme(
        rules=believed,
        discount=model.discount,
        penalty=model.penalty,
        actions=Actions(**model.actions.model_dump()),
        losses=build_losses(model.losses, config, rules, context, past_returns),
        level=model.level,
        average=model.average,
        average_grid=model.average_grid,
    )
    saved = None if config.policy is None else read_policy(config.policy)
    saved_states, watching = saved.volatility.states if saved else 1, None
    if solving:
        programme = replace(programme, volatility=model.volatility.build(1))
    elif VOLATILITY_AWARE in map(config.stands_for, config.strategies):
        states = saved_states if saved_states > 1 else DEFAULT_VOLATILITY_STATES
        watching = replace(programme, volatility=model.volatility.build(states))
    setup = Setup(config, rules, programme, saved, watching, own)
    if not config.strategy_names <= {*_NEED_NO_POLICY, *own}:
        if saved is None or setup.saved_is_watching:
            check_solvable(programme)
        if watching and not setup.saved_is_watching:
            check_solvable(watching)
        _check_table_size(setup)

    _warn_of_volatility(setup, context, solving=solving)
    if (expected := round((1 - rules.confidence) * rules.year_days, 9)) >= rules.exception_limit:
        context.warn(
            f"An honest bank expects {expected:.3g} exceptions a year, and the limit is "
            f"{rules.exception_limit}. Give rules.multipliers that suit rules.confidence."
        )
    named = (
        STRATEGIES[name] for name in STRATEGIES.keys() & map(config.stands_for, config.strategies)
    )
    if setup.other_rules and any(factory.solved for factory in named):
        context.warn(f"The policy was solved for other rules: {_listed(setup.other_rules)}.")
    asked = watching if watching and setup.saved_is_watching else programme
    if saved and (other := _differences(saved.model, asked.describe()["model"])):
        context.warn(f"The saved policy was solved for another model: {_listed(other)}.")
    return setup


def own_strategies(config: ReportingConfig, context: Context) -> dict[str, OwnFunction | float]:
    """The user's strategies that the config names. A name that is nobody's is refused."""
    own: dict[str, OwnFunction | float] = {}
    for name in sorted(config.strategy_names):
        entry = config.own.get(name, fraction_in(name))
        if isinstance(entry, float):
            own[name] = entry
        elif name in context.code.functions and name not in STRATEGIES:
            own[name] = context.code.functions[name]
        elif (usual := config.stands_for(name)) not in STRATEGIES:
            known = [*STRATEGIES, *config.more_strategies]
            raise InputError(f"strategies: {context.code.unknown(usual, known)}")
    return own


def _warn_of_volatility(setup: Setup, context: Context, *, solving: bool) -> None:
    """Say so where `model.volatility`, or a policy that watches it, will not do as expected."""
    section = setup.config.model.volatility
    used = section.states if solving else setup.watching
    if not used and section.plain() != VolatilitySection().plain():
        remedy = "Set its states" if solving else f"Add {VOLATILITY_AWARE} to strategies"
        context.warn(f"model.volatility has no effect here. {remedy}.")
    if setup.saved and setup.saved.volatility.states > 1 and not (solving or setup.watching):
        context.warn(
            "The saved policy watches volatility, and here takes the place of optimal. To see "
            f"the two side by side, add {VOLATILITY_AWARE} to strategies."
        )


def _check_table_size(setup: Setup) -> None:
    """Under other rules, a policy is tabulated again for their multipliers and their year."""
    sizes = [(setup.saved.rules, setup.saved.choice.size)] if setup.saved else []
    if not setup.saved or (setup.watching and not setup.saved_is_watching):
        largest = setup.watching or setup.programme
        sizes.append((largest.rules, largest.cells))
    per_count = setup.rules.tiers.size * setup.rules.year_days
    cells = max(size * per_count // (rules.tiers.size * rules.year_days) for rules, size in sizes)
    if cells > MOST_CELLS_IN_ALL:
        raise InputError(
            f"Under these rules the policy needs {cells:,} table cells; the limit is "
            f"{MOST_CELLS_IN_ALL:,}. Shorten rules.multipliers, or lower rules.year_days."
        )


def check_solvable(programme: Programme) -> None:
    """Refuse a programme that the solver does not cover, or that is too large."""
    rules = programme.rules
    if programme.average == "exact" and rules.review != "yearly":
        raise InputError("model.average: exact needs a yearly review; set rules.review: yearly.")
    if programme.average == "exact" and rules.average_days > rules.year_days:
        raise InputError("model.average: exact needs rules.average_days within rules.year_days.")
    states = programme.volatility.states
    if programme.average == "exact" and states > 1:
        raise InputError("model.average: exact needs constant volatility; set it to ignored.")
    if programme.cells > (most := min(MOST_CELLS * states, MOST_CELLS_IN_ALL)):
        finest = "model.volatility.states" if states > 1 else "model.average_grid"
        raise InputError(
            f"The programme needs {programme.cells:,} table cells; the limit is {most:,}. "
            f"Shorten rules.multipliers, or lower rules.year_days or {finest}."
        )


def solved(programme: Programme, context: Context) -> Policy:
    """Solve it, unless the context has its policy already, and warn of a useless answer."""
    key = hashlib.sha256(json.dumps(programme.describe(), sort_keys=True).encode()).hexdigest()
    policy = context.policies.get(key)
    if policy is None:
        with context.progress("Solving", USUAL_SWEEPS) as advance:
            policy = context.policies[key] = solve(programme, advance=advance)
    if not policy.converged:
        context.warn(f"The solver stopped at a Bellman residual of {policy.residual:.3g}.")
    if policy.pinned_share > 0.05:
        context.warn(
            f"The policy is pinned at its upper bound of {policy.fractions[-1]:g} on "
            f"{policy.pinned_share:.0%} of days, even with no exceptions. With fat tails, "
            f"model.penalty ({programme.penalty:g} a day, beside a truthful charge of "
            f"{programme.truthful_charge:.0f}) does that: try 1000. Or raise model.actions.max."
        )
    return policy


def _differences(solved_for: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    return {
        key: (solved_for.get(key), value)
        for key, value in given.items()
        if solved_for.get(key) != value
    }


def _listed(differences: dict[str, Any]) -> str:
    return "; ".join(
        f"{key} {assumed} in place of {given}" for key, (assumed, given) in differences.items()
    )
