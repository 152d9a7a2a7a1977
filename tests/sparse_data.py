"""Rows of every kind among many items."""

import numpy as np
from scipy.stats import rankdata

from bayesrank.rows.sparse import SparseRows


def random_rows(rng, n_rows, n_items, longest=5, top_k=0.4):
    """Subsets and top-k rows, of no items to ``longest``, half of them with ties."""
    rows = np.zeros((n_rows, n_items), np.int64)
    for row in rows:
        listed = rng.choice(n_items, rng.integers(min(longest, n_items) + 1), replace=False)
        row[:] = (len(listed) + 1) * (rng.random() < top_k)
        row[listed] = rankdata(rng.integers(rng.choice([3, 10**9]), size=len(listed)), "min")
    return rows


def as_sparse(rows):
    """With the bottom group left out where every item was seen, as Rankings holds them."""
    return SparseRows.canonical_from_dense(rows)
