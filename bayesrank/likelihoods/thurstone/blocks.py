"""Independent noise on many rows, in blocks that are dense over some of the items."""

import math
from typing import Any, NamedTuple

import numpy as np

from bayesrank.errors import DataError
from bayesrank.kernels.checkpoints import checkpoint
from bayesrank.kernels.compiled import Floats, Ints, as_ints, jit
from bayesrank.kernels.completions import MOST_COMPLETIONS
from bayesrank.kernels.logspace import all_finite
from bayesrank.likelihoods.thurstone import independent
from bayesrank.likelihoods.thurstone.noise import NORMAL
from bayesrank.likelihoods.thurstone.pairs import pair_log_prob
from bayesrank.rows.labels import number_alike
from bayesrank.rows.sparse import SparseRows

_PLACES_SORTED = 8
# Numba would compile the kernels again for a literal True, and for a literal False.
_YES: Any = np.True_
_NO: Any = np.False_


class Blocks(NamedTuple):
    """Block ``b`` has the rows from ``bounds[b]`` to ``bounds[b + 1]``. Each lists the same items
    in the same order, and all or none of them have a tie above the last place."""

    bounds: Ints
    is_tied: Ints
    starts: Ints
    item: Ints
    rank: Ints


def check_ties(rows: SparseRows) -> None:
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


def arrange(rows: SparseRows, over_all_items: bool = False) -> tuple[Blocks, Ints]:
    """The rows that compare anything, in blocks; and which rows those are, in their new order.

    A block tabulates the densities of its items once. Rows that saw the same items make one;
    but rows that each saw most of the items do better to share a table ``over_all_items``.
    """
    check_ties(rows)
    kept = np.flatnonzero(rows.last_rank > 1)
    rows = rows[kept].closed()
    is_tied, n_ranked = rows.has_inner_tie, rows.last_rank - 1
    block = number_alike(is_tied, *([] if over_all_items else [rows.item_sets()]))[0]
    # Neighbours that begin alike share the start of their chains.
    beginnings = [
        np.where(place < n_ranked, rows.item[rows.starts[:-1] + np.minimum(place, n_ranked)], -1)
        for place in range(min(_PLACES_SORTED, int(n_ranked.max(initial=0))))
    ]
    order = np.lexsort([*beginnings[::-1], block])
    rows, bounds = rows[order], as_ints(np.r_[0, np.cumsum(np.bincount(block))])
    if over_all_items:
        starts, item = rows.n_items * np.arange(len(rows) + 1), np.arange(rows.n_items)
        entries = starts, np.tile(item, len(rows)), rows.dense().ravel()
    else:
        by_item = np.lexsort((rows.item, rows.row))
        entries = rows.starts, rows.item[by_item], rows.rank[by_item]
    return Blocks(bounds, as_ints(is_tied[order][bounds[:-1]]), *entries), kept[order]


@jit
def log_prob_matrix(blocks: Blocks, noise: int, utilities: Floats, scales: Floats) -> Floats:
    """Draws × the rows of the blocks."""
    log_probs, counts = np.empty((len(utilities), blocks.bounds[-1])), np.ones(blocks.bounds[-1])
    for draw in range(len(utilities)):
        checkpoint()
        found = _evaluate(blocks, counts, noise, _YES, utilities[draw], scales[draw], _NO)[0]
        for row in range(len(counts)):
            log_probs[draw, row] = found[row]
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
    if not _are_valid(utility, scale):
        return -np.inf, np.zeros(len(utility)), np.zeros(len(utility))
    blocks, total = Blocks(bounds, is_tied, starts, item, rank), 0.0
    log_probs, by_utility, by_scale = _evaluate(
        blocks, counts, noise, is_scale_fixed, utility, scale, _YES
    )
    for row in range(len(counts)):
        total += counts[row] * log_probs[row]
    return total, by_utility, by_scale


@jit
def _are_valid(utility: Floats, scale: Floats) -> bool:
    return all_finite(utility) and all_finite(scale) and float(scale.min()) > 0


@jit
def _evaluate(
    blocks: Blocks,
    counts: Floats,
    noise: int,
    is_scale_fixed: bool,
    utility: Floats,
    scale: Floats,
    with_gradient: bool,
) -> tuple[Floats, Floats, Floats]:
    """Each row's log probability, and the gradients of their counted sum."""
    bounds, is_tied, starts, item, rank = blocks
    log_probs = np.full(len(counts), -np.inf)
    by_utility, by_scale = np.zeros(len(utility)), np.zeros(len(utility))
    if not (len(counts) and _are_valid(utility, scale)):
        return log_probs, by_utility, by_scale
    setup, table = np.full(1, noise), np.zeros((0, 0))
    for block in range(len(is_tied)):
        first, stop = bounds[block], bounds[block + 1]
        size, a, b = starts[first + 1] - starts[first], item[starts[first]], item[starts[first] + 1]
        if size == 2 and (noise == NORMAL or (is_scale_fixed and scale[a] == scale[b])):
            for row in range(first, stop):
                sign, count = 3 - 2 * rank[starts[row]], counts[row]
                log_probs[row], slope, by_a, by_b = pair_log_prob(
                    noise, sign * (utility[a] - utility[b]), scale[a], scale[b]
                )
                by_utility[a] += count * sign * slope
                by_utility[b] -= count * sign * slope
                by_scale[a] += count * by_a
                by_scale[b] += count * by_b
            continue
        rows, own = _dense(first, stop, starts, item, rank, utility, scale)
        if is_tied[block]:
            found, gradients = independent.row_log_probs(rows, setup, table, own, with_gradient)
        else:
            found, gradients = independent.chains(
                rows, counts[first:stop], noise, own, len(rows), with_gradient
            )
        for row in range(first, stop):
            log_probs[row] = found[row - first]
        for part in range(len(gradients) if with_gradient else 0):
            count = counts[first + part] if is_tied[block] else 1.0
            for at in range(size):
                by_utility[item[starts[first] + at]] += count * gradients[part, at]
                by_scale[item[starts[first] + at]] += count * gradients[part, size + at]
    return log_probs, by_utility, by_scale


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
