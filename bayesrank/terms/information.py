"""Roughly how much the rows say about utilities, for choosing the coordinates to sample in."""

import numpy as np

from bayesrank.data.entries import sparse_patterns
from bayesrank.data.rankings import Rankings
from bayesrank.kernels.compiled import Floats
from bayesrank.rows.sparse import SparseRows

_INFORMATION_PER_CHOICE = 0.6


def row_information(rows: SparseRows) -> Floats:
    """The trace of each row's Fisher information, where the items are about equal."""
    return _INFORMATION_PER_CHOICE * np.maximum(rows.last_rank - 1, 0)


def item_information(data: Rankings) -> Floats:
    """Each item's share of that."""
    rows = sparse_patterns(data)
    each = data.counts * row_information(rows) / np.maximum(rows.n_seen, 1)
    listed = np.bincount(rows.item, (each * (rows.rest == 0))[rows.row], data.n_items)
    return listed + each[rows.rest > 0].sum()


def closeness(data: Rankings) -> float:
    """The share of that information which is left: about 1 for judges who rank at random, and 0
    if none ever departs from one order, since nothing then bounds its gaps."""
    rows = sparse_patterns(data)
    row, weights = rows.row, data.counts[rows.row]
    seen = rows.n_seen[row]
    leads = (seen + 2 - 2 * rows.rank - rows.tie_sizes) / seen
    by_row = np.where(rows.rest > 0, -rows.lengths / rows.n_items, 0.0)
    totals = np.bincount(rows.item, weights * (leads - by_row[row]), data.n_items)
    shown = np.bincount(rows.item, weights * (rows.rest[row] == 0), data.n_items)
    means = (totals + data.counts @ by_row) / (shown + data.counts @ (rows.rest > 0) + 1)
    places = np.argsort(np.argsort(-means, kind="stable"))[rows.item]
    # Each choice is held against the next entry, or against the best of a tail that is not listed.
    is_last = np.diff(row, append=-1) != 0
    is_upset = np.where(is_last, places >= rows.rank, places > np.roll(places, -1))
    is_choice = np.where(is_last, rows.rest[row] > 0, rows.rank < np.roll(rows.rank, -1))
    return min(2 * (weights @ (is_upset & is_choice)) / max(weights @ is_choice, 1), 1.0)
