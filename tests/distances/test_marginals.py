import numpy as np
import pytest

import bayesrank as br
from tests import brute_force as brute


@pytest.mark.parametrize("name", brute.DISTANCES)
@pytest.mark.parametrize("n_items", [1, 2, 3, 6])
def test_marginals_equal_enumeration(name, n_items):
    identity, thetas = np.arange(1, n_items + 1), [-40, -0.7, 0, 1e-9, 0.4, 40]
    given = brute.all_rankings(n_items)[:, None, :] == identity[:, None]
    expected = [np.tensordot(np.exp(brute.mallows(identity, x, name)), given, 1) for x in thetas]
    np.testing.assert_allclose(br.marginals(thetas, n_items, name), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "n_items"), [("footrule", 60), ("spearman", 15), ("lee", 15), ("hamming", 60)]
)
def test_marginals_of_many_items_give_the_slope_of_the_normalizer(name, n_items):
    matrix, gaps = br.marginals(0.2, n_items, name), np.subtract.outer(*[np.arange(n_items)] * 2)
    costs = {
        "footrule": abs(gaps),
        "spearman": gaps**2,
        "lee": np.minimum(abs(gaps), n_items - abs(gaps)),
        "hamming": gaps != 0,
    }
    low, high = br.log_normalizer([0.2 - 1e-6, 0.2 + 1e-6], n_items, name)
    assert (matrix * costs[name]).sum() == pytest.approx((low - high) / 2e-6, rel=1e-7)
    np.testing.assert_allclose([matrix.sum(axis=0), matrix.sum(axis=1)], 1, atol=1e-10)


def test_ulam_reaches_ten_items():
    matrix = br.marginals(1.0, 10, "ulam")
    np.testing.assert_allclose(matrix.sum(axis=0), 1)
    np.testing.assert_allclose(matrix, matrix.T)


def test_the_matrices_of_nikolov():
    kendall = [[0.4287, 0.2600, 0.1577, 0.0956, 0.0580], [0.2600, 0.2810, 0.2158, 0.1476, 0.0956]]
    np.testing.assert_allclose(br.marginals(0.5, 5)[:2], kendall, atol=5e-5)
    exact = [0.087, 0.114, 0.160, 0.241, 0.156, 0.107, 0.077, 0.059]
    np.testing.assert_allclose(br.marginals(1 / 3, 8, "footrule")[3], exact, atol=5e-4)
    normal = [
        [0.409, 0.210, 0.131, 0.089, 0.062, 0.043, 0.031, 0.025],  # The first is printed as 0.410.
        [0.089, 0.114, 0.164, 0.247, 0.165, 0.112, 0.079, 0.062],
    ]
    np.testing.assert_allclose(
        br.marginals(1 / 3, 8, "footrule", "normal")[[0, 3]], normal, atol=5e-4
    )
    lee = br.marginals(0.379, 8, "lee", "normal")[0, :5]
    np.testing.assert_allclose(lee, [0.2685, 0.1661, 0.1061, 0.0699, 0.0475], atol=5e-5)


@pytest.mark.parametrize("name", ["footrule", "spearman", "lee"])
def test_the_normal_marginals_use_the_true_conditional_moments(name):
    d, theta = brute.distances_from(np.arange(1, 7), name), 0.1
    given = brute.all_rankings(6)[:, None, :] == np.arange(1, 7)[:, None]
    expected = np.exp(
        [[-theta * d[at].mean() + theta**2 * d[at].var() / 2 for at in row] for row in given.T]
    )
    found = br.marginals(theta, 6, name, "normal")
    np.testing.assert_allclose(found, expected / expected[0].sum())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 12, "ulam"), "at most 11 items"),
        ((1, 21, "lee"), 'at most 20 items.*"normal"'),
        ((1, 5, "kendall", "normal"), "footrule, spearman and lee"),
        ((np.nan, 5), "finite"),
    ],
)
def test_what_is_out_of_reach_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        br.marginals(*arguments)
