import numpy as np
import pytest

from bayesrank.likelihoods.plackett_luce import ties
from bayesrank.likelihoods.plackett_luce.choice_sets import count_choices, total_log_prob
from bayesrank.likelihoods.plackett_luce.likelihood import PlackettLuceLikelihood
from bayesrank.likelihoods.plackett_luce.row_probs import log_prob_matrix, row_log_probs
from bayesrank.rows.sparse import SparseRows
from tests import brute_force as brute
from tests.sparse_data import as_sparse, random_rows


def dense_log_probs(rows, utility):
    return PlackettLuceLikelihood().log_probs(rows, {"utility": utility[None]})[:, 0]


@pytest.mark.parametrize("n", range(2, 7))
@pytest.mark.parametrize("spread", [1.0, 60.0, 900.0])
def test_every_kind_of_row_equals_enumeration(n, spread):
    rng = np.random.default_rng(n)
    rows = brute.all_rows(n)
    if n == 6:
        rows = np.vstack([brute.all_rankings(n), rng.choice(rows, 500)])
    utility, counts = spread * rng.normal(size=n), rng.integers(1, 9, len(rows))

    def expected(utility):
        return brute.row_log_probs(rows, brute.plackett_luce(utility))

    steps = 1e-4 * np.eye(n)
    slopes = np.array([expected(utility + h) - expected(utility - h) for h in steps]).T / 2e-4
    log_probs, gradients = row_log_probs(rows, utility)
    np.testing.assert_allclose(log_probs, expected(utility), atol=1e-9)
    np.testing.assert_allclose(gradients, slopes, atol=1e-6)
    np.testing.assert_allclose(dense_log_probs(rows, utility), log_probs, atol=1e-9)

    total, gradient = total_log_prob(*count_choices(SparseRows.from_dense(rows), counts), utility)
    assert total == pytest.approx(counts @ expected(utility), rel=1e-11)
    np.testing.assert_allclose(gradient, counts @ gradients, atol=1e-7)


def test_a_long_ranking_does_not_underflow():
    rows = np.arange(1, 401)[None]
    expected = -np.log(np.arange(1, 401)).sum()
    assert dense_log_probs(rows, np.zeros(400))[0] == pytest.approx(expected)


def test_complete_rows_reduce_to_their_choice_sets():
    sets = count_choices(SparseRows.from_dense(brute.all_rankings(6)), np.ones(720))
    assert (len(sets.parents), len(sets.row_counts)) == (2**6, 0)


@pytest.mark.parametrize("size", [2, 3, 7, 12])
@pytest.mark.parametrize("spread", [0.1, 3.0, 40.0, 900.0])
@pytest.mark.parametrize("log_rest", [-30.0, -4.0, 0.0, 5.0, 60.0])
def test_the_integral_for_a_tie_equals_the_sum_over_its_subsets(size, spread, log_rest):
    utility, found = spread * np.random.default_rng(size).normal(size=size), []
    for method in (ties.by_integral, ties.by_subsets):
        gradient = np.zeros(size)
        found.append([*method(utility, log_rest, gradient), *gradient])
    np.testing.assert_allclose(*found, atol=1e-10, rtol=1e-12)


@pytest.mark.parametrize("size", [7, 29, 400, 5000])
@pytest.mark.parametrize("gap", [-12.0, 0.0, 3.0, 12.0])
def test_a_huge_tie_of_equal_items_has_its_closed_form(size, gap):
    # With k of them left, one is next with odds of k * exp(gap) to the last item's 1.
    odds = np.arange(1, size + 1) * np.exp(gap)
    row, utility = np.array([[1] * size + [size + 1]]), np.array([gap] * size + [0.0])
    log_probs, gradients = row_log_probs(row, utility)
    pull = (1 / (1 + odds)).sum()
    assert log_probs[0] == pytest.approx(-np.log1p(1 / odds).sum(), rel=1e-11, abs=1e-10)
    np.testing.assert_allclose(gradients[0], [pull / size] * size + [-pull], rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("spread", [1.0, 15.0, 900.0])
def test_sparse_rows_equal_dense_ones(spread):
    rng, n_items = np.random.default_rng(0), 60
    rows = random_rows(rng, 300, n_items)
    utility, counts = spread * rng.normal(size=n_items), rng.integers(1, 9, len(rows))
    expected, slopes = row_log_probs(rows, utility)
    own = as_sparse(rows)
    assert (own.rest > 0).any()
    found = log_prob_matrix(own.starts, own.item, own.rank, own.rest, utility[None])
    np.testing.assert_allclose(found[0], expected, atol=1e-9)
    total, gradient = total_log_prob(*count_choices(own, counts), utility)
    assert total == pytest.approx(counts @ expected, rel=1e-11)
    np.testing.assert_allclose(gradient, counts @ slopes, atol=1e-7)
