import numpy as np
import pytest

from bayesrank.kernels.comparisons import linked_groups, unbeaten_items
from tests.sparse_data import as_sparse, random_rows


def closure(edges):
    reach = edges | np.eye(len(edges), dtype=bool)
    for via in range(len(edges)):
        reach |= reach[:, [via]] & reach[via]
    return reach


@pytest.mark.parametrize("n_items", [2, 3, 4, 8, 13])
@pytest.mark.parametrize("top_k", [0.0, 0.3, 1.0])
def test_groups_and_unbeaten_items_equal_those_of_the_table_of_wins(n_items, top_k):
    rng, outcomes = np.random.default_rng(n_items), set()
    for n_rows in [*range(1, 21), 10 * n_items, 30 * n_items]:
        rows = random_rows(rng, n_rows, n_items, top_k=top_k)
        wins = ((rows[:, :, None] < rows[:, None]) & (rows[:, :, None] > 0)).any(axis=0)
        labels = linked_groups(as_sparse(rows))
        np.testing.assert_array_equal(labels[:, None] == labels, closure(wins | wins.T))

        unbeaten, reach = unbeaten_items(as_sparse(rows)), closure(wins)
        outcomes.add(bool(reach.all()))
        assert (len(unbeaten) == 0) == reach.all()
        assert not np.delete(wins, unbeaten, axis=0)[:, unbeaten].any()
        assert reach[np.ix_(unbeaten, unbeaten)].all()
    assert outcomes == {True, False}
