"""Rankings as they are stored, for the code that needs no table of judges × items."""

import numpy as np
import pandas as pd

from bayesrank.data.rankings import Rankings
from bayesrank.rows.ballots import Ballots
from bayesrank.rows.sparse import SparseRows


def sparse_patterns(data: Rankings, items: tuple[str, ...] | None = None) -> SparseRows:
    """``data.patterns`` in the canonical sparse form, with the items in the order given."""
    rows = data._patterns
    if items is None or items == data.items:
        return rows
    item = pd.Index(items).get_indexer(data.items)[rows.item]
    return SparseRows.from_entries(data.n_items, rows.row, item, rows.rank, rows.rest)


def as_ballots(data: Rankings) -> Ballots:
    """The rows as they were given, each with its count and its covariates."""
    return data._ballots()


def counted_covariates(data: Rankings) -> pd.DataFrame | None:
    """The covariates, with one row for all the judges of a counted row. It is not a copy."""
    return data._run_covariates


def stored_arrays(data: Rankings) -> dict[str, np.ndarray]:
    """The arrays that a saved fit holds. That format has each row's items in ascending order."""
    rows = data._patterns
    order = np.argsort(rows.row * rows.n_items + rows.item, kind="stable")
    arrays = {
        "pattern_length": rows.lengths,
        "pattern_rest": rows.rest,
        "listed_item": rows.item[order],
        "listed_rank": rows.rank[order],
        "run_pattern": data._run_patterns,
        "run_count": data._run_counts,
    }
    return {name: array.astype(np.int32) for name, array in arrays.items()}
