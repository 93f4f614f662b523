"""Warnings that a count may rest on a misreading, each with the other reading's result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from varpol.core.numerics.arrays import Bools
from varpol.core.rules import Rules
from varpol.data import names
from varpol.data.wording import counted, listed, quoted
from varpol.risk.backtests.coverage import ZONES
from varpol.validation.filing import confidence
from varpol.validation.filing.amounts import (
    MOST_TIMES_LARGE_MOVE,
    for_its_day,
    typical_size,
)
from varpol.validation.filing.feeds import feed_doubts, order_doubts
from varpol.validation.filing.flags import Flags
from varpol.validation.filing.header_levels import level_in
from varpol.validation.filing.headers import flag_owner
from varpol.validation.filing.outcome import Doubt, Outcome, outcome_of
from varpol.validation.filing.pit import contradictions
from varpol.validation.filing.section import AuditSection
from varpol.validation.filing.series import Series, by_desk
from varpol.validation.filing.signs import Reading
from varpol.validation.filing.sources import Source

_MOST_WARNED_OF = 5
_UPPER_TAILS = ("short", "upper")
"""What a file with a row for each tail and day calls the tail of gains, as it may "right"."""
_LOPSIDED = 0.05
"""Gains and losses pass a VaR about equally often. A split this unlikely calls for a warning."""
_CAUTIOUS_TIMES_LARGE_MOVE = 6
"""Cautious banks report two or three times the largest 1% of moves, and a slipped digit ten."""
_MOST_EXCEEDED = 0.25
"""A VaR that is exceeded on a larger share of days is hardly a VaR in these units."""
_FEWEST_DAYS_FOR_UNITS = 50


class Origin(NamedTuple):
    """How one series was read."""

    source: Source
    pnl: str
    sign: Reading
    tail: Reading
    flags: Sequence[Flags]
    timing: str | None


def voice_doubts(
    series: Mapping[str, Series],
    origins: Mapping[str, Origin],
    section: AuditSection,
    rules: Rules,
    warn: Callable[[str], None],
) -> dict[str, list[Doubt]]:
    """Warn of each guess that matters and each clash with the file, and return those by desk."""
    of_source: dict[Source, list[Series]] = {}
    of_desk = by_desk(series)
    for name in (name for name in series if name in origins):
        of_source.setdefault(origins[name].source, []).append(series[name])
    cases = [
        _Case(name, one, origins[name], of_source[origins[name].source], of_desk, section, rules)
        for name, one in series.items()
        if name in origins
    ]
    doubts: dict[str, list[Doubt]] = {}
    for kind, doubt_of in _KINDS.items():
        # A desk's series often share a fault, which is then told once.
        told = {
            (doubt.text, case.series.desk): (doubt, case)
            for case in cases
            for doubt in doubt_of(case)
        }
        found = list(told.values())
        for doubt, case in found:
            doubts.setdefault(case.series.desk, []).append(doubt)
        found.sort(key=lambda each: -each[0].worst_zone)
        for doubt, _ in found[:_MOST_WARNED_OF]:
            warn(doubt.text)
        if others := list(dict.fromkeys(case.name for _, case in found[_MOST_WARNED_OF:])):
            warn(f"There is also doubt about {kind} of {listed(others)}.")
    _warn_of_harmless_guesses(cases, warn)
    return doubts


@dataclass(frozen=True)
class _Case:
    """One series under examination. Each public method yields its doubts of one kind."""

    name: str
    series: Series
    origin: Origin
    of_var: Sequence[Series]
    """The series of the same VaR, one for each P&L."""
    desks: Mapping[str, Mapping[str, Series]]
    section: AuditSection
    rules: Rules

    def sign(self) -> Iterator[Doubt]:
        """What a positive P&L is."""
        taken = self.origin.sign.value
        other = "profit" if taken == "loss" else "loss"
        ways = f"With a {taken} positive", f"With a {other} positive"
        yield from self._turned_round(self.origin.sign, *ways, "audit.positive to profit or loss")

    def tail(self) -> Iterator[Doubt]:
        """Whether the VaR is for losses or for gains."""
        reading, desk = self.origin.tail, self.series.desk
        has_left = names.is_one_of(desk, ["right"]) and "left" in map(names.key, self.desks)
        is_short = (has_left or names.is_one_of(desk, _UPPER_TAILS)) and any(
            np.array_equal(other.loss, self.series.loss, equal_nan=True)
            for name, its in self.desks.items()
            for other in its.values()
            if name != desk
        )
        if is_short and not (self.section.tail or reading.why):
            why = f"{quoted(desk)} may be a short position beside the P&L of a long one"
            reading = Reading(reading.value, "guessed", why)
        taken = reading.value
        other = "gains" if taken == "losses" else "losses"
        remedy = "audit.tail to losses or gains, or to a list with one for each VaR"
        yield from self._turned_round(reading, f"Against {taken}", f"Against {other}", remedy)

    def level(self) -> Iterator[Doubt]:
        """The confidence of the VaR, judged on this series' own exceptions."""
        series = self.series
        if not self.origin.source.guessed or series is not self.of_var[0]:
            return
        count, days = int(np.sum(series.loss > series.var)), int(np.sum(self._complete))
        likeliest = confidence.likeliest_confidence(count, days)
        rival = self.rules.confidence if likeliest == series.confidence else likeliest
        in_header = level_in(self.origin.source.columns.var)
        rival = (in_header and in_header.as_written) or rival
        taken, other = self._outcome(), self._outcome(confidence=rival)
        plausible = confidence.is_plausible(series.confidence, count, days)
        if taken.light == other.light and (plausible or rival == series.confidence):
            return
        fit = f"The data suggest {_percent(likeliest)}"
        if likeliest != series.confidence:
            fit += (
                f", though {_percent(series.confidence)} is plausible"
                if plausible
                else ", or else a poor VaR"
            )
        yield Doubt(
            f"No confidence is stated for {quoted(self.name)}, so {_percent(series.confidence)} is "
            f"a guess. {fit}. It has {taken}, which at {_percent(rival)} would be {other.light}. "
            "Set audit.confidence.",
            max(taken.worst, other.worst),
        )

    def shortfall_level(self) -> Iterator[Doubt]:
        """The confidence of an ES that is too close to the VaR to share that of the VaR."""
        series, source = self.series, self.origin.source
        if series.shortfall is None or not source.shortfall_guessed or series is not self.of_var[0]:
            return
        ratio = typical_size(series.shortfall) / typical_size(series.var)
        level, usual = series.shortfall_confidence, confidence.USUAL_FOR_SHORTFALL
        if level == series.confidence > usual and ratio < confidence.LEAST_SHORTFALL_RATIO:
            yield Doubt(
                f"No confidence is stated for {quoted(source.columns.shortfall)}, so "
                f"{_percent(level)} is a guess. It is only {ratio:.3f} times the VaR of "
                f"{quoted(self.name)}. That is low for an ES at {_percent(level)}, as which it is "
                f"tested, and usual for one at {_percent(usual)}. Set audit.shortfall_confidence."
            )

    def units(self) -> Iterator[Doubt]:
        """Whether a VaR that is not so far off as to be refused is in the units of its P&L."""
        series, complete = self.series, self._complete & (self.series.var > 0)
        is_pinned = not self.section.reader.finds_columns
        if (self.section.scale and not is_pinned) or complete.sum() < _FEWEST_DAYS_FOR_UNITS:
            return
        size, large_move = (
            typical_size(series.var),
            np.quantile(np.abs(series.loss[complete]), 0.99),
        )
        # A pinned scale has settled the usual doubt, but cannot vouch for the next file.
        most = MOST_TIMES_LARGE_MOVE if is_pinned else _CAUTIOUS_TIMES_LARGE_MOVE
        too_large = size > most * large_move > 0
        too_small = np.sum((series.loss > series.var)[complete]) > _MOST_EXCEEDED * complete.sum()
        if not (too_large or too_small):
            return
        scale = 0.1 if too_large else 10
        taken, other = self._outcome(), self._outcome(var=scale * series.var)
        if taken != other or is_pinned:
            yield Doubt(
                f"The VaR of {quoted(self.name)} is typically {size:,.4g}, and the largest moves "
                f"are about {large_move:,.4g}, so their units or horizons may differ. As it was "
                f"read, it has {taken}. Multiplied by {scale:g} it has {other}. "
                + ("Check the feed." if is_pinned else "Set audit.scale (1 if it is right)."),
                max(taken.worst, other.worst),
            )

    def flags(self) -> Iterator[Doubt]:
        """The days on which the file's own flags and the audit disagree."""
        for flags in self.origin.flags if self.series is self.of_var[0] else ():
            unmarked, needless = flags.clashes(self.of_var)
            if not (unmarked or needless):
                continue
            text = f"{quoted(flags.header)} disagrees with the exceptions of {quoted(self.name)}."
            if unmarked:
                text += f" It leaves out {counted(len(unmarked), 'exception')}: {listed(unmarked)}."
            if needless:
                text += (
                    f" It marks {counted(len(needless), 'day')} without one: {listed(needless)}."
                )
            text += self._explanation(flags)
            if not (self.section.exception_column or flag_owner(flags.header)[1]):
                text += " Only its values suggest that it marks exceptions."
            yield Doubt(text, self._outcome().worst)

    def pit(self) -> Iterator[Doubt]:
        """The days on which the PIT and the VaR contradict each other."""
        if (days := contradictions(self.series)).size:
            yield Doubt(
                f"The PIT and the VaR of {quoted(self.name)} disagree on whether there was an "
                f"exception on {counted(days.size, 'day')}: {listed(days.tolist())}."
            )

    def timing(self) -> Iterator[Doubt]:
        """Which day a VaR is for, if it has a column of dates to itself."""
        series, taken = self.series, self.origin.timing
        if self.section.timing or not self.origin.source.rows.merged:
            return
        other = "same-day" if taken else "next-day"
        var = np.append(series.var[1:], np.nan) if taken else for_its_day(series.var, other)
        if (as_read := self._outcome()).exceptions != (moved := self._outcome(var=var)).exceptions:
            yield Doubt(
                f"VaR and P&L have their own dates. With {taken or 'same-day'} timing, as it was "
                f"read, {quoted(self.name)} has {as_read}. With {other} timing it has {moved}. Set "
                "audit.timing.",
                max(as_read.worst, moved.worst),
            )

    def feed(self) -> Iterator[Doubt]:
        """Whether its numbers make sense beside its past, and beside the desk's other VaRs."""
        yield from feed_doubts(self.series, self.rules)
        if self.series is self.of_var[0]:
            of_desk = self.desks[self.series.desk].values()
            yield from order_doubts(self.name, self.series, of_desk, self.rules)

    @property
    def _complete(self) -> Bools:
        return ~np.isnan(self.series.loss + self.series.var)

    def _outcome(self, **changes: Any) -> Outcome:
        return outcome_of(replace(self.series, **changes), self.rules)

    def _turned_round(
        self, reading: Reading, way: str, other_way: str, remedy: str
    ) -> Iterator[Doubt]:
        """Both results, if taking gains for losses changes the count and the reading is unsure."""
        if reading.footing == "stated":
            return
        taken, other = self._outcome(), self._outcome(loss=-self.series.loss)
        both = taken.exceptions + other.exceptions
        lopsided = special.bdtr(taken.exceptions, both, 0.5) < _LOPSIDED
        alarming = other.worst > taken.worst and (lopsided or ZONES[other.worst] == "red")
        if taken != other and (reading.footing == "guessed" or alarming):
            yield Doubt(
                f"{reading.why}. {way}, as it was read, {quoted(self.name)} has {taken}. "
                f"{other_way} it has {other}. Set {remedy}.",
                max(taken.worst, other.worst),
            )

    def _explanation(self, flags: Flags) -> str:
        """A sentence on any other reading with which the flags agree on every day."""
        turned = [replace(one, loss=-one.loss) for one in self.of_var]
        delayed = [replace(one, var=np.append(np.nan, one.var[:-1])) for one in self.of_var]
        readings = {
            "gains and losses change places (audit.positive, audit.tail)": turned,
            "each VaR is for the following day (audit.timing)": delayed,
        }
        for condition, other in readings.items() if flags.marked.any() else ():
            if not any(flags.clashes(other)):
                return f" It agrees if {condition}, which gives {outcome_of(other[0], self.rules)}."
        return ""


_KINDS = {
    "the sign": _Case.sign,
    "the tail": _Case.tail,
    "the file's own exceptions": _Case.flags,
    "the units": _Case.units,
    "the confidence": _Case.level,
    "the confidence of the ES": _Case.shortfall_level,
    "the PIT": _Case.pit,
    "the timing": _Case.timing,
    "the feed": _Case.feed,
}


def _warn_of_harmless_guesses(cases: Sequence[_Case], warn: Callable[[str], None]) -> None:
    """Name together the columns whose confidence is a guess that the data do not speak against."""
    guesses: dict[tuple[str, float], dict[str, None]] = {}
    for case in (each for each in cases if each.series is each.of_var[0]):
        source, series = case.origin.source, case.series
        if source.guessed and not any(case.level()):
            guesses.setdefault(("confidence", series.confidence), {})[source.columns.var] = None
        header = source.columns.shortfall if series.shortfall is not None else None
        if header and source.shortfall_guessed and not any(case.shortfall_level()):
            guesses.setdefault(("shortfall_confidence", series.shortfall_confidence), {})[
                header
            ] = None
    for (key, level), columns in guesses.items():
        warn(
            f"No confidence is stated for {listed(list(columns))}, so {_percent(level)} is a "
            f"guess. Set audit.{key}."
        )


def _percent(level: float) -> str:
    return f"{100 * level:g}%"
