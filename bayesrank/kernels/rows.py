"""The structure of one row: its tied groups, and the complete rankings that agree with it."""

import math
from typing import NamedTuple

import numpy as np

from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit


class Shape(NamedTuple):
    valid: bool
    seen: int
    groups: int
    """A row of fewer than two groups says nothing, and has probability 1."""
    ties: int
    """The number of groups with more than one item."""
    last_rank: int
    top_k: bool
    """Every item was seen, and there is one tie, at the bottom."""


@jit
def read_shape(row: Ints, sizes: Ints) -> Shape:
    """Classify a row, and leave in ``sizes[rank]`` the number of items with that rank."""
    n_items = len(row)
    for rank in range(n_items + 1):
        sizes[rank] = 0
    for rank in row:
        if not 0 <= rank <= n_items:
            return Shape(False, 0, 0, 0, 0, False)
        sizes[rank] += 1
    seen = n_items - sizes[0]
    rank, groups, ties, last_rank = 1, 0, 0, 0
    while rank <= seen and sizes[rank] > 0:
        groups += 1
        ties += sizes[rank] > 1
        last_rank = rank
        rank += sizes[rank]
    top_k = seen == n_items and ties == 1 and sizes[last_rank] > 1
    return Shape(rank == seen + 1, seen, groups, ties, last_rank, top_k)


@jit
def is_complete(row: Ints) -> bool:
    shape = read_shape(row, np.empty(len(row) + 1, np.int64))
    return shape.valid and shape.groups == len(row)


@jit
def sort_items(row: Ints, order: Ints, scratch: Ints) -> None:
    """List a valid row's items in ``order``: best first, ties by index, the unseen last."""
    n_items = len(row)
    for rank in range(1, n_items + 1):
        scratch[rank] = rank - 1
    scratch[0] = n_items
    for rank in row:
        scratch[0] -= rank == 0
    for item in range(n_items):
        order[scratch[row[item]]] = item
        scratch[row[item]] += 1


@jit
def log_completions(sizes: Ints) -> float:
    """The log number of complete rankings that agree with a row of these group sizes."""
    n_items = len(sizes) - 1
    total = math.lgamma(n_items + 1) - math.lgamma(n_items - sizes[0] + 1)
    for size in sizes[1:]:
        if size > 1:
            total += math.lgamma(size + 1)
    return total


@jit
def uniform_log_probs(rows: Ints) -> tuple[Floats]:
    """The log probability of each row when all complete rankings are equally likely.

    Like every kernel behind a distribution it returns a tuple, here with no derivative in it.
    """
    sizes = np.empty(rows.shape[1] + 1, np.int64)
    log_probs = np.full(len(rows), -np.inf)
    for index in range(len(rows)):
        if read_shape(rows[index], sizes).valid:
            log_probs[index] = log_completions(sizes) - math.lgamma(rows.shape[1] + 1)
    return (log_probs,)


def are_valid(rows: Ints) -> bool:
    return bool(np.isfinite(uniform_log_probs(rows)[0]).all())


@jit
def first_completion(row: Ints, order: Ints, scratch: Ints) -> Ints:
    """Start on the rankings that agree with a row: sort its items into ``order``, and return slots.

    A slot holds the unseen item in that place, or -1 for the next of the seen ones in ``order``.
    """
    sort_items(row, order, scratch)
    slots = order.copy()
    for place in range(len(row)):
        if row[order[place]] > 0:
            slots[place] = -1
    return slots


@jit
def next_completion(slots: Ints, order: Ints, sizes: Ints, ordered: int) -> bool:
    """Move the unseen items, or else reorder a tie among the first ``ordered`` seen ones."""
    more = next_arrangement(slots, 0, len(slots))
    for start in range(ordered):
        if not more and sizes[start + 1] > 1:
            more = next_arrangement(order, start, start + sizes[start + 1])
    return more


@jit
def next_arrangement(values: Ints, start: int, stop: int) -> bool:
    """Step a slice to its next order. After the last, sort it again and return False."""
    pivot = stop - 2
    while pivot >= start and values[pivot] >= values[pivot + 1]:
        pivot -= 1
    if pivot >= start:
        larger = stop - 1
        while values[larger] <= values[pivot]:
            larger -= 1
        values[pivot], values[larger] = values[larger], values[pivot]
    reverse_slice(values, pivot + 1, stop)
    return pivot >= start


@jit
def reverse_slice(values: Ints, start: int, stop: int) -> None:
    for offset in range((stop - start) // 2):
        low, high = start + offset, stop - 1 - offset
        values[low], values[high] = values[high], values[low]


@jit
def pairwise_wins(rows: Ints, weights: Floats) -> Floats:
    """``[i, j]``: the weight of the rows that saw both items and put ``i`` above ``j``."""
    n_items = rows.shape[1]
    wins = np.zeros((n_items, n_items))
    for index in range(len(rows)):
        row = rows[index]
        for winner in range(n_items):
            checkpoint_every(1 << 14, index * n_items + winner)
            if row[winner] > 0:
                for loser in range(n_items):
                    wins[winner, loser] += weights[index] * (row[winner] < row[loser])
    return wins


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, Ints, Ints]:
    """The distinct rows in a fixed order, which of them each row is, and the count of each."""
    if len(rows) == 0:
        return rows.copy(), np.zeros(0, np.int64), np.zeros(0, np.int64)
    order = np.lexsort(rows.T[::-1])
    ordered = rows[order]
    is_new = np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])
    index = np.empty(len(rows), np.int64)
    index[order] = np.cumsum(is_new) - 1
    return np.ascontiguousarray(ordered[is_new]), index, np.bincount(index)


def row_forms(rows: Ints) -> Ints:
    """A label that is the same for rows with the same items seen and the same sizes of ties."""
    return distinct_rows(np.hstack([np.sort(rows), rows == 0]))[1]
