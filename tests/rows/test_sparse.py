import pickle

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from bayesrank.kernels.rows import row_forms
from tests import brute_force as brute
from tests.sparse_data import as_sparse

ROWS = brute.all_rows(4)


def test_taking_and_closing_keep_the_rows():
    rows, chosen = as_sparse(ROWS), np.arange(len(ROWS)) % 3 == 0
    for own in (rows, rows.closed(), rows.closed(chosen)):
        for part in (slice(None), slice(5, 40), chosen, np.array([7, 0, 7]), slice(0)):
            np.testing.assert_array_equal(own[part].dense(), ROWS[part])
    np.testing.assert_array_equal(rows.closed().lengths, (ROWS > 0).sum(axis=1))


def test_the_shapes_of_rows_are_those_of_the_dense_ones():
    inner = [
        any(0 < rank < max(row) and row.count(rank) > 1 for rank in row) for row in ROWS.tolist()
    ]
    for rows in (as_sparse(ROWS), as_sparse(ROWS).closed()):
        np.testing.assert_array_equal(rows.forms(), pd.factorize(row_forms(ROWS))[0])
        np.testing.assert_array_equal(rows.has_inner_tie, inner)
        np.testing.assert_array_equal(rows.last_rank, ROWS.max(axis=1))
        np.testing.assert_allclose(
            rows.uniform_log_probs(), np.log(brute.agreement(ROWS).mean(axis=1)), atol=1e-12
        )


def test_every_way_to_the_canonical_form_stores_the_same_arrays():
    rows, (row, item) = as_sparse(ROWS), np.nonzero(ROWS)
    shuffled = np.random.default_rng(0).permutation(len(row))
    entries = row[shuffled], item[shuffled], ROWS[row, item][shuffled]
    assert rows.canonical_from_entries(4, *entries, np.zeros(len(ROWS), bool)) == rows
    assert rows.closed().select(np.arange(4)) == rows != rows.closed()
    copy = pickle.loads(pickle.dumps(rows))
    assert (copy, copy.item.dtype) == (rows, np.int64)


def test_selected_items_are_ranked_among_themselves():
    items = np.array([3, 0, 2])
    chosen = ROWS[:, items]
    expected = rankdata(np.where(chosen, chosen, np.inf), "min", axis=1) * (chosen > 0)
    assert as_sparse(ROWS).select(items) == as_sparse(expected.astype(np.int64))
