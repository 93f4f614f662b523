"""The bank that chooses its risk as well as its report (Cuoco and Liu, 2004)."""

import math
from itertools import product

import pyarrow as pa

from varpol.command.context import Context
from varpol.command.result import Findings, Result
from varpol.command.tables import Unit, make_table, with_main
from varpol.data.wording import counted
from varpol.errors import InputError
from varpol.experiments.investment.cases import Case, Row, solve_cases, unconstrained_row
from varpol.experiments.investment.config import InvestmentConfig as Config
from varpol.experiments.investment.curves import curve_tables
from varpol.experiments.investment.model.grid import MOST_SWING, swings
from varpol.experiments.investment.model.reporting import PRE_COMMITMENT_YEARS

__all__ = ["Config", "prepare", "run"]

_ROWS_AT_A_GLANCE = 12
_TITLES = {
    "internal-models": "Investment and reporting under the internal-models approach",
    "pre-commitment": "Investment and reporting under the pre-commitment approach",
    "unconstrained": "Investment without capital requirements",
}
_SHARES = (
    "fine leverage reported_var holding holding_cap var_90 var_99 var_100 exception_chance "
    "default_chance"
)
_UNITS = dict.fromkeys(_SHARES.split(), Unit.SHARE) | {
    "multiplier": Unit.MULTIPLIER,
    "risk_aversion": Unit.FRACTION,
}
_SHOWN_IF_VARIED = ("utility_risk_aversion", "fine", "time", "exceptions", "multiplier")
_NOT_SHOWN = ("var_100", "exception_chance", "holding_cap")
_UNREGULATED = dict.fromkeys(["exceptions", "multiplier", "reported_var"])


def prepare(config: Config, context: Context) -> Config:
    """Refuse a bank whose capital swings too far for the grid."""
    if config.investment.approach == "internal-models":
        for bank in config.investment.banks():
            if bank.risk_weight and min(swings(bank, _years(config))) > MOST_SWING:
                raise InputError(
                    "investment: this bank's capital would swing by a factor of more than "
                    f"{math.exp(MOST_SWING):.0f} in a day, which the grid cannot follow. Raise "
                    "risk_aversion, risk_weight or rules.year_days, or set risk_weight to 0."
                )
    return config


def run(config: Config, context: Context) -> Result:
    """Solve each state, with the rules and without."""
    approach, cases = config.investment.approach, solve_cases(config, context)
    rows = [case.row(leverage) for case in cases for leverage in config.states.leverages]
    free = unconstrained_rows(config)
    tables = {"unconstrained": make_table("Without rules", free, _UNITS, show=False)}
    tables["overview-unconstrained"] = _shown("Without rules, per unit of assets", free)
    if rows:
        tables["rows"] = make_table("Under the rules", rows, _UNITS, show=False)
        tables["overview"] = _shown("Under the rules, per unit of assets", rows)
    return Result(
        title=_TITLES[approach],
        summary={
            "approach": approach,
            "rows": rows or [row | _UNREGULATED for row in free],
            "unconstrained": free,
        },
        tables=with_main(tables, "overview" if rows else "overview-unconstrained")
        | curve_tables(config.investment.banks()[0], _years(config), cases[:1]),
        findings=Findings([*_regulated_findings(cases, rows), _unconstrained_finding(free)]),
    )


def unconstrained_rows(config: Config) -> list[Row]:
    """A row for each state of the bank without rules."""
    section = config.investment
    days = [0] if section.approach == "pre-commitment" else config.days
    banks = {bank.risk_aversion: bank for bank in section.banks()}.values()
    return [
        unconstrained_row(bank, day / config.rules.year_days, _years(config), leverage)
        for bank, day, leverage in product(banks, days, config.states.leverages)
    ]


def _years(config: Config) -> float:
    """The time in years from one report to the next."""
    quarterly = config.investment.approach == "pre-commitment"
    return PRE_COMMITMENT_YEARS if quarterly else 1 / config.rules.year_days


def _shown(title: str, rows: list[Row]) -> pa.Table:
    """A table of the rows with few enough columns for a terminal."""
    hidden = {key for key in _SHOWN_IF_VARIED if len({row.get(key) for row in rows}) == 1}
    keys = [key for key in rows[0] if key not in hidden and key not in _NOT_SHOWN]
    return make_table(
        title,
        [{key: row[key] for key in keys} for row in rows],
        _UNITS,
        minor=["var_90"],
        terminal_rows=_ROWS_AT_A_GLANCE,
    )


def _regulated_findings(cases: list[Case], rows: list[Row]) -> list[str]:
    if not rows:
        return []
    under = sum(case.exception_chance > 0.01 for case in cases)
    return [
        f"Under the rules the bank holds {_span(rows, 'holding', '.0%')} of its assets in risk, "
        f"and reports a VaR of {_span(rows, 'reported_var', '.2%')} of them.",
        f"The report is below the true 99% VaR in {under} of {counted(len(cases), 'state')}. "
        f"The chance of an exception is {_span(rows, 'exception_chance', '.1%')}.",
    ]


def _unconstrained_finding(rows: list[Row]) -> str:
    return (
        f"Without rules the bank holds {_span(rows, 'holding', '.0%')} of its assets in risk, and "
        f"its chance of default is {_span(rows, 'default_chance', '.1%')}."
    )


def _span(rows: list[Row], key: str, style: str) -> str:
    values = [row[key] for row in rows]
    return " to ".join(dict.fromkeys(format(end, style) for end in (min(values), max(values))))
