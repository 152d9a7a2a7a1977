import itertools

import numpy as np
import pytest

import bayesrank as br
from bayesrank.classical import center_search as kernel
from bayesrank.classical import kmeans, uniform_cost
from bayesrank.cli.models import MALLOWS
from bayesrank.distances import distance_code
from bayesrank.kernels.compiled import as_ints
from tests import brute_force as brute

TABLE_3_3 = {
    "footrule": (0.0693, 0.1469),
    "spearman": (0.0810, 0.1958),
    "chebyshev": (0.0809, 0.1318),
    "kendall": (0.0601, 0.1573),
    "cayley": (0.0777, 0.1158),
    "ulam": (0.0494, 0.0911),  # Printed: 0.0490 and 0.0524.
    "hamming": (0.0556, 0.0958),
    "lee": (0.0827, 0.0938),
}


@pytest.mark.parametrize("name", MALLOWS)
@pytest.mark.parametrize("k", [1, 2, 3])
def test_equals_enumeration(name, k):
    rankings = brute.all_rankings(4)
    counts = np.random.default_rng(k).integers(1, 30, 24)
    table = br.distance(rankings[:, None], rankings, name)
    nearest = table[np.array(list(itertools.combinations(range(24), k)))].min(axis=1)
    cost, baseline = (nearest @ counts).min() / counts.sum(), nearest.mean(axis=1).min()
    data = br.Rankings.from_ranks(rankings, counts=counts)
    result = kmeans(data, k, name)
    assert (result.exact, result.uniform_cost.method) == (True, "exact")
    assert (result.cost, result.tightness) == pytest.approx((cost, 1 - cost / baseline))
    own = br.distance(data.ranks, result.centers.loc[result.labels].to_numpy(), name)
    assert own.mean() == pytest.approx(cost)
    assert np.bincount(result.labels)[1:].tolist() == sorted(result.sizes, reverse=True)


@pytest.mark.parametrize("name", MALLOWS)
def test_apa_tightness_and_the_search_reaches_it(public_data, name):
    data, code = br.datasets.fetch("apa"), distance_code(name)
    tightness = [kmeans(data, k, name).tightness for k in (1, 2)]
    np.testing.assert_allclose(tightness, TABLE_3_3[name], atol=1e-4)
    rows = as_ints(data.patterns)
    found = as_ints(kernel.search(np.random.default_rng(0), code, rows, data.counts, 3))
    cost = np.average(kernel.distances(code, found, rows).min(axis=0), weights=data.counts)
    assert cost == pytest.approx(kmeans(data, 3, name).cost)


def test_table_3_1():
    exact = [3.000, 4.667, 6.883, 9.758, 13.128, 16.737, 20.973]
    corollary = [2.697, 4.596, 6.950, 9.765, 13.045, 16.793, 21.011]
    for n_items, right, rough in zip(range(4, 11), exact, corollary, strict=True):
        method = "rotations" if n_items == 9 else "exact"
        assert uniform_cost(n_items, 2, "lee", method).value == pytest.approx(right, abs=5e-4)
        assert uniform_cost(n_items, 2, "lee", "normal").value == pytest.approx(rough, abs=5e-4)
    assert uniform_cost(21, 2, "lee").method == "normal"


@pytest.mark.parametrize(
    ("n_items", "k", "exact", "rotated"),
    [
        (4, 3, 2.5, 2.5),
        (4, 4, 2.0, 2.0),
        (5, 3, 4.133, 4.250),
        (5, 4, 3.817, 3.958),
        (6, 3, 6.400, 6.500),
        pytest.param(6, 4, 5.900, 6.267, marks=pytest.mark.slow),  # Printed: 5.944.
    ],
)
def test_table_3_2(n_items, k, exact, rotated):
    assert uniform_cost(n_items, k, "lee", "exact").value == pytest.approx(exact, abs=5e-4)
    assert uniform_cost(n_items, k, "lee", "rotations").value == pytest.approx(rotated, abs=5e-4)


def test_four_centres_beat_the_minimum_printed_in_table_3_2():
    centers = np.array([list(map(int, x)) for x in ("123456", "215634", "452163", "546321")])
    gaps = np.abs(brute.all_rankings(6)[:, None] - centers)
    assert np.minimum(gaps, 6 - gaps).sum(axis=2).min(axis=1).mean() == pytest.approx(5.9)


@pytest.mark.slow
@pytest.mark.parametrize("name", MALLOWS)
def test_the_estimate_is_a_close_upper_bound(name):
    for n_items, k in ((6, 3), (7, 2)):
        exact, estimate = (uniform_cost(n_items, k, name, x).value for x in ("exact", "estimate"))
        assert exact - 1e-9 <= estimate <= 1.01 * exact


def test_finds_camps_among_many_items_and_marks_its_estimates():
    rng = np.random.default_rng(0)
    centers = np.argsort(rng.random((3, 12))) + 1
    camps = np.repeat([0, 1, 2], [50, 30, 20])
    ranks = np.argsort(np.argsort(centers[camps] + rng.normal(0, 0.6, (100, 12)))) + 1
    result = kmeans(br.Rankings.from_ranks(ranks), 3, "footrule")
    np.testing.assert_array_equal(result.centers, centers)
    np.testing.assert_array_equal(result.labels, camps + 1)
    assert (result.exact, result.uniform_cost.method) == (False, "estimate")
    estimate, exact = (uniform_cost(12, 2, "spearman", x) for x in ("estimate", "exact"))
    assert abs(estimate.value - exact.value) < 4 * estimate.standard_error < 0.01 * exact.value


def test_refuses():
    with pytest.raises(br.DataError, match="classes="):
        kmeans(br.Rankings.from_ranks([[1, 2, 2], [1, 2, 3]]), 1)
    with pytest.raises(br.DataError, match="too few"):
        kmeans(br.Rankings.from_ranks([[1, 2, 3]] * 4), 2)
