"""The ways to sum over a partial row's completions without listing them, by distance.

Each function here is the general case. A distance replaces it with a part of the same name.
"""

import numpy as np

from bayesrank.distances import adds_item_costs, by_distance, item_cost
from bayesrank.distances.dispatch import inlined
from bayesrank.distances.permanents import subset_sums
from bayesrank.kernels.compiled import Floats, Ints, jit

# Work is counted in steps of about a nanosecond. It is reckoned, never timed, so that a seed
# fixes every choice that depends on it.
WORK_LIMIT = 1e9

# Top-k rows. One table of sums, for one theta, answers for every row and every centre: a row's log
# sum is -theta * fixed + table[entry], where the two integers depend on the centre alone.


@jit
@by_distance
def tail_work(code: int, n_items: int) -> float:
    return 2.5 * n_items * 2.0**n_items if adds_item_costs(code) else np.inf


@jit
@by_distance
def tail_sums(code: int, n_items: int, theta: float) -> Floats:
    """Log sums and mean distances. Under costs per item, for each subset in the last places."""
    costs = np.empty((n_items, n_items), np.int64)
    for home in range(n_items):
        for from_last in range(n_items):
            costs[home, from_last] = item_cost(code, n_items - 1 - from_last - home, n_items)
    return subset_sums(costs, theta, every_subset=True)


@inlined
@by_distance
def tail_entry(code: int, places: Ints, scratch: Ints) -> tuple[int, int]:
    """``fixed`` and ``entry``, from a relative ranking whose unranked items have a place of -1."""
    fixed = subset = 0
    for home in range(len(places)):
        if places[home] < 0:
            subset |= 1 << home
        else:
            fixed += item_cost(code, places[home] - home, len(places))
    return fixed, subset


@jit
def tail_table_work(code: int, n_items: int) -> float:
    work = tail_work(code, n_items)
    return work if work <= WORK_LIMIT else np.inf


@jit
def tail_table(code: int, n_items: int, theta: float, wanted: bool) -> Floats:
    return tail_sums(code, n_items, theta) if wanted else np.empty((0, 2))


@inlined
def top_k_entry(
    code: int, row: Ints, last_rank: int, center: Ints, places: Ints, scratch: Ints
) -> tuple[int, int]:
    for item in range(len(row)):
        places[center[item] - 1] = -1 if row[item] == last_rank else row[item] - 1
    return tail_entry(code, places, scratch)


# Ties anywhere, under costs per item: each tied group is summed over apart.


@jit
@by_distance
def block_work(code: int, size: int, n_items: int) -> float:
    return 300.0 + 1.5 * size * 2.0**size


@jit
@by_distance
def block_log_sum(
    code: int, homes: Ints, start: int, n_items: int, theta: float
) -> tuple[float, float]:
    """Sum over the orders of the items with ``homes`` in the places from ``start``: a permanent."""
    costs = np.empty((len(homes), len(homes)), np.int64)
    for index in range(len(homes)):
        for place in range(len(homes)):
            costs[index, place] = item_cost(code, start + place - homes[index], n_items)
    sums = subset_sums(costs, theta, every_subset=False)
    return sums[-1, 0], sums[-1, 1]


@jit
def group_log_sum(
    code: int, items: Ints, start: int, center: Ints, theta: float
) -> tuple[float, float]:
    homes = np.empty(len(items), np.int64)
    for index in range(len(items)):
        homes[index] = center[items[index]] - 1
    return block_log_sum(code, homes, start, len(center), theta)


# Formulas with no general case. Rows that none of them serves are enumerated.


@jit
@by_distance
def most_ties(code: int) -> int:
    """In a row for ``tied_log_sum``."""
    return 0


@inlined
@by_distance
def tied_log_sum(
    code: int, row: Ints, sizes: Ints, center: Ints, theta: float, places: Ints, scratch: Ints
) -> tuple[float, float]:
    """For a row that has every item, with ``sizes[rank]`` of them at each rank."""
    return np.nan, np.nan


@jit
@by_distance
def fewest_items_for_pairs(code: int) -> int:
    return 1 << 62


@jit
@by_distance
def pair_table_work(code: int, n_items: int) -> float:
    return 0.0


@jit
@by_distance
def pair_table(code: int, n_items: int, theta: float) -> np.ndarray:
    return np.empty((0, 0), np.complex128)


@inlined
@by_distance
def pair_log_prob(
    code: int, table: np.ndarray, winner: int, loser: int, theta: float
) -> tuple[float, float]:
    """The log chance that one home's item is above another's, and minus its derivative. The
    distance has ``log_sum`` too."""
    return np.nan, np.nan
