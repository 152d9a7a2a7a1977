"""The one optimizer and its standard errors, against closed forms and enumeration."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

import bayesrank as br
from bayesrank.inference.maxima.curvature import Curvature
from bayesrank.inference.maxima.optimizer import maximize
from tests import brute_force as brute
from tests.posteriors import mostly_slow

PRECISION = np.array([[4.0, 1, 0], [1, 2, 0], [0, 0, 9]])


def quadratic(precision, mean):
    return lambda x: (-(x - mean) @ precision @ (x - mean) / 2, precision @ (mean - x))


def test_the_delta_method_on_a_normal_likelihood():
    log_likelihood, covariance = quadratic(PRECISION, np.arange(3.0)), np.linalg.inv(PRECISION)
    curvature = Curvature(log_likelihood, maximize(log_likelihood, np.zeros(3)))
    assert curvature.is_peak
    np.testing.assert_allclose(curvature.point, np.arange(3), atol=1e-12)
    own, gap, grown = curvature.standard_errors(lambda x: [x, x[0] - x[1], np.exp(x[2])])
    np.testing.assert_allclose(own**2, np.diag(covariance))
    assert gap**2 == pytest.approx([1, -1, 0] @ covariance @ [1, -1, 0])
    assert grown == pytest.approx(np.exp(2) / 3)


def test_an_entry_at_a_bound_is_held_there():
    log_likelihood, bounds = quadratic(PRECISION, np.array([-1.0, 1, 1])), (0, 5)
    curvature = Curvature(log_likelihood, maximize(log_likelihood, np.ones(3), bounds), bounds)
    assert not curvature.is_peak
    np.testing.assert_allclose(curvature.point, [0, 0.5, 1], atol=1e-7)
    np.testing.assert_allclose(curvature.standard_errors(), [[np.inf, 2**-0.5, 1 / 3]])


def test_entries_of_which_only_the_sum_is_known_are_open():
    log_likelihood = quadratic(np.array([[1.0, 1, 0], [1, 1, 0], [0, 0, 4]]), np.ones(3))
    curvature = Curvature(log_likelihood, maximize(log_likelihood, np.zeros(3)))
    np.testing.assert_allclose(curvature.standard_errors(), [[np.inf, np.inf, 0.5]])


def test_an_endless_slope_is_no_peak_wherever_the_search_stops():
    for point in (5.0, 15.0):
        assert not Curvature(
            lambda x: (-100 * np.exp(-x[0]), 100 * np.exp(-x)), np.r_[point]
        ).is_peak


class Footrule(br.Likelihood):
    parameters = ("center", "theta")

    def logp(self, ranks, center, theta):
        return -theta * abs(ranks - center).sum(axis=1)


class ByOrdering(Footrule):
    """The same, written with a sort, which no tape can hold."""

    def logp(self, ranks, center, theta):
        return -theta * abs(ranks[:, pt.argsort(center)] - pt.sort(center)).sum(axis=1)


class Outside(br.Family):
    written = Footrule()

    def likelihood(self, data):
        return self.written

    def add_priors(self, data):
        br.Permutation("center", n_items=data.n_items, dims="item")
        pm.Exponential("theta", pm.HalfNormal("rate", 100))


class Untaped(Outside):
    written = ByOrdering()


CASES = {
    "every center": (Outside(), 4),
    "a climb": (Outside(), 7),
    "every center, off the tape": (Untaped(), 3),
    "a climb, off the tape": (Untaped(), 6),
}


@pytest.mark.parametrize("case", mostly_slow(CASES, "every center"))
def test_an_outside_family_with_a_center_has_the_maximum_of_enumeration(case):
    family, n_items = case
    rng, every = np.random.default_rng(0), brute.all_rankings(n_items)
    distances = abs(every - (rng.permutation(n_items) + 1)).sum(axis=1)
    ranks = rng.choice(every, 40, p=softmax(-0.25 * distances))
    totals = abs(every[:, None] - ranks).sum(axis=(1, 2))
    least = totals.min()
    theta = brentq(lambda x: 40 * softmax(-x * distances) @ distances - least, 0, 5)
    variance = np.cov(distances, aweights=softmax(-theta * distances), ddof=0)

    result = family.mle(br.Rankings.from_ranks(ranks))
    assert result.params["center"].tolist() in every[totals == least].tolist()
    assert result.params["center"].dtype == np.int64
    assert result.params["theta"] == pytest.approx(theta, rel=1e-7)
    assert result.standard_errors == {"theta": pytest.approx((40 * variance) ** -0.5, rel=1e-6)}
    log_normalizer = logsumexp(-theta * distances)
    assert result.log_likelihood == pytest.approx(-theta * least - 40 * log_normalizer)
    assert result.finite
    assert any("search" in note for note in result.notes) == (n_items > 5)


def test_unanimous_judges_give_an_outside_family_no_finite_maximum():
    with pytest.warns(br.DiagnosticWarning, match="not finite"):
        result = Outside().mle(br.Rankings.from_ranks([[2, 3, 1]], counts=[9]))
    assert result.params["center"].tolist() == [2, 3, 1]
    assert result.standard_errors["theta"] == np.inf
    assert result.log_likelihood == pytest.approx(0, abs=1e-6)


def test_a_discrete_variable_that_is_no_ranking_is_refused():
    class Counting(Outside):
        def add_priors(self, data):
            br.Permutation("center", n_items=data.n_items, dims="item")
            pm.Deterministic("theta", pm.Poisson("steps", 3) / 2)

    with pytest.raises(ValueError, match=r"one free ranking.*steps"):
        Counting().mle(br.Rankings.from_ranks([[2, 3, 1], [1, 2, 3]]))


@pytest.mark.slow
def test_mallows_with_a_binary_covariate_is_two_fits_around_one_center():
    rng, every, center = np.random.default_rng(0), brute.all_rankings(4), [2, 4, 1, 3]
    distances = abs(every - center).sum(axis=1)
    parts = [rng.choice(every, 60, p=softmax(-theta * distances)) for theta in (0.3, 0.8)]
    apart = [
        br.MallowsModel("footrule", center=center).mle(br.Rankings.from_ranks(x)) for x in parts
    ]
    data = br.Rankings.from_ranks(np.vstack(parts)).with_covariates({"x": np.repeat([0, 1], 60)})
    result = br.MallowsModel("footrule", covariates="x").mle(data)
    thetas = np.array([x.params["theta"] for x in apart])
    errors = np.array([x.standard_errors["theta"] for x in apart])
    assert result.params["center"].tolist() == center
    assert result.log_likelihood == pytest.approx(sum(x.log_likelihood for x in apart))
    np.testing.assert_allclose(result.params["effect"], np.log(thetas[1] / thetas[0]), rtol=1e-6)
    np.testing.assert_allclose(result.standard_errors["effect"], np.hypot(*errors / thetas), 1e-5)
