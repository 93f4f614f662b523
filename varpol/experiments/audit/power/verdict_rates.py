"""How often the audit's verdict and the tests of the level catch each bank, and what it saves."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from varpol.command.context import Context, stop_if_abandoned
from varpol.core.ledger import charge_on, review_exceptions, saving
from varpol.core.losses import LossDistribution, value_at_risk
from varpol.core.numerics.arrays import Bools, Floats, Ints
from varpol.core.reviews import Calendar
from varpol.core.rules import Rules
from varpol.core.strategy import Strategy
from varpol.disclosure.paths.loss_path import AnyStrategy, LossPath
from varpol.disclosure.paths.markets import Market
from varpol.experiments.audit.power.banks import (
    BASELINE,
    MODELS,
    Report,
    TriedBank,
    reports_of,
)
from varpol.experiments.audit.power.config import PowerSection
from varpol.experiments.audit.power.rates import rate_with_error
from varpol.experiments.audit.power.verdict_tables import BOOKS
from varpol.risk.backtests.coverage import traffic_light, zone_of
from varpol.risk.backtests.needed_scale import needed_scale
from varpol.risk.backtests.pit import berkowitz, spectral
from varpol.risk.backtests.policy_path import DAYS_IN_YEAR
from varpol.risk.backtests.reported import Reported
from varpol.validation.evidence.verdict import judge

_LEAST_PIT = 1e-10
"""A PIT value of 0 or 1 has no normal quantile."""

Outcomes = dict[tuple[int, str, str], dict[str, float]]
"""By days, book and bank: what happened on one path, by the column that holds its mean."""


@dataclass(frozen=True, kw_only=True, eq=False)
class VerdictStudy:
    """Who reports, and how they are judged."""

    rules: Rules
    tail: LossDistribution
    suspected: Strategy
    banks: Mapping[str, TriedBank]
    strategies: Mapping[str, AnyStrategy]
    """How each of the banks reports."""
    honest: Collection[str]
    """The banks that never report less than their estimate."""
    lengths: Sequence[int]
    section: PowerSection
    significance: float
    seed: int

    def rates(self, markets: Sequence[Market], context: Context) -> list[dict[str, Any]]:
        """The rows of the table `verdicts`: one for each length, book and bank."""
        by_case = defaultdict(list)
        paths = list(enumerate(markets))
        for outcomes in context.map(_try_path, self, paths, label="Judging banks"):
            for case, outcome in outcomes.items():
                by_case[case].append(outcome)
        rows = []
        for (days, book, bank), found in by_case.items():
            means = {key: float(np.mean([each[key] for each in found])) for key in found[0]}
            savings = [each["own_saving"] for each in found]
            means["own_saving_se"] = float(np.std(savings) / np.sqrt(max(len(found) - 1, 1)))
            labels = {"honest": bank in self.honest, "model": self.banks[bank].model}
            flagged = rate_with_error(sum(each["rate"] for each in found), len(found))
            rows.append({"days": days, "book": book, "bank": bank} | labels | flagged | means)
        return sorted(rows, key=lambda row: (row["days"], list(BOOKS).index(row["book"])))


def _try_path(study: VerdictStudy, path: tuple[int, Market]) -> Outcomes:
    """Every bank's outcomes in one market. A shorter sample is the start of the longest."""
    (number, market), rules, section = path, study.rules, study.section
    paths = market.paths(dict.fromkeys([*MODELS, *section.models]), rules)
    whole, past = paths["ewma"], rules.year_days
    rng = np.random.default_rng([study.seed, number, 1])
    steps, errors = rng.standard_normal((2, whole.losses.size - past))
    moving = np.exp(section.position_change * steps.cumsum())
    books = dict(zip(BOOKS, (np.ones(moving.size), moving), strict=True))
    reports = reports_of(study.banks, study.strategies, paths, rng)
    charges = {bank: _charge(report, whole, rules)[past:] for bank, report in reports.items()}

    @cache
    def honest_charge(model: str) -> Floats:
        """That of the baseline bank, had it this model."""
        path = paths.get(model, whole)
        var = path.ledger(study.strategies[BASELINE]).fraction * path.var
        return _charge(Report(var, np.ones(var.size)), whole, rules)[past:]

    outcomes: Outcomes = {}
    for days in study.lengths:
        audited = slice(past, past + days)
        sample = whole.losses[audited], whole.calendar.part(audited)
        levels = _level_tests(study, sample[0], np.array([v[audited] for v, _ in reports.values()]))
        # The exposure takes out the position, so banks that share a VaR share that verdict.
        exposed: dict[int, float] = {}
        for row, (bank, (var, position)) in enumerate(reports.items()):
            stop_if_abandoned()
            before = (whole.losses > var)[:past] & (not study.banks[bank].starts_clean)
            earlier = _days_before(before) if section.earlier_exceptions else None
            shared = {"saving": saving(charges[bank][:days].sum(), charges[BASELINE][:days].sum())}
            alike = honest_charge(study.banks[bank].model)
            shared["own_saving"] = saving(charges[bank][:days].sum(), alike[:days].sum())
            shared |= {test: rejects[row] for test, rejects in levels.items()}
            if section.exposure_error is not None:
                if id(var) not in exposed:
                    error = np.exp(section.exposure_error * errors[:days])
                    verdict = _verdict(study, sample, var[audited], 1, earlier, error)
                    exposed[id(var)] = verdict["rate"]
                shared["rate_with_exposure"] = exposed[id(var)]
            for book, size in books.items():
                held = position[audited] * size[:days]
                verdict = _verdict(study, sample, var[audited], held, earlier)
                caught = verdict["rate"] or shared["level"] or shared["traffic_light"]
                outcomes[days, book, bank] = verdict | shared | {"caught": caught}
    return outcomes


def _charge(report: Report, whole: LossPath, rules: Rules) -> Floats:
    """The capital charge [day] on a bank's steady book."""
    standing = review_exceptions(whole.losses > report.var, rules=rules, calendar=whole.calendar)
    reports = report.var * report.position
    return charge_on(reports, standing.multiplier, rules, "carried", whole.calendar)


def _days_before(exception: Bools) -> Ints:
    """How many calendar days before the audit each exception [day] of the year before it fell."""
    business_days = exception.size - np.flatnonzero(exception) - 0.5
    return np.asarray(np.round(business_days * DAYS_IN_YEAR / exception.size), np.int64)


def _verdict(
    study: VerdictStudy,
    sample: tuple[Floats, Calendar],
    var: Floats,
    position: Floats | float,
    earlier: Ints | None,
    exposure: Floats | None = None,
) -> dict[str, float]:
    """What the audit says of a bank that holds `position`, and reports `var` for each unit."""
    loss, calendar = sample
    reported = Reported(
        loss=loss * position,
        var=var * position,
        rules=study.rules,
        suspected=study.suspected,
        calendar=calendar,
    )
    verdict = judge(
        reported,
        study.tail,
        study.significance,
        exposure=exposure,
        earlier=earlier,
        find_alarm=False,
    )
    return {
        "rate": bool(verdict.strategic_reporting),
        "no_verdict": verdict.strategic_reporting is None,
        "calendar_pattern": bool(verdict.calendar_pattern),
    }


def _level_tests(study: VerdictStudy, loss: Floats, var: Floats) -> dict[str, Bools]:
    """By test, whether it rejects each `var` [bank, day]. PIT values follow `tail` and the VaR."""
    rules, rate = study.rules, 1 - study.rules.confidence
    last_year = (loss > var)[:, -rules.year_days :]
    in_volatilities = loss / np.maximum(var, np.finfo(float).eps) * value_at_risk(study.tail, rules)
    pit = (1 - study.tail.sf(in_volatilities)).clip(_LEAST_PIT, 1 - _LEAST_PIT)
    return {
        "traffic_light": zone_of(last_year.sum(1), last_year.shape[1], rate) > 0,
        "level": traffic_light((loss > var).sum(1), loss.size, rate).p_value <= study.significance,
        "needed_scale": np.array([(needed_scale(loss, each, rate).low or 0) > 1 for each in var]),
        "spectral": spectral(pit).p_value <= study.significance,
        "berkowitz": berkowitz(pit).p_value <= study.significance,
    }
