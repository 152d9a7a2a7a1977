"""Weighted random assignments of items to places, by sequential importance sampling.

The places are filled in turn. With the weights scaled to be doubly stochastic, an item is chosen by
its weight here over all its weight in the places still to come (Chen, Diaconis, Holmes and Liu,
2005). That is so near the true chance that the importance weights hardly vary.
"""

import math

import numpy as np
from scipy.special import logsumexp

from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, vectorized_jit

_MOST_SCALING_STEPS = 500
_TINY = 1e-100


def balance(log_weights: Floats, start: Floats) -> Floats:
    """Terms for both the rows and the columns that make a symmetric matrix doubly stochastic."""
    terms = start
    for _ in range(_MOST_SCALING_STEPS):
        excess = logsumexp(log_weights + terms, axis=1) + terms
        terms = terms - excess / 2
        if np.abs(excess).max() < 1e-3:
            break
    return terms


def sample(
    rng: np.random.Generator, log_weights: Floats, terms: Floats, count: int
) -> tuple[Floats, Ints]:
    """Log importance weights, whose exponentials average the permanent, and each item's place."""
    scaled = np.exp(log_weights + np.add.outer(terms, terms))
    scaled = np.where(np.isfinite(log_weights), np.maximum(scaled, _TINY), 0.0)
    ahead = np.cumsum(np.vstack([0 * terms, scaled[:0:-1]]), axis=0)[::-1]
    # An item with nowhere left to go is all but forced, whatever its weight.
    hurry = 1 / np.maximum(ahead, _TINY**2)
    log_ratios, places = _fill(rng, scaled * hurry, np.log(hurry), count)
    return log_ratios - 2 * terms.sum(), places


@vectorized_jit
def _fill(
    rng: np.random.Generator, odds: Floats, log_hurry: Floats, count: int
) -> tuple[Floats, Ints]:
    n_items = len(odds)
    log_ratios, places = np.zeros(count), np.zeros((count, n_items), np.int64)
    left, running = np.empty(n_items, np.uint64), np.empty(n_items)
    for draw in range(count):
        checkpoint_every(1024, draw)
        for item in range(n_items):
            left[item] = item
        for place in range(n_items):
            total, size = 0.0, n_items - place
            for index in range(size):
                total += odds[place, left[index]]
                running[index] = total
            threshold, chosen = rng.random() * total, 0
            for index in range(size - 1):
                chosen += running[index] <= threshold
            item, left[chosen] = left[chosen], left[size - 1]
            log_ratios[draw] += (math.log(total) if total else -np.inf) - log_hurry[place, item]
            places[draw, item] = place
    return log_ratios, places
