"""The share of paths on which something happened, and how such rows become a summary."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Rows = Sequence[Mapping[str, Any]]


def rate_with_error(rejected: ArrayLike, tried: ArrayLike) -> dict[str, Any]:
    """The keys `paths`, `rate` and `rate_se`, from the counts [block] of paths.

    The paths of a block share their reference samples, so the spread between blocks counts too.
    Blocks can agree by luck, but the error is never below that of the paths alone.
    """
    rejected, tried = np.asarray(rejected), np.asarray(tried)
    paths = tried.sum() or math.nan
    rate = rejected.sum() / paths
    between = np.sum((rejected - rate * tried) ** 2) * tried.size / max(tried.size - 1, 1)
    error = math.sqrt(max(between, paths * rate * (1 - rate))) / paths
    return {"paths": tried.sum(), "rate": rate, "rate_se": error}


def nested(rows: Rows, *labels: str) -> dict[Any, Any]:
    """The rest of each row, by its value of each label in turn."""
    tree: dict[Any, Any] = {}
    for row in rows:
        branch = tree
        for label in labels:
            branch = branch.setdefault(row[label], {})
        branch |= {key: value for key, value in row.items() if key not in labels}
    return tree
