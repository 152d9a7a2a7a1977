"""Chebyshev's distance: the largest difference in rank."""

import numpy as np

from bayesrank.distances.definition import Distance
from bayesrank.distances.permanents import bit_count
from bayesrank.distances.tables import stored
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import draw_distances, merge


@jit
def length(places: Ints) -> int:
    """The largest move. A place of -1 is open, and is passed over."""
    largest = 0
    for item in range(len(places)):
        if places[item] >= 0:
            largest = max(largest, abs(places[item] - item))
    return largest


@jit
def tail_sums(n_items: int, theta: float) -> Floats:
    """Sums over the orders of each subset in the last places, for each largest move above them."""
    sums = np.empty((n_items << n_items, 2))
    for largest in range(n_items):
        sums[largest, 0], sums[largest, 1] = -theta * largest, largest
    for subset in range(1, 1 << n_items):
        place = n_items - bit_count(subset)
        for largest in range(n_items):
            log_sum, mean = -np.inf, 0.0
            for item in range(n_items):
                if subset >> item & 1:
                    rest = (subset ^ (1 << item)) * n_items + max(largest, abs(item - place))
                    log_sum, mean = merge(log_sum, mean, sums[rest, 0], sums[rest, 1])
            sums[subset * n_items + largest, 0] = log_sum
            sums[subset * n_items + largest, 1] = mean
    return sums


@jit
def tail_entry(places: Ints) -> int:
    """Where ``tail_sums`` has a top-k row, whose unranked items have a place of -1."""
    subset = 0
    for item in range(len(places)):
        if places[item] < 0:
            subset |= 1 << item
    return subset * len(places) + length(places)


@jit
def _band_counts(n_items: int, reach: int) -> Ints:
    """The ways for each subset to fill the first places, with no move longer than ``reach``."""
    counts = np.zeros(1 << n_items, np.int64)
    counts[0] = 1
    for subset in range(len(counts) - 1):
        if counts[subset]:
            place = bit_count(subset)
            for item in range(max(0, place - reach), min(n_items, place + reach + 1)):
                if not subset >> item & 1:
                    counts[subset | 1 << item] += counts[subset]
    return counts


@stored("chebyshev")
def _counts(n_items: int) -> Floats:
    within = [_band_counts(n_items, reach)[-1] for reach in range(n_items)]
    return np.diff(within, prepend=0).astype(float)


@jit
def _draw_at(rng: np.random.Generator, n_items: int, reach: int, count: int) -> Ints:
    """Uniform rankings at exactly this distance: draw within it, and keep those that attain it."""
    counts = _band_counts(n_items, reach)
    draws = np.empty((count, n_items), np.int64)
    row = 0
    while row < count:
        subset = len(counts) - 1
        for place in range(n_items - 1, -1, -1):
            threshold, chosen = rng.random() * counts[subset], 0
            for item in range(max(0, place - reach), min(n_items, place + reach + 1)):
                if subset >> item & 1 and counts[subset ^ (1 << item)] and threshold >= 0:
                    threshold -= counts[subset ^ (1 << item)]
                    chosen = item
            draws[row, chosen] = place
            subset ^= 1 << chosen
        row += length(draws[row]) == reach
    return draws


def _draw(rng: np.random.Generator, thetas: Floats, n_items: int) -> Ints:
    distances = draw_distances(rng, np.log(_counts(n_items)), thetas)
    draws = np.empty((len(thetas), n_items), np.int64)
    for reach, count in zip(*np.unique(distances, return_counts=True), strict=True):
        draws[distances == reach] = _draw_at(rng, n_items, reach, count)
    return draws


DISTANCE = Distance("chebyshev", _draw, counts=_counts, exact_limit=20)
