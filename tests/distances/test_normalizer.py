import math

import numpy as np
import pytest
from scipy.special import logsumexp

import bayesrank as br
from bayesrank.distances import DISTANCES, chebyshev, distance_code, ulam
from bayesrank.distances.definition import gaps
from bayesrank.distances.normalizer import evaluate, make_normalizer
from bayesrank.distances.permanents import subset_sums
from bayesrank.distances.tables import stored
from tests import brute_force as brute

each_distance = pytest.mark.parametrize("name", brute.DISTANCES)
THETAS = [0.0, 1e-9, -1e-9, 0.3, 2.0, 40.0, -0.7, -40.0, 900.0, -900.0]

# Nikolov (2020), Table 2.1: Lee's distance, exact and normal, at our theta of 1 down to -1.
TABLE_2_1 = {
    4: ([0.592, 0.969, 1.523, 5.523, 6.969, 8.592], [0.511, 0.928, 1.511, 5.511, 6.928, 8.511]),
    5: ([0.823, 1.402, 2.262, 8.192, 10.152, 12.237], [0.538, 1.272, 2.225, 8.225, 10.272, 12.538]),
    6: ([0.991, 1.74, 2.915, 11.915, 15.24, 18.991], [0.879, 1.686, 2.904, 11.904, 15.186, 18.879]),
    7: (
        [1.175, 2.12, 3.654, 15.544, 19.709, 24.178],
        [0.859, 1.963, 3.609, 15.609, 19.963, 24.859],
    ),
    8: ([1.333, 2.437, 4.31, 20.31, 26.437, 33.333], [1.462, 2.462, 4.319, 20.319, 26.462, 33.462]),
    9: (
        [1.498, 2.773, 5.016, 24.856, 32.168, 40.025],
        [1.552, 2.724, 4.989, 24.989, 32.724, 41.552],
    ),
}


@each_distance
@pytest.mark.parametrize("n", range(1, 8))
def test_value_and_slope_equal_enumeration(name, n):
    d = brute.distances_from(np.arange(1, n + 1), name)
    for theta in THETAS:
        expected = logsumexp(-theta * d)
        assert br.log_normalizer(theta, n, name) == pytest.approx(expected, rel=1e-12, abs=1e-300)
        mean = evaluate(make_normalizer(name, n, "exact"), theta)[1]
        assert mean == pytest.approx(np.exp(-theta * d - expected) @ d, rel=1e-10, abs=1e-300)


@each_distance
@pytest.mark.parametrize("n", range(1, 8))
def test_normal_approximation_has_the_uniform_moments(name, n):
    d = brute.distances_from(np.arange(1, n + 1), name)
    thetas = np.array([-0.5, 0, 0.2, 1])
    expected = math.lgamma(n + 1) - thetas * d.mean() + thetas**2 * d.var() / 2
    np.testing.assert_allclose(br.log_normalizer(thetas, n, name, "normal"), expected, atol=1e-12)


@pytest.mark.parametrize("n", TABLE_2_1)
def test_nikolov_table_2_1(n):
    thetas = [1, 0.75, 0.5, -0.5, -0.75, -1]
    for method, printed in zip(["exact", "normal"], TABLE_2_1[n], strict=True):
        # The print was rounded twice, to four places and then to three: 0.53749 stands as 0.538.
        four_places = np.rint(br.log_normalizer(thetas, n, "lee", method) * 10_000)
        np.testing.assert_array_equal((four_places + 5) // 10 / 1000, printed)


def test_footrule_at_fifty_items():
    found = br.log_normalizer([0.05, 0.3, 1], 50, "footrule")
    np.testing.assert_allclose(found, [113.991818361, 47.384873651, 7.959496674], atol=1e-9)


@pytest.mark.parametrize("name", ["kendall", "footrule", "cayley", "hamming"])
def test_two_thousand_items_agree_with_the_closed_moments(name):
    n = 2000
    mean, variance = DISTANCES[distance_code(name)].moments(n)
    normalizer = make_normalizer(name, n, "exact")
    assert evaluate(normalizer, 0.0) == pytest.approx((math.lgamma(n + 1), mean), rel=1e-10)
    step = 1e-3 / math.sqrt(variance)
    curvature = (evaluate(normalizer, -step)[1] - evaluate(normalizer, step)[1]) / (2 * step)
    assert curvature == pytest.approx(variance, rel=1e-3)
    assert 0 <= br.log_normalizer(40, n, name) < 1e-9


@pytest.mark.parametrize("n", [19, 20])
@pytest.mark.parametrize("name", ["spearman", "lee"])
def test_counts_at_the_limit_agree_with_a_permanent(name, n):
    costs = gaps(n) ** 2 if name == "spearman" else np.minimum(gaps(n), n - gaps(n))
    for theta in (0.0, 0.1, 1.0, -0.05):
        expected = subset_sums(costs, theta, False)[-1, 0]
        assert br.log_normalizer(theta, n, name) == pytest.approx(expected, rel=1e-11)


def test_chebyshev_counts_at_the_limit():
    counts = chebyshev.count_by_distance(20)
    assert counts.sum() == pytest.approx(math.factorial(20), rel=1e-14)
    assert counts[:2].sum() == 10946  # The 21st Fibonacci number.
    assert counts[19] == pytest.approx(2 * math.factorial(19) - math.factorial(18), rel=1e-14)


def test_ulam_counts_at_the_limit():
    counts = ulam.count_by_distance(80)
    assert counts.sum() == pytest.approx(math.factorial(80), rel=1e-10)
    catalan = math.comb(160, 80) // 81
    np.testing.assert_allclose(
        counts[[0, 1, 78, 79]], [1, 79**2, float(catalan - 1), 1], rtol=1e-12
    )


@pytest.mark.parametrize(("name", "limit"), [("chebyshev", 20), ("ulam", 80)])
def test_simulated_moments_past_the_limit_continue_the_exact_ones(name, limit):
    before, last, simulated = (make_normalizer(name, limit + k, "normal").table for k in (-1, 0, 1))
    np.testing.assert_allclose(simulated, 2 * last - before, rtol=0.02)


@pytest.mark.parametrize(
    ("name", "limit"), [("spearman", 20), ("lee", 20), ("chebyshev", 20), ("ulam", 80)]
)
def test_past_the_limit_is_refused(name, limit):
    with pytest.raises(ValueError, match=rf"at most {limit} items.*footrule.*normal"):
        br.log_normalizer(1.0, limit + 1, name, method="exact")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((np.nan, 4), "finite"), ((1, 0), "at least 1"), ((1, 4, "lee", "fast"), "auto, exact")],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        br.log_normalizer(*arguments)


def test_counts_are_stored_and_survive_a_damaged_or_unwritable_cache(tmp_path, monkeypatch):
    calls = []

    def count(n):
        calls.append(n)
        return np.array([1.0, math.factorial(n) - 1.0])

    def count_in_a_new_process():
        return stored("test")(count)(16)

    monkeypatch.setenv("BAYESRANK_CACHE", str(tmp_path))
    expected = count_in_a_new_process()
    np.testing.assert_array_equal(count_in_a_new_process(), expected)
    assert len(calls) == 1

    [file] = (tmp_path / "counts").iterdir()
    file.write_bytes(file.read_bytes().replace(np.float64(1).tobytes(), np.float64(2).tobytes()))
    np.testing.assert_array_equal(count_in_a_new_process(), expected)
    monkeypatch.setenv("BAYESRANK_CACHE", str(file))
    np.testing.assert_array_equal(count_in_a_new_process(), expected)
    assert len(calls) == 3
