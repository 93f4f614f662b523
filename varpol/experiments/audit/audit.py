"""Reported VaR against profit and loss, as a validator or a supervisor sees them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varpol.command.context import Context
from varpol.command.result import Result
from varpol.core.losses import Normal
from varpol.core.rules import PRESETS, Rules
from varpol.core.strategy import truthful
from varpol.data.wording import quoted
from varpol.disclosure.display.p_value_tables import FORECAST, tests_with_progress
from varpol.disclosure.scoring.backtest import Backtest, forecast_record, prepare_backtest
from varpol.disclosure.sections.reviews import review_calendar
from varpol.disclosure.solving.setup import Setup, prepare_setup
from varpol.disclosure.solving.variants import without_policy_cache
from varpol.errors import InputError
from varpol.experiments.audit.changes.earlier_audit import (
    NOTHING,
    EarlierAudit,
    find_earlier,
    read_earlier,
)
from varpol.experiments.audit.config import Config
from varpol.experiments.audit.report.assumptions import missing_day_warnings
from varpol.experiments.audit.report.result import audit_result
from varpol.experiments.audit.report.summary import Examined
from varpol.risk.backtests.battery import Battery
from varpol.risk.backtests.reported import Reported
from varpol.validation.evidence.examine import Evidence, examine
from varpol.validation.evidence.rivals import books_of, rival_groups, standings
from varpol.validation.evidence.section import TestsSection
from varpol.validation.filing.reader import read_filing
from varpol.validation.filing.remarks import check_desks, with_configured_remarks
from varpol.validation.filing.section import AuditSection
from varpol.validation.filing.series import Filing, Series, backtest_series, main_series
from varpol.validation.regulation.desk import Desk, desks_of
from varpol.validation.regulation.series import ReviewedSeries

__all__ = ["Config", "prepare", "rehearse", "run"]


@dataclass(frozen=True)
class Audit:
    """A checked audit: of a file, or of a backtest that has yet to run."""

    config: Config
    rules: Rules
    setup: Setup | Mapping[str, Setup]
    """The policy to look for. With empirical losses from a file, each desk has its own."""
    subject: Filing | Backtest
    earlier: EarlierAudit | None = None

    def setup_of(self, desk: str) -> Setup:
        """The model of losses, and the policy, that this desk is held against."""
        return self.setup if isinstance(self.setup, Setup) else self.setup[desk]

    def reviewed(self, series: Series) -> ReviewedSeries:
        """The series, taken through the rules."""
        return ReviewedSeries(
            series=series,
            rules=self.rules,
            reviews=self.config.reviews,
            convention=self.config.backtest.charge,
            tail=self.setup_of(series.desk).programme.losses,
        )


def prepare(config: Config, context: Context) -> Audit:
    """Read the file and any earlier audit, and check the policy that the tests look for."""
    path = find_earlier(config.since, context.runs)
    earlier, audit = read_earlier(path) if path else None, _prepare_alone(config, context)
    if config.since is None:
        return audit
    if earlier and earlier.rules not in (None, (audit.rules, audit.config.reviews)):
        context.warn(
            "The earlier audit ran under other rules or reviews, so a change of zone or multiplier "
            "may come from those."
        )
    # A rerun must compare with the same audit, whichever is the latest by then.
    settled = audit.config.model_copy(update={"since": str(path or NOTHING)})
    return replace(audit, config=settled, earlier=earlier)


def _prepare_alone(config: Config, context: Context) -> Audit:
    rules = config.rules.build()
    preset = PRESETS[config.rules.preset]
    if rules.multipliers == preset.multipliers and rules.confidence != preset.confidence:
        context.warn(
            f"The multipliers were laid down for a {preset.confidence:.0%} VaR. To test a VaR at "
            "another confidence without pricing it, set audit.confidence, not rules.confidence."
        )
    if config.data.path is None:
        check_desks(config.audit, dict.fromkeys(["truthful", *config.strategies]))
        bundled = prepare_backtest(config, rules, context)
        config.tests.check_work(bundled.sample.days * len({"truthful", *config.strategies}))
        settled = config.model_copy(update={"forecast": bundled.config.forecast})
        return Audit(settled, rules, bundled.setup, bundled)

    path, reviews = config.data.path, config.reviews
    filing = read_filing(path, config.data, config.audit, rules, reviews, context)
    config.tests.check_work(sum(series.dates.size for series in filing.series.values()))
    if filing.undated and reviews != "rows":
        context.warn(
            "The file has no dates, so reviews are counted in rows from the first, and the dates "
            "shown only stand in for rows."
        )
        config = config.model_copy(update={"reviews": "rows"})
    review_calendar(config.reviews, rules, next(iter(filing.series.values())).dates)  # its checks
    if config.model.losses.kind != "empirical":
        return Audit(config, rules, prepare_setup(config, rules, context), filing)
    setups = {
        desk: _empirical_setup(series[main_series(series, rules)[0]], config, rules, context)
        for desk, series in filing.by_desk().items()
    }
    return Audit(config, rules, setups, filing)


def _empirical_setup(series: Series, config: Config, rules: Rules, context: Context) -> Setup:
    pnl = -series.loss[~np.isnan(series.loss)]
    try:
        return prepare_setup(config, rules, context, past_returns=pnl)
    except InputError as error:
        raise InputError(f"{quoted(series.desk)}: {error}") from None


def run(audit: Audit, context: Context) -> Result:
    """Take the filing through the rules, then the tests, and report on it."""
    config, rules, filing = audit.config, audit.rules, audit.subject
    if not isinstance(filing, Filing):
        filing = _backtest_filing(filing, config.audit, context)
    series = {name: audit.reviewed(one) for name, one in filing.series.items()}
    desks = desks_of(filing, series, rules, config.reviews)
    evidence = _evidence(audit, series, desks, context)
    context.warn(*missing_day_warnings(series.values(), rules))
    groups = list(rival_groups(filing.series, filing.parents))
    ranks = standings(filing.series, groups, config.tests, config.simulation.seed, context.warn)
    forecast = _examine_forecast(audit, filing.forecast, context) if filing.forecast else None
    examined = Examined(
        filing=filing,
        series=series,
        desks=desks,
        evidence=evidence,
        ranks=ranks,
        books=books_of(filing.series, groups),
        forecast=forecast,
        earlier=audit.earlier,
    )
    return audit_result(examined, config, rules)


def _examine_forecast(audit: Audit, forecast: Series, context: Context) -> dict[str, Any]:
    """The tests of a backtest's own forecast, whose faults a forced report can hide."""
    tests, seed = audit.config.tests, audit.config.simulation.seed
    battery = Battery(significance=tests.significance, draws=tests.draws, seed=seed)
    reported = Reported(loss=forecast.loss, var=forecast.var, rules=audit.rules)
    found = tests_with_progress(battery, {FORECAST: reported}, {FORECAST: Normal()}, context)
    return forecast_record(forecast.loss, forecast.var, audit.rules) | {"tests": found[FORECAST]}


def rehearse(audit: Audit) -> None:
    """Test a year of one series, which compiles what the run needs once it has solved."""
    if isinstance(audit.subject, Filing) and audit.config.tests.draws:
        first = next(iter(audit.subject.series.values()))
        year = audit.reviewed(first.take(np.arange(first.dates.size) < audit.rules.year_days))
        few_draws = TestsSection(draws=19)
        examine({"": year}, truthful(audit.rules), few_draws, 0, Context())


def _evidence(
    audit: Audit, series: Mapping[str, ReviewedSeries], desks: Mapping[str, Desk], context: Context
) -> dict[str, Evidence]:
    """Examine together the series that are held against one policy."""
    config, found = audit.config, dict[str, Evidence]()
    shared = isinstance(audit.setup, Setup)
    for members in [series] if shared else [desk.members for desk in desks.values()]:
        setup = audit.setup_of(next(iter(members.values())).series.desk)
        # A desk's own policy serves no other desk, so it is not kept.
        solving = context if shared else without_policy_cache(context)
        optimal = setup.policy(solving).strategy(audit.rules) if config.tests.draws else None
        found |= examine(members, optimal, config.tests, config.simulation.seed, context)
    return found


def _backtest_filing(bundled: Backtest, section: AuditSection, context: Context) -> Filing:
    """What each strategy of the backtest would have handed in."""
    path, rules = bundled.path(context), bundled.setup.rules
    strategies = bundled.setup.strategies(context, bundled.config.backtest.limit)
    fractions = {name: path.ledger(strategy).fraction for name, strategy in strategies.items()}
    shortfall = path.measures[-path.losses.size :, 1] if rules.shortfall else None
    series = backtest_series(path.dates, path.losses, path.var, shortfall, fractions, rules)
    forecast = series.pop(FORECAST)
    series = with_configured_remarks(series, section, context.warn)
    note = f"No file was given: these are backtests, with VaR by {bundled.config.forecast.name}."
    return Filing(
        source=bundled.sample.source,
        series=series,
        in_returns=True,
        assumptions=[note],
        last_date=forecast.dates[-1],
        banks=list(series),
        forecast=forecast,
    )
