"""Kendall's distance: the number of pairs in opposite order."""

import math

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.distances.definition import Distance, reverse
from bayesrank.kernels.logspace import pick


@jit
def length(places: Ints, scratch: Ints) -> int:
    """Count inversions with a Fenwick tree, in O(N log N). Equal places are no inversion."""
    size = len(places)
    for node in range(size + 1):
        scratch[node] = 0
    inversions = 0
    for index in range(size):
        inversions += index
        node = places[index] + 1
        while node > 0:
            inversions -= scratch[node]
            node &= node - 1
        node = places[index] + 1
        while node <= size:
            scratch[node] += 1
            node += node & -node
    return inversions


@jit
def log_sum(n_items: int, theta: float) -> tuple[float, float]:
    """The normalizer: a product of geometric series (Fligner and Verducci, 1986).

    The series are added up term by term, as their closed form cancels near ``theta = 0``.
    """
    decay = math.exp(-abs(theta))
    term, series, moment, total, mean = 1.0, 0.0, 0.0, 0.0, 0.0
    for stage in range(1, n_items):
        term *= decay
        series += term
        moment += stage * term
        total += math.log1p(series)
        mean += moment / (1 + series)
    if theta < 0:
        pairs = n_items * (n_items - 1) / 2
        return total - theta * pairs, pairs - mean
    return total, mean


@jit
def _draw(rng: np.random.Generator, thetas: Floats, n_items: int) -> Ints:
    """Fill each place in turn, passing over a geometric number of the best items left."""
    draws = np.empty((len(thetas), n_items), np.int64)
    log_weights = np.empty(n_items)
    for row in range(len(thetas)):
        left = np.arange(n_items)
        for place in range(n_items):
            for passed in range(n_items - place):
                log_weights[passed] = -thetas[row] * passed
            chosen = pick(rng, log_weights, n_items - place)
            draws[row, left[chosen]] = place
            for index in range(chosen, n_items - place - 1):
                left[index] = left[index + 1]
    return draws


def _moments(n: int) -> tuple[float, float]:
    return n * (n - 1) / 4, n * (n - 1) * (2 * n + 5) / 72


DISTANCE = Distance("kendall", _draw, _moments, opposite=reverse)
