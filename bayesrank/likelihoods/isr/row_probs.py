"""The probability of any row, for one centre and ``p``; and random rankings."""

import math

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.completions import COMPLETE, collect, expand, impossible
from bayesrank.kernels.logspace import below
from bayesrank.kernels.rows import is_complete
from bayesrank.likelihoods.isr.arrivals import sample_orders, sampled_polynomials
from bayesrank.likelihoods.isr.polynomials import EXACT_LIMIT, evaluate, exact_polynomials


@jit
def row_log_probs(rows: Ints, points: int, center: Ints, p: float) -> tuple[Floats, Floats]:
    n_items = rows.shape[1]
    if not (is_complete(center) and 0 <= p <= 1):
        log_probs, slopes = impossible(len(rows), 1)
        return log_probs, slopes.ravel()
    rankings, starts = expand(rows, COMPLETE)
    if n_items <= EXACT_LIMIT:
        polynomials = exact_polynomials(rankings, center)
    else:
        log_chances, near = np.empty((n_items, n_items)), min(max(p, 1e-3), 1 - 1e-3)
        for i in range(n_items):
            for j in range(n_items):
                log_chances[i, j] = math.log(near if center[i] < center[j] else 1 - near)
        sample = sample_orders(rankings, log_chances, points, 0)
        polynomials = sampled_polynomials(sample, rankings, center)
    log_probs, slopes = collect(rows, starts, *evaluate(polynomials, n_items, p))
    return log_probs, slopes.ravel()


@jit
def draw(rng: np.random.Generator, centers: Ints, ps: Floats) -> Ints:
    """Run the insertion sort on the items in a random order."""
    n_items = centers.shape[1]
    ranks, order = np.empty_like(centers), np.empty(n_items, np.int64)
    for judge in range(len(centers)):
        center = centers[judge]
        for place in range(n_items):
            order[place] = place
        for size in range(n_items):
            chosen, place = size + below(rng, n_items - size), 0
            item, order[chosen] = order[chosen], order[size]
            while place < size and (center[order[place]] < center[item]) == (
                rng.random() < ps[judge]
            ):
                place += 1
            for later in range(size, place, -1):
                order[later] = order[later - 1]
            order[place] = item
        for place in range(n_items):
            ranks[judge, order[place]] = place + 1
    return ranks
