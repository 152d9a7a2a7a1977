"""Symmetric proposals on rankings, for Metropolis steps."""

import numpy as np

from bayesrank.kernels.compiled import Ints, jit
from bayesrank.kernels.logspace import below


@jit
def propose(rng: np.random.Generator, ranks: Ints, proposal: Ints) -> None:
    """Write a neighbour of ``ranks`` into ``proposal``. The way back is always as likely.

    Exchanges are the short steps under Cayley and Hamming, insertions under Ulam, turns of the
    whole circle under Lee, and either between adjacent places under the rest.
    """
    n_items = len(ranks)
    first = below(rng, n_items)
    reach = n_items - 1 if rng.random() < 0.5 else min(n_items - 1, 2)
    gap = 1 + below(rng, reach)
    second = (first + (gap if rng.random() < 0.5 else n_items - gap)) % n_items
    low, high = min(first, second) + 1, max(first, second) + 1
    span = high - low + 1
    kind = rng.random()
    if kind < 0.04:  # A fresh ranking. It may be the same one, so no chain is periodic.
        for item in range(n_items):
            other = below(rng, item + 1)
            proposal[item] = proposal[other]
            proposal[other] = item + 1
        return
    turn = 1 if first > second else span - 1  # An insertion turns the span by one place.
    if kind < 0.07:
        low, high, span, turn = 1, n_items, n_items, (second - first) % n_items
    elif kind < 0.12:
        turn = 1 + below(rng, span - 1)
    for item in range(n_items):
        rank = ranks[item]
        if low <= rank <= high:
            if kind < 0.5:
                rank = low + (rank - low + turn) % span
            elif kind < 0.54 or rank in (low, high):  # Reverse the span, or exchange its ends.
                rank = low + high - rank
        proposal[item] = rank


@jit
def accepts(rng: np.random.Generator, log_ratio: float) -> bool:
    """The Metropolis rule. A ratio of NaN is refused."""
    return log_ratio >= 0 or np.log(rng.random()) < log_ratio
