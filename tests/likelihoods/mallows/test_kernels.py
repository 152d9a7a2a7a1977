import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

import bayesrank as br
from bayesrank.distances import DISTANCES, distance_code
from bayesrank.distances.normalizer import evaluate, make_normalizer
from bayesrank.kernels.proposals import propose
from bayesrank.likelihoods.mallows.draws import draw_by_metropolis, draw_mallows
from bayesrank.likelihoods.mallows.row_sums import log_prob_matrix, plan_rows, row_log_probs
from bayesrank.likelihoods.mallows.statistics import sufficient_statistics, total_log_prob
from bayesrank.likelihoods.mallows.sweeps import CenterPrior, Target, sweep, uniform_prior
from tests import brute_force as brute

each_distance = pytest.mark.parametrize("name", brute.DISTANCES)


def log_probs(name, rows, center, theta):
    psi = br.log_normalizer(theta, len(center), name)
    return row_log_probs(np.ascontiguousarray(rows), distance_code(name), center, theta, psi)


def rows_to_try(n, rng):
    rows = brute.all_rows(n)
    if n < 6:
        return rows
    top = [brute.top_k(brute.all_rankings(n), k) for k in range(1, n)]
    return np.unique(np.vstack([rng.choice(rows, 400), *top]), axis=0)


@each_distance
@pytest.mark.parametrize("n", range(2, 7))
def test_every_kind_of_row_equals_enumeration(name, n):
    rng = np.random.default_rng(n)
    rows = rows_to_try(n, rng)
    for theta in (0.0, 1e-9, 0.6, -0.4, 40.0, -40.0):
        center = rng.permutation(n) + 1
        expected = brute.row_log_probs(rows, brute.mallows(center, theta, name))
        np.testing.assert_allclose(log_probs(name, rows, center, theta)[0], expected, atol=1e-9)
        # One row at a time, no tail table pays, so each sum takes its other route.
        for index in rng.choice(len(rows), 40):
            alone = log_probs(name, rows[index : index + 1], center, theta)[0]
            assert alone[0] == pytest.approx(expected[index], abs=1e-9)


@each_distance
@pytest.mark.parametrize("step", [1, 200])
def test_rows_by_draws_equal_enumeration(name, step):
    rng, rows = np.random.default_rng(7), brute.all_rows(5)[::step].copy()
    centers, thetas = brute.all_rankings(5)[[9, 70, 9, 31, 70]], rng.normal(size=5)
    psis = br.log_normalizer(thetas, 5, name)
    expected = [
        brute.row_log_probs(rows, brute.mallows(center, theta, name))
        for center, theta in zip(centers, thetas, strict=True)
    ]
    found = log_prob_matrix(rows, distance_code(name), centers, thetas, psis)
    np.testing.assert_allclose(found.T, expected, atol=1e-10)


@each_distance
@pytest.mark.parametrize("k", [1, 3])
def test_top_k_rows_of_nine_items_sum_to_one(name, k):
    rows = np.full((np.prod(range(10 - k, 10)), 9), k + 1)
    for row, top in zip(rows, itertools.permutations(range(9), k), strict=True):
        row[list(top)] = range(1, k + 1)
    center = np.random.default_rng(0).permutation(9) + 1
    assert logsumexp(log_probs(name, rows, center, 0.3)[0]) == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("name", ["kendall", "footrule", "cayley", "hamming"])
def test_first_choices_among_two_hundred_items_sum_to_one(name):
    rows = 2 - np.eye(200, dtype=int)
    center = np.random.default_rng(0).permutation(200) + 1
    assert logsumexp(log_probs(name, rows, center, 0.3)[0]) == pytest.approx(0, abs=1e-9)


@each_distance
@pytest.mark.parametrize("n_rows", [3, 300])
def test_the_statistics_give_the_total_and_its_derivative(name, n_rows):
    rng = np.random.default_rng(1)
    top = brute.top_k(rng.choice(brute.all_rankings(5), n_rows), rng.integers(1, 5, n_rows))
    rows = np.vstack([top, rng.choice(brute.all_rows(5), n_rows)])
    counts, center = rng.integers(1, 9, len(rows)), rng.permutation(5) + 1
    statistics = sufficient_statistics(distance_code(name), rows, counts)

    def expected(theta):
        return counts @ brute.row_log_probs(rows, brute.mallows(center, theta, name))

    for theta in (0.0, 0.7, -0.5, 40.0):
        psi, mean = evaluate(make_normalizer(name, 5, "exact"), theta)
        slope = (expected(theta + 1e-5) - expected(theta - 1e-5)) / 2e-5
        total, by_theta, by_psi = total_log_prob(*statistics, center, theta, psi)
        assert total == pytest.approx(expected(theta), rel=1e-11)
        assert by_theta - by_psi * mean == pytest.approx(slope, rel=1e-6, abs=1e-5)
        _, by_theta, by_psi = log_probs(name, rows, center, theta)
        assert counts @ (by_theta - by_psi * mean) == pytest.approx(slope, rel=1e-6, abs=1e-5)


@pytest.mark.parametrize("name", ["kendall", "footrule", "spearman", "hamming", "lee"])
def test_complete_rows_reduce_to_one_table(name):
    statistics = sufficient_statistics(distance_code(name), brute.all_rankings(6), np.ones(720))
    assert (statistics.linear.shape, len(statistics.rows), len(statistics.blocks)) == ((6, 6), 0, 0)


@each_distance
def test_many_top_k_rows_share_a_table(name):
    assert plan_rows(distance_code(name), rows_to_try(6, np.random.default_rng(0)))[0]


@each_distance
@pytest.mark.parametrize("n", [2, 5, 6])
def test_draws_follow_enumeration(name, n):
    rng = np.random.default_rng(2)
    center = rng.permutation(n) + 1
    values = np.array([0.3, 0.32, -0.2, 1.2])
    thetas = np.tile(values, 10_000)
    draws = draw_mallows(rng, distance_code(name), np.tile(center, (len(thetas), 1)), thetas)
    for theta in values:
        assert brute.draws_pvalue(draws[thetas == theta], brute.mallows(center, theta, name)) > 1e-4


@pytest.mark.parametrize(
    ("name", "n", "theta"),
    [
        ("kendall", 100, 0.1),
        ("footrule", 100, 0.1),
        ("cayley", 100, 3.0),
        ("hamming", 100, 4.0),
        ("spearman", 20, 0.03),
        ("lee", 20, 0.4),
        ("chebyshev", 20, 2.0),
        ("ulam", 50, 3.0),
    ],
)
def test_draws_of_many_items_have_the_exact_mean_distance(name, n, theta):
    rng, identity = np.random.default_rng(3), np.arange(1, n + 1)
    code, thetas = distance_code(name), np.full(1000, theta)
    samples = [draw_mallows(rng, code, np.tile(identity, (1000, 1)), thetas)]
    if DISTANCES[code].exact_limit:
        samples.append(draw_by_metropolis(rng, code, thetas[:200], n))
    for draws in samples:
        d = br.distance(draws, identity, name)
        mean = evaluate(make_normalizer(name, n, "exact"), theta)[1]
        assert abs(d.mean() - mean) < 4 * d.std() / np.sqrt(len(d))


@pytest.mark.parametrize("name", ["spearman", "lee", "chebyshev", "ulam"])
def test_metropolis_draws_follow_enumeration(name):
    draws = draw_by_metropolis(np.random.default_rng(4), distance_code(name), np.full(5000, 0.4), 5)
    assert brute.draws_pvalue(draws, brute.mallows(np.arange(1, 6), 0.4, name)) > 1e-4


def test_draws_past_the_limit_say_that_they_are_approximate():
    with pytest.warns(br.ApproximationWarning, match="approximate"):
        draw_mallows(
            np.random.default_rng(0), distance_code("lee"), np.arange(1, 22)[None], np.ones(1)
        )


@pytest.mark.parametrize("n", [2, 3, 5])
def test_proposals_are_symmetric(n):
    rng, identity = np.random.default_rng(5), np.arange(1, n + 1)
    proposals = np.empty((60_000, n), np.int64)
    for proposal in proposals:
        propose(rng, identity, proposal)
    forth = np.bincount(brute.index_of(proposals))
    back = forth[brute.index_of(np.argsort(brute.all_rankings(n)) + 1)]
    assert forth.min() > 0
    assert np.max(np.abs(forth - back) / np.sqrt(forth + back)) < 4.5


@each_distance
@pytest.mark.parametrize("kind", ["complete", "top-k", "prior"])
def test_a_sweep_keeps_the_exact_conditional(name, kind):
    rng, code, centers = np.random.default_rng(6), distance_code(name), brute.all_rankings(5)
    rows = brute.top_k(rng.choice(centers, 4), [1, 2, 3, 4] if kind == "top-k" else [4] * 4)
    prior = CenterPrior(0, centers[17], 0.8) if kind == "prior" else uniform_prior(5)
    target = Target(
        sufficient_statistics(code, rows, np.ones(4)), make_normalizer(name, 5, "exact"), prior
    )
    exact = np.array(
        [brute.row_log_probs(rows, brute.mallows(c, 0.5, name)).sum() for c in centers]
    )
    exact = 0.7 * (exact - prior.theta * brute.distances_from(prior.center, "kendall"))
    exact -= logsumexp(exact)

    before = brute.simulate(rng, exact, 5, 10_000)
    after = before.copy()
    for center in after:
        sweep(rng, target, center, 0.5, 0.7, 10)
    assert (before != after).any(axis=1).mean() > 0.5
    assert brute.draws_pvalue(after, exact) > 1e-4
