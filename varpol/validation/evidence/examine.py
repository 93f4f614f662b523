"""Everything that the data say of each series, beyond what the rules count."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varpol.command.context import Context
from varpol.core.numerics.arrays import Dates, Floats
from varpol.core.strategy import Strategy
from varpol.disclosure.display.p_value_tables import tests_with_progress
from varpol.risk.backtests.battery import Battery
from varpol.risk.backtests.reported import Reported
from varpol.risk.backtests.strategic import StrategicHypothesis
from varpol.validation.evidence.level import level_summary
from varpol.validation.evidence.section import TestsSection
from varpol.validation.evidence.verdict import SKIPPED, StrategicVerdict, judge
from varpol.validation.regulation.series import ReviewedSeries


@dataclass(frozen=True, kw_only=True, eq=False)
class Evidence:
    """The statistics of one series, and the verdict on its reporting."""

    dates: Dates
    priced: bool
    tests: Mapping[str, Any]
    """Each statistical test's result, by its name."""
    verdict: StrategicVerdict
    level: dict[str, Any]
    """The keys of `needed_scale`."""
    likelihood_ratios: dict[str, Floats]
    """[day], by test of the exceptions' timing: the log-likelihood ratio so far."""

    def summary(self) -> dict[str, Any]:
        """The keys that it adds to `summary.series.NAME`."""
        verdict, alarm = self.verdict, self.verdict.first_alarm_day
        first_alarm = {"first_alarm": None if alarm is None else self.dates[alarm]}
        return {
            "strategic_reporting": verdict.strategic_reporting,
            "strategic_verdict": {"p_value": verdict.p_value, "sentence": verdict.sentence}
            | verdict.details,
            "calendar_pattern": verdict.calendar_pattern,
            "needed_scale": self.level,
            **(first_alarm if self.priced else {}),
            "tests": self.tests,
        }

    def daily(self) -> dict[str, Any]:
        """The columns [day] that it adds to the table `daily`."""
        ratios, untested = self.likelihood_ratios, np.full(self.dates.size, np.nan)
        return {
            "evidence": ratios.get("strategic", untested),
            "timing_evidence": ratios.get("strategic_timing", untested),
            **self._seen_by_verdict(),
        }

    def _seen_by_verdict(self) -> dict[str, Floats]:
        """Each change that was judged, on the day that it starts from. Other days have NaN."""
        names = "days_left", "exceptions_before", "unexplained_change", "policy_change"
        columns = np.full((len(names), self.dates.size), np.nan)
        if self.verdict.saw and (judged := self.verdict.saw[0].judged).any():
            changes, path = self.verdict.saw
            days = changes.starts[judged]
            # One that spans a review is put on its day, even if that day's report is missing.
            columns[0, days] = np.where(changes.is_jump[judged], 1, path.days_left[days])
            columns[1, days] = path.count[days]
            # The verdict leaves the mean change open. At zero, drifts and jumps cancel, as they do.
            steps = np.array([changes.seen[judged], changes.expected[judged]])
            columns[2:, days] = steps - steps.mean(axis=1, keepdims=True)
        return dict(zip(names, columns, strict=True))


def examine(
    reviewed: Mapping[str, ReviewedSeries],
    suspected: Strategy | None,
    section: TestsSection,
    seed: int,
    context: Context,
) -> dict[str, Evidence]:
    """Test and judge each series. `suspected` is the policy that the verdict looks for, if any."""
    reported = {
        name: replace(one.reported, suspected=suspected if one.priced else None)
        for name, one in reviewed.items()
    }
    battery = Battery(significance=section.significance, draws=section.draws, seed=seed)
    tails = {name: one.tail for name, one in reviewed.items()}
    tests = tests_with_progress(battery, reported, tails, context)
    return {
        name: Evidence(
            dates=one.series.dates,
            priced=one.priced,
            tests=tests[name],
            verdict=_verdict(one, reported[name], section.significance) if suspected else SKIPPED,
            level=level_summary(one),
            likelihood_ratios=_likelihood_ratios(one, suspected)
            if suspected and one.priced
            else {},
        )
        for name, one in reviewed.items()
    }


def _verdict(one: ReviewedSeries, reported: Reported, significance: float) -> StrategicVerdict:
    series, earlier = one.series, None
    if series.earlier_exceptions is not None:
        earlier = (series.dates[0] - np.array(series.earlier_exceptions, "M8[D]")).astype(np.int64)
    return judge(reported, one.tail, significance, exposure=series.exposure, earlier=earlier)


def _likelihood_ratios(one: ReviewedSeries, suspected: Strategy) -> dict[str, Floats]:
    hypothesis = StrategicHypothesis(suspected, one.rules, one.tail, one.calendar)
    running = hypothesis.running_evidence(one.reported.exception[None], one.reported.observed)
    return {name: ratio[0] for name, ratio in running.by_test(one.reported.rate).items()}
