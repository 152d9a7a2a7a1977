"""Moves along cycles of items, where the centre's cost is one for each item and place.

Finding the best centre is then an assignment problem, and any other centre differs from it by
cycles, each of which lowers the cost when it is turned. Exchanges and insertions can be trapped
short of it, but these moves cannot.
"""

import math

import numpy as np

from bayesrank.cancellation import checkpoint
from bayesrank.kernels.compiled import Floats, Ints, as_floats, jit
from bayesrank.kernels.logspace import below, pick
from bayesrank.kernels.proposals import accepts


def reduced_costs(costs: Floats, best: Ints) -> Floats:
    """``costs`` less a term for each item and one for each place, which changes no probability.

    The result is 0 at the ``best`` centre and nowhere negative, so a cycle is cheap only if each of
    its steps is. The terms are mean shortest paths, which leave no other step needlessly at 0.
    """
    extra = costs - costs[np.arange(len(best)), best - 1, None]
    paths = extra[np.argsort(best)]
    for place in range(len(best)):
        checkpoint()
        paths = np.minimum(paths, paths[:, place, None] + paths[place])
    potentials = paths.mean(axis=0)
    return as_floats(extra + potentials[best - 1, None] - potentials)


@jit
def turn_cycle(rng: np.random.Generator, reduced: Floats, center: Ints, theta: float) -> None:
    """Give an item a new place, then the one that it displaces, until the first place fills."""
    n_items = len(center)
    holders, new_ranks = np.empty(n_items, np.int64), np.zeros(n_items, np.int64)
    for item in range(n_items):
        holders[center[item] - 1] = item
    first = item = below(rng, n_items)
    log_weights = np.empty(n_items)
    while not new_ranks[item]:
        for place in range(n_items):
            log_weights[place] = -theta * reduced[item, place]
        log_weights[center[item] - 1] = -np.inf
        new_ranks[item] = pick(rng, log_weights, n_items) + 1
        item = holders[new_ranks[item] - 1]
    if item != first:
        return
    # The chosen weights cancel against the posterior's, and leave only their totals.
    log_ratio = 0.0
    for item in range(n_items):
        if new_ranks[item]:
            log_ratio += _log_total_without(reduced, item, center[item] - 1, theta)
            log_ratio -= _log_total_without(reduced, item, new_ranks[item] - 1, theta)
    if accepts(rng, log_ratio):
        for item in range(n_items):
            center[item] = new_ranks[item] or center[item]


@jit
def _log_total_without(reduced: Floats, item: int, left_out: int, theta: float) -> float:
    least, total = np.inf, 0.0
    for place in range(len(reduced)):
        if place != left_out:
            least = min(least, theta * reduced[item, place])
    for place in range(len(reduced)):
        if place != left_out and theta * reduced[item, place] < least + 50:
            total += math.exp(least - theta * reduced[item, place])
    return math.log(total) - least
