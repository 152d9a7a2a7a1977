"""Moves of a Mallows centre, each on its own, against enumeration."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.special import log_softmax, logsumexp

from bayesrank.distances import distance_code
from bayesrank.distances.normalizer import make_normalizer
from bayesrank.likelihoods.mallows.annealing import anneal, schedule
from bayesrank.likelihoods.mallows.cycles import reduced_costs, turn_cycle
from bayesrank.likelihoods.mallows.posterior import barrier
from bayesrank.likelihoods.mallows.statistics import sufficient_statistics
from bayesrank.likelihoods.mallows.sweeps import CenterPrior, Target, log_density, plan_sweep, sweep
from tests import brute_force as brute

RANKINGS = brute.all_rankings(5)
ROWS, GUESS = RANKINGS[[7, 31, 55, 8]], RANKINGS[101].copy()
PAIRS = [
    ("kendall", "kendall", 0.6),
    ("footrule", "kendall", 0.6),
    ("kendall", "spearman", 0.2),
    ("spearman", "footrule", 0.4),
    ("hamming", "kendall", 0.0),
    ("cayley", "ulam", 0.8),
]


def make_target(distance, prior_distance, strength):
    statistics = sufficient_statistics(distance_code(distance), ROWS, np.ones(len(ROWS)))
    prior = CenterPrior(distance_code(prior_distance), GUESS, strength)
    return Target(statistics, make_normalizer(distance, 5, "exact"), prior)


def exact_logs(theta, distance, prior_distance, strength):
    """By symmetry, a row's probability around each centre is the centre's around the row."""
    pull = strength * brute.distances_from(GUESS, prior_distance)
    return sum(brute.mallows(row, theta, distance) for row in ROWS) - pull


@pytest.mark.parametrize("pair", PAIRS, ids=str)
def test_sweeps_reach_the_posterior_under_a_prior(pair):
    rng, target, centers = np.random.default_rng(0), make_target(*pair), RANKINGS[[0] * 2000]
    proposals = plan_sweep(target, 1e6)[0]
    for center in centers:
        for _ in range(6):
            sweep(rng, target, center, 0.3, 0.7, proposals)
    assert brute.draws_pvalue(centers, log_softmax(0.7 * exact_logs(0.3, *pair))) > 1e-4


@pytest.mark.parametrize("pair", PAIRS, ids=str)
def test_annealing_weighs_one_theta_against_another(pair):
    """The mean of its ratios is the ratio of the two sums over all centres (Jarzynski, 1997)."""
    rng, target, (start, end) = np.random.default_rng(0), make_target(*pair), (0.02, 0.5)
    thetas, ratios = schedule(target, start, end, 4), []
    np.testing.assert_allclose(thetas[::-1], schedule(target, end, start, 4))
    for center in brute.simulate(rng, log_softmax(exact_logs(start, *pair)), 5, 3000):
        before = log_density(target, center, start)
        gain = anneal(rng, target, center, thetas, 10)
        ratios.append(np.exp(log_density(target, center, end) - before - gain))
    exact = np.exp(logsumexp(exact_logs(end, *pair)) - logsumexp(exact_logs(start, *pair)))
    error = np.std(ratios) / np.sqrt(len(ratios))
    assert abs(np.mean(ratios) - exact) < 4.5 * error < 0.25 * exact


def total_costs(costs):
    return costs[np.arange(5), RANKINGS - 1].sum(axis=1)


def reduce(costs):
    return reduced_costs(costs, linear_sum_assignment(costs)[1] + 1)


def test_moves_along_cycles_keep_the_posterior():
    rng = np.random.default_rng(0)
    costs = 4 * rng.random((5, 5))
    reduced, target = reduce(costs), log_softmax(-0.8 * total_costs(costs))
    assert reduced.min() > -1e-12
    np.testing.assert_allclose(total_costs(reduced), total_costs(costs) - total_costs(costs).min())
    centers = (before := brute.simulate(rng, target, 5, 6000)).copy()
    for center in [*centers] * 4:
        turn_cycle(rng, reduced, center, 0.8)
    assert (centers != before).any(axis=1).mean() > 0.4
    assert brute.draws_pvalue(centers, target) > 1e-4


def test_they_join_two_best_centers_that_nothing_lies_between():
    rng, first, second = np.random.default_rng(0), RANKINGS[0], np.array([3, 4, 5, 1, 2])
    costs = 1000 * (1.0 - np.eye(5) - np.eye(5)[second - 1])
    costs += 500 * rng.random(5) + 500 * rng.random((5, 1))
    reduced, center, visits = reduce(costs), first.copy(), []
    for _ in range(200):
        turn_cycle(rng, reduced, center, 1.0)
        visits.append(tuple(center))
    assert set(visits) == {tuple(first), tuple(second)}
    assert 80 < visits.count(tuple(first)) < 120


def test_the_barrier_bounds_the_climb_from_every_center():
    """Against the lowest pass to the best centre, by exchanges of neighbours and insertions."""
    rng, rankings = np.random.default_rng(0), brute.all_rankings(6)
    is_step = np.array([brute.distances_from(x, "ulam") <= 1 for x in rankings])
    climbs = []
    traps = np.array([[6, 1, 3, 5, 4, 2], [2, 3, 1, 5, 4, 6], [2, 3, 6, 1, 5, 4]])
    for rows in [traps, *rng.choice(rankings, (12, 5))]:
        costs = sum(brute.distances_from(row, "kendall") for row in rows)
        passes, before = np.where(np.arange(720) == costs.argmin(), costs, np.inf), None
        while not np.array_equal(passes, before):
            before, passes = passes, np.maximum(costs, np.where(is_step, passes, np.inf).min(1))
        wins = (rows[:, :, None] < rows[:, None, :]).sum(axis=0)
        climbs.append((passes - costs).max())
        assert climbs[-1] <= barrier(wins, rankings[costs.argmin()])
    assert max(climbs) > 0
