"""Kendall's distance: the number of pairs in opposite order."""

import math

import numpy as np
from scipy.special import softmax

from bayesrank.affordable import check_time
from bayesrank.distances.definition import Definition, reverse
from bayesrank.distances.dispatch import inlined
from bayesrank.distances.tables import logs_of
from bayesrank.distances.two_samples import by_shifts
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import pick
from bayesrank.progress import tracked


@inlined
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


@inlined
def tied_log_sum(
    row: Ints, sizes: Ints, center: Ints, theta: float, places: Ints, scratch: Ints
) -> tuple[float, float]:
    """Each tie adds a normalizer of its own size: (3.11) of Fligner and Verducci (1986)."""
    for item in range(len(row)):
        places[center[item] - 1] = row[item] - 1
    mean = float(length(places, scratch))
    total = -theta * mean
    for size in sizes:
        if size > 1:
            tie_sum, tie_mean = log_sum(size, theta)
            total, mean = total + tie_sum, mean + tie_mean
    return total, mean


@jit
def tail_sums(n_items: int, theta: float) -> Floats:
    """By the number of unranked items."""
    sums = np.empty((n_items + 1, 2))
    for size in range(n_items + 1):
        sums[size, 0], sums[size, 1] = log_sum(size, theta)
    return sums


@inlined
def tail_entry(places: Ints, scratch: Ints) -> tuple[int, int]:
    unranked = 0
    for home in range(len(places)):
        unranked += places[home] < 0
        places[home] += len(places) * (places[home] < 0)
    return length(places, scratch), unranked


@jit
def tail_work(n_items: int) -> float:
    return 10.0 * n_items**2


@jit
def pair_log_prob(winner: int, loser: int, theta: float) -> tuple[float, float]:
    """The log chance that one home's item is above another's, and minus its derivative.

    Mallows (1957) gives the chance as a difference that cancels near ``theta = 0``. It is also
    the share of two sums of positive terms, one for each order.
    """
    gap = loser - winner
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


def _marginals(n_items: int, theta: float) -> Floats:
    """The items are put in from the best, each ahead of a geometric number."""
    matrix = np.zeros((n_items, n_items))
    for item in range(n_items):
        chances = softmax(theta * np.arange(item + 1))
        pushed = matrix[:item] * np.cumsum(chances)[:-1, None]
        matrix[:item] *= np.cumsum(chances[::-1])[-2::-1, None] if item else 1
        matrix[1 : item + 1] += pushed
        matrix[: item + 1, item] = chances
    return matrix


def _shares(n_items: int) -> Floats:
    """Of all rankings, by distance."""
    subject = f"Counting the rankings of {n_items:,} items by their distance"
    check_time(0.03 * n_items**4, subject, 'Use fewer items, or method="rotations".')
    probs = np.ones(1)
    for size in tracked(range(2, n_items + 1), "Counting rankings by their distance"):
        probs = np.convolve(probs, np.full(size, 1 / size))
    return probs


DISTANCE = Definition(
    "kendall",
    length=length,
    is_smooth=True,
    counts_pairs=True,
    opposite=reverse,
    exact_limit=None,
    log_sum=log_sum,
    log_counts=lambda n: logs_of(_shares)(n) + math.lgamma(n + 1),
    estimated=range(0),
    moments=lambda n: (n * (n - 1) / 4, n * (n - 1) * (2 * n + 5) / 72),
    draw=_draw,
    marginals=_marginals,
    tail_sums=tail_sums,
    tail_entry=tail_entry,
    tail_work=tail_work,
    tied_log_sum=tied_log_sum,
    most_ties=1 << 62,
    pair_log_prob=pair_log_prob,
    fewest_items_for_pairs=2,
    two_sample=by_shifts(
        lambda x: x,
        lambda y: 0,
        lambda m, n: m * n,
        lambda m, n: (m * n / 2, m * n * (m + n + 1) / 12),
        1,
    ),
)
