"""How often each test rejects a truthful bank (its size), and one that is not (its power).

It measures the same of the audit's verdict on strategic reporting.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from varpol.command.context import Context
from varpol.command.result import Findings, Result
from varpol.command.tables import with_main
from varpol.core.simulation.draws import GarchProcess
from varpol.core.strategy import Strategy, truthful
from varpol.data.bundled import asset_sample
from varpol.disclosure.paths.markets import (
    LEAD_DAYS,
    WINDOW_DAYS,
    GarchMarket,
    Market,
    real_markets,
)
from varpol.disclosure.solving.setup import Setup, prepare_setup
from varpol.errors import InputError
from varpol.experiments.audit.power.banks import is_honest, strategies_of, tried_banks
from varpol.experiments.audit.power.caught import caught_findings, caught_tables
from varpol.experiments.audit.power.config import Config
from varpol.experiments.audit.power.rejections import (
    rejection_findings,
    rejection_rates,
    rejection_summary,
    rejection_tables,
)
from varpol.experiments.audit.power.validation_rates import validation_rates
from varpol.experiments.audit.power.verdict_rates import VerdictStudy
from varpol.experiments.audit.power.verdict_tables import (
    verdict_findings,
    verdict_summary,
    verdict_tables,
)
from varpol.risk.backtests.strategic import StrategicHypothesis
from varpol.risk.forecasts.forecasters import FORECASTERS
from varpol.risk.parallel import split

__all__ = ["Config", "prepare", "run"]

MOST_DAYS_IN_ALL = 10**10
MOST_JUDGED_DAYS = 10**8

_FEWEST_BLOCKS = 10
"""Each block has reference samples of its own, so the spread between blocks covers their error."""
_DAYS_PER_BLOCK = 4_000_000


@dataclass(frozen=True)
class PowerStudy:
    """A checked study of size and power."""

    config: Config
    setup: Setup
    markets: Sequence[Market]
    """The paths on which the verdict is tried."""

    @property
    def lengths(self) -> list[int]:
        """The lengths of sample in days, ascending."""
        return sorted(set(self.config.power.days))

    def blocks(self, days: int) -> list[range]:
        """The paths, split into blocks that fit in memory."""
        paths, banks = self.config.simulation.paths, len({"truthful", *self.config.strategies})
        size = min(math.ceil(paths / _FEWEST_BLOCKS), _DAYS_PER_BLOCK // (banks * max(days, 250)))
        return split(paths, size)


def prepare(config: Config, context: Context) -> PowerStudy:
    """Check the strategies and the amount of work."""
    if (days := config.simulation.paths * sum(config.power.days)) > MOST_DAYS_IN_ALL:
        raise InputError(
            f"{days:,} simulated days are past the limit of {MOST_DAYS_IN_ALL:,}. Lower "
            "simulation.paths or power.days."
        )
    study = PowerStudy(
        config, prepare_setup(config, config.rules.build(), context), _markets(config)
    )
    config.tests.check_work(sum(days * len(study.blocks(days)) for days in study.lengths))
    return study


def _markets(config: Config) -> Sequence[Market]:
    """Each starts a year before the days that are audited, so that a bank can have a past."""
    power, garch = config.power, GarchProcess(**config.simulation.garch.model_dump())
    paths, longest = min(power.verdict_paths, config.simulation.paths), max(power.days)
    if (judged := paths * sum(set(power.days))) > MOST_JUDGED_DAYS:
        raise InputError(
            f"{judged:,} days for the verdict are past the limit of {MOST_JUDGED_DAYS:,}. Lower "
            "power.verdict_paths or power.days."
        )
    for model in power.models:
        if model not in FORECASTERS:
            raise InputError(
                f"power.models: {model[:40]!r} is not one of {', '.join(FORECASTERS)}."
            )
        if FORECASTERS[model].history(WINDOW_DAYS) > LEAD_DAYS:
            raise InputError(f"power.models: {model} needs over {LEAD_DAYS} days of history.")
    days, seed = config.rules.year_days + longest, config.simulation.seed
    if power.returns == "garch" or not paths:
        return [GarchMarket(days, garch, power.df, (seed, path)) for path in range(paths)]
    assets = asset_sample().split()
    if markets := real_markets(assets, days, longest, paths, garch.decay):
        return markets
    raise InputError(
        f"power.days: no bundled series has {longest:,} days after the history that its models "
        "need. Ask for fewer, or set power.returns to garch."
    )


def run(study: PowerStudy, context: Context) -> Result:
    """Simulate each bank, and count how often each test rejects it."""
    config, setup = study.config, study.setup
    banks = setup.strategies(context, config.simulation.limit)
    optimal = setup.policy(context).strategy(setup.rules)
    hypothesis = StrategicHypothesis(optimal, setup.rules, setup.programme.losses)
    verdicts = _verdict_rates(study, optimal, context) if study.markets else []

    # Over-reporting at the limit would make this bank differ from the null hypothesis.
    banks["truthful"] = truthful(setup.rules)
    rows: list[dict[str, Any]] = []
    for days in study.lengths:
        rows += rejection_rates(config, banks, hypothesis, days, study.blocks(days), context)
    by_days, significance = rejection_summary(rows), config.tests.significance
    validation = validation_rates(config.validation, config.tests, config.simulation, context)
    tables = (
        (caught_tables(verdicts) | verdict_tables(verdicts) if verdicts else {})
        | rejection_tables(rows)
        | validation.tables
    )
    of_verdict = list(verdict_findings(verdicts, significance, config.power.position_change))
    of_tests = list(rejection_findings(by_days, significance))
    return Result(
        title=f"Size and power of the tests at {100 * significance:g}%",
        summary={"paths": config.simulation.paths, "significance": significance, "days": by_days}
        | ({"verdict": verdict_summary(verdicts)} if verdicts else {})
        | validation.summary,
        tables=with_main(tables, "caught", f"power_{study.lengths[-1]}"),
        findings=Findings(
            [*of_verdict, *caught_findings(verdicts)] or of_tests,
            details=[*(of_tests if verdicts else ()), *validation.findings],
        ),
    )


def _verdict_rates(study: PowerStudy, optimal: Strategy, context: Context) -> list[dict[str, Any]]:
    """Try the verdict on the honest banks, the strategic ones, and those that the config names."""
    config, setup = study.config, study.setup
    named = {name: setup.factory(name) for name in config.strategies}
    banks = tried_banks(named, config.power)
    return VerdictStudy(
        rules=setup.rules,
        tail=setup.programme.losses,
        suspected=optimal,
        banks=banks,
        strategies=strategies_of(
            banks, setup.inputs(context, config.simulation.limit), setup.factory
        ),
        honest={name for name, bank in banks.items() if is_honest(bank, setup.factory)},
        lengths=study.lengths,
        section=config.power,
        significance=config.tests.significance,
        seed=config.simulation.seed,
    ).rates(study.markets, context)
