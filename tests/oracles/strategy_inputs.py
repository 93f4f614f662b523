"""What the registry's factories need, made without a config."""

from varpol.core.solver.iteration import solve
from varpol.core.solver.programme import Programme
from varpol.disclosure.sections.model import DylesSection
from varpol.disclosure.strategies.inputs import StrategyInputs


def inputs_for(rules, optimal=None, limit=3.0, **programme):
    problem = Programme(rules=rules, **programme)

    def policy():
        return optimal or solve(problem).strategy(rules)

    return StrategyInputs(
        rules=rules,
        limit=limit,
        constant=0.9,
        dyles=DylesSection(),
        programme=problem,
        solve=solve,
        optimal=policy,
        volatility_aware=policy,
    )
