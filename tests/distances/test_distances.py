import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kendalltau

import bayesrank as br
from tests import brute_force as brute

each_distance = pytest.mark.parametrize("name", brute.DISTANCES)


def rankings(count):
    return st.integers(1, 30).flatmap(
        lambda n: st.lists(st.permutations(range(1, n + 1)), min_size=count, max_size=count)
    )


@each_distance
@given(rankings(2))
def test_equals_the_definition(name, pair):
    assert br.distance(*pair, name) == brute.distance(*pair, name)


@each_distance
@given(rankings(3))
def test_does_not_depend_on_the_order_of_items(name, triple):
    a, b, shuffle = np.array(triple)
    assert br.distance(a[shuffle - 1], b[shuffle - 1], name) == br.distance(b, a, name)


def test_the_books_of_nikolov_table_1_1():
    found = {name: br.distance([4, 1, 3, 5, 2], [1, 2, 3, 4, 5], name) for name in brute.DISTANCES}
    assert (found["cayley"], found["ulam"], found["kendall"], found["hamming"]) == (3, 2, 5, 4)


def test_leading_axes_broadcast():
    ranks = brute.all_rankings(4)
    expected = [[brute.distance(a, b, "ulam") for b in ranks[:5]] for a in ranks]
    np.testing.assert_array_equal(br.distance(ranks[:, None], ranks[:5], "ulam"), expected)


def test_a_million_items():
    # A quadratic method would not finish.
    n = 1_000_000
    identity, ranks = np.arange(1, n + 1), np.random.default_rng(0).permutation(n) + 1
    discordant = (1 - kendalltau(identity, ranks).statistic) * n * (n - 1) / 4
    assert br.distance(ranks, identity, "kendall") == pytest.approx(discordant, rel=1e-12)
    assert br.distance(np.roll(identity, 1234), identity, "ulam") == 1234


@pytest.mark.parametrize(
    ("a", "message"),
    [
        ([0, 1, 2], "need 1 added"),
        ([1, 2, 2], "not a complete ranking"),
        ([[1, 2, 3], [1, 2.5, 3]], "Row 2 of a"),
        ([1, np.nan, 3], "not a complete ranking"),
        ([1, 2], "same items"),
        (["x", "y", "z"], "must hold numbers"),
    ],
)
def test_refuses_what_is_not_a_ranking(a, message):
    with pytest.raises(br.DataError, match=message):
        br.distance(a, [1, 2, 3])


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ValueError, match="kendall, footrule"):
        br.distance([1, 2], [1, 2], "tau")
