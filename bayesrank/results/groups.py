"""Judges, by the parameters that hold for them. In most models they are all one group."""

from typing import Any, NamedTuple

import numpy as np

from bayesrank.kernels.compiled import Ints
from bayesrank.kernels.likelihood import Draws, Likelihood, spread_draws


class Group(NamedTuple):
    judges: Ints
    patterns: Any
    """Dense rows; or ``ListedRows`` or ``ProfiledRows``, for a likelihood that takes those."""
    index: Ints  # type: ignore[assignment]
    """The pattern of each of these judges."""
    counts: Ints
    draws: Draws


def split(
    patterns: Any, index: Ints, labels: Ints, likelihood: Likelihood, draws: Draws
) -> list[Group]:
    """``index`` and ``labels`` give each judge's pattern and group."""
    if most := getattr(likelihood, "most_draws", 0):  # Scoring under all of them is too dear.
        draws = spread_draws(draws, most)
    groups = []
    for label in np.unique(labels):
        judges = np.flatnonzero(labels == label)
        used, own_index, counts = np.unique(index[judges], return_inverse=True, return_counts=True)
        groups.append(
            Group(judges, patterns[used], own_index, counts, likelihood.of_group(draws, label))
        )
    return groups
