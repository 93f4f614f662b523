"""What one header says: which figure the column holds, whose it is, and at what confidence."""

import functools
import re

from varpol.data import names
from varpol.validation.filing.header_levels import level_in, without_level

_Patterns = dict[str, re.Pattern[str]]


def _pattern(alternatives: str) -> re.Pattern[str]:
    """Whole words, in the form that `_words` gives."""
    return re.compile(rf"\b(?:{alternatives})\b")


_PROFIT = (
    r"profits? (?:and |or )?loss(?:es)?|p (?:and |n )?l|[a-z]*pnl|a?pl|pandl|profits?|gains?|"
    r"guv|g v|gewinn|ergebnis|resultat|resultado|"
) + "|".join(" ".join(names.words(name)) for name in names.RETURN)
_REVENUE = (
    r"(?:net )?(?:trading )?(?:related )?revenues?|(?:net )?trading (?:income|results?|outcomes?)|"
    r"handelsergebnis|^(?:result|outcome|earnings|income)$"
)
_REALISED = r"reali[sz]ed|observed|actuals"
_LOSS = _pattern("loss|losses|verlust|perte|perdida")
_THEORETICAL = _pattern(r"rtpl|rtpnl|(?:risk )?theoretical")
_BASIC: _Patterns = {
    "shortfall": _pattern(r"es|etl|[cta]var|(?:conditional|tail) var|(?:expected )?shortfall"),
    "var": _pattern(r"[a-z]*var|va r|value ?at ?risk"),
    "hypothetical": _pattern(r"hypothetical|hypothetisch|hypo?|hpl|hpnl|clean"),
    "pnl": _pattern(f"{_PROFIT}|{_LOSS.pattern}|actual|dirty"),
}
"""The words for each role. A header has the first of these roles that it mentions."""
_REMARKS: _Patterns = {
    "reason_column": _pattern(r"reasons?|explanations?|causes?|comments?|commentary|remarks?"),
    "waived_column": _pattern(r"waived?|waivers?|disregarded|exempt(?:ed)?"),
    "add_on_column": _pattern(r"add ?on"),
}
_OF_A_REMARK = _pattern(
    r"exceptions?|breach(?:es)?|overshootings?|supervisory|qualitative|regulatory|multiplier|"
    r"root|for|of|the|is|flag|y n"
)
_ASIDE = _pattern(
    r"svar|stress(?:ed)?|10 (?:d|days?)|ten day|limit|breach(?:es)?|exceptions?|exceedances?|"
    r"violations?|flag|utili[sz]ation|ratio|change|cum|cumulative|[ym]td|rtpl|theoretical"
)
"""Figures that come with a one-day VaR and its P&L, and must not be taken for either."""
_STRESSED = _pattern(r"s ?var|stress(?:ed)?")
_FORECAST = _pattern(
    r"pred|predicted|predictions?|forecasts?|forecasted|fcst|expected|mean|fitted|hat"
)
_QUANTILE = re.compile(r"(?:alpha|quantile|percentile|q) \d+(?: \d+)?|0 \d+")
_HORIZON = _pattern(r"10 (?:d|days?)|ten days?")
_LAST_NUMBER = re.compile(r"(?i)(?:var|\bq)[ _.(]*(\d+(?:[.,_]\d+)?)\)?$")
_BARE_TAILS = {
    "1": 0.99, "01": 0.99, "001": 0.99, "25": 0.975, "025": 0.975, "0025": 0.975, "5": 0.95,
    "05": 0.95, "005": 0.95,
}  # fmt: skip
_JOINED_TO_A_NAME = re.compile(r"VaR(?=[A-Z]|[a-z]{2})|\bES(?=[A-Z][a-z])")
_SURE_ROLE = _pattern(r"var|p l|pnl|apl|hpl|rtpl")
_MAY_BE_A_NAME = _pattern(r"es|[a-z]{3,}var")
"""Beside a sure word, these name a desk, as in 'ES VaR' and 'Bolivar P&L'."""
_EXCLUDING = _pattern(r"ex|excl|excluding|without|less|net of|incl|including|with")
_PART_OF_PNL = _pattern(r"unexplained|residual|intraday|fees?|commissions?|reserves?")

_A_PROFIT = _pattern(f"{_PROFIT}|{_REVENUE}|hpl|rtpl")
_NEGATED = re.compile(r"^(?:neg|negative|negated|minus)\b|\b(?:neg|negated)$")
_MINUS_SIGN = re.compile(r"^[-\u2212] ?[^\W\d]|\* ?\(?-1|-1\)? ?\*")
_MARKED_MINUS = re.compile(
    r"([^\W\d]+) ?\( ?[-\u2212] ?\)|\(([^\W\d]+)\)|(?<!\w)[-\u2212]([^\W\d]+)"
)
"""A word in brackets, or with a minus, is the one that is written as a negative number."""
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LONE_MINUS = re.compile(r"(?<!\w)[-\u2212]")
_CURRENCY = re.compile(r"\b[A-Z]{3}\b")
_HARMLESS = _pattern(
    r"daily|day|d|\d+s?|net|total|portfolio|trading|log|simple|usd|eur|gbp|pct|in|s|k|mm?|mn|bn|"
    r"bps?|thousands?|millions?"
)
_UPPER_TAIL = _pattern(r"short(?! (?:term|window|run|horizon))|upper|up|upside|right|gains?")
_EXCEPTION = _pattern(
    r"exceptions?|breach(?:es|ed)?|exceed(?:s|ed|[ae]nces?)?|violations?|overshootings?|hits?"
)
_NO_BACKTEST = _pattern(r"limits?|stop|svar|stress(?:ed)?|10 (?:d|days?)")
_OF_A_FLAG = _pattern(r"is|flag|indicator|backtest(?:ing)?|y n")
_OPTIONAL: _Patterns = {
    "pit": _pattern(
        r"pits?(?: values?)?|p ?val(?:ue)?s?|percentiles?|e?cdf|probability integral transform|"
        r"^(?:u|p|prob|probability|quantile)$"
    ),
    "exposure": _pattern(r"exposures?|notional|position (?:size|value)|market value|^positions?$"),
}

OPTIONAL_ROLES = tuple(_OPTIONAL)
"""What a column may hold that an audit can do without. Each is also a key of `audit`."""
ROLES = (*_BASIC, "theoretical", *_REMARKS)
"""What a column may hold. Each role is also the key of `audit` that names its column."""


def basic_role(header: str) -> str | None:
    """Which of VaR, ES, P&L and hypothetical P&L the header names in the usual words, if any."""
    words = _words(header)
    roles = (role for role, pattern in _BASIC.items() if pattern.search(words))
    return None if _ASIDE.search(words) else next(roles, None)


def role_of(header: str) -> str | None:
    """Which of `ROLES` the header names, if any."""
    words = _words(header)
    if _THEORETICAL.search(words) and not _BASIC["var"].search(words):
        return None if _ASIDE.search(_THEORETICAL.sub("", words)) else "theoretical"
    if _PART_OF_PNL.search(words) and not _EXCLUDING.search(words):
        return None if basic_role(header) == "pnl" else basic_role(header)
    if role := basic_role(header):
        return role
    if remark := next((role for role, each in _REMARKS.items() if each.search(words)), None):
        return remark
    is_revenue = _pattern(_REVENUE).search(words) and not _ASIDE.search(words)
    return "pnl" if is_revenue or re.fullmatch(_REALISED, words) else None


def optional_role(header: str) -> str | None:
    """Which of `OPTIONAL_ROLES` the header mentions, if any."""
    words = _words(header)
    roles = (role for role, pattern in _OPTIONAL.items() if pattern.search(words))
    return None if _ASIDE.search(words) else next(roles, None)


def optional_owner(header: str) -> frozenset[str]:
    """The words that say whose optional column this is: {'garch'} for 'GARCH PIT'."""
    words = _words(without_level(header))
    for pattern in (*_OPTIONAL.values(), *_BASIC.values()):
        words = pattern.sub(" ", words)
    return frozenset(words.split())


def is_quantile(header: str) -> bool:
    """Whether it is a VaR by another name, such as rugarch's 'alpha(1%)'."""
    level = stated_confidence(header) or bare_tail_confidence(header)
    return bool(level and _QUANTILE.fullmatch(_words(header)))


def is_ten_day_var(header: str) -> bool:
    """Whether the header names a VaR over ten days, and not a stressed one."""
    words = _words(header)
    return bool(_HORIZON.search(words) and _BASIC["var"].search(words)) and not is_stressed_var(
        header
    )


def is_stressed_var(header: str) -> bool:
    """Whether the header names a VaR from a period of stress."""
    words = _words(header)
    return bool(_STRESSED.search(words) and _BASIC["var"].search(words))


def is_forecast(header: str) -> bool:
    """Whether the header names a forecast, such as 'Predicted return', and so is no P&L."""
    return bool(_FORECAST.search(_words(header)))


def holds_losses(header: str) -> bool:
    """Whether the header says that losses are positive: 'Loss', but not 'Profit and loss'."""
    return signs_named(header) == {"loss"}


def signs_named(header: str) -> set[str]:
    """Which of "profit" and "loss" the header may take as positive.

    'Profit and loss' and 'Gain/(Loss)' give only the first, and '(Profit)/Loss' only the second.
    """
    negative = _marked_negative(header)
    return {"profit", "loss"} - negative if len(negative) == 1 else _signs_in(header)


def has_unknown_marks(pnl: str, var: str) -> bool:
    """Whether a P&L's header has brackets or a minus in a form that is not known."""
    if negative := _marked_negative(pnl):
        return len(negative) > 1
    is_all_inside = not role_of(_BRACKETED.sub("", pnl))
    return any(
        is_all_inside or _LONE_MINUS.search(inside) or says_more(_CURRENCY.sub(" ", inside), var)
        for inside in _BRACKETED.findall(pnl)
    )


def _marked_negative(header: str) -> set[str]:
    """In a header with words for both profit and loss, those in brackets or with a minus."""
    every, marked = names.words(header), map("".join, _MARKED_MINUS.findall(header))
    has_both = len({sign for word in every for sign in _signs_in(word)}) == 2
    return {sign for word in marked for sign in _signs_in(word) if has_both}


def _signs_in(text: str) -> set[str]:
    rest, profits = _A_PROFIT.subn(" ", _words(" ".join(names.by_script(text))))
    return {sign for sign, named in (("profit", profits), ("loss", _LOSS.search(rest))) if named}


def is_negated(header: str) -> bool:
    """Whether the header turns its figure round, as 'neg_return' and '-P&L' do."""
    return bool(_NEGATED.search(_words(header)) or _MINUS_SIGN.search(header))


def says_more(pnl: str, var: str) -> bool:
    """Whether a P&L's header has words that are not understood, and so may change its sign."""
    unknown = " ".join(owner_words(pnl) - owner_words(var))
    return bool(_HARMLESS.sub("", unknown).strip())


def names_upper_tail(header: str) -> bool:
    """Whether the header has a word for the upper tail, as 'VaR short' does."""
    return bool(_UPPER_TAIL.search(_words(header)))


def states_high_level(header: str) -> bool:
    """Whether the header gives its level as 99% or 0.99, and not as 1% or 0.01."""
    return bool((level := level_in(header)) and not level.is_tail)


def names_hypothetical(header: str) -> bool | None:
    """True if the header names the hypothetical P&L, False if the actual one, and else None."""
    words = _words(header)
    if _BASIC["hypothetical"].search(words):
        return True
    return False if _pattern("actual|apl|dirty").search(words) else None


def flag_owner(header: str) -> tuple[frozenset[str], bool]:
    """The words that say whose exceptions a column marks, and whether it names exceptions."""
    words, named = _EXCEPTION.subn(" ", _words(without_level(header)))
    for pattern in (*_BASIC.values(), _OF_A_FLAG):
        words = pattern.sub(" ", words)
    return frozenset(words.split()), bool(named)


def marks_something_else(header: str) -> bool:
    """Whether a column of flags is about an ES, a limit or a stress, and so not about the VaR."""
    words = _words(header)
    return bool(_BASIC["shortfall"].search(words) or _NO_BACKTEST.search(words))


def figures(header: str) -> list[str]:
    """The header's runs of digits, which tell 'ES 0.01' from 'ES 0.99'."""
    return re.findall(r"\d+", header)


def stated_confidence(header: str) -> float | None:
    """The confidence that a header such as 'VaR 99%', 'es_975' or 'VaR 0.05' states, if any."""
    return level.confidence if (level := level_in(header)) else None


def last_number(header: str) -> str | None:
    """The digits that end 'VaR_05' or 'VaR 2.5', which may be a tail or may number a model."""
    found = _LAST_NUMBER.search(header)
    return re.sub(r"\D", "", found[1]) if found and not stated_confidence(header) else None


def numbered_forms(header: str) -> dict[tuple[str, str], float | None]:
    """For each number in the header, the text around it, and the confidence if it is a tail."""
    tails = _BARE_TAILS | {"10": 0.9, "010": 0.9}
    return {
        (header[: found.start()], header[found.end() :]): tails.get(re.sub(r"\D", "", found[0]))
        for found in re.finditer(r"0?2[.,_]5|0[.,_]\d+|\d+", header)
    }


def bare_tail_confidence(header: str) -> float | None:
    """The confidence of 'VaR_05' or 'VaR 2.5', if that number is a tail."""
    return _BARE_TAILS.get(last_number(header) or "")


@functools.lru_cache(maxsize=8192)
def owner_words(header: str) -> frozenset[str]:
    """The words that say whose figure this is: {'rates'} for 'Rates VaR 99%'."""
    words, role = _words(without_level(header)), role_of(header)
    patterns = list(_BASIC.values())
    if role in _REMARKS:
        patterns += [*_REMARKS.values(), _OF_A_REMARK]
    elif not basic_role(header):
        patterns += [_THEORETICAL, _pattern(f"{_REVENUE}|{_REALISED}")]
    for pattern in patterns:
        words = pattern.sub(" ", words)
    return frozenset(() if is_quantile(header) else words.split())


def owner_name(header: str) -> str:
    """Whose figure this is, as it is written: 'Rates' for 'Rates VaR 99%'. It may be empty."""
    rest = re.sub(r"(?i)value[ _-]?at[ _-]?risk|(?<![a-z])var(?![a-z])|(?-i:VaR)", " ", header)
    rest = re.sub(r"\(\s*%?\s*\)|%", " ", without_level(rest))
    return " ".join(rest.split()).strip(" _.:-/")


@functools.lru_cache(maxsize=8192)
def _words(header: str) -> str:
    """'DailyVaR99' gives 'daily var 99'. A desk whose name reads as a measure is masked."""
    parted = _JOINED_TO_A_NAME.sub(r"\g<0> ", header)
    words = " ".join(re.findall(r"\d+|[^\d ]+", " ".join(names.words(parted))))
    return _MAY_BE_A_NAME.sub(r"\g<0>x", words) if _SURE_ROLE.search(words) else words
