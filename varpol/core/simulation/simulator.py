"""Strategies side by side on simulated losses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from varpol.core.bank import Bank
from varpol.core.losses import LossDistribution, Normal, charged_measure, value_at_risk
from varpol.core.numerics.arrays import Ints
from varpol.core.numerics.lanes import aligned_zeros
from varpol.core.reviews import Calendar
from varpol.core.rules import Charge, Rules
from varpol.core.simulation import abreast, draws, leaping
from varpol.core.simulation import levels as by_levels
from varpol.core.simulation.draws import LEAP_DAYS, GarchProcess, padded_days
from varpol.core.simulation.leaping import MILLION, YEAR_RESULT
from varpol.core.simulation.records import PathRecords
from varpol.core.strategy import Strategy


@dataclass(frozen=True, kw_only=True)
class LossProcess:
    """The true losses, and how well the bank estimates them."""

    losses: LossDistribution = field(default_factory=Normal)
    volatility: float = 0.017
    level: float = 1.0
    """Estimated ÷ true volatility. The bank does know the quantile of the true distribution."""
    garch: GarchProcess | None = None


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Everything about a simulation but the strategies and the number of paths."""

    rules: Rules = field(default_factory=Rules)
    market: LossProcess = LossProcess()
    charge: Charge = "reset"
    years: int = 30
    seed: int = 0

    def at_level(self, level: float) -> "Scenario":
        """A copy with another ratio of estimated to true volatility."""
        return replace(self, market=replace(self.market, level=level))

    @property
    def var(self) -> float:
        """The estimated VaR, in true volatilities."""
        return self.market.level * value_at_risk(self.market.losses, self.rules)

    @property
    def measure(self) -> float:
        """The estimate that the charge is on, in true volatilities."""
        return self.market.level * charged_measure(self.market.losses, self.rules)

    @property
    def unit_charge(self) -> float:
        """The charge on a truthful report at a multiplier of one, as a share of the position."""
        return self.rules.horizon_scale * self.measure * self.market.volatility

    @property
    def daily_fine(self) -> float:
        """What one exception a year adds to the mean day's cost, as a share of the position."""
        rules = self.rules
        lowest_charge = self.unit_charge * rules.tiers[0] * (1 + rules.stressed_ratio)
        return float(rules.fine * lowest_charge / rules.year_days)


class Simulator:
    """Runs any range of paths. The first strategy is the baseline of all comparisons.

    `levels` takes the place of the scenario's one level; they all meet the same losses. Where it
    can, it leaps from one exception to the next, unless `leap` is false.
    """

    def __init__(
        self,
        scenario: Scenario,
        strategies: Mapping[str, Strategy],
        *,
        levels: Sequence[float] | None = None,
        leap: bool = True,
    ) -> None:
        self.scenario, self.names = scenario, list(strategies)
        self.levels = list(levels or [scenario.market.level])
        self.by_level = [scenario.at_level(level) for level in sorted(self.levels, reverse=True)]
        self.quantiles = draws.tabulate(scenario.market.losses)
        self.leaps = leap and all(_can_leap(scenario, each) for each in strategies.values())
        self.tables = [self._lay_out(each) for each in strategies.values()] if self.leaps else []
        self.strategies = [] if self.leaps else list(strategies.values())

    def run(self, paths: range) -> dict[str, PathRecords]:
        """Each strategy's records for these paths, by its name."""
        return self.run_levels(paths)[0]

    def run_levels(self, paths: range) -> list[dict[str, PathRecords]]:
        """What `run` gives, for each level."""
        shape = len(self.by_level) * len(paths), self.scenario.years, self.scenario.rules.tiers.size
        records = [PathRecords.zeros(*shape) for _ in self.names]
        # The baseline runs beside each of the others, or beside itself if it is alone.
        for other in range(1, len(records)) or [0]:
            baseline = records[0] if other <= 1 else PathRecords.zeros(*shape)
            pair = baseline, records[other] if other else PathRecords.zeros(*shape)
            (self._leap if self.leaps else self._step)(paths, other, pair)
        return [
            {
                name: each.part(first, len(paths))
                for name, each in zip(self.names, records, strict=True)
            }
            for first in np.argsort(np.argsort(np.negative(self.levels))) * len(paths)
        ]

    def _step(self, paths: range, other: int, records: tuple[PathRecords, PathRecords]) -> None:
        rules, market = self.scenario.rules, self.scenario.market
        first, second = self.strategies[0], self.strategies[other]
        calendar = Calendar.regular(rules, self.scenario.years * rules.year_days)
        banks = Bank.following(first, rules, calendar), Bank.following(second, rules, calendar)
        terms = abreast.Terms(
            tiers=rules.tiers,
            formula=rules.charge_formula(self.scenario.charge),
            horizon_scale=rules.horizon_scale,
            days=rules.year_days,
            period_ends=np.cumsum(rules.periods),
            watched=first.watches_volatility or second.watches_volatility,
        )
        garch = market.garch or GarchProcess(alpha=0, beta=0, decay=1)
        for level, scenario in enumerate(self.by_level):
            process = abreast.Process(
                quantiles=self.quantiles,
                alpha=float(garch.alpha),
                beta=float(garch.beta),
                decay=float(garch.decay),
                var=scenario.var,
                measure=scenario.measure,
                volatility=float(market.volatility),
            )
            baseline, compared = (each.part(level * len(paths), len(paths)) for each in records)
            grids = first.volatility, second.volatility
            abreast.simulate_pair(
                scenario.seed, paths.start, process, terms, banks, grids, (baseline, compared)
            )

    def _leap(self, paths: range, other: int, records: tuple[PathRecords, PathRecords]) -> None:
        scenario, rules = self.scenario, self.scenario.rules
        window, room = rules.window_days(scenario.charge), padded_days(rules.year_days)
        terms = leaping.Terms(
            rules.tiers, rules.tier_after, rules.year_days, rules.charge_formula(scenario.charge)
        )
        levels = by_levels.Levels(
            quantiles=self.quantiles,
            var=np.array([each.var for each in self.by_level]),
            unit_in_shocks=np.array([rules.horizon_scale * each.measure for each in self.by_level]),
            unit=np.array([each.unit_charge for each in self.by_level]),
        )
        slots, periods = (2, len(self.by_level)), np.array(rules.periods)
        first, second = (
            by_levels.Workings(
                results=np.zeros(slots, YEAR_RESULT),
                expiring=np.zeros((*slots, periods.size), np.int64),
                windows=np.zeros((*slots, padded_days(window + 1)), np.uint32),
                source=np.zeros(slots[1], np.int64),
                days=leaping.Days(
                    running=aligned_zeros(window + room + 2 * LEAP_DAYS, np.uint32),
                    charge=aligned_zeros(room + LEAP_DAYS, np.float32),
                    inverse=aligned_zeros(room + LEAP_DAYS, np.float32),
                    tiers=np.zeros(periods.size, np.int64),
                ),
            )
            for _ in range(2)
        )
        year = aligned_zeros(room + LEAP_DAYS, np.uint32)
        space = (
            year,
            year[:room].view(np.uint64),
            aligned_zeros(room + LEAP_DAYS, float),
            aligned_zeros(room + LEAP_DAYS, np.uint32) if len(self.by_level) > 1 else None,
        )
        tables = self.tables[0], self.tables[other]._replace(truthful=False)
        by_levels.simulate_pair(
            scenario.seed,
            paths.start,
            terms,
            levels,
            *space,
            periods,
            tables,
            (first, second),
            records,
        )

    def _lay_out(self, strategy: Strategy) -> leaping.LeapTables:
        rules = self.scenario.rules
        days, row_length = rules.year_days, rules.year_days + LEAP_DAYS + 1
        table = strategy.table.reshape(-1, days)
        millionths = np.rint(strategy.fractions * MILLION).astype(np.uint32)
        by_fraction: Ints = by_levels.TOP - millionths
        if len(self.by_level) == 1:
            by_fraction = draws.draws_above(
                strategy.fractions * self.by_level[0].var, self.quantiles
            )
        thresholds, totals = np.zeros((2, len(table), row_length), np.uint32)
        thresholds[:, :days] = by_fraction[table]
        np.cumsum(millionths[table], axis=1, dtype=np.uint32, out=totals[:, 1 : days + 1])

        below_limit = max(rules.exception_limit, 1)
        least_report = min(1.0, strategy.fractions[table].min()) + rules.stressed_ratio
        least_charge = rules.tiers[0] * least_report * rules.horizon_scale
        least_charges = np.array([least_charge * each.measure for each in self.by_level])
        return leaping.LeapTables(
            thresholds=thresholds.ravel(),
            totals=totals.ravel(),
            row_length=row_length,
            tiers=strategy.table.shape[1],
            counts=strategy.table.shape[2],
            stretches=strategy.stretches(rules),
            moves=strategy.memory.moves,
            rows=strategy.memory.rows,
            truthful=bool(np.all(strategy.fractions[strategy.table[:, :, :below_limit]] == 1)),
            ruin_thresholds=draws.draws_above(least_charges, self.quantiles),
        )


def _can_leap(scenario: Scenario, strategy: Strategy) -> bool:
    rules = scenario.rules
    millionths = strategy.fractions * MILLION
    longest_sum = max(millionths.max(), MILLION) * max(rules.average_days, LEAP_DAYS)
    return bool(
        scenario.market.garch is None
        and rules.review != "daily"
        and strategy.carry.weights.size == 0
        and not strategy.watches_volatility
        and strategy.table.shape[3] == rules.year_days
        and longest_sum < 2**31
        and millionths.min() >= 1
        and np.allclose(millionths, np.rint(millionths), rtol=1e-12, atol=0)
    )
