"""The Plackett–Luce probability of each row. Unseen items and the last tie drop out.

The kernel takes the fields of ``SparseRows``, in time that follows their entries. Dense rows are
turned into those first.
"""

import math

import numpy as np

from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import all_finite, log_add
from bayesrank.kernels.rows import read_shape
from bayesrank.likelihoods.plackett_luce.ties import tie_log_prob

SAFE_SPREAD = 600.0
"""Utilities closer than this can be exponentiated without loss."""
# The worth of a row's unlisted items is the whole less the listed, if that loses few digits.
_LEAST_SHARE_LEFT = 1e-4
_INVALID = -1


@jit
def row_log_probs(rows: Ints, utility: Floats) -> tuple[Floats, Floats]:
    """Each dense row's log probability, and its gradient."""
    if rows.shape[1] != len(utility):
        raise ValueError("The rows must have one entry for each utility.")
    starts, item, rank, rest = as_entries(rows)
    gradients = np.zeros(rows.shape)
    return sparse_log_probs(starts, item, rank, rest, utility[:0], utility, gradients), gradients


@jit
def log_prob_matrix(starts: Ints, item: Ints, rank: Ints, rest: Ints, utilities: Floats) -> Floats:
    """Draws × rows."""
    log_probs, no_counts = np.empty((len(utilities), len(rest))), np.zeros(0)
    for draw in range(len(utilities)):
        checkpoint_every(16, draw)
        found = sparse_log_probs(
            starts, item, rank, rest, no_counts, utilities[draw], utilities[:0]
        )
        for row in range(len(rest)):
            log_probs[draw, row] = found[row]
    return log_probs


@jit
def as_entries(rows: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """The fields of ``SparseRows``, from dense rows that need not be valid."""
    (n_rows, n_items), size = rows.shape, rows.size
    # One allocation, since a judge with utilities of their own comes here alone.
    memory = np.empty(2 * size + 2 * n_rows + n_items + 2, np.int64)
    item, rank, rest = memory[:size], memory[size : 2 * size], memory[2 * size : 2 * size + n_rows]
    starts, sizes = memory[2 * size + n_rows : -n_items - 1], memory[-n_items - 1 :]
    starts[0] = 0
    for row in range(n_rows):
        first, shape = starts[row], read_shape(rows[row], sizes)
        if not shape.valid:
            starts[row + 1], rest[row] = first, _INVALID
            continue
        starts[row + 1], rest[row] = first + shape.seen, 0
        for at in range(n_items - 1, -1, -1):
            own = rows[row, at]
            if own:
                sizes[own] -= 1  # A tied group fills its places from the last.
                entry = first + own - 1 + sizes[own]
                item[entry], rank[entry] = at, own
    return starts, item, rank, rest


@jit
def sparse_log_probs(
    starts: Ints,
    item: Ints,
    rank: Ints,
    rest: Ints,
    counts: Floats,
    utility: Floats,
    gradients: Floats,
) -> Floats:
    """Each row's log probability. Unless ``gradients`` is empty, this adds to it: with ``counts``,
    the gradient of the counted sum to its one row; and without, that of each row to its own."""
    log_probs, is_summed = np.full(len(rest), -np.inf), len(counts) > 0
    if not all_finite(utility):
        return log_probs
    worths, inverses = np.empty(len(utility)), np.empty(len(utility))
    peak, whole, charge_to_all = utility.max(), 0.0, 0.0
    for at in range(len(utility)):
        worths[at] = math.exp(utility[at] - peak)
        whole += worths[at]
    is_safe = peak - utility.min() < SAFE_SPREAD / 2
    for row in range(len(rest)):
        if not is_summed:  # A chain calls for the sum, and must not wait for the GIL.
            checkpoint_every(1024, row)
        first, stop = starts[row], starts[row + 1]
        if first == stop:
            log_probs[row] = -np.inf if rest[row] == _INVALID else 0.0
            continue
        target, count = (0, counts[row]) if is_summed else (row, 1.0)
        n_chosen, left, is_simple = max(rest[row], rank[stop - 1]) - 1, 0.0, is_safe
        if rest[row]:
            left = whole
            for entry in range(first, stop):
                left -= worths[item[entry]]
            is_simple &= left > _LEAST_SHARE_LEFT * whole and (is_summed or not len(gradients))
        on_offer, product, total = left, 1.0, 0.0
        for place in range(stop - first - 1, -1, -1):
            worth = worths[item[first + place]]
            on_offer += worth
            if place < n_chosen:
                is_simple &= rank[first + place] == place + 1
                inverses[place] = 1 / on_offer
                product *= worth * inverses[place]
                if product < 1e-150:
                    total, product = total + math.log(product), 1.0
        if not is_simple:
            log_probs[row] = _in_logarithms(
                item[first:stop], rank[first:stop], rest[row], utility, count, gradients, target
            )
            continue
        log_probs[row] = total + math.log(product)
        if len(gradients):
            charge = 0.0
            for place in range(stop - first):
                charge += inverses[place] if place < n_chosen else 0.0
                at = item[first + place]
                gradients[target, at] += count * ((place < n_chosen) - charge * worths[at])
            if rest[row]:  # The unlisted items' part is charged to all, and paid back to these.
                charge_to_all += count * charge
                for entry in range(first, stop):
                    gradients[target, item[entry]] += count * charge * worths[item[entry]]
    if charge_to_all:
        for at in range(len(utility)):
            gradients[0, at] -= charge_to_all * worths[at]
    return log_probs


@jit
def _in_logarithms(
    item: Ints, rank: Ints, rest: int, utility: Floats, count: float, gradients: Floats, target: int
) -> float:
    """One row, whatever its ties and however far apart the utilities are."""
    size, table = len(item), np.zeros((4, len(item) + 1))
    # For each place: its utility, and the derivative by that; the log of the summed worths from
    # there down, and minus the derivative by that. The unlisted items stand in the last place.
    own, by_own, log_worths, by_log_worth = table[0], table[1], table[2], table[3]
    is_unlisted = np.ones(len(utility) if rest else 0, np.bool_)
    for place in range(size if rest else 0):
        is_unlisted[item[place]] = False
    log_worths[size] = -np.inf
    for at in range(len(is_unlisted)):
        if is_unlisted[at]:
            log_worths[size] = log_add(log_worths[size], utility[at])
    for place in range(size - 1, -1, -1):
        own[place] = utility[item[place]]
        log_worths[place] = log_add(log_worths[place + 1], own[place])

    total, place = 0.0, 0
    while place < max(rest, rank[-1]) - 1:
        end = place + 1
        while end < size and rank[end] == rank[place]:
            end += 1
        if end == place + 1:
            total += own[place] - log_worths[place]
            by_own[place] += 1
            by_log_worth[place] += 1
        else:
            log_prob, by_rest = tie_log_prob(own[place:end], log_worths[end], by_own[place:end])
            total += log_prob
            by_log_worth[end] += by_rest
        place = end

    if len(gradients):
        charge = by_log_worth[0]
        for place in range(size):
            slope = by_own[place] - charge * math.exp(own[place] - log_worths[place])
            gradients[target, item[place]] += count * slope
            charge *= math.exp(log_worths[place + 1] - log_worths[place])
            charge += by_log_worth[place + 1]
        for at in range(len(is_unlisted)):
            if is_unlisted[at]:
                gradients[target, at] -= count * charge * math.exp(utility[at] - log_worths[size])
    return total


def draw_plackett_luce(rng: np.random.Generator, utilities: Floats) -> Ints:
    """One ranking for each row of utilities: add Gumbel noise, and sort."""
    if not np.isfinite(utilities).all():
        raise ValueError("Every utility must be finite.")
    return np.argsort(np.argsort(-(utilities + rng.gumbel(size=utilities.shape)))) + 1
