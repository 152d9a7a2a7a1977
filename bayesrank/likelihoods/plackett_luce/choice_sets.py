"""Rankings reduced to each item's wins and the count of each set that a choice was made from."""

import math
from typing import NamedTuple

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints, jit
from bayesrank.kernels.logspace import all_finite, log_add
from bayesrank.likelihoods.plackett_luce.row_probs import SAFE_SPREAD, sparse_log_probs
from bayesrank.rows.labels import number_alike, set_codes
from bayesrank.rows.sparse import SparseRows

_MOST_UNLISTED = 32


class ChoiceSets(NamedTuple):
    """Set 0 is empty, and each later one is an earlier set with one item added.

    The last five fields are the sparse rows that are not reduced, with their counts: those with a
    tie above the last place, which have no such statistic, and the top few of many items.
    """

    wins: Floats
    parents: Ints
    added: Ints
    choices: Floats
    starts: Ints
    item: Ints
    rank: Ints
    rest: Ints
    row_counts: Floats


def count_choices(rows: SparseRows, counts: np.ndarray) -> ChoiceSets:
    """Reduce rows with their counts."""
    rows = rows.closed(rows.n_seen - rows.lengths <= _MOST_UNLISTED)
    is_kept = rows.has_inner_tie | (rows.rest > 0)
    kept, simple, weights = rows[is_kept], rows[~is_kept], as_floats(counts)
    row = simple.row
    chosen = weights[~is_kept][row] * (simple.rank < simple.last_rank[row])

    # Each entry stands for the set of itself and all after it in its row.
    item, stop = simple.item, simple.starts[1:][row]
    sums = (np.r_[np.uint64(0), np.cumsum(codes[item])] for codes in set_codes(rows.n_items))
    sets, firsts = number_alike(*(running[stop] - running[:-1] for running in sums))
    sizes, choices = stop[firsts] - firsts, np.bincount(sets, chosen)
    order = np.lexsort((choices, sizes))
    firsts, numbers = firsts[order], np.r_[np.argsort(order)[sets] + 1, 0]
    return ChoiceSets(
        as_floats(np.bincount(item, chosen, rows.n_items)),
        as_ints(np.r_[0, np.where(sizes[order] > 1, numbers[firsts + 1], 0)]),
        as_ints(np.r_[0, item[firsts]]),
        as_floats(np.r_[0, choices[order]]),
        kept.starts,
        kept.item,
        kept.rank,
        kept.rest,
        weights[is_kept],
    )


@jit
def total_log_prob(
    wins: Floats,
    parents: Ints,
    added: Ints,
    choices: Floats,
    starts: Ints,
    item: Ints,
    rank: Ints,
    rest: Ints,
    row_counts: Floats,
    utility: Floats,
) -> tuple[float, Floats]:
    """The sum of ``row_log_probs`` and of its gradients, from the fields of a ``ChoiceSets``."""
    n_items, gradient = len(utility), np.zeros(len(utility))
    if n_items != len(wins) or not all_finite(utility):
        return -np.inf, gradient
    peak, total = utility.max(), 0.0
    worth = np.empty(n_items)
    for at in range(n_items):
        worth[at] = math.exp(utility[at] - peak)
        total += wins[at] * (utility[at] - peak)
        gradient[at] = wins[at]

    on_offer, charges = np.zeros(len(parents)), np.zeros(len(parents))
    if peak - utility.min() < SAFE_SPREAD:
        for node in range(1, len(parents)):
            on_offer[node] = on_offer[parents[node]] + worth[added[node]]
        product = 1.0
        for node in range(len(parents) - 1, 0, -1):
            if choices[node] > 0:
                charges[node] += choices[node] / on_offer[node]
                # Sets that were chosen from equally often are neighbours, and share a logarithm.
                product *= on_offer[node]
                if choices[node - 1] != choices[node] or not 1e-40 < product < 1e40:
                    total, product = total - choices[node] * math.log(product), 1.0
            gradient[added[node]] -= charges[node] * worth[added[node]]
            charges[parents[node]] += charges[node]
    else:  # The same in logarithms, with each charge scaled by the worth of its set.
        on_offer[0] = -np.inf
        for node in range(1, len(parents)):
            on_offer[node] = log_add(on_offer[parents[node]], utility[added[node]] - peak)
        for node in range(len(parents) - 1, 0, -1):
            total -= choices[node] * on_offer[node]
            charge = charges[node] + choices[node]
            gradient[added[node]] -= charge * math.exp(utility[added[node]] - peak - on_offer[node])
            charges[parents[node]] += charge * math.exp(on_offer[parents[node]] - on_offer[node])

    if len(rest):
        summed = gradient.reshape(1, n_items)
        log_probs = sparse_log_probs(starts, item, rank, rest, row_counts, utility, summed)
        for row in range(len(rest)):
            total += row_counts[row] * log_probs[row]
    return total, gradient
