"""One table of sums, for one ``theta``, that answers for every top-k row and every centre.

A top-k row's log sum is ``-theta * fixed + table[entry]``, where the two integers depend on the
centre but not on ``theta``.
"""

import numpy as np

from bayesrank.distances import (
    CAYLEY,
    CHEBYSHEV,
    KENDALL,
    ULAM,
    cayley,
    chebyshev,
    item_cost,
    kendall,
    ulam,
)
from bayesrank.distances.permanents import subset_sums
from bayesrank.kernels.compiled import Floats, Ints, jit

# Work is counted in steps of about a nanosecond. It is reckoned, never timed, so that a seed
# fixes every choice that depends on it.
WORK_LIMIT = 1e9


@jit
def tail_table_work(code: int, n_items: int) -> float:
    if code in (KENDALL, CAYLEY):
        return 10.0 * n_items**2
    per_subset = 12.0 * n_items if code == CHEBYSHEV else 25.0 if code == ULAM else 2.5
    work = per_subset * n_items * 2.0**n_items
    return work if work <= WORK_LIMIT else np.inf


@jit
def tie_log_sum(code: int, size: int, theta: float) -> tuple[float, float]:
    """Under Kendall and Cayley, tied items add a normalizer of their own number.

    For Kendall, this is (3.11) of Fligner and Verducci (1986). For Cayley, each chain of the
    relative ranking that the tie leaves open acts as one item.
    """
    return kendall.log_sum(size, theta) if code == KENDALL else cayley.log_sum(size, theta)


@jit
def tail_table(code: int, n_items: int, theta: float, wanted: bool) -> Floats:
    """Log sums and mean distances; empty unless ``wanted``."""
    if not wanted:
        return np.empty((0, 2))
    if code in (KENDALL, CAYLEY):
        table = np.empty((n_items + 1, 2))
        for size in range(n_items + 1):
            table[size, 0], table[size, 1] = tie_log_sum(code, size, theta)
        return table
    if code == CHEBYSHEV:
        return chebyshev.tail_sums(n_items, theta)
    if code == ULAM:
        return ulam.tail_sums(n_items, theta)
    costs = np.empty((n_items, n_items), np.int64)
    for home in range(n_items):
        for from_last in range(n_items):
            costs[home, from_last] = item_cost(code, n_items - 1 - from_last - home, n_items)
    return subset_sums(costs, theta, wanted)


@jit
def tail_entry(
    code: int, row: Ints, last_rank: int, center: Ints, places: Ints, scratch: Ints
) -> tuple[int, int]:
    """``fixed`` and ``entry`` for a top-k row."""
    n_items = len(row)
    n_unranked = n_items - last_rank + 1
    for item in range(n_items):
        is_open = code != KENDALL and row[item] == last_rank
        places[center[item] - 1] = -1 if is_open else row[item] - 1
    if code == KENDALL:
        return kendall.length(places, scratch), n_unranked
    if code == CAYLEY:
        return cayley.length(places, scratch) - n_unranked, n_unranked
    if code == CHEBYSHEV:
        return 0, chebyshev.tail_entry(places)
    if code == ULAM:
        return ulam.tail_entry(places, scratch)
    fixed = subset = 0
    for home in range(n_items):
        if places[home] < 0:
            subset |= 1 << home
        else:
            fixed += item_cost(code, places[home] - home, n_items)
    return fixed, subset
