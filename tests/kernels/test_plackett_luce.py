import numpy as np
import pytest

from bayesrank.kernels.plackett_luce.row_probs import log_prob_matrix, row_log_probs
from bayesrank.kernels.plackett_luce.tally import make_tally, total_log_prob
from tests import brute_force as brute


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
    np.testing.assert_allclose(log_prob_matrix(rows, utility[None])[:, 0], log_probs, atol=1e-9)

    total, gradient = total_log_prob(*make_tally(rows, counts), utility)
    assert total == pytest.approx(counts @ expected(utility), rel=1e-11)
    np.testing.assert_allclose(gradient, counts @ gradients, atol=1e-7)


def test_a_long_ranking_does_not_underflow():
    rows = np.arange(1, 401)[None]
    expected = -np.log(np.arange(1, 401)).sum()
    assert log_prob_matrix(rows, np.zeros((1, 400)))[0, 0] == pytest.approx(expected)


def test_complete_rows_reduce_to_their_choice_sets():
    tally = make_tally(brute.all_rankings(6), np.ones(720))
    assert (len(tally.parents), len(tally.rows)) == (2**6, 0)
