import itertools

import numpy as np
import pytest
from scipy.special import logit, logsumexp

import bayesrank as br
from bayesrank.compose.completions import moves
from bayesrank.compose.completions.estimate import _without_noise, estimate_log_probs
from bayesrank.compose.completions.state import ISR, all_costs, first_values, to_state, to_values
from bayesrank.likelihoods.isr.sampled_rows import isr_rows_to_sample
from bayesrank.likelihoods.mallows.row_sums import row_log_probs
from bayesrank.likelihoods.mallows.sampled_rows import mallows_rows_to_sample
from tests import brute_force as brute

NAMES = [*brute.DISTANCES, "isr"]
CENTER = np.array([3, 1, 6, 2, 5, 4])
ROWS = np.array(
    [
        [0, 2, 0, 0, 1, 0],
        [1, 0, 2, 0, 2, 0],
        [0, 3, 1, 0, 4, 2],
        [2, 2, 1, 4, 4, 4],
        [0, 1, 4, 1, 3, 5],
        [1, 2, 3, 4, 5, 6],
    ]
)


def complete_log_probs(name, center, theta):
    if name == "isr":
        return brute.isr(center, 1 / (1 + np.exp(-theta)))
    return brute.mallows(center, theta, name)


@pytest.mark.parametrize("name", NAMES)
def test_completions_follow_the_model_among_the_rankings_that_agree(name):
    code, rng, theta = (
        NAMES.index(name),
        np.random.default_rng(0),
        0.15 + 0.5 * (name != "spearman"),
    )
    for row in ROWS[[1, 3]]:
        rows = np.tile(row, (4000, 1))
        state = to_state(rows, first_values(code, rows))
        for _ in range(25):
            centers = np.tile(CENTER, (len(rows), 1))
            moves.refresh_all(rng, code, state, centers, np.full(len(rows), theta))
        draws = to_values(code, state).reshape(len(rows), -1)[:, :6]
        agrees = brute.agreement(row)[0]
        assert agrees[brute.index_of(draws)].all()
        probs = np.exp(complete_log_probs(name, CENTER, theta))[agrees]
        observed = np.bincount(brute.index_of(draws), minlength=720)[agrees]
        assert brute.fit_pvalue(observed, probs / probs.sum()) > 1e-4


def test_the_weights_of_all_orders_of_arrival_add_up_to_the_isr_probability():
    ranks, center, p = np.array([2, 5, 1, 4, 3]), np.array([3, 1, 2, 5, 4]), 0.8
    times = brute.all_rankings(5)
    rows = np.tile(ranks, (120, 1))
    state = to_state(rows, np.stack([rows, times], axis=1))
    wrong, made = all_costs(ISR, state, np.tile(center, (120, 1)))
    total = logsumexp(-logit(p) * wrong + np.log(p) * made) - np.log(120)
    assert total == pytest.approx(brute.isr(center, p)[brute.index_of(ranks)])


@pytest.mark.parametrize("theta", [-0.4, 0.7])
@pytest.mark.parametrize("name", NAMES)
def test_estimates_of_a_row_are_centered_on_its_sum(name, theta):
    theta, count = theta / (4 if name == "spearman" else 1), 15
    psi = 0.0 if name == "isr" else br.log_normalizer(theta, 6, name) - np.log(720)
    estimates = estimate_log_probs(
        np.random.default_rng(1),
        NAMES.index(name),
        ROWS,
        np.tile(CENTER, (count, 1)),
        np.full(count, theta),
        np.full(count, psi),
        256,
    )
    exact = brute.row_log_probs(ROWS, complete_log_probs(name, CENTER, theta))
    errors = estimates.std(axis=1, ddof=1) / np.sqrt(count)
    assert errors.max() < 0.05
    assert (np.abs(estimates.mean(axis=1) - exact) < 4.5 * errors + 1e-9).all()


def test_noise_is_not_taken_for_variation_between_the_draws():
    rng = np.random.default_rng(0)
    truth = rng.normal(-5, 0.3, (1, 20_000))
    halves = truth + rng.normal(0, 0.6, (2, *truth.shape))
    assert halves.mean(axis=0).std() > 0.5
    assert _without_noise(halves).std() == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("theta", [-20, -0.7, 0, 1e-9, 0.3, 20])
@pytest.mark.parametrize("distance", ["kendall", "footrule"])
@pytest.mark.parametrize("center", [CENTER, np.array([3, 7, 1, 6, 2, 5, 4])])
def test_a_pair_needs_no_enumeration(center, distance, theta):
    rows = np.array(sorted(set(itertools.permutations([1, 2] + [0] * (len(center) - 2)))))

    def exact(theta):
        return brute.row_log_probs(rows, brute.mallows(center, theta, distance))

    psi = float(br.log_normalizer(theta, len(center), distance))
    found, slopes, _ = row_log_probs(rows, NAMES.index(distance), center, float(theta), psi)
    np.testing.assert_allclose(found, exact(theta), atol=1e-10)
    above, below = (
        exact(x) + br.log_normalizer(x, len(center), distance) for x in (theta + 1e-5, theta - 1e-5)
    )
    np.testing.assert_allclose(slopes, (above - below) / 2e-5, atol=1e-6)


def test_rows_are_sampled_only_where_their_sum_is_dear():
    def subsets(n_items, seen):
        rng, row = np.random.default_rng(0), np.r_[1 : seen + 1, [0] * (n_items - seen)]
        return np.array([np.arange(1, n_items + 1), *(rng.permutation(row) for _ in range(9))])

    once = np.ones(10, int)
    assert not mallows_rows_to_sample(1, subsets(6, 3), once).any()
    assert not mallows_rows_to_sample(0, subsets(50, 2), once).any()
    assert mallows_rows_to_sample(1, subsets(8, 3), once).tolist() == [False] + [True] * 9
    assert not mallows_rows_to_sample(1, subsets(8, 3), 1000 * once).any()
    assert not isr_rows_to_sample(subsets(5, 3), once, 1024).any()
    assert isr_rows_to_sample(subsets(12, 3), once, 1024).all()
    with pytest.raises(br.DataError, match=r"limit is 2,000 such rows.*PlackettLuceModel"):
        mallows_rows_to_sample(0, subsets(100, 3), 1000 * once)
