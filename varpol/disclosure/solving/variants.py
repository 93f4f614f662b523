"""What the studies have in common: each runs variants of its own config."""

from dataclasses import replace
from typing import Any, TypeVar

from varpol.command.context import Context
from varpol.config.loading import load_config
from varpol.disclosure.solving.config import ReportingConfig
from varpol.errors import InputError

Config = TypeVar("Config", bound=ReportingConfig)


def variant(config: Config, changes: dict[str, Any]) -> Config:
    """The keys that the user set, with `changes` (dotted keys) laid over them.

    Every study sets the optimal policy against the truthful one.
    """
    if config.policy is not None:
        raise InputError("policy: a study solves its own policies. Leave this key out.")
    return load_config(
        type(config), config.model_dump(exclude_unset=True), changes | {"strategies": ["optimal"]}
    )


def without_policy_cache(context: Context) -> Context:
    """A context that keeps no policies: a study solves many, and meets none twice."""
    return replace(context, policies={})
