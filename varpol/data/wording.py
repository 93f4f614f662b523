"""Pieces of messages. Text from a file reaches a terminal only through these."""

import difflib
import math
from collections.abc import Iterable, Sequence

from varpol.errors import InputError

_LONGEST = 40
_MOST_LISTED = 8


def harmless(text: str) -> str:
    """One line, with no control characters that a terminal might obey."""
    return "".join(char if char.isprintable() else " " if char.isspace() else "?" for char in text)


def shortened(cell: object) -> str:
    """A cell's text, made harmless and cut short if it is long."""
    text = str(cell).strip()
    return harmless(text if len(text) <= _LONGEST else text[:_LONGEST] + "...")


def quoted(cell: object) -> str:
    """A cell, `shortened` and in quotes."""
    return f"'{shortened(cell)}'"


def listed(names: Sequence[object]) -> str:
    """The first few names in quotes, and a count of the rest."""
    shown = ", ".join(quoted(name) for name in names[:_MOST_LISTED])
    return shown + (f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else "")


def did_you_mean(name: str, known: Iterable[str], *, otherwise: str) -> str:
    """A sentence that suggests the nearest of the `known` names, if one is near."""
    nearest = difflib.get_close_matches(name, known, n=1)
    return f"Did you mean {quoted(nearest[0])}?" if nearest else otherwise


def joined(parts: Sequence[str]) -> str:
    """The parts as in a sentence: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def counted(count: int, noun: str) -> str:
    """Gives "1 day", or "1,200 days"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rounded(amount: float) -> str:
    """An amount of money as people say it.

    >>> [rounded(each) for each in (83_448_239.96, 999_950, -12_211.29, 7.3696, 2.5e9)]
    ['83.4m', '1.00m', '-12,211', '7.37', '2.50bn']
    """
    size = abs(float(f"{amount:.3g}"))
    for unit, suffix in (1e9, "bn"), (1e6, "m"):
        if unit <= size < 1000 * unit:
            return f"{math.copysign(size, amount) / unit:#.3g}".rstrip(".") + suffix
    return f"{amount:,.0f}" if 1000 <= size < 1e6 else f"{amount:z.4g}"


def is_at_floor(p_value: float, draws: int | None) -> bool:
    """Whether it is the least p-value that so many simulated samples can give."""
    return draws is not None and math.isclose(p_value * (draws + 1), 1)


def refusal(place: str, cause: str, remedy: str) -> InputError:
    """The error "place: cause. Remedy." """
    return InputError(f"{place}: {cause}. {remedy}.")


class RowError(InputError):
    """A refusal for a fault in one row, without which the rest might be read."""

    @property
    def fault(self) -> str:
        """The place and the cause, without the remedy."""
        return str(self).rpartition(". ")[0] + "."


class CellError(Exception):
    """A fault at one position of a column. Whoever knows the file and the line reports it."""

    def __init__(self, index: int, cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.index, self.cause, self.remedy = index, cause, remedy
