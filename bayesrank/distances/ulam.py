"""Ulam's distance: the fewest items to take out and put back, N less the longest increasing run."""

from functools import cache

import numpy as np

from bayesrank.distances.definition import Definition
from bayesrank.distances.dispatch import inlined
from bayesrank.distances.tableaux import draw_with_shapes, scan_shapes
from bayesrank.distances.tables import logs_of, stored, weigh_by_distance
from bayesrank.distances.two_samples import TwoSample, from_shares
from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import draw_distances, merge
from bayesrank.kernels.rows import next_arrangement


@inlined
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


@inlined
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


@jit
def tail_work(n_items: int) -> float:
    return 25.0 * n_items * 2.0**n_items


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


def _estimate(rng: np.random.Generator, n_items: int) -> Floats:
    """To 100 items, going through every shape takes less time than sampling them well would."""
    return np.vstack([np.arange(n_items), *[np.log(count_by_distance(n_items))] * 2])


@cache
@jit
def _count_by_place(n_items: int) -> Floats:
    counts, places, more = np.zeros((n_items, n_items, n_items)), np.arange(n_items), True
    scratch, seen = np.empty(n_items + 1, np.int64), 0
    while more:
        checkpoint_every(1 << 20, seen)
        seen += 1
        d = length(places, scratch)
        for item in range(n_items):
            counts[d, places[item], item] += 1
        more = next_arrangement(places, 0, n_items)
    return counts


def _two_sample_null(m: int, n: int) -> Floats:
    """The patterns within k number C(m + n, k)."""
    k = np.arange(1.0, min(m, n) + 1)
    return from_shares(k / (m + n - k + 1))


DISTANCE = Definition(
    "ulam",
    length=length,
    exact_limit=80,
    log_counts=logs_of(count_by_distance),
    estimate=_estimate,
    estimated=range(81, 101),
    draw=_draw,
    marginals=lambda n, theta: weigh_by_distance(_count_by_place(n), theta),
    marginals_limit=11,
    tail_sums=tail_sums,
    tail_entry=tail_entry,
    tail_work=tail_work,
    two_sample=TwoSample(
        lambda is_x, m: m - np.cumsum(np.where(is_x, 1, -1), axis=-1).max(axis=-1, initial=0),
        _two_sample_null,
    ),
)
