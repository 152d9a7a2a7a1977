"""The likelihood of a ranked-set sample as a function of draws, with no PyMC model behind it."""

from typing import NamedTuple

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.likelihood import Draws
from bayesrank.kernels.rows import distinct_rows
from bayesrank.likelihoods.ranked_sets import orders, populations

_ENTRIES_PER_BLOCK = 2_000_000


class Units(NamedTuple):
    """Cycles, as ``orders`` encodes them; or measurements, with their judged ranks from 0."""

    values: np.ndarray
    groups: Ints
    ranks: Ints | None = None

    def of_group(self, group: int) -> "Units":
        own = self.groups == group
        return Units(
            self.values[own], self.groups[own], None if self.ranks is None else self.ranks[own]
        )


def log_probs(units: Units, draws: Draws, population: str | None) -> Floats:
    """Draws × units. ``errors``, ``mu`` and ``sigma`` have an axis of groups after the draws'."""
    errors = draws["errors"]
    table = np.empty((len(errors), len(units.values)))
    for group in np.unique(units.groups):
        own = np.flatnonzero(units.groups == group)
        if population is None:
            patterns, index, _ = distinct_rows(units.values[own])
            found = orders.log_prob_matrix(as_ints(patterns), as_floats(errors[:, group]))
            table[:, own] = found[:, index]
            continue
        assert units.ranks is not None
        source = populations.population(
            population, *(draws[name][:, group, None] for name in ("mu", "sigma"))
        )
        n_blocks = 1 + len(own) * errors[:, 0, 0].size // _ENTRIES_PER_BLOCK
        for block in np.array_split(own, n_blocks):
            chances = errors[:, group, units.ranks[block]]
            table[:, block] = populations.log_densities(source, units.values[block], chances)
    return table
