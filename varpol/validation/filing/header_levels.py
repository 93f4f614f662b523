"""The confidence in a header. A number is one only if nothing beside it makes it something else."""

import functools
import re
from typing import NamedTuple

_HIGH = re.compile(
    r"(?<!\d)(?:0[.,_])?(9\d(?:[.,]\d+)?(?= ?%)|97[.,_]?5|99[.,_]?(?:5|9\d?)|9[0589])(?!\d)"
)
"""Without a percent sign only the usual levels count: 'EWMA 0.94' and 'Desk 91' state none."""
_TAIL = re.compile(r"(?<![\d.,])(?:(10|\d(?:[.,]\d)?) ?%|0[.,](0\d{1,2}|10?)(?!\d))")
_COUNTS_TIME = re.compile(
    r"(?i)[ _-]?(?:b?d|days?|tage?|jours?|d[ií]as?|weeks?|months?|obs|window)(?![^\W\d_])"
    r"|[ _-]?[日天일]"
)
_NAMES_A_PARAMETER = re.compile(
    r"(?i)(?<![^\W\d_])(?:window|win|lookback|span|horizon|lambda|λ|decay|[nhw] ?=)[ _=:(]*$"
)
_WORD_BEFORE = re.compile(r"([^\W\d_]*)([\W_]*)$")
_WORD_AFTER = re.compile(r"[\W_]*([^\W\d_]*)")
_OF_A_LEVEL = re.compile(
    r"(?i)|.*var|es|etl|risk|shortfall|cl|ci|conf|confidence|level|alpha|a|q|quantile|p|pct|th"
)
_ROUNDED_BY_RUGARCH = {"alpha(3%)": 0.975, "alpha(0%)": 0.995}


class HeaderLevel(NamedTuple):
    """A confidence that a header gives, and where."""

    confidence: float
    is_tail: bool
    """Whether it is written as 1%, and not as 99%."""
    is_sure: bool
    """False if a word beside the number is not understood."""
    span: tuple[int, int]
    as_written: float | None = None
    """If the header is taken to have been rounded, the confidence that it spells."""


@functools.lru_cache(maxsize=8192)
def level_in(header: str) -> HeaderLevel | None:
    """The header's surest level, if it has any. Among equals, 99% comes before 1%."""
    found = [
        level
        for pattern in (_HIGH, _TAIL)
        for match in pattern.finditer(header)
        if (level := _level(header, match))
    ]
    return max(found, key=lambda level: level.is_sure, default=None)


def without_level(header: str) -> str:
    """The header with a space in place of its level."""
    level = level_in(header)
    return f"{header[: level.span[0]]} {header[level.span[1] :]}" if level else header


def _level(header: str, match: re.Match[str]) -> HeaderLevel | None:
    before, after, is_tail = header[: match.start()], header[match.end() :], match.re is _TAIL
    if not is_tail:
        confidence = float("0." + re.sub(r"\D", "", match[1]))
    else:
        rate = float(match[1].replace(",", ".")) / 100 if match[1] else float(f"0.{match[2]}")
        confidence = round(1 - rate, 6)
    if meant := _ROUNDED_BY_RUGARCH.get(header):
        return HeaderLevel(meant, True, False, match.span(), confidence if confidence < 1 else None)
    in_percent = "%" in match[0] + after[:2]
    if confidence == 1 or (_NAMES_A_PARAMETER.search(before) and not in_percent):
        return None
    if in_percent:
        return HeaderLevel(confidence, is_tail, True, match.span())

    word, gap = _WORD_BEFORE.search(before).groups()  # type: ignore[union-attr]
    following = _WORD_AFTER.match(after)[1]  # type: ignore[index]
    understood = [bool(_OF_A_LEVEL.fullmatch(each)) for each in (word, following)]
    is_joined = not (gap or understood[0])
    # 90 is as likely to be a window as a confidence, which cannot be said of 95 or 99.
    if (match[0].isdecimal() and _COUNTS_TIME.match(after)) or (is_joined and confidence == 0.9):
        return None
    is_decay = word.casefold() == "ewma" and match[0].startswith("0") and not is_tail
    is_sure = all(understood) if confidence == 0.9 else not (is_joined or is_decay)
    return HeaderLevel(confidence, is_tail, is_sure, match.span())
