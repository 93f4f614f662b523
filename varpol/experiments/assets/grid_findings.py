"""What a grid of rules by forecaster shows, in sentences."""

from collections.abc import Iterator, Mapping, Sequence
from math import isnan
from typing import Any, NamedTuple

from varpol.core.rules import Rules
from varpol.data.wording import joined
from varpol.experiments.assets import against_constant
from varpol.experiments.assets.against_constant import VISIBLE_SHARE, Comparison, years_of
from varpol.experiments.assets.constant_choice import CHOSEN, UNFORCED

_REFERENCE = "basel-1996"
"""The preset that the others are set against, since each differs from it in one reform."""


class GridCell(NamedTuple):
    """One set of rules with one forecaster."""

    rules: str
    forecaster: str
    comparison: Comparison

    def of(self, strategy: str, key: str) -> float:
        """One result of one strategy."""
        return float(self.comparison["strategies"][strategy][key])


def findings(
    grid: Sequence[Mapping[str, Any]], rules: Mapping[str, Rules], limit: float | None
) -> list[str]:
    """When a flat cut pays, when a policy adds to it, and what the rules change."""
    cells = [GridCell(each["rules"], each["forecaster"], each["against_constant"]) for each in grid]
    if cells[0].comparison is None:  # every cell has the same days
        return against_constant.findings(None, limit)
    policies = against_constant.policies_of(cells[0].comparison)
    if isnan(cells[0].of(CHOSEN, "saving_low")):
        verdicts = ["There are too few months for intervals, so no gain can be told from noise."]
    else:
        verdicts = [*_constant(cells)]
        verdicts += [sentence for name in policies for sentence in _policy(name, cells)]
    return [
        *verdicts,
        *(_reforms(policies, cells, rules) if policies else ()),
        *_forced_report(cells, limit),
        _shut_outs(policies, cells),
    ]


def _constant(cells: Sequence[GridCell]) -> Iterator[str]:
    paying = [cell for cell in cells if cell.of(CHOSEN, "saving_low") > 0]
    cuts = [cell for cell in paying if cell.comparison["mean_constant"] < 1]
    rises = [cell for cell in paying if cell not in cuts]
    if cuts:
        yield (
            f"A flat cut, chosen on earlier years, saves {_span(cuts, CHOSEN, 'saving')}% with "
            f"{_named(cuts, cells)}." + (" Elsewhere no cut clearly pays." * (cuts != cells))
        )
    else:
        yield "No flat cut that is chosen on earlier years clearly pays."
    if rises:
        yield (
            f"Reporting more than the forecast saves {_span(rises, CHOSEN, 'saving')}% with "
            f"{_named(rises, cells)}."
        )


def _policy(name: str, cells: Sequence[GridCell]) -> Iterator[str]:
    """A policy beats the constant only if it is clearly ahead of the one of hindsight too."""
    ahead = [
        cell
        for cell in cells
        if cell.of(name, "gain_over_constant_low") > 0
        and cell.of(name, "gain_over_hindsight_low") > 0
    ]
    clear = [cell for cell in ahead if cell.of(name, "unforced_saving_low") > 0]
    if clear:
        yield (
            f"The {name} strategy beats the constant, by "
            f"{_span(clear, name, 'gain_over_constant')} points, with {_named(clear, cells)}."
        )
    if forced := [cell for cell in ahead if cell not in clear]:
        yield (
            f"With {_named(forced, cells)}, {name} beats the constant, but does not clearly beat "
            "an unforced truthful bank."
        )
    if behind := [cell for cell in cells if cell not in ahead]:
        yield f"With {_named(behind, cells)}, {name} does not clearly beat a constant."


def _reforms(
    policies: Sequence[str], cells: Sequence[GridCell], rules: Mapping[str, Rules]
) -> Iterator[str]:
    """How each preset changes the saving of the best policy, with the first forecaster."""
    by_rules = {cell.rules: cell for cell in cells if cell.forecaster == cells[0].forecaster}
    before = by_rules.pop(_REFERENCE if _REFERENCE in by_rules else cells[0].rules)
    name = max(policies, key=lambda policy: before.of(policy, "saving"))
    for after in by_rules.values():
        old, new = before.of(name, "saving"), after.of(name, "saving")
        sentence = (
            f"From {before.rules} to {after.rules}{_news(rules[before.rules], rules[after.rules])}"
            f", the saving of {name} with {after.forecaster} goes from {old:z.1%} to {new:z.1%}, "
            f"and its mean report from {before.of(name, 'mean_fraction'):.2f} to "
            f"{after.of(name, 'mean_fraction'):.2f} of VaR."
        )
        if min(old, new) >= VISIBLE_SHARE:
            # A saving is a share of the charge, so a higher charge alone would make it look less.
            scale = after.of("truthful", "mean_charge") / before.of("truthful", "mean_charge")
            sentence += f" In money it is about {scale * new / old:.1f} times what it was."
        yield sentence


def _news(before: Rules, after: Rules) -> str:
    """What the second rules bring, in brackets, such as " (stressed VaR)"."""
    changes = {
        f"a {after.review} review": after.review != before.review,
        "stressed VaR": after.stressed_ratio > before.stressed_ratio,
        "expected shortfall": after.shortfall is not None and before.shortfall is None,
        "other multipliers": after.multipliers != before.multipliers,
    }
    news = [change for change, is_new in changes.items() if is_new]
    return f" ({joined(news)})" if news else ""


def _forced_report(cells: Sequence[GridCell], limit: float | None) -> Iterator[str]:
    most = {
        name: max(cell.of(UNFORCED, "saving") for cell in cells if cell.forecaster == name)
        for name in dict.fromkeys(cell.forecaster for cell in cells)
    }
    if shares := [f"{most[name]:.1%} with {name}" for name in most if most[name] >= VISIBLE_SHARE]:
        yield (
            f"The forced report of {limit:g} times VaR at the exception limit is a part of the "
            f"truthful charge, and so of every saving: up to {joined(shares)}. The column "
            "Unforced leaves it out. The constant pays it too, so gains depend on backtest.limit."
        )


def _shut_outs(policies: Sequence[str], cells: Sequence[GridCell]) -> str:
    most = [
        f"{max(cell.of(name, 'withdrawn') for cell in cells):,.1f} for {name}"
        for name in ("truthful", UNFORCED, CHOSEN, *policies)
    ]
    return (
        f"No saving counts the cost of a shut-out. In {years_of(cells[0].comparison)}, "
        f"the most in any cell are {joined(most)}."
    )


def _span(cells: Sequence[GridCell], strategy: str, key: str) -> str:
    """The least and the most of a result in percent, such as "0.5 to 1.3"."""
    values = sorted(100 * cell.of(strategy, key) for cell in cells)
    return " to ".join(dict.fromkeys(f"{value:z.1f}" for value in (values[0], values[-1])))


def _named(some: Sequence[GridCell], cells: Sequence[GridCell]) -> str:
    """These cells by forecaster, such as "normal (all rules) and ewma (thesis, frtb)"."""
    presets, names = len({cell.rules for cell in cells}), []
    for forecaster in dict.fromkeys(cell.forecaster for cell in some):
        under = [cell.rules for cell in some if cell.forecaster == forecaster]
        names.append(
            f"{forecaster} ({'all rules' if len(under) == presets > 1 else ', '.join(under)})"
        )
    return joined(names)
