import itertools
import math

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy.stats import chisquare

import bayesrank as br
from bayesrank.likelihoods.ranked_sets.orders import cycle_log_probs
from tests import brute_force as brute
from tests.posteriors import assert_mean, midpoints, sample
from tests.ranked_sets import measure, order_prob, perfect_prob


def lopsided(size):
    """No symmetry, so that a transposed matrix or an inverted ordering would show."""
    return np.random.default_rng(size).dirichlet(np.ones(size), size)


def logp(errors, value):
    return pm.logp(br.RankedSetOrder.dist(errors), value).eval(mode="FAST_COMPILE")


@pytest.mark.parametrize("size", [2, 3, 4])
def test_equals_the_sum_in_the_thesis(size):
    orders = brute.all_rankings(size)
    expected = [order_prob(order, lopsided(size)) for order in orders]
    np.testing.assert_allclose(np.exp(logp(lopsided(size), orders)), expected, rtol=1e-12)


def test_matches_whole_sets_drawn_and_measured_and_so_do_its_draws():
    errors = lopsided(4)
    probs = np.exp(logp(errors, brute.all_rankings(4)))
    measured = np.argsort(measure(np.random.default_rng(0), errors, 50_000)) + 1
    drawn = pm.draw(br.RankedSetOrder.dist(errors, size=50_000), random_seed=1)
    for orders in (measured, drawn):
        assert chisquare(np.bincount(brute.index_of(orders)), probs * 50_000).pvalue > 0.001


@pytest.mark.parametrize("size", [10, 25])
def test_large_sets_keep_their_digits(size):
    order = np.arange(size, 0, -1)
    assert logp(np.full((size, size), 1 / size), order) == pytest.approx(-math.lgamma(size + 1))
    # With each unit the least of its set, and then the greatest, any order is as likely too.
    for corner in (0, -1):
        errors = np.tile(np.eye(size)[corner], (size, 1))
        assert logp(errors, order) == pytest.approx(-math.lgamma(size + 1))
    assert np.isfinite(logp(np.eye(size), order))
    ends = [size, size // 2, 1, *[0] * (size - 3)]
    assert logp(np.eye(size), ends) == pytest.approx(np.log(perfect_prob(tuple(ends[:3]), size)))


def test_the_rarest_order_of_ten_is_exact():
    order = tuple(range(10, 0, -1))
    assert logp(np.eye(10), order) == pytest.approx(np.log(perfect_prob(order, 10)), rel=1e-12)


def test_a_tie_is_the_sum_of_its_orders_and_a_rank_may_repeat():
    errors = lopsided(4)
    cycles = np.array([[2, -3, -4, 1], [1, -4, 2, -3], [3, 1, 3, 0], [1, -2, -3, -4], [0, 0, 0, 0]])
    expected = [
        sum(order_prob((*x, 1), errors) for x in itertools.permutations([2, 3, 4])),
        sum(order_prob(a + b, errors) for a in [(1, 4), (4, 1)] for b in [(2, 3), (3, 2)]),
        order_prob((3, 1, 3), errors),
        1,
        1,
    ]
    log_probs, gradients = cycle_log_probs(cycles, errors)
    np.testing.assert_allclose(np.exp(log_probs), expected, rtol=1e-12)
    step = 1e-6 * lopsided(5)[:4, :4]
    above, below = (cycle_log_probs(cycles, errors + x)[0] for x in (step, -step))
    np.testing.assert_allclose((gradients * step).sum(axis=(1, 2)), (above - below) / 2, rtol=1e-6)


def test_gradient_with_a_matrix_for_each_cycle():
    errors, orders = pt.tensor(shape=(2, 3, 3)), np.array([[2, 3, 1], [3, 1, 0]])
    total = pm.logp(br.RankedSetOrder.dist(errors), orders).sum()
    at, step = np.array([lopsided(3), lopsided(3)[::-1]]), np.zeros((2, 3, 3))
    gradient = pytensor.function([errors], pt.grad(total, errors))(at)
    for index in np.ndindex(at.shape):
        step[index] = 1e-6
        above, below = (
            np.log(order_prob((2, 3, 1), x[0]) * order_prob((3, 1), x[1]))
            for x in (at + step, at - step)
        )
        assert gradient[index] == pytest.approx((above - below) / 2e-6, rel=1e-6)
        step[index] = 0


def test_refuses_what_is_no_ordering_or_no_error_matrix():
    wrong = np.array([[1, 1, 2], [0, 1, 2], [1, 2, 4], [1, -2, 3], [1.5, 2, 3]])
    assert (logp(np.eye(3), wrong[:-1]) == -np.inf).all()
    with pm.Model():
        for row in wrong:
            with pytest.raises(br.DataError, match="no ordering"):
                br.RankedSetOrder("y", np.eye(3), observed=[row])
    with pytest.raises(ValueError, match="sum to 1"):
        br.RankedSetOrder.dist(np.ones((3, 3)))
    with pytest.raises(ValueError, match="square"):
        br.RankedSetOrder.dist(np.full((2, 3), 1 / 3))


@pytest.mark.slow
def test_in_a_mixture_by_hand():
    orders = np.argsort(measure(np.random.default_rng(0), 0.7 * np.eye(3) + 0.1, 40)) + 1
    matrices = [np.eye(3), np.full((3, 3), 1 / 3)]
    with pm.Model() as model:
        share = pm.Uniform("share")
        parts = [br.RankedSetOrder.dist(x) for x in matrices]
        pm.Mixture("y", [1 - share, share], parts, observed=pm.Data("orders", orders))
    idata, grid = sample(model), midpoints(0, 1)
    careful = np.array([order_prob(order, np.eye(3)) for order in orders])
    weights = np.prod(np.outer(1 - grid, careful) + grid[:, None] / 6, axis=1)
    mean = np.average(grid, weights=weights)
    assert_mean(
        idata.posterior["share"], mean, np.average((grid - mean) ** 2, weights=weights) ** 0.5
    )
    pm.compute_log_likelihood(idata, model=model, progressbar=False)
    assert br.loo(idata).n_data_points == 40
