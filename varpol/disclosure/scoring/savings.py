"""What each strategy costs, against the truthful one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from varpol.core.ledger import Ledger, saving
from varpol.disclosure.paths.loss_path import LossPath

Summaries = dict[str, dict[str, Any]]
"""`summary.strategies`: each result, by strategy and then by key."""

_ROUNDING = 1e-9
"""Charges closer than this, relatively, are equal."""


def summarise_ledgers(path: LossPath, ledgers: Mapping[str, Ledger]) -> Summaries:
    """The results of each ledger on this path, by its name."""
    baseline, rules = ledgers["truthful"], path.rules
    summaries = {
        name: {
            "mean_charge": ledger.charge.mean(),
            "mean_exceptions": ledger.exception.mean() * rules.year_days,
            "mean_multiplier": ledger.multiplier.mean(),
            "mean_fraction": ledger.fraction.mean(),
            "saving": saving(ledger.charge.mean(), baseline.charge.mean()),
            "daily_saving": saving(ledger.charge, baseline.charge).mean(),
            "better_share": np.mean(ledger.charge < baseline.charge * (1 - _ROUNDING)),
            "exceptions": ledger.exception.sum(),
            "withdrawn": ledger.withdrawn.sum(),
            "ruined": ledger.ruined.sum(),
        }
        for name, ledger in ledgers.items()
    }
    if not rules.fine:
        return summaries
    fines = {name: np.mean(path.fine * ledger.exception) for name, ledger in ledgers.items()}
    return net_of_fines(summaries, fines)


def net_of_fines(summaries: Summaries, fines: Mapping[str, Any]) -> Summaries:
    """The summaries, with each strategy's mean daily fine and its saving after that."""
    costs = {name: summary["mean_charge"] + fines[name] for name, summary in summaries.items()}
    return {
        name: summary
        | {"mean_fine": fines[name], "net_saving": saving(costs[name], costs["truthful"])}
        for name, summary in summaries.items()
    }


def net_saving(summary: Mapping[str, Any]) -> float:
    """One strategy's saving after any fines."""
    return float(summary.get("net_saving", summary["saving"]))
