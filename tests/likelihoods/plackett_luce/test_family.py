import choix
import numpy as np
import pymc as pm
import pytest
from scipy.special import softmax

import bayesrank as br
from tests import brute_force as brute
from tests.posteriors import QUIET, assert_mean, midpoints
from tests.references import scattered_plane

ROWS = np.array([[1, 2, 3], [1, 3, 2], [1, 2, 2], [2, 1, 0], [1, 1, 3], [1, 2, 3]])


@pytest.mark.parametrize(
    ("options", "sigma"),
    [
        ({}, None),
        ({"default_priors": 1}, 1 + np.log(3)),
        ({"utility": pm.Normal.dist(5, 0.7)}, 0.7),
        ({"utility_spread": 0.7}, 0.7),
    ],
    ids=["default", "first edition", "own", "fixed spread"],
)
def test_posterior_equals_quadrature(options, sigma):
    if sigma is None:
        utilities, log_prior = scattered_plane(lengths=80, angles=48)
    else:
        grid = midpoints(-9, 9, 60)
        utilities = np.array([(a, b, -a - b) for a in grid for b in grid])
        log_prior = -(utilities**2).sum(axis=1) / (2 * sigma**2)
    agrees = brute.agreement(ROWS)
    log_likelihood = [np.log(agrees @ np.exp(brute.plackett_luce(u))).sum() for u in utilities]
    weights = softmax(log_likelihood + log_prior)

    family = br.PlackettLuceModel(**options)
    fit = family.fit(br.Rankings.from_ranks(ROWS), random_seed=1, **QUIET)
    draws = fit.idata.posterior["utility"].values
    np.testing.assert_allclose(draws.sum(axis=-1), 0, atol=1e-12)
    for item in range(3):
        for power in (1, 2):
            exact = utilities[:, item] ** power
            sd = np.sqrt(weights @ (exact - weights @ exact) ** 2)
            assert_mean(draws[..., item] ** power, weights @ exact, sd)


@pytest.mark.parametrize("name", ["words", "cinema", "cars4", "song"])
def test_mle_equals_that_of_choix(name):
    data = br.datasets.load(name)
    expected = choix.ilsr_rankings(
        data.n_items, np.argsort(data.ranks).tolist(), tol=1e-12, max_iter=1000
    )
    result = br.PlackettLuceModel().mle(data)
    np.testing.assert_allclose(result.params["utility"], expected, atol=1e-8)
    orderings = np.argsort(data.ranks).tolist()
    assert result.log_likelihood == pytest.approx(
        choix.log_likelihood_rankings(orderings, expected)
    )


def test_standard_errors_of_two_items_are_binomial():
    result = br.PlackettLuceModel().mle(br.Rankings.from_ranks([[1, 2], [2, 1]], counts=[30, 10]))
    np.testing.assert_allclose(result.params["utility"], np.log(3) * np.array([0.5, -0.5]))
    np.testing.assert_allclose(
        result.standard_errors["utility"], np.sqrt(1 / 30 + 1 / 10) / 2, rtol=1e-7
    )
    assert result.r2 == pytest.approx(1)


def test_an_item_that_never_loses_is_named():
    data = br.Rankings.from_orderings([["tea", "milk", "gin"], ["tea", "gin", "milk"]])
    with pytest.warns(br.DiagnosticWarning, match=r"\['tea'\] never lose"):
        result = br.PlackettLuceModel().mle(data)
    assert not result.finite
    assert result.log_likelihood == pytest.approx(2 * np.log(0.5), abs=1e-6)


def test_fixed_utilities_are_shifted_to_sum_to_zero():
    family, data = (
        br.PlackettLuceModel(utility={"3": 1, "1": 3, "2": 2}),
        br.Rankings.from_ranks(ROWS),
    )
    expected = brute.row_log_probs(ROWS, brute.plackett_luce([1.0, 0.0, -1.0])).sum()
    assert family.mle(data).log_likelihood == pytest.approx(expected)
    fit = family.fit(data, **QUIET)
    assert (fit.idata.posterior["utility"] == [1, 0, -1]).all()
    assert br.waic(fit).elpd == pytest.approx(expected)


def test_a_prior_for_all_items_must_have_their_number():
    data = br.datasets.load("cinema")
    model = br.PlackettLuceModel(utility=pm.ZeroSumNormal.dist(1, shape=4)).build(data)
    assert model["raw_utility"].type.shape == (4,)
    with pytest.raises(br.DataError, match="each of the 4 items"):
        br.PlackettLuceModel(utility=pm.Normal.dist(0, [1, 1, 1])).build(data)
