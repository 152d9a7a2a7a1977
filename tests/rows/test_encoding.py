from itertools import product

import numpy as np
import pytest

from bayesrank import DataError
from bayesrank.rows.encoding import check_rows


def test_accepts_exactly_the_weak_orders_of_subsets():
    accepted = 0
    for row in product(range(5), repeat=4):
        if all(rank == 1 + sum(0 < other < rank for other in row) for rank in row if rank):
            assert check_rows(row).tolist() == list(row)
            accepted += 1
        else:
            with pytest.raises(DataError):
                check_rows(row)
    assert accepted == 2 * 75  # Twice the ordered Bell number.


def test_keeps_the_shape():
    checked = check_rows(np.broadcast_to([2.0, 1.0, 3.0], (4, 2, 3)))
    assert (checked.shape, checked.dtype) == ((4, 2, 3), np.int64)
    assert check_rows(np.empty((0, 3))).shape == (0, 3)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        ([[[1, 2, 3], [1, 1, 2]]], r"index 0, 1, \[1, 1, 2\].*2 at index 2 would be 3"),
        ([1, np.nan], "missing"),
        (np.ma.array([1, 2], mask=[False, True]), "missing"),
        ([1.5, 1.5], "not a whole number"),
        ([1, 3], "outside 0 to 2"),
        ([1, -1], "outside 0 to 2"),
        ([[1, 2], [1]], "rectangular"),
        (["1", "2"], "numbers"),
        (1, "shape"),
    ],
)
def test_names_the_cause_and_the_mend(array, message):
    with pytest.raises(DataError, match=message + ".*Rankings.from_ranks"):
        check_rows(array)
