"""Kendall's distance: the number of pairs in opposite order."""

import math

import numpy as np

from bayesrank.distances.definition import Distance, reverse
from bayesrank.kernels.compiled import Floats, Ints, jit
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
def pair_log_prob(gap: int, theta: float) -> tuple[float, float]:
    """The log chance that an item is above the one ``gap`` places lower in the centre (or higher,
    if that is negative), and minus its derivative.

    Mallows (1957) gives the chance as a difference that cancels near ``theta = 0``. It is also
    the share of two sums of positive terms, one for each order.
    """
    decay, reach = math.exp(-abs(theta)), abs(gap)
    power, kept, turned, kept_moment, turned_moment = 1.0, 0.0, 0.0, 0.0, 0.0
    for step in range(reach):  # The turned terms leave out a factor of decay**reach.
        kept, kept_moment = kept + (step + 1) * power, kept_moment + step * (step + 1) * power
        turned += (reach - step) * power
        turned_moment += step * (reach - step) * power
        power *= decay
    total = kept + power * turned
    mean = (kept_moment + power * (turned_moment + reach * turned)) / total
    sign = -1 if theta < 0 else 1
    if gap * sign > 0:
        return -math.log1p(power * turned / kept), sign * (kept_moment / kept - mean)
    log_prob = math.log(turned / total) - abs(theta) * reach
    return log_prob, sign * (turned_moment / turned + reach - mean)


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
