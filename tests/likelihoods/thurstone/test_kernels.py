"""The accuracy that the Thurstonian and nested-logit integrals promise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import log_ndtr, logsumexp

from bayesrank.likelihoods.nested_logit.likelihood import NestedLogitLikelihood
from bayesrank.likelihoods.plackett_luce.likelihood import PlackettLuceLikelihood
from bayesrank.likelihoods.thurstone import blocks
from bayesrank.likelihoods.thurstone.densities import tabulate_densities
from bayesrank.likelihoods.thurstone.likelihood import CorrelatedLikelihood, IndependentLikelihood
from bayesrank.likelihoods.thurstone.noise import NOISES
from bayesrank.likelihoods.thurstone.pairs import pair_log_prob
from tests import brute_force as brute
from tests import utilities
from tests.sparse_data import as_sparse, random_rows


def log_probs(likelihood, rows, **parameters):
    draws = {name: np.array([value], dtype=float) for name, value in parameters.items()}
    return likelihood.log_probs(np.atleast_2d(rows), draws)[:, 0]


def likely_and_unlikely(rng, utility):
    best = utilities.ranks_of(utility)
    return np.array([best, rng.permutation(best), len(best) + 1 - best])


def random_cov(rng, n_items):
    loadings = rng.normal(size=(n_items, 2))
    return loadings @ loadings.T + np.diag(rng.uniform(0.3, 1.5, n_items))


@pytest.mark.parametrize("spread", [0.0, 1.0, 8.0])
def test_unit_gumbel_noise_is_plackett_luce_for_fifty_items(spread):
    rng = np.random.default_rng(0)
    utility = spread * rng.normal(size=50)
    rows = likely_and_unlikely(rng, utility)
    rows = np.vstack([rows, brute.top_k(rows, 7), np.maximum(rows - 40, 0)])
    found = log_probs(IndependentLikelihood(50, "gumbel"), rows, utility=utility, scale=np.ones(50))
    expected = log_probs(PlackettLuceLikelihood(), rows, utility=utility)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("noise", utilities.NOISES)
def test_fifty_items_with_their_own_scales(noise):
    rng = np.random.default_rng(1)
    utility, scale = 1.5 * rng.normal(size=50), rng.uniform(0.6, 1.6, 50)
    rows = likely_and_unlikely(rng, utility)
    found = log_probs(IndependentLikelihood(50, noise), rows, utility=utility, scale=scale)
    reach = 18 if noise == "normal" else 36
    with np.errstate(divide="ignore", over="ignore"):
        expected = [
            utilities.extrapolated_log_prob(utility[at], noise, scale[at], -reach, reach, 30_000)
            for at in np.argsort(rows)
        ]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5)
    assert found[2] < -150


@pytest.mark.parametrize("gap", [0.3, 12.0, 60.0])
def test_two_normal_items_far_into_the_tail(gap):
    utility, expected = [0, gap], log_ndtr(-gap / np.sqrt(5))
    plain = log_probs(IndependentLikelihood(2, "normal"), [1, 2], utility=utility, scale=[1, 2])
    joint = log_probs(
        CorrelatedLikelihood(2, "auto", 16), [1, 2], utility=utility, cov=np.diag([1, 4])
    )
    np.testing.assert_allclose([plain[0], joint[0]], expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("n_items", [3, 4])
@pytest.mark.parametrize("spread", [1.0, 6.0])
def test_a_common_factor_cancels_to_a_millionth_up_to_four_items(n_items, spread):
    rng = np.random.default_rng(2)
    utility, scale, shared = rng.normal(size=(3, n_items))
    utility, scale = spread * utility, np.exp(0.3 * scale)
    cov = np.diag(scale**2) + 0.2 * np.add.outer(shared, shared) + 3
    rows = brute.all_rankings(n_items)
    found = log_probs(CorrelatedLikelihood(n_items, "auto", 16), rows, utility=utility, cov=cov)
    expected = [
        utilities.extrapolated_log_prob(utility[at], "normal", scale[at], -40, 40, 12_000)
        for at in np.argsort(rows)
    ]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("n_items", "tolerance"), [(3, 1e-6), (4, 1e-4), (5, 0.01), (7, 0.01)])
def test_correlated_noise_agrees_with_scipy(n_items, tolerance):
    """With four items, the tolerance is that of SciPy's own rule."""
    rng = np.random.default_rng(3)
    utility, cov = 0.5 * rng.normal(size=n_items), random_cov(rng, n_items)
    rows = likely_and_unlikely(rng, utility)
    likelihood = CorrelatedLikelihood(n_items, "auto", 2048)
    found = log_probs(likelihood, rows, utility=utility, cov=cov)
    accuracy = {"abseps": 1e-30, "releps": 1e-30, "maxpts": 300_000}
    expected = [utilities.normal_log_prob(row, utility, cov, **accuracy) for row in rows]
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)
    assert (likelihood.approximation is None) == (n_items <= 4)


def test_ten_correlated_items_are_within_a_hundredth_and_report_their_error():
    rng = np.random.default_rng(3)
    utility, loadings, scale = *rng.normal(0, 0.7, (2, 10)), rng.uniform(0.7, 1.3, 10)
    cov = np.outer(loadings, loadings) + np.diag(scale**2)
    rows, likelihood = likely_and_unlikely(rng, utility), CorrelatedLikelihood(10, "auto", 2048)
    errors = log_probs(likelihood, rows, utility=utility, cov=cov) - [
        utilities.one_factor_log_prob(utility[at], loadings[at], scale[at])
        for at in np.argsort(rows)
    ]
    reported = likelihood.approximation_errors(rows, {"utility": utility[None], "cov": cov[None]})
    assert np.abs(errors).max() < 0.01
    assert 0.5 < np.abs(reported).max() / np.abs(errors).max() < 2


def test_the_taylor_approximation_errs_in_the_second_order():
    rng = np.random.default_rng(4)
    utility, change, rows = rng.normal(size=4), random_cov(rng, 4), brute.all_rankings(4)

    def error(size):
        near = {"utility": size * utility, "cov": np.eye(4) + size * change}
        taylor, exact = (
            log_probs(CorrelatedLikelihood(4, method, 16), rows, **near)
            for method in ("taylor", "auto")
        )
        return np.abs(taylor - exact).max()

    assert error(0.002) / error(0.001) == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize("association", [0.3, 0.8])
def test_any_nests_give_the_nested_logit_chances_of_coming_first(association):
    utility, nests = np.random.default_rng(5).normal(size=9), ((0, 4, 5), (1, 8), (2, 6, 7))
    likelihood, spread = NestedLogitLikelihood(9, nests, False, 4096), 1 - association
    expected = utility.copy()
    for nest in map(list, nests):
        inner = logsumexp(utility[nest] / spread)
        expected[nest] = utility[nest] / spread - inner + spread * inner
    rows = 2 - np.eye(9, dtype=int)
    draws = {"utility": utility[None], "association": np.array([association])}
    errors = likelihood.log_probs(rows, draws)[:, 0] - (expected - logsumexp(expected))
    reported = likelihood.approximation_errors(rows, draws)
    assert 0.5 < np.abs(reported).max() / np.abs(errors).max() < 2
    finer = replace(likelihood, points=2**17).log_probs(rows, draws)[:, 0]
    np.testing.assert_allclose(finer, expected - logsumexp(expected), rtol=0, atol=0.01)


@pytest.mark.parametrize("noise", range(4), ids=NOISES)
def test_tabulated_densities_equal_scipys(noise):
    kind = (stats.norm, stats.logistic, stats.gumbel_r, stats.gumbel_l)[noise](0.3, 1.7)
    points = np.linspace(-9, 9, 101)
    values, slopes = tabulate_densities(
        noise, np.array([0.3]), np.array([1.7]), points, np.ones(1, bool)
    )
    for at, log in enumerate((kind.logpdf, kind.logcdf)):
        np.testing.assert_allclose(values[at, 0], np.exp(log(points)), rtol=1e-9)
        expected = 1.7 * (log(points + 1e-5) - log(points - 1e-5)) / 2e-5
        np.testing.assert_allclose(slopes[at, 0], expected, rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize("noise", range(4), ids=NOISES)
@pytest.mark.parametrize("gap", [-12.0, -0.7, -0.0499, 0.0, 0.02, 0.0501, 3.0])
def test_a_pair_has_the_probability_of_its_integral(noise, gap):
    kind = (stats.norm, stats.logistic, stats.gumbel_r, stats.gumbel_l)[noise]
    x = np.arange(-60, 60, 0.02)

    def expected(gap):
        with np.errstate(over="ignore", divide="ignore"):
            return logsumexp(kind.logpdf(x) + kind.logcdf(x + gap), b=0.02)

    value, slope, *_ = pair_log_prob(noise, 2 * gap, 2.0, 2.0)
    assert value == pytest.approx(expected(gap), abs=1e-10)
    assert 2 * slope == pytest.approx(
        (expected(gap + 1e-4) - expected(gap - 1e-4)) / 2e-4, abs=1e-7
    )


@pytest.mark.parametrize("noise", range(4), ids=NOISES)
@pytest.mark.parametrize("scales", ["fixed", "free but equal", "unequal"])
@pytest.mark.parametrize("over_all_items", [False, True])
def test_sparse_rows_equal_dense_ones(noise, scales, over_all_items):
    rng, n_items = np.random.default_rng(noise), 6
    rows = random_rows(rng, 200, n_items, longest=4)
    counts, utility = rng.integers(1, 9, len(rows)).astype(float), rng.normal(size=n_items)
    scale = np.exp(0.3 * rng.normal(size=n_items) * (scales == "unequal"))
    likelihood = IndependentLikelihood(n_items, NOISES[noise])
    expected, slopes = likelihood.kernel(
        rows, np.array([noise]), likelihood.table, np.r_[utility, scale], True
    )
    draws = {"utility": utility[None], "scale": scale[None]}
    found = likelihood.log_probs(rows if over_all_items else as_sparse(rows), draws)
    np.testing.assert_allclose(found[:, 0], expected, atol=1e-5)
    arranged, order = blocks.arrange(as_sparse(rows), over_all_items)
    total, *gradients = blocks.total_log_prob(
        *arranged, counts[order], noise, scales == "fixed", utility, scale
    )
    assert total == pytest.approx(counts @ found[:, 0], rel=1e-8)
    free = n_items if scales == "fixed" else 2 * n_items
    np.testing.assert_allclose(
        np.concatenate(gradients)[:free] / counts.sum(),
        (counts @ slopes)[:free] / counts.sum(),
        atol=1e-5,
    )
