"""What the figures count in rankings, whether observed or simulated."""

import numpy as np

from bayesrank.affordable import check_memory
from bayesrank.distances import DistanceLike, distance
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.rows import pairwise_wins
from bayesrank.rows.sparse import SparseRows

_CELLS_PER_BLOCK = 2_000_000


def shares_by_rank(rows: SparseRows, counts: Ints, columns: Ints) -> Floats:
    """The chosen items × ranks, among the judges who saw each. A tie is spread evenly over the
    places that it covers, and ranks stop at the most items that a judge saw."""
    n_ranks = rows.n_items if rows.rest.any() else int(rows.lengths.max(initial=1))
    _check_size(len(columns), n_ranks)
    position = np.full(rows.n_items, -1)
    position[columns] = np.arange(len(columns))
    kept = position[rows.item] >= 0
    item, row = position[rows.item[kept]], rows.row[kept]
    rank, size = rows.rank[kept], rows.tie_sizes[kept]
    # Each entry adds a step up where its places begin and one down where they end. Every item
    # gets the bottom group of every row, and those that the row lists have it taken back.
    bottom = np.where(rows.rest > 0, counts / (rows.n_items + 1 - rows.rest), 0)
    steps = np.tile(np.bincount(rows.rest, bottom, n_ranks + 2), (len(columns), 1))
    np.add.at(steps, (item, rows.rest[row]), -bottom[row])
    np.add.at(steps, (item, rank), counts[row] / size)
    np.add.at(steps, (item, rank + size), -counts[row] / size)
    table = np.maximum(steps.cumsum(axis=1)[:, 1:-1], 0)
    return _ratio(table, table.sum(axis=1, keepdims=True))


def shares_of_wins(rows: SparseRows, counts: Ints, columns: Ints) -> Floats:
    """``[i, j]``: of the judges who put the two in an order, the share with ``i`` above ``j``."""
    _check_size(len(columns), len(columns))
    rows, wins = rows.select(columns), np.zeros((len(columns), len(columns)))
    useful = np.flatnonzero(rows.lengths + (rows.rest > 0) > 1)
    for block in np.array_split(useful, 1 + len(useful) * len(columns) // _CELLS_PER_BLOCK):
        wins += pairwise_wins(as_ints(rows[block].dense()), as_floats(counts[block]))
    return _ratio(wins, wins + wins.T)


def _check_size(n_rows: int, n_columns: int) -> None:
    subject = f"A figure of {n_rows:,} × {n_columns:,} cells"
    check_memory(64 * n_rows * n_columns, subject, "Show fewer items with top=.")


def distances_to(center: Ints, rows: Ints, metric: DistanceLike) -> np.ndarray:
    """Over the items that each judge saw, with ties broken as the centre has them."""
    last = len(center) + 1
    own = np.where(rows > 0, rows, last) * last + center
    central = np.where(rows > 0, 0, last) + center
    return distance(_ranks_of(own), _ranks_of(central), metric)


def in_the_form_of(rows: Ints, complete: Ints) -> Ints:
    """What complete rankings would show, with the unseen items and sizes of ties of ``rows``."""
    order = np.argsort(np.where(rows > 0, complete, 0), axis=1)
    shown = np.empty_like(rows)
    np.put_along_axis(shown, order, np.sort(rows, axis=1), axis=1)
    return shown


def _ranks_of(keys: Ints) -> Ints:
    return keys.argsort(axis=1).argsort(axis=1) + 1


def _ratio(parts: Floats, totals: Floats) -> Floats:
    return parts / np.where(totals > 0, totals, np.nan)
