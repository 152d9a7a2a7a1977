"""Independent noise on ``ListedRows``: those that saw the same items are dense rows of these."""

import math
from typing import Any, NamedTuple

import numpy as np

from bayesrank.errors import DataError
from bayesrank.kernels.checkpoints import checkpoint
from bayesrank.kernels.compiled import Floats, Ints, as_ints, jit
from bayesrank.kernels.completions import MOST_COMPLETIONS
from bayesrank.kernels.listed import ListedRows, number_alike
from bayesrank.kernels.logspace import all_finite
from bayesrank.likelihoods.thurstone import independent
from bayesrank.likelihoods.thurstone.noise import NORMAL
from bayesrank.likelihoods.thurstone.pairs import pair_log_prob

_PLACES_SORTED = 8
# Numba would compile the dense kernel again for a literal True, and for a literal False.
_WITH_GRADIENT: Any = np.True_
_WITHOUT_GRADIENT: Any = np.False_


class Blocks(NamedTuple):
    """Block ``b`` has the rows from ``bounds[b]`` to ``bounds[b + 1]``. Each lists the same items
    in the same order, and all or none of them have a tie above the last place."""

    bounds: Ints
    is_tied: Ints
    starts: Ints
    item: Ints
    rank: Ints


def check_ties(rows: ListedRows) -> None:
    row, sizes = rows.row, rows.tie_sizes
    is_inner = rows.rank < rows.last_rank[row]
    log_factorials = np.r_[0, np.cumsum(np.log(np.arange(1, sizes.max(initial=0) + 1)))]
    log_orders = np.bincount(row, is_inner * log_factorials[sizes] / sizes)
    if log_orders.max(initial=0) > math.log(MOST_COMPLETIONS + 0.5):
        raise DataError(
            f"The ties in the ranks {rows[log_orders.argmax()[None]].rank.tolist()} stand for more "
            f"than {MOST_COMPLETIONS:,} rankings, which is too many for the Thurstone model to sum "
            "over. Use Plackett–Luce, or select fewer items."
        )


def arrange(rows: ListedRows) -> tuple[Blocks, Ints]:
    """The rows that compare anything, in blocks; and which rows those are, in their new order."""
    check_ties(rows)
    kept = np.flatnonzero(rows.last_rank > 1)
    rows = rows[kept].closed()
    is_tied = rows.has_inner_tie
    block = number_alike(rows.item_sets(), is_tied)[0]
    # Neighbours that begin alike share the start of their chains.
    beginnings = [
        rows.item[np.minimum(rows.starts[:-1] + place, rows.starts[1:] - 1)]
        for place in range(min(_PLACES_SORTED, int(rows.lengths.max(initial=0))))
    ]
    order = np.lexsort([*beginnings[::-1], block])
    rows, bounds = rows[order], as_ints(np.r_[0, np.cumsum(np.bincount(block))])
    by_item = np.lexsort((rows.item, rows.row))
    tied = as_ints(is_tied[order][bounds[:-1]])
    return Blocks(bounds, tied, rows.starts, rows.item[by_item], rows.rank[by_item]), kept[order]


@jit
def log_prob_matrix(
    bounds: Ints,
    is_tied: Ints,
    starts: Ints,
    item: Ints,
    rank: Ints,
    noise: int,
    utilities: Floats,
    scales: Floats,
) -> Floats:
    """Draws × the rows of ``Blocks``."""
    log_probs = np.empty((len(utilities), bounds[-1]))
    setup, table = np.full(1, noise), np.zeros((0, 0))
    for draw in range(len(utilities)):
        checkpoint()
        utility, scale = utilities[draw], scales[draw]
        for block in range(len(is_tied)):
            first, stop = bounds[block], bounds[block + 1]
            a, b = item[starts[first]], item[starts[first] + 1]
            if starts[first + 1] - starts[first] == 2 and (noise == NORMAL or scale[a] == scale[b]):
                for row in range(first, stop):
                    gap = (utility[a] - utility[b]) * (3 - 2 * rank[starts[row]])
                    log_probs[draw, row] = pair_log_prob(noise, gap, scale[a], scale[b])[0]
                continue
            rows, own = _dense(first, stop, starts, item, rank, utility, scale)
            found = independent.row_log_probs(rows, setup, table, own, _WITHOUT_GRADIENT)[0]
            for row in range(first, stop):
                log_probs[draw, row] = found[row - first]
    return log_probs


@jit
def total_log_prob(
    bounds: Ints,
    is_tied: Ints,
    starts: Ints,
    item: Ints,
    rank: Ints,
    counts: Floats,
    noise: int,
    is_scale_fixed: bool,
    utility: Floats,
    scale: Floats,
) -> tuple[float, Floats, Floats]:
    """The counted sum over ``Blocks``, with its gradients by the utilities and the free scales."""
    total, by_utility, by_scale = 0.0, np.zeros(len(utility)), np.zeros(len(utility))
    if not (all_finite(utility) and all_finite(scale) and scale.min() > 0):
        return -np.inf, by_utility, by_scale
    setup, table = np.full(1, noise), np.zeros((0, 0))
    for block in range(len(is_tied)):
        first, stop = bounds[block], bounds[block + 1]
        size, a, b = starts[first + 1] - starts[first], item[starts[first]], item[starts[first] + 1]
        if size == 2 and (noise == NORMAL or (is_scale_fixed and scale[a] == scale[b])):
            for row in range(first, stop):
                sign, count = 3 - 2 * rank[starts[row]], counts[row]
                value, slope, by_a, by_b = pair_log_prob(
                    noise, sign * (utility[a] - utility[b]), scale[a], scale[b]
                )
                total += count * value
                by_utility[a] += count * sign * slope
                by_utility[b] -= count * sign * slope
                by_scale[a] += count * by_a
                by_scale[b] += count * by_b
            continue
        rows, own = _dense(first, stop, starts, item, rank, utility, scale)
        if is_tied[block]:
            values, slopes = independent.row_log_probs(rows, setup, table, own, _WITH_GRADIENT)
            value, gradient = 0.0, np.zeros(2 * size)
            for row in range(first, stop):
                value += counts[row] * values[row - first]
                for at in range(2 * size):
                    gradient[at] += counts[row] * slopes[row - first, at]
        else:
            value, gradient = independent.total_log_prob(rows, counts[first:stop], noise, own)
        total += value
        for at in range(size):
            by_utility[item[starts[first] + at]] += gradient[at]
            by_scale[item[starts[first] + at]] += gradient[size + at]
    return total, by_utility, by_scale


@jit
def _dense(
    first: int, stop: int, starts: Ints, item: Ints, rank: Ints, utility: Floats, scale: Floats
) -> tuple[Ints, Floats]:
    """A block's rows, and the utilities and then the scales of its items."""
    size = starts[first + 1] - starts[first]
    own = np.empty(2 * size)
    for at in range(size):
        own[at], own[size + at] = utility[item[starts[first] + at]], scale[item[starts[first] + at]]
    return rank[starts[first] : starts[stop]].reshape(stop - first, size), own
