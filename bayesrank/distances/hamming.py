"""Hamming's distance: the number of items whose ranks differ."""

import math

import numpy as np

from bayesrank.affordable import check_memory
from bayesrank.distances.definition import Definition, even_marginals
from bayesrank.distances.two_samples import by_strays
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import draw_distances, log_add, sum_by_distance


@jit
def item_cost(gap: int, n_items: int) -> int:
    return min(abs(gap), 1)


@jit
def log_counts(size: int, eligible: int) -> Floats:
    """Orders of ``size`` items by distance, when only ``eligible`` of them can reach home."""
    spare = size - eligible
    counts = np.full(size + 1, -np.inf)
    # The orders in which none of `away` eligible items is at home: derangements, if none is spare.
    before, current = -np.inf, math.lgamma(spare + 1)
    choices = 0.0
    for away in range(eligible + 1):
        if away > 0:
            following = log_add(np.log(spare + away - 1.0) + current, np.log(away - 1.0) + before)
            before, current = current, following
            choices += math.log((eligible - away + 1) / away)
        counts[spare + away] = choices + current
    return counts


@jit
def block_log_sum(homes: Ints, start: int, theta: float) -> tuple[float, float]:
    """Sum over the orders, in the places from ``start``, of items whose centre has ``homes``."""
    eligible = 0
    for home in homes:
        eligible += start <= home < start + len(homes)
    return sum_by_distance(log_counts(len(homes), eligible), theta)


@jit
def block_work(size: int) -> float:
    return 100.0 + 80.0 * size


def _all_log_counts(n_items: int) -> Floats:
    mend = "Use fewer items, or the kendall or cayley distance."
    check_memory(24 * n_items, f"The hamming normalizer of {n_items:,} items", mend)
    return log_counts(n_items, n_items)


def _draw(rng: np.random.Generator, thetas: Floats, n_items: int) -> Ints:
    """Draw how many items move and which, then shuffle those until none is at home."""
    distances = draw_distances(rng, log_counts(n_items, n_items), thetas)
    identity = np.tile(np.arange(n_items), (len(thetas), 1))
    moves = identity < distances[:, None]
    shuffles = identity.copy()
    while (pending := np.flatnonzero(((shuffles == identity) & moves).any(axis=1))).size:
        keys = np.where(moves[pending], rng.random((len(pending), n_items)), identity[pending] + 1)
        shuffles[pending] = np.argsort(keys, axis=1)
    items = rng.permuted(identity, axis=1)
    draws = np.empty_like(identity)
    np.put_along_axis(draws, items, np.take_along_axis(items, shuffles, axis=1), axis=1)
    return draws


DISTANCE = Definition(
    "hamming",
    item_cost=item_cost,
    exact_limit=None,
    log_counts=_all_log_counts,
    estimated=range(0),
    moments=lambda n: (n - 1.0, 1.0),
    draw=_draw,
    marginals=lambda n, theta: even_marginals(n, sum_by_distance(log_counts(n, n), theta)[1] / n),
    block_log_sum=block_log_sum,
    block_work=block_work,
    two_sample=by_strays(2),
)
