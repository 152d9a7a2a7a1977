"""Ulam's distance: the fewest items to take out and put back, N less the longest increasing run."""

import numpy as np

from bayesrank.distances.definition import Distance
from bayesrank.distances.tableaux import draw_with_shapes, scan_shapes
from bayesrank.distances.tables import stored
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import draw_distances, merge


@jit
def length(places: Ints, scratch: Ints) -> int:
    """Patience sorting, in O(N log N). ``scratch`` holds the top card of each pile."""
    piles = 0
    for place in places:
        low, high = 0, piles
        while low < high:
            middle = (low + high) >> 1
            if scratch[middle] < place:
                low = middle + 1
            else:
                high = middle
        scratch[low] = place
        piles += low == piles
    return len(places) - piles


# What remains of a patience sort depends only on how the cards still to come interleave with the
# tops of the piles. A state lists them from the lowest bit up, 1 for a card to come and 0 for a
# top, and ends in a 1 that marks its length. Dealing a card makes the state a smaller number.


@jit
def tail_sums(n_items: int, theta: float) -> Floats:
    """For each state, the sum over all orders of the cards to come."""
    sums = np.zeros((2 << n_items, 2))
    size = 0
    for state in range(1, len(sums)):
        size += state == 2 << size
        if state == 1 << size:
            continue
        log_sum, mean, next_top = -np.inf, 0.0, -1
        for card in range(size - 1, -1, -1):
            if not state >> card & 1:
                next_top = card
                continue
            after, cost = state ^ (1 << card), 0
            if next_top >= 0:  # The card covers that top, and so starts no pile.
                after, cost = after >> (next_top + 1) << next_top | after & ((1 << next_top) - 1), 1
            log_sum, mean = merge(
                log_sum, mean, sums[after, 0] - theta * cost, sums[after, 1] + cost
            )
        sums[state, 0], sums[state, 1] = log_sum, mean
    return sums


@jit
def tail_entry(places: Ints, scratch: Ints) -> tuple[int, int]:
    """The distance so far and the state of a top-k row, whose unranked items have a place of -1."""
    dealt = 0
    for item in range(len(places)):
        if places[item] >= 0:
            scratch[places[item]] = item
            dealt += 1
    tops = covered = 0
    for card in scratch[:dealt]:
        higher = tops >> card << card
        covered += higher != 0
        tops ^= (higher & -higher) | 1 << card
    state = 1
    for card in range(len(places) - 1, -1, -1):
        if places[card] < 0 or tops >> card & 1:
            state = state << 1 | (places[card] < 0)
    return covered, state


@stored("ulam")
def count_by_distance(n_items: int) -> Floats:
    return scan_shapes(n_items, np.empty(0), np.zeros(n_items + 1, np.int64))[0]


def _draw(rng: np.random.Generator, thetas: Floats, n_items: int) -> Ints:
    """Draw a distance, a shape of that distance, and a ranking of that shape."""
    counts = count_by_distance(n_items)
    distances = draw_distances(rng, np.log(counts), thetas)
    thresholds = rng.random(len(thetas)) * counts[distances]
    order = np.lexsort((thresholds, distances))
    starts = np.searchsorted(distances[order], np.arange(n_items + 1))
    draws = np.empty((len(thetas), n_items), np.int64)
    draws[order] = draw_with_shapes(rng, scan_shapes(n_items, thresholds[order], starts)[1])
    return draws


DISTANCE = Distance("ulam", _draw, counts=count_by_distance, exact_limit=80)
