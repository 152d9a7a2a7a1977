"""ISR against the insertion sort itself, and its estimates against its exact sums."""

import numpy as np
import pytest

import bayesrank as br
from bayesrank.likelihoods.isr import arrivals, polynomials, row_probs
from bayesrank.likelihoods.isr.judges import Judges, check_affordable
from bayesrank.likelihoods.isr.likelihood import ISRLikelihood
from bayesrank.likelihoods.isr.references import log_chances, shares_of
from tests import brute_force as brute

CENTER = np.array([2, 5, 1, 4, 3])


def complete(center, p):
    return row_probs.row_log_probs(brute.all_rankings(len(center)), 16, center, p)[0]


def simulate(center, p, size):
    return row_probs.draw(np.random.default_rng(0), np.tile(center, (size, 1)), np.full(size, p))


@pytest.mark.parametrize("p", [0.5, 0.62, 0.999])
def test_equals_every_run_of_the_sort(p):
    np.testing.assert_allclose(complete(CENTER, p), brute.isr(CENTER, p), atol=1e-11)


def test_the_properties_that_the_paper_proves():
    center = np.array([2, 6, 5, 1, 4, 3])
    np.testing.assert_allclose(complete(center, 0.5), -np.log(720))
    for p in (0.51, 0.8):
        log_probs = complete(center, p)
        assert np.exp(log_probs).sum() == pytest.approx(1)
        assert log_probs.argmax() == brute.index_of(center)
        assert log_probs.argmin() == brute.index_of(7 - center)
        np.testing.assert_allclose(complete(7 - center, 1 - p), log_probs)
    certain = complete(center, 1.0)
    assert certain[brute.index_of(center)] == pytest.approx(0, abs=1e-12)
    assert np.isneginf(certain).sum() == 719


def test_fourteen_items_are_uniform_at_a_half_and_have_no_score_on_average():
    center = np.random.default_rng(1).permutation(14) + 1
    exact = polynomials.exact_polynomials(simulate(center, 0.8, 300), center)
    np.testing.assert_allclose(polynomials.evaluate(exact, 14, 0.5)[0], -np.log(range(1, 15)).sum())
    slopes = polynomials.evaluate(exact, 14, 0.8)[1]
    assert abs(slopes.mean()) < 4 * slopes.std() / np.sqrt(300)


@pytest.mark.parametrize("p", [0.6, 0.9])
def test_sampled_orders_estimate_the_sum_at_nearby_parameters(p):
    center = np.arange(1, 12)
    rows, near = simulate(center, p, 40), np.array([1, 2, 4, 3, *range(5, 12)])
    sample = arrivals.sample_orders(rows, log_chances(shares_of(center[None]), p), 4096, 0)
    for other, other_p in ((center, p), (near, p - 0.02)):
        estimate, exact = (
            polynomials.evaluate(x, 11, other_p)[0]
            for x in (
                arrivals.sampled_polynomials(sample, rows, other),
                polynomials.exact_polynomials(rows, other),
            )
        )
        errors = estimate - exact
        assert errors.std() < 0.05
        assert abs(errors.mean()) < 4 * errors.std() / np.sqrt(40)


def test_past_fourteen_items_the_reported_error_is_the_true_one():
    center = np.arange(1, 16)
    rows, likelihood = simulate(center, 0.75, 60), ISRLikelihood(15, 256)
    draws = {"center": np.array([center, [2, 1, *center[2:]]]), "p": np.array([0.75, 0.74])}
    exact = [
        polynomials.evaluate(polynomials.exact_polynomials(rows, x), 15, p)[0]
        for x, p in zip(*draws.values(), strict=True)
    ]
    errors = likelihood.log_probs(rows, draws) - np.transpose(exact)
    reported = likelihood.approximation_errors(rows, draws)
    assert 0.6 < reported.std() / errors.std() < 1.6
    assert np.abs(row_probs.row_log_probs(rows, 256, center, 0.75)[0] - exact[0]).max() < 0.5
    judges, counts = Judges(rows, np.ones(60, int), 256), np.ones(60)
    miss = judges.total(center, 0.75)[0] - exact[0].sum()
    assert abs(miss) < 4 * likelihood.total_error(counts, reported)


def test_every_peak_of_preferences_that_run_in_a_circle_is_found():
    rows = simulate(np.arange(1, 10), 0.95, 300)
    turns = [np.roll(rows, 3 * turn, axis=1) for turn in range(3)]
    data = br.Rankings.from_ranks(np.vstack(turns))
    found = [x.center for x in Judges(np.array(data.patterns), data.counts, 16).references]
    for turn in range(3):
        assert br.distance(found, np.roll(np.arange(1, 10), 3 * turn)).min() == 0


def test_rows_out_of_reach_are_refused():
    with pytest.raises(br.DataError, match=r"too many complete rankings.*Kendall"):
        check_affordable(brute.top_k(np.arange(1, 13), [2]), 1024)
    many = np.random.default_rng(0).permuted(np.tile(np.arange(1, 15), (30_000, 1)), axis=1)
    with pytest.raises(br.DataError, match="distinct complete rankings"):
        check_affordable(many, 1024)
