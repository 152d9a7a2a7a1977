"""The ranking that disagrees with the fewest pairwise preferences."""

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, jit

EXACT_LIMIT = 18


def kemeny_ranks(wins: Floats, starts: tuple[Ints, ...] = ()) -> Ints:
    """Exact up to ``EXACT_LIMIT`` items. Past that, the best of local searches from the order by
    net wins and from ``starts``. ``wins[i, j]`` is the weight of ``i`` above ``j``."""
    if len(wins) <= EXACT_LIMIT:
        return _by_subsets(wins)
    margins = wins - wins.T
    orders = [np.argsort(-margins.sum(axis=1), kind="stable"), *map(np.argsort, starts)]
    improved = [_by_insertions(margins, order) for order in orders]
    best = max(improved, key=lambda order: np.triu(margins[np.ix_(order, order)]).sum())
    return np.argsort(best) + 1


@jit
def _by_subsets(wins: Floats) -> Ints:
    """For each set of items, the best order in which they can fill the first places."""
    n_items = len(wins)
    losses, last = np.full(1 << n_items, np.inf), np.zeros(1 << n_items, np.int64)
    losses[0] = 0.0
    for subset in range(1, 1 << n_items):
        for item in range(n_items - 1, -1, -1):
            if subset >> item & 1:
                loss = losses[subset ^ (1 << item)]
                for other in range(n_items):
                    loss += wins[item, other] * (subset >> other & 1)
                if loss < losses[subset]:
                    losses[subset], last[subset] = loss, item
    ranks, subset = np.empty(n_items, np.int64), (1 << n_items) - 1
    for rank in range(n_items, 0, -1):
        ranks[last[subset]] = rank
        subset ^= 1 << last[subset]
    return ranks


def _by_insertions(margins: Floats, order: Ints) -> Ints:
    """Move one item at a time to its best place, until none can gain."""
    moved = True
    while moved:
        moved = False
        for item in range(len(order)):
            place, others = int(np.argmax(order == item)), order[order != item]
            losses = np.concatenate([[0], np.cumsum(margins[item, others])])
            if losses.min() < losses[place] - 1e-9:
                order, moved = np.insert(others, losses.argmin(), item), True
    return order
