"""A policy as the table in policy.parquet, and back."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from varpol.command.tables import Unit, make_table
from varpol.core.numerics.arrays import Bools, Ints
from varpol.core.numerics.elementary import powers
from varpol.core.rules import Rules
from varpol.core.solver.policy import Policy
from varpol.core.solver.programme import Actions, describe_rules, histories
from varpol.core.volatility import VolatilityChain
from varpol.errors import InputError

POLICY_FORMAT = 2
_CONSTANT_VOLATILITY_FORMAT = 1
"""Format 2 only adds volatility, so a policy without it stays readable by older versions."""

_REPORTED = ("truthful_charge", "residual", "sweeps", "converged")
_UNITS = {
    "days_left": Unit.DAYS,
    "multiplier": Unit.MULTIPLIER,
    "carried": Unit.FRACTION,
    "fraction": Unit.FRACTION,
    "value": Unit.COST,
}


def policy_parts(policy: Policy) -> Iterator[pa.Table]:
    """One row per state, in a part for each state of volatility, since the whole can be huge.

    The metadata hold the programme and the solver's report.
    """
    chain = policy.volatility
    described = {
        "format_version": POLICY_FORMAT if chain.states > 1 else _CONSTANT_VOLATILITY_FORMAT,
        "rules": describe_rules(policy.rules),
        "model": policy.model,
        "solver": {name: getattr(policy, name) for name in _REPORTED},
    }
    index, names = _states(policy)
    as_in_thesis = policy.rules.review == "yearly" and not policy.carries
    shut_out = _shut_out_year(policy) if as_in_thesis else None
    for state, volatility in enumerate(chain.grid):
        choice, value = policy.choice[state :: chain.states], policy.value[state :: chain.states]
        columns = names | {"fraction": policy.fractions[choice[index]], "value": value[index]}
        if shut_out is not None:
            more = shut_out | {"value": shut_out["value"][:, state]}
            columns = {name: np.append(values, more[name]) for name, values in columns.items()}
        if chain.states > 1:
            columns = {"volatility": np.full(columns["value"].size, volatility)} | columns
        part = make_table("The policy", columns, _UNITS, show=False)
        yield part.replace_schema_metadata(part.schema.metadata | {"varpol": json.dumps(described)})


def policy_file(path: Path) -> Path:
    """`path` itself, or the policy in it if it is a run directory."""
    return path / "policy.parquet" if os.path.isdir(path) else path


def read_policy(path: Path) -> Policy:
    """The policy in a solve run or its policy.parquet, checked against its own metadata."""
    file = policy_file(path)
    if not os.path.isfile(file):
        raise InputError(f"{file}: no such policy. Name the directory of a `varpol solve` run.")
    try:
        with pq.ParquetFile(file, page_checksum_verification=True) as parquet:
            described = json.loads(parquet.schema_arrow.metadata[b"varpol"])
            if described["format_version"] <= POLICY_FORMAT:
                return _restored(parquet, described)
    except PermissionError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}).") from None
    except (pa.ArrowException, OSError, LookupError, TypeError, ValueError, ArithmeticError):
        raise InputError(f"{file}: damaged, or not a policy. Run `varpol solve` again.") from None
    version = described["format_version"]
    raise InputError(f"{file}: policy format {version} needs a newer varpol. Upgrade it.")


def _restored(parquet: pq.ParquetFile, described: dict[str, Any]) -> Policy:
    model, written = described["model"], described["rules"]
    rules = Rules(**written | {"multipliers": tuple(written["multipliers"])})
    chain = VolatilityChain(**model.get("volatility", {}))
    rows = model["average_grid"] if model["average"] == "exact" else len(histories(rules))
    shape = (rows * chain.states, rules.tiers.size, rules.exception_limit + 2, rules.year_days)
    policy = Policy(
        rules=rules,
        model=model,
        fractions=Actions(**model["actions"]).fractions,
        choice=np.zeros(shape, np.int32),
        value=np.zeros(shape),
        **described["solver"],
    )
    index, expected = _states(policy)
    parts = _equal_parts(parquet, chain.states)
    for state, (volatility, part) in enumerate(zip(chain.grid, parts, strict=True)):
        found = {name: part[name].to_numpy()[: index[0].size] for name in part.column_names}
        choice = np.searchsorted(policy.fractions, found["fraction"])
        expected["fraction"] = policy.fractions[choice]
        if chain.states > 1:
            expected["volatility"] = np.full(choice.size, volatility)
        if not all(np.array_equal(found[key], expected[key], equal_nan=True) for key in expected):
            raise ValueError("the rows are not those of the programme")
        policy.choice[state :: chain.states][index] = choice
        policy.value[state :: chain.states][index] = found["value"]
    if policy.carries:
        for filled in (policy.choice, policy.value):
            filled[1:, ..., : policy.first_carrying_day] = filled[
                0, ..., : policy.first_carrying_day
            ]
    return policy


def _equal_parts(parquet: pq.ParquetFile, parts: int) -> Iterator[pa.Table]:
    """The file's rows in so many equal parts, with little more than one part in memory."""
    size, held = parquet.metadata.num_rows // parts, []
    for group in range(parquet.num_row_groups):
        held.append(parquet.read_row_group(group))
        while size and sum(map(len, held)) >= size:
            rows = pa.concat_tables(held)
            held = [rows.slice(size)]
            yield rows.slice(0, size)


def _states(policy: Policy) -> tuple[tuple[Ints, ...], dict[str, Any]]:
    """Where each state is among the rows of one volatility, and the columns that name it."""
    rules, earlier = policy.rules, histories(policy.rules)
    real: Bools = np.ones(policy.choice[:: policy.volatility.states].shape, bool)
    if policy.carries:
        real[1:, ..., : policy.first_carrying_day] = False
    else:
        real &= np.arange(real.shape[2])[:, None] >= earlier.sum(axis=1).reshape(-1, 1, 1, 1)
    row, tier, count, day = np.nonzero(real)

    columns = {
        "days_left": rules.days_left[day],
        "exceptions": count,
        "multiplier": rules.tiers[tier],
    }
    if policy.carries:
        matters = day >= policy.first_carrying_day
        columns["carried"] = np.where(matters, policy.carried_grid[row].round(12), np.nan)
    elif rules.review == "quarterly":
        columns["exceptions"] = count - earlier.sum(axis=1)[row]
        columns["quarter"] = np.arange(1, 5, dtype=np.int8).repeat(rules.periods)[day]
        columns |= {f"previous_{ago}": earlier[:, -ago].astype(np.int8)[row] for ago in (1, 2, 3)}
    return (row, tier, count, day), columns


def _shut_out_year(policy: Policy) -> dict[str, Any]:
    """The thesis's states for the shut-out year, in which the report changes nothing.

    `value` is [row, volatility], and the other columns are [row].
    """
    rules, discount, penalty = policy.rules, policy.daily_discount, policy.model["penalty"]
    count, day = np.indices(policy.choice.shape[2:]).reshape(2, -1)
    days_left = rules.days_left[day]
    days_out = days_left + rules.year_days * (count > rules.exception_limit)
    later = powers(discount, 2 * rules.year_days + 1)[days_out, None]
    chain = policy.volatility
    starts = policy.value[: chain.states, rules.tier_after[0], 0, 0]
    by_days = [chain.expected(starts, days) for days in range(2 * rules.year_days + 1)]
    restart = np.array(by_days)[days_out]
    return {
        "days_left": days_left,
        "exceptions": count,
        "multiplier": np.full(count.size, np.inf),
        "fraction": np.full(count.size, policy.fractions[-1]),
        "value": penalty * (1 - later) / (1 - discount) + later * restart,
    }
