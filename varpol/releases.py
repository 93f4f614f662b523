"""What earlier releases meant, so that a run repeats as it was run. CHANGELOG.md tells the user.

A new default that would change a number gets a key, and the old value goes into `OLD_DEFAULTS`.
A wrong result is not kept: it goes into `CORRECTIONS`, and only so may a number move.
"""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any, Literal, NamedTuple, get_args

VERSION = "0.4.0"

Release = Literal["0.1.0", "0.2.0", "0.3.0", "0.4.0"]
RELEASES: tuple[Release, ...] = get_args(Release)

OLD_DEFAULTS: tuple[tuple[Release, Mapping[str, Any]], ...] = (
    ("0.1.0", {"data.unlabelled_returns": "simple"}),
    ("0.1.0", {"power.verdict_paths": 0}),
    ("0.1.0", {"threshold.local_start": "equal"}),
    ("0.1.0", {"put.forecast": "scenarios"}),
    (
        "0.1.0",
        {
            "rules.preset": "thesis",
            "reviews": "rows",
            "fail_scope": "whole-sample",
            "audit.detection": "basic",
        },
    ),
    ("0.2.0", {"design.test_tails": [4, "empirical"]}),
    ("0.2.0", {"validation.paths": 0}),
    # A batch stores only the keys that were set, so it must be told whose defaults fill the rest.
    ("0.1.0", {"defaults_of": "0.1.0"}),
    ("0.2.0", {"defaults_of": "0.2.0"}),
    ("0.3.0", {"defaults_of": "0.3.0"}),
)
"""The last release that had these values, oldest first. Each entry is for the commands that have
all of its keys."""

RULE_KEYS_OF_FIRST_RELEASE = frozenset((
    "preset", "multipliers", "review", "year_days", "confidence", "average_days", "horizon_days",
    "stressed_ratio", "shortfall", "fine", "missing_is_exception",
))  # fmt: skip
EXPLICIT_IN_FIRST_RELEASE = ("forecast.window", "portfolio.train_days")
"""0.1.0 wrote no list `explicit`. In a config with all of its rule keys, these count as set."""


class Detection(NamedTuple):
    """What the audit's reader works out for itself, under one value of `audit.detection`."""

    finds_columns: bool
    """Whether it looks for any column that no key names in full."""
    finds_every_role: bool
    """Whether it finds more than VaR, ES and P&L, and finds those by their rarer names too."""
    finds_levels: bool
    """Whether it reads a column of confidences, and bare tails such as 'VaR_05'."""
    refuses_rivals: bool
    """Whether it asks which of two P&L columns is meant, in place of taking the closer header."""
    expects_last_pnl: bool
    """Whether a last VaR without a P&L is a missing day, where the rules count those."""


DETECTION = {
    "full": Detection._make([True] * len(Detection._fields)),
    "basic": Detection(True, *[False] * (len(Detection._fields) - 1)),  # as in 0.1.0
    "none": Detection(False, *[True] * (len(Detection._fields) - 1)),
}


class Correction(NamedTuple):
    """A result that earlier releases got wrong."""

    release: Release
    """The first one that has it right."""
    commands: tuple[str, ...]
    headline: str
    """The words with which its entry in CHANGELOG.md begins."""
    places: tuple[str, ...]
    """Patterns for what may move: `TABLE.COLUMN`, or `summary.KEY`."""

    def moves(self, place: str) -> bool:
        """Whether it may have changed this column or key."""
        return any(fnmatchcase(place, pattern) for pattern in self.places)


CORRECTIONS = (
    Correction(
        "0.2.0",
        ("optimize-portfolio", "hedge-portfolio"),
        "DCC scenarios start each asset's variance where its GARCH fit did.",
        ("dcc.*",),
    ),
    Correction(
        "0.2.0",
        ("reproduce",),
        "The scoreboard calls a figure matched only if the paper's own text gives it.",
        ("*",),
    ),
    Correction(
        "0.3.0",
        ("audit", "audit-power"),
        "The verdict on strategy no longer accuses a bank that really cuts its positions.",
        (
            *("summary.*strategic_reporting", "summary.*strategic_verdict.*"),
            *("summary.*first_alarm", "summary.strategic_flags.*", "desks.strategic"),
            *("p_values.*", "statistics.p_value", "statistics.verdict"),
            *("summary.verdict.*", "verdicts.*", "verdict_*"),
        ),
    ),
    Correction(
        "0.3.0",
        ("audit",),
        "An audit no longer misreads some kinds of file.",
        ("exceptions.date",),
    ),
    Correction(
        "0.3.0",
        ("audit",),
        "A desk's review shows a failed P&L attribution.",
        ("latest_reviews.2*",),
    ),
    Correction(
        "0.3.0",
        ("audit", "audit-power"),
        "An ES is tested only against a VaR at its own level.",
        (
            *("summary.*tests.shortfall.*", "summary.days.*.shortfall.*.conservative_rate"),
            *("rejections.conservative_rate", "power_*.conservative_size"),
        ),
    ),
    Correction(
        "0.3.0",
        ("design-rules",),
        "A design's worst gain is now that of its worst opponent.",
        (
            *("summary.designs.*.worst_gain", "designs.worst_gain", "remaining_gain.score"),
            "summary.designs.score.banks.real series, volatility-aware.*",
            *("banks.*gain", "banks.mean_fraction", "series.*gain", "series.mean_fraction"),
        ),
    ),
    Correction(
        "0.4.0",
        ("audit",),
        "Three of an audit's questions have better tests, and none is passed on missing days.",
        ("summary.desks.*.questions.*", "questions.*", "answers.*"),
    ),
    Correction(
        "0.4.0",
        ("audit",),
        "A trading desk passes only what it has been seen to pass.",
        (
            *("summary.desks.*.desk_test.passed", "summary.desks.*.attribution.zone"),
            *("reviews.desk_test", "reviews.attribution", "latest_reviews.2*"),
            *("desks.desk_test", "desks.attribution"),
            *("desk_tests.desk_test", "desk_tests.attribution"),
        ),
    ),
    Correction(
        "0.4.0",
        ("audit",),
        "Rival models are ranked when they can be, and the true VaR is seldom called worse.",
        (*("summary.*rank", "summary.*in_confidence_set", "summary.*rivals*"), "ranking.*"),
    ),
    Correction(
        "0.4.0",
        ("batch",),
        "A batch gives `net_saving` in a cell without a fine too.",
        ("results.net_saving*", "overview.net_saving"),
    ),
    # These may move any count, but only in some files. Their places would hide every other change.
    Correction("0.4.0", ("audit",), "A book's year is its own business days.", ()),
    Correction("0.4.0", ("audit",), "The rows before `data.start` count.", ()),
    Correction("0.4.0", ("audit",), "Several kinds of file are no longer misread in silence.", ()),
)


def release_of(manifest: Mapping[str, Any]) -> Release:
    """The release that wrote a manifest. The first two did not say, but only one knew `source`."""
    if (stated := manifest.get("release")) is None:
        return "0.2.0" if manifest.get("source") else "0.1.0"
    return next((each for each in RELEASES if each == stated), RELEASES[-1])


def old_defaults(release: Release) -> list[Mapping[str, Any]]:
    """The entries of `OLD_DEFAULTS` that held in a release. Of two for one key, the first holds."""
    return [values for last, values in OLD_DEFAULTS if not _is_later(release, last)]


def corrections_since(release: Release, command: str) -> list[Correction]:
    """The corrections to a command's results that came after this release."""
    return [
        each
        for each in CORRECTIONS
        if command in each.commands and _is_later(each.release, release)
    ]


def _is_later(one: Release, other: Release) -> bool:
    return RELEASES.index(one) > RELEASES.index(other)
