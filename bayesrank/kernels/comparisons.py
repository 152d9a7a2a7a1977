"""Which items the rankings connect, and which are unbeaten, in time that follows the entries."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from bayesrank.kernels.compiled import Ints
from bayesrank.rows.sparse import SparseRows


def linked_groups(rows: SparseRows) -> Ints:
    """A label for each item, the same for those that some chain of comparisons links."""
    rows = rows[rows.last_rank > 1]
    if rows.rest.any():  # That judge compared every item.
        return np.zeros(rows.n_items, np.int64)
    firsts = rows.item[rows.starts[rows.row]]
    return connected_components(_graph(firsts, rows.item, rows.n_items), directed=False)[1]


def unbeaten_items(rows: SparseRows) -> Ints:
    """A group, short of all items, that no item outside it ever beats; or none.

    Plackett–Luce has one finite maximum exactly when there is none (Hunter, 2004).
    """
    n_items = rows.n_items
    tails, heads = _wins(rows[rows.last_rank > 1])
    root = int(np.r_[tails, heads].max(initial=n_items)) + 1
    # A junction that no item leads to would make those below it look beaten.
    rooted = _graph(np.r_[tails, [root] * n_items], np.r_[heads, :n_items], root + 1)
    is_used = np.isin(tails, breadth_first_order(rooted, root, return_predecessors=False))
    tails, heads = tails[is_used], heads[is_used]
    group = connected_components(_graph(tails, heads, root), connection="strong")[1]
    tops = np.setdiff1d(group[:n_items], group[heads[group[tails] != group[heads]]])
    unbeaten = np.flatnonzero(group[:n_items] == tops[0])
    return unbeaten if len(unbeaten) < n_items else unbeaten[:0]


def count_strong_groups(rows: SparseRows) -> int:
    """The number of groups of items within which a chain of wins leads from each to each other."""
    tails, heads = _wins(rows[rows.last_rank > 1])
    size = int(np.r_[tails, heads].max(initial=rows.n_items)) + 1
    group = connected_components(_graph(tails, heads, size), connection="strong")[1]
    return len(np.unique(group[: rows.n_items]))


def _wins(rows: SparseRows) -> tuple[Ints, Ints]:
    """Edges that lead from one item to another exactly where a chain of wins does. They pass
    through junctions, numbered after the items, so that their number follows the entries."""
    n_items, row = rows.n_items, rows.row
    levels = int(n_items).bit_length() if rows.rest.any() else 1
    # One junction lies below each tied group, and is numbered by the group's last entry.
    above = levels * n_items + rows.starts[row] + rows.rank - 2
    is_beaten = rows.rank > 1
    edges = [(rows.item, above + rows.tie_sizes), (above[is_beaten], rows.item[is_beaten])]

    # Node level * N + i leads to the 2^level items from i on, and two such cover any run of items.
    for level in range(1, levels):
        first = np.arange(n_items - 2**level + 1)
        for shift in (0, 2 ** (level - 1)):
            edges.append((level * n_items + first, (level - 1) * n_items + first + shift))
    tops = np.flatnonzero(rows.rest)
    is_top = rows.rest[row] > 0
    owner = np.r_[row[is_top], tops, tops]
    fence = np.r_[rows.item[is_top], np.full(len(tops), -1), np.full(len(tops), n_items)]
    order = np.lexsort((fence, owner))
    owner, fence = owner[order], fence[order]
    is_run = np.diff(fence) > 1
    low, high, owner = fence[:-1][is_run] + 1, fence[1:][is_run], owner[1:][is_run]
    level_of = np.frexp(high - low)[1].astype(np.int64) - 1
    last_junction = levels * n_items + rows.starts[owner + 1] - 1
    edges += [(last_junction, level_of * n_items + x) for x in (low, high - 2**level_of)]
    tails, heads = zip(*edges, strict=True)
    return np.concatenate(tails), np.concatenate(heads)


def _graph(tails: Ints, heads: Ints, size: int) -> coo_array:
    return coo_array((np.ones(len(tails), bool), (tails, heads)), shape=(size, size))
