"""Which tail each VaR is for: losses, or the gains that are a short position's losses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from varpol.data.wording import quoted
from varpol.validation.filing import headers
from varpol.validation.filing.columns import Columns


@dataclass(frozen=True)
class TailClues:
    """What the headers and the signs of a file's VaRs say of their tails."""

    groups: Sequence[Columns]
    negative: Mapping[str, bool]
    """Whether each VaR is written as a negative number, including those that are not audited."""

    def side(self, group: Columns) -> int:
        """+1 if the VaR bounds the high numbers of its P&L, -1 if the low ones, and 0 if unknown.

        It is known for a pair of opposite signs whose headers agree with those signs, such as a
        negative 'VaR 0.01' and a positive 'VaR 0.99', or 'VaR long' and 'VaR short'.
        """
        var, negative = group.var, self.negative
        for other in (each for each in self._beside(group) if negative[each] != negative[var]):
            lower, upper = (var, other) if negative[var] else (other, var)
            in_words = headers.names_upper_tail(upper) and not headers.names_upper_tail(lower)
            if in_words or self._is_upper_twin(upper, lower):
                return -1 if negative[var] else 1
        return 0

    def hint(self, group: Columns) -> str:
        """Why the VaR may be for gains, as the end of a sentence, or else an empty text."""
        var, holds_losses = group.var, headers.holds_losses(group.pnl)
        if headers.names_upper_tail(var) and not (
            holds_losses or headers.names_upper_tail(group.pnl)
        ):
            return "its header suggests the upper tail"
        if self.negative[var] != holds_losses:
            return ""
        if headers.is_quantile(var) and headers.states_high_level(var) != holds_losses:
            return "it is a quantile on the side of the gains"
        for other in self._beside(group):
            if self._is_upper_twin(var, other):
                return f"it stands beside {quoted(other)}"
            if self.negative[other] != self.negative[var] and not headers.is_negated(other):
                return f"its sign is not that of {quoted(other)}"
        return ""

    def _beside(self, group: Columns) -> list[str]:
        """The other VaRs that may be for the same P&L."""
        elsewhere = {each.var for each in self.groups if each.pnl != group.pnl}
        return [each for each in self.negative if each != group.var and each not in elsewhere]

    def _is_upper_twin(self, var: str, other: str) -> bool:
        """Whether they are one model's, and are headed like 'VaR 99%' and 'VaR 1%'."""
        twins = self._identities[var] == self._identities[other]
        return twins and headers.states_high_level(var) and not headers.states_high_level(other)

    @cached_property
    def _identities(self) -> dict[str, tuple[float | None, frozenset[str]]]:
        return {
            var: (
                headers.stated_confidence(var) or headers.bare_tail_confidence(var),
                frozenset(filter(str.isalpha, headers.owner_words(var))),
            )
            for var in self.negative
        }
