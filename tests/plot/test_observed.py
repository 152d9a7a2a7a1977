import itertools

import numpy as np
import pytest
from scipy.stats import rankdata

import bayesrank as br
from tests.drawn import cells, column_names, row_names

ROWS = np.array([[2, 1, 3, 4], [3, 1, 3, 2], [2, 2, 2, 1], [0, 1, 0, 2], [2, 1, 2, 4], [0] * 4])
COUNTS = [3, 2, 1, 4, 2, 1]
DATA = br.Rankings.from_ranks(ROWS, items=list("abcd"), counts=COUNTS)
ORDER = [1, 0, 3, 2]


def shares_by_enumeration(rows):
    """Each judge's weight is split over the orders of the seen items that agree with the row."""
    table = np.zeros((rows.shape[1],) * 2)
    for row in rows:
        orders = itertools.permutations(np.flatnonzero(row))
        orders = [list(x) for x in orders if (np.diff(row[list(x)]) >= 0).all()]
        for order in orders:
            table[order, range(len(order))] += 1 / len(orders)
    return table / table.sum(axis=1, keepdims=True)


def test_rank_shares_spread_ties_and_leave_out_the_unseen():
    ax = br.plot.rank_shares(DATA)
    expected = shares_by_enumeration(np.repeat(ROWS, COUNTS, axis=0))
    order = np.argsort(expected @ np.arange(4))
    assert row_names(ax) == [DATA.items[at] for at in order] == list("badc")
    np.testing.assert_allclose(cells(ax), expected[order], atol=1e-12)
    assert column_names(ax) == ["1", "2", "3", "4"]
    written = {text.get_position(): text.get_text() for text in ax.texts}
    assert written[2, 1] == f"{expected[0, 1]:.2f}"


@pytest.mark.parametrize("seed", range(3))
def test_rank_shares_of_any_rows(seed):
    rng = np.random.default_rng(seed)
    scores = np.where(rng.random((30, 5)) < 0.2, np.nan, rng.integers(4, size=(30, 5)))
    rows = np.nan_to_num(rankdata(scores, "min", axis=1, nan_policy="omit")).astype(int)
    ax = br.plot.rank_shares(br.Rankings.from_ranks(rows, items=list("01234")), top=3)
    shown = list(map(int, row_names(ax)))
    np.testing.assert_allclose(cells(ax), shares_by_enumeration(rows)[shown], atol=1e-12)
    assert "the top 3 of 5 items" in ax.get_title()


def test_pairwise_wins_count_only_judges_who_ordered_the_pair():
    ax, rows = br.plot.pairwise_wins(DATA), np.repeat(ROWS, COUNTS, axis=0)
    expected = np.full((4, 4), np.nan)
    for (i, a), (j, b) in itertools.permutations(enumerate(ORDER), 2):
        expected[i, j] = np.mean([x[a] < x[b] for x in rows if x[a] and x[b] and x[a] != x[b]])
    np.testing.assert_allclose(cells(ax), expected)
    assert row_names(ax) == column_names(ax) == list("badc")


def test_an_item_that_nobody_saw_is_last_and_has_no_value():
    data = br.Rankings.from_ranks([[0, 2, 1]], items=["never", "b", "a"], unranked="unseen")
    ax = br.plot.rank_shares(data)
    assert row_names(ax) == ["a", "b", "never"]
    np.testing.assert_array_equal(cells(ax), [[1, 0], [0, 1], [np.nan, np.nan]])


@pytest.mark.slow
def test_sparse_data_make_no_table_of_judges_by_items():
    """That table would be past the limit of an array, and refused."""
    n = 40_000
    pairs = {"winner": np.arange(n).astype(str), "loser": (np.arange(n) + 1).astype(str)}
    data = br.Rankings.from_pairs(pairs, winner="winner", loser="loser")
    ax = br.plot.rank_shares(data, top=3)
    np.testing.assert_array_equal(cells(ax), [[1, 0], [0.5, 0.5], [0.5, 0.5]])
    ax = br.plot.pairwise_wins(data)
    assert cells(ax).shape == (100, 100)
    assert cells(ax)[0, row_names(ax).index("1")] == 1
