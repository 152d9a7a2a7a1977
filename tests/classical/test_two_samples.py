import itertools

import numpy as np
import pytest
from scipy import stats

import bayesrank as br
from bayesrank.classical import two_sample_null, two_sample_test
from bayesrank.classical.two_sample_kernels import null as exact_null
from bayesrank.classical.two_sample_kernels import null_moments, statistic
from bayesrank.cli.models import MALLOWS
from tests import brute_force as brute


def patterns(m, n):
    return np.array([np.isin(range(m + n), x) for x in itertools.combinations(range(m + n), m)])


@pytest.mark.parametrize("name", MALLOWS)
@pytest.mark.parametrize(("m", "n"), [(1, 3), (3, 3), (4, 3), (2, 5)])
def test_statistic_is_the_least_distance_between_the_two_sets_of_rankings(name, m, n):
    rankings = brute.all_rankings(m + n)
    distances = br.distance(rankings, np.arange(1, m + n + 1), name)
    for is_x in patterns(m, n):
        least = distances[is_x[rankings[:, :m] - 1].all(axis=1)].min()
        result = two_sample_test(np.flatnonzero(is_x), np.flatnonzero(~is_x), name)
        assert result.statistic * (2 if name == "lee" else 1) == least


@pytest.mark.parametrize("name", MALLOWS)
def test_null_and_its_moments_equal_enumeration(name):
    for m, n in itertools.product(range(1, 8), repeat=2):
        values = statistic(name, patterns(m, n))
        null = two_sample_null(m, n, name)
        found, counts = np.unique(values, return_counts=True)
        assert null.index.tolist() == found.tolist()
        np.testing.assert_allclose(null, counts / len(values))
        np.testing.assert_allclose(null_moments(name, m, n), (values.mean(), values.var()))


def test_corrected_variance():
    assert null_moments("lee", 5, 5)[1] == pytest.approx(5.54453, abs=5e-6)
    assert null_moments("lee", 6, 4)[1] == pytest.approx(5.36508, abs=5e-6)
    null = two_sample_null(40, 30)
    mean = null @ null.index
    assert (mean, null @ (null.index - mean) ** 2) == pytest.approx(null_moments("lee", 40, 30))


@pytest.mark.parametrize("alternative", ["less", "greater", "two-sided"])
def test_induced_tests_are_the_familiar_ones(alternative):
    x, y = np.random.default_rng(0).normal([[0], [0.5]], size=(2, 24))
    for name, (ours, theirs) in itertools.product(
        ("kendall", "footrule"), [("exact", "exact"), ("normal", "asymptotic")]
    ):
        assert two_sample_test(x, y[:15], name, alternative=alternative, method=ours).pvalue == (
            pytest.approx(stats.mannwhitneyu(x, y[:15], True, alternative, method=theirs).pvalue)
        )
    if side := {"less": "greater", "greater": "less"}.get(alternative):
        smirnov = stats.ks_2samp(x, y, side).pvalue
        assert two_sample_test(x, y, "ulam", alternative=alternative).pvalue == pytest.approx(
            smirnov
        )
        mood = stats.fisher_exact(stats.median_test(x, y).table, alternative).pvalue
        assert two_sample_test(x, y, "hamming", alternative=alternative).pvalue == pytest.approx(
            mood
        )


def test_lee_is_nearly_normal_for_large_samples_and_says_which_it_used():
    x, y = np.random.default_rng(0).normal([[0], [0.3]], size=(2, 300))
    exact, normal = (two_sample_test(x[:40], y[:40], method=m) for m in ("auto", "normal"))
    assert (exact.method, two_sample_test(x, y).method) == ("exact", "normal")
    assert normal.pvalue == pytest.approx(exact.pvalue, abs=0.01)


def test_ties_are_permuted():
    x, y = [1, 1, 2, 2, 3, 5], [2, 3, 3, 4, 5]
    result = two_sample_test(x, y, "kendall", random_seed=0)
    expected = stats.mannwhitneyu(x, y, alternative="less", method=stats.PermutationMethod())
    assert (result.statistic, result.method) == (expected.statistic, "permutation")
    assert result.pvalue == pytest.approx(expected.pvalue, abs=0.012)
    with pytest.raises(br.DataError, match="untied"):
        two_sample_test(x, y, method="exact")
    with pytest.raises(br.DataError, match="NaN"):
        two_sample_test([1, np.nan], y)


@pytest.mark.slow
def test_lee_wins_under_heavy_tails_and_loses_under_light_ones():
    """Section 5.4, at an exact level of 0.05."""
    rng, powers = np.random.default_rng(0), {}
    samples = [
        np.argsort(source.rvs((20_000, 200), rng) + shift * (np.arange(200) >= 100)) < 100
        for source, shift in ((stats.cauchy(), 0.5), (stats.norm(), 0.3))
    ]
    for name in ("lee", "kendall"):
        null = exact_null(name, 100, 100)[1]
        rejection = np.clip((0.05 - np.cumsum(null) + null) / null, 0, 1)
        powers[name] = [rejection[statistic(name, is_x)].mean() for is_x in samples]
    assert powers["lee"][0] > powers["kendall"][0] + 0.02
    assert powers["lee"][1] < powers["kendall"][1] - 0.02


def test_lee_warns_when_it_takes_the_largest_values_for_the_smallest():
    with pytest.warns(br.DiagnosticWarning, match="wraps round"):
        two_sample_test(np.arange(5) + 1000, np.arange(100))
    assert two_sample_test(np.arange(5) - 1000, np.arange(100)).pvalue < 1e-6
