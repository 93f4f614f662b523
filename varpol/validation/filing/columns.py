"""Which columns of a file hold VaR, P&L and what goes with them, and which belong together."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from varpol.data import names
from varpol.data.table import DatedTable
from varpol.data.wording import listed, quoted, refusal
from varpol.errors import InputError
from varpol.validation.filing.headers import (
    OPTIONAL_ROLES,
    ROLES,
    basic_role,
    figures,
    is_forecast,
    is_quantile,
    is_ten_day_var,
    optional_owner,
    optional_role,
    owner_words,
    role_of,
    stated_confidence,
)
from varpol.validation.filing.lookalikes import (
    is_binary,
    names_measures,
    repeats,
    without_repeats,
    without_variances,
)
from varpol.validation.filing.pit import holds_probabilities
from varpol.validation.filing.section import AuditSection

_TEXT_ROLES = ("waived_column", "reason_column")
_PNL_ROLES = ("pnl", "hypothetical")
_REMARK_ROLES = (*_TEXT_ROLES, "add_on_column")


@dataclass(frozen=True, kw_only=True)
class Columns:
    """The headers of one VaR, and of what goes with it."""

    var: str
    pnl: str
    hypothetical: str | None
    theoretical: str | None
    shortfall: str | None
    waived_column: str | None
    reason_column: str | None
    add_on_column: str | None
    stressed_var: str | None = None
    exposure: str | None = None
    pits: tuple[str, ...] = ()
    """The actual and the hypothetical P&L may each have one."""

    @property
    def pnls(self) -> dict[str, str]:
        """The header of each P&L, by what follows the VaR's name in that of its series."""
        return {"": self.pnl} | (
            {" (hypothetical)": self.hypothetical} if self.hypothetical else {}
        )

    @property
    def headers(self) -> set[str]:
        """Every column that is read for this VaR."""
        return {each for each in vars(self).values() if isinstance(each, str)} | set(self.pits)


def find_columns(
    table: DatedTable,
    section: AuditSection,
    labels: Collection[str | None],
    warn: Callable[[str], None],
) -> list[Columns]:
    """Each VaR column of the table, with the columns that go with it. `labels` are none of them."""
    chosen = {
        role: headers
        for role in (*ROLES, *OPTIONAL_ROLES)
        if (headers := section.columns(role, table))
    }
    for role in ("var", "pnl"):
        if None in chosen.get(role, ()):
            raise InputError(f"audit.{role}: an entry of the list is empty.")
    aside = (section.columns(key, table) for key in ("exception_column", "stressed_var"))
    taken = {*labels, *chain(*aside, *chosen.values())}
    every_role, refuses_rivals = section.reader.finds_every_role, section.reader.refuses_rivals
    free = [each for each in table.columns if each not in taken]
    detected = _detected(table, free if section.reader.finds_columns else [], every_role)
    if not section.reader.finds_columns:
        for role, new in _detected(table, free, every_role).items():
            if new and (role == "var" or role not in chosen):
                warn(f"Not read, since audit.{role} does not name it: {listed(new)}.")
    if every_role and "pnl" not in chosen:
        forecasts = list(filter(is_forecast, detected["pnl"]))
        detected["pnl"] = [header for header in detected["pnl"] if header not in forecasts]
        if forecasts:
            warn(f"Passed over as a forecast, and so no P&L: {listed(forecasts)} (audit.pnl).")
    found = detected | chosen
    if not found["pnl"]:
        found["pnl"], found["hypothetical"] = found["hypothetical"], []
        if "hypothetical" in chosen:
            chosen["pnl"] = chosen.pop("hypothetical")
    for role, what in {"var": "VaR", "pnl": "profit and loss"}.items():
        if not found[role]:
            raise _not_found(table, role, what)
    if every_role and "var" not in chosen:
        found["var"] = without_variances(table, found["var"], found["pnl"], warn)

    # A VaR that is not audited still claims the columns that bear its name.
    every_var = [*found["var"], *(detected["var"] if "var" in chosen else ())]
    partners: dict[str, list[Any]] = {}
    for role in (role for role in ROLES if role != "var"):
        if role in chosen and len(found[role]) in (1, len(found["var"])):
            partners[role] = found[role] * (len(found["var"]) // len(found[role]))
            continue
        partners[role] = _partners(table, role, list(filter(None, found[role])), found["var"])
        if refuses_rivals and role in _PNL_ROLES and role not in chosen:
            _refuse_rivals(table, role, found[role], partners[role], every_var)
    groups = [
        Columns(var=var, **{role: headers[position] for role, headers in partners.items()})
        for position, var in enumerate(found["var"])
    ]
    exposures, pits = (
        _optional_partners(role, found[role], role in chosen, groups, warn)
        for role in ("exposure", "pit")
    )
    stressed = section.for_each_var("stressed_var", found["var"], table)
    return [
        replace(
            group,
            stressed_var=stressed[group.var],
            exposure=sizes[0] if len(sizes) == 1 else None,
            pits=tuple(its_pits),
        )
        for group, sizes, its_pits in zip(groups, exposures, pits, strict=True)
    ]


def _not_found(table: DatedTable, role: str, what: str) -> InputError:
    """The refusal of a file without a VaR or a P&L, with a remedy for its shape."""
    for header in table.columns:
        if role == "var" and is_ten_day_var(header):
            cause = f"{quoted(header)} is a ten-day VaR, which is not backtested"
            remedy = (
                "Give the one-day VaR. If this is just that times the root of 10, set "
                f'audit.var="{header}" and audit.scale={10**-0.5:.6f}'
            )
            return refusal(table.source, cause, remedy)
        if names_measures(table, header):
            cause = f"VaR and P&L are in rows of their own, which {quoted(header)} tells apart"
            return refusal(table.source, cause, "Give each measure a column, as in Date,VaR,P&L")
    cause = f"none of {listed(table.columns)} is headed as {what} and holds numbers"
    return refusal(table.source, cause, f"Name the column with audit.{role}")


def _detected(table: DatedTable, headers: Sequence[str], every_role: bool) -> dict[str, list[str]]:
    """The headers that name each role, and whose cells suit it."""
    found: dict[str, list[str]] = {role: [] for role in (*ROLES, *OPTIONAL_ROLES)}
    for header in headers:
        role = role_of(header) if every_role else basic_role(header)
        optional = optional_role(header) if every_role and not is_quantile(header) else None
        # 'P&L percentile' may be a PIT, and 'VaR 99th percentile' is none.
        if optional and (not role or (optional == "pit" and _is_no_amount(table, header))):
            found[optional] += [header] if table.is_numeric(header) else []
            continue
        if role is None or table.is_empty(header):
            continue
        if (
            every_role
            and role not in _REMARK_ROLES
            and owner_words(header)
            and is_binary(table, header)
        ):
            continue  # 'VaR hit' marks exceptions
        # 'VaR model' may be text, whereas a column headed just 'VaR' is one even if broken.
        if role in _TEXT_ROLES or table.is_numeric(header) or not owner_words(header):
            found[role].append(header)
    if every_role and not found["var"]:
        found["var"] = list(filter(is_quantile, headers))
    # A word run together with another script may be a translation, or may mean 'limit'.
    for role in ("var", "pnl") if every_role else ():
        bilingual = (each for each in headers if role_of(" ".join(names.by_script(each))) == role)
        if not found[role] and not (role == "pnl" and found["hypothetical"]):
            found[role] = [
                each for each in bilingual if table.is_numeric(each) and not is_binary(table, each)
            ]
    return found


def _is_no_amount(table: DatedTable, header: str) -> bool:
    return not stated_confidence(header) and holds_probabilities(table, header)


def _optional_partners(
    role: str, headers: list[str], named: bool, groups: list[Columns], warn: Callable[[str], None]
) -> list[list[str]]:
    """For each VaR, those of the `headers` that go with it. None is refused for being unclear."""
    if named and len(headers) == len(groups):
        return [[header] * bool(header) for header in headers]
    headers = list(filter(None, headers))
    fitting = []
    for group in groups:
        own = owner_words(group.var) | owner_words(group.pnl)
        fit = {each: len(optional_owner(each)) for each in headers if optional_owner(each) <= own}
        fitting.append([each for each in fit if fit[each] == max(fit.values())])
    if len(headers) == 1 and not any(fitting):
        fitting = [headers] * len(groups)
    for header in () if named else headers:
        served = [group for group, its in zip(groups, fitting, strict=True) if header in its]
        # Rival models of one book share its exposure, but each has its own PIT.
        models = {frozenset(filter(str.isalpha, owner_words(group.var))) for group in served}
        if len({group.pnl for group in served}) > 1 or (role == "pit" and len(models) > 1):
            warn(
                f"{quoted(header)} was not read, since it is unclear which VaR it goes with. Put "
                f"that VaR's name in its header, or set audit.var and audit.{role}."
            )
            fitting = [[each for each in its if each != header] for its in fitting]
    return fitting


def _partners(table: DatedTable, role: str, headers: list[str], every_var: list[str]) -> list[Any]:
    """For each VaR, which of the `headers` goes with it, or None."""
    fitting = [_closest(headers, var) for var in every_var]
    if role in _PNL_ROLES and not any(fitting):
        headers = without_repeats(table, headers)
    # A lone 'Portfolio return' serves every VaR, unless one of them bears its name.
    if len(headers) == 1 and not any(fitting) and role != "add_on_column":
        return headers * len(every_var)
    for var, closest in zip(every_var, fitting, strict=True):
        if len(closest) > 1 and role == "reason_column":
            # No count rests on this choice. 'Reason' is preferred to 'Comment'.
            closest[:] = [max(closest, key=lambda header: "reason" in header.casefold())]
        if len(closest) > 1 and role in _PNL_ROLES:
            closest[:] = without_repeats(table, closest)
        if len(closest) > 1 or (role == "pnl" and not closest):
            raise _unclear(table, role, closest or headers, var)
    return [closest[0] if closest else None for closest in fitting]


def _refuse_rivals(
    table: DatedTable, role: str, headers: list[str], partners: list[Any], every_var: list[str]
) -> None:
    """Ask about 'Net P&L' beside 'P&L', but not about 'Total P&L' beside each desk's own."""
    claimed = {*partners, *(header for var in every_var for header in _closest(headers, var))}
    common = frozenset.intersection(*map(owner_words, every_var))
    for var, partner in zip(every_var, partners, strict=False):
        # The words by which this VaR's partner was told from the other VaRs' partners.
        telling = owner_words(partner or var) & owner_words(var) - common
        rivals = [each for each in headers if each not in claimed and telling <= owner_words(each)]
        if rivals := [each for each in rivals if not (partner and repeats(table, partner, each))]:
            raise _unclear(table, role, [*filter(None, [partner]), *rivals], var)


def _unclear(table: DatedTable, role: str, headers: list[str], var: str) -> InputError:
    cause = f"it is unclear which of {listed(headers)} goes with {quoted(var)}"
    return refusal(table.source, cause, f"Set audit.{role} to one header, or one for each VaR")


def _closest(headers: list[str], var: str) -> list[str]:
    """'Rates P&L' goes with 'Rates VaR 99', and 'ES 95' with 'VaR 95' sooner than with 'VaR 99'."""
    fit = {
        header: (
            len(owner_words(header)),
            same_level := stated_confidence(header) == stated_confidence(var),
            same_level and figures(header) == figures(var),
        )
        for header in headers
        if owner_words(header) <= owner_words(var)
    }
    return [header for header in fit if fit[header] == max(fit.values())]
